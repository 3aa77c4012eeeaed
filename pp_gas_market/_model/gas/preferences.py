"""Tiny costs that choose among equally cheap states of the gas net. They are no part of the day's cost."""

import numpy as np

from ..._case.gas import Kind
from ..._program import Index
from .physics import Physics
from .pressures import at_links, places

# Each is ten times as unwelcome as the next.
_UPHILL_FLOW_CONTROL, _COMPRESSION, _OFF_SET_POINT = 10.0, 1.0, 0.1
_PACKING = 10.0


def least_lift(physics: Physics, weight: float) -> None:
    """A cost on `P_in^2 - P_from^2`, where a compressor or a flow control raises the pressure along its flow."""
    program, links, kind = physics.program, physics.gas.links, physics.gas.links.kind[physics.steps]
    chosen = physics.flows.usable & ((kind == Kind.COMPRESSOR) | (kind == Kind.FLOW_CONTROL))
    direction, at = np.where(links.max_mdot[physics.steps][chosen] < 0, -1, 1), at_links(physics.flows, chosen)
    cost = np.where(kind[chosen] == Kind.COMPRESSOR, _COMPRESSION, _UPHILL_FLOW_CONTROL) * weight
    lift = program.add_columns(len(cost), cost=cost, name="lift", at=at)
    rows = program.add_rows(len(cost), lower=0, name="least_lift", at=at)
    columns = [lift, physics.at_inlet[chosen], physics.at_from[chosen]]
    program.add_terms(rows, columns, [abs(direction), -direction, direction])


def least_packing(physics: Physics, weight: float) -> None:
    """A cost on `|packing|`, so that gas is stored only where that pays or cannot be helped."""
    program, pipes, packing = physics.program, physics.gas.linepack, physics.flows.packing
    if pipes is not None:
        at = Index.grid(physics.steps, pipes)
        rows = program.add_rows(packing.shape, 0, 0, name="least_packing", at=at)
        size = program.add_columns((2, *packing.shape), cost=_PACKING * weight, name="packing_size", at=at)
        program.add_terms(rows, packing)
        program.add_terms(rows, size, np.array([1, -1])[:, None, None])


def near_set_points(physics: Physics, weight: float) -> None:
    """A cost on `|P^2 - set^2|`, where a free pressure has a set point."""
    program, wanted = physics.program, physics.squared(physics.gas.nodes.preferred_bar[physics.steps])
    given = ~np.isnan(wanted)
    step, node = places(physics.flows, given)
    at = Index(step, physics.gas.nodes, node)
    rows = program.add_rows(len(node), wanted[given], wanted[given], name="near_set_point", at=at)
    distance = program.add_columns((2, len(node)), cost=_OFF_SET_POINT * weight, name="off_set_point", at=at)
    program.add_terms(rows, physics.square[given])
    program.add_terms(rows, distance, [[1], [-1]])
