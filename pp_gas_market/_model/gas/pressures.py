"""What the exact model, the hull and the Taylor model share about pressures."""

from collections.abc import Callable

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._case.gas import GasCase, Kind
from ..._program import Index
from .flows import Flows


def pressure_range_bar(gas: GasCase, steps: range) -> tuple[Floats, Floats]:
    """The range [steps, N] of each node. A held pressure outside its limits gives an empty range."""
    nodes = gas.nodes
    low, high = (p_bar[steps] for p_bar in nodes.range_bar)
    return np.where(nodes.supplied[steps], low, gas.typical_bar), np.where(nodes.supplied[steps], high, gas.typical_bar)


def has_ratio(flows: Flows) -> Bools:
    """The links [steps, L] whose inlet pressure may differ from that of their from-junction."""
    links = flows.gas.links
    return flows.usable & ((links.kind[flows.steps] != Kind.PASSIVE) | links.switchable)


def has_differential(flows: Flows) -> Bools:
    """The valves [steps, L], open or closed, whose ends could be further apart than they may."""
    links, supplied = flows.gas.links, flows.gas.nodes.supplied[flows.steps]
    limited = np.isfinite(links.max_differential_bar[flows.steps])
    if not limited.any():
        return limited
    (low, high), start, end = pressure_range_bar(flows.gas, flows.steps), links.from_node, links.to_node
    widest_bar = np.maximum(high[:, start] - low[:, end], high[:, end] - low[:, start])
    return supplied[:, start] & supplied[:, end] & (widest_bar > links.max_differential_bar[flows.steps])


def places(flows: Flows, chosen: Bools) -> tuple[Ints, Ints]:
    """The steps and the items that [steps, items] marks."""
    place, item = np.nonzero(chosen)
    return place + flows.steps.start, item


def at_links(flows: Flows, chosen: Bools) -> Index:
    step, link = places(flows, chosen)
    return Index(step, flows.gas.links, link)


def preset_pressures(
    flows: Flows, pressure: Ints, stated: Callable[[Floats], Floats], running: Ints, bypassed: Ints
) -> Ints:
    """`P_to >= set` unless bypassed, and `P_to <= set` unless closed, at a regulator that switches by itself.

    `stated` turns bar into the measure of the columns `pressure`. Returns the rows [2, steps, L], or -1.
    """
    program, gas, rows = flows.program, flows.gas, np.full((2, *flows.usable.shape), -1)
    chosen = flows.usable & ~np.isnan(gas.links.preset_gauge_bar[flows.steps])
    if not chosen.any():
        return rows
    step, link = places(flows, chosen)
    node, outlet, at = gas.links.to_node[link], pressure[:, gas.links.to_node][chosen], at_links(flows, chosen)
    set_bar = gas.links.preset_gauge_bar[step, link] + gas.nodes.ambient_bar[node]
    preset = stated(np.minimum(set_bar, gas.nodes.max_bar[step, node] + 1))
    lowest, highest = program.lower[outlet], program.upper[outlet]
    above = rows[0, chosen] = program.add_rows(len(link), lower=preset, name="outlet_above_preset", at=at)
    program.add_terms(above, outlet)
    program.add_terms(above, bypassed[chosen], preset - lowest)
    below = rows[1, chosen] = program.add_rows(len(link), lower=-highest, name="outlet_below_preset", at=at)
    program.add_terms(below, outlet, -1)
    program.add_terms(below, [running[chosen], bypassed[chosen]], preset - highest)
    return rows
