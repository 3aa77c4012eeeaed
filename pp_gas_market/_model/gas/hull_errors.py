"""Where a hull's solution gains from not meeting the laws, and so which ranges are worth narrowing."""

import numpy as np

from ..._arrays import Floats, summed
from ..._program import Program
from .hull import Hull


def worth_of_errors(hull: Hull, program: Program, x: Floats, row_dual: Floats) -> Floats:
    """For each of `Hull.columns`, the errors that its range allows times their prices. The day must have linepack."""
    gas, pipes, n_columns = hull.gas, hull.gas.linepack, len(hull.columns)
    assert pipes is not None
    p_bar, link = hull.potential.pressure_bar(x[hull.phi]), hull.link

    def price(*names: str) -> Floats:
        rows = [np.atleast_2d(block.positions) for block in program.row_blocks if block.name in names]
        return np.abs(row_dual[np.vstack(rows)]).sum(axis=0)

    worth = summed(np.arange(len(link)), hull.errors(x) * price("pipe_law_below", "pipe_law_above"), n_columns)
    pipe = np.flatnonzero(pipes.connected[hull.step])
    ends = np.array([pipes.from_node[pipe], pipes.to_node[pipe]])
    mass = pipes.mass_kg(hull.step, p_bar[ends[0]], p_bar[ends[1]], pipe) / gas.held_unit_kg
    by_pipe = np.abs(x[hull.flows.held[0, pipe]] - mass) * price("held_mass_below", "held_mass_above")
    worth += summed(hull.phi_place[ends].ravel(), np.tile(by_pipe / 2, 2), n_columns)
    if len(place := hull.machine_place):
        ends = np.array([gas.links.from_node[link[place]], gas.links.to_node[link[place]]])
        ratio = hull.potential.pressure_bar(x[hull.at_inlet[place]]) / p_bar[ends[0]]
        power_mw = hull.work_mj_per_kg(ratio, p_bar[ends[0]]) * x[hull.flow[place]] * gas.mdot_unit
        by_machine = np.abs(power_mw - x[hull.power]) * price("least_work", "most_work")
        worth += summed(np.append(place, hull.phi_place[ends]), np.tile(by_machine / 3, 3), n_columns)
    return worth
