"""A pandapipes net as a `GasCase`."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .._arrays import Bools, Floats, Ints
from .._case.gas import Compressors, Fluid, GasCase, Kind, Links, Nodes, Terminals
from .._errors import Fault
from .._messages import listed
from .._options import Options
from .gas_fluid import air_pressure_bar, fluid_property, read_fluid
from .gas_links import LINK_TABLES, LinkReader
from .gas_terminals import TERMINAL_TABLES, holds_pressure, read_stores, read_terminals, wells_have_prices
from .linepack import filled_nodes, initial_gauge_bar, read_linepack, without_packing_sinks
from .reader import Reader

__all__ = ["GAS_TABLES", "convert_gas", "wells_have_prices"]

GAS_TABLES = ("junction", *LINK_TABLES, *TERMINAL_TABLES)
_HEAT_TABLES = ("heat_consumer", "heat_exchanger", "circ_pump_mass", "circ_pump_pressure")
_FUEL_COLUMNS = ("fuel_c0_gj_per_h", "fuel_c1_gj_per_mwh", "fuel_c2_gj_per_mw2h")
_CURVE_COLUMNS = ("curve_k1", "curve_k2", "curve_alpha")
_GAS_CONSTANT_J_PER_KMOL_K = 8314.0


def convert_gas(reader: Reader, options: Options, linked_sinks: list[int]) -> GasCase | None:
    """The case, or None after a fault. `linked_sinks` are the positions of the sinks that feed electric units."""
    if not len(reader.table("junction")):
        reader.findings.faults.append(Fault("junction", None, None, "the gas net has no junction"))
        return None
    components = {component.table_name() for component in reader.net.get("component_list", [])}
    reader.refuse(tuple(sorted((components | set(_HEAT_TABLES)) - set(GAS_TABLES))))
    link_reader = LinkReader(reader, options)
    fuel_sink = reader.rows_in("compressor", "fuel_sink", reader.table("sink").index, "sink", needed=False)
    terminals = without_packing_sinks(reader, read_terminals(reader, [*linked_sinks, *fuel_sink]))
    t_k = _temperatures_k(reader, link_reader.t_k)
    links = link_reader.links(t_k)

    junction_on = np.ones(t_k.shape, bool)
    junction_on[:, : len(link_reader.junctions)] = reader.flags("junction", "in_service", True)
    closed_in = links.usable & ~(junction_on[:, links.from_node] & junction_on[:, links.to_node])
    if closed_in.any():
        names = listed(links.name(link) for link in np.flatnonzero(closed_in.any(axis=0)))
        reader.findings.warn(f"{names}: ends at a junction that is out of service, and so carries nothing")
    links = replace(links, usable=links.usable & ~closed_in)
    supplied, initial_bar = _supplied(links, terminals, junction_on), initial_gauge_bar(reader, options)
    has_linepack = options.linepack and "pipe" in links.table
    while has_linepack:
        filled = filled_nodes(reader, links, supplied, initial_bar)
        if not (filled & ~supplied).any():
            break
        supplied = _supplied(links, terminals, junction_on, filled)
    links = replace(links, usable=links.usable & supplied[:, links.from_node])
    terminals = _without_stranded_supply(reader, terminals, supplied)

    nodes, typical_bar = _nodes(reader, link_reader.height_m, t_k, supplied, links)
    needs_heat = bool(terminals.burns.any() or terminals.price_eur_per_gj.any())
    fluid = read_fluid(reader, options, typical_bar, needs_heat)
    nodes = replace(
        nodes, max_bar=np.where(np.isfinite(nodes.max_bar), nodes.max_bar, _ceiling_bar(fluid, typical_bar))
    )
    compressors = _compressors(reader, links, t_k, fuel_sink)
    stores = read_stores(reader, terminals, options.hours_per_step)
    linepack = None
    if has_linepack and not reader.findings.faults:
        linepack = read_linepack(reader, options, fluid, nodes, links, initial_bar)
    if reader.findings.faults:
        return None
    scales = _typical_mdot(terminals), typical_bar
    parts = fluid, nodes, links, compressors, terminals, stores
    return GasCase(*parts, *scales, wells_have_prices(reader), linepack=linepack)


def _mean_by_node(n_nodes: int, node: Ints, values: Floats, counts: Bools) -> Floats:
    """The mean [T, N] of the values [T, rows] that count at each node, or NaN."""
    totals = np.zeros((2, n_nodes, len(values)))
    np.add.at(totals[0], node, np.where(counts, values, 0).T)
    np.add.at(totals[1], node, counts.T)
    return np.where(totals[1] > 0, totals[0] / np.maximum(totals[1], 1), np.nan).T


def _temperatures_k(reader: Reader, t_k: Floats) -> Floats:
    node = reader.rows_in("ext_grid", "junction", reader.table("junction").index, "junction")
    given_k = reader.series("ext_grid", "t_k")
    counts = reader.flags("ext_grid", "in_service", True) & np.isin(reader.texts("ext_grid", "type", "pt"), ["t", "pt"])
    set_k = _mean_by_node(t_k.shape[1], node, given_k, counts & ~np.isnan(given_k))
    return np.where(np.isnan(set_k), t_k, set_k)


def _supplied(links: Links, terminals: Terminals, junction_on: Bools, filled: Bools | None = None) -> Bools:
    """Nodes [T, N] that an ext_grid, or a source or a storage with a free flow, can reach. Regulators are one-way.

    With linepack, gas also comes from the `filled` nodes.
    """
    node = np.arange(junction_on.size).reshape(junction_on.shape)
    free = terminals.of("source", "mass_storage") & (terminals.min_mdot < terminals.max_mdot)
    feeds = terminals.in_service & (terminals.of("ext_grid") | free) & junction_on[:, terminals.node]
    two_way = links.usable & ((links.kind != Kind.REGULATOR) | links.may_bypass)
    start, end, outside = node[:, links.from_node], node[:, links.to_node], node.size
    fed = np.append(node[:, terminals.node][feeds], node[:0] if filled is None else node[filled])
    tails = np.concatenate([start[links.usable], end[two_way], np.full(len(fed), outside)])
    heads = np.concatenate([end[links.usable], start[two_way], fed])
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(outside + 1,) * 2)
    return np.isin(node, breadth_first_order(graph, outside, return_predecessors=False))


def _without_stranded_supply(reader: Reader, terminals: Terminals, supplied: Bools) -> Terminals:
    """Sinks that are cut off keep their demand, so that it is curtailed or named as impossible."""
    stranded = terminals.in_service & ~supplied[:, terminals.node] & ~terminals.of("sink")
    if stranded.any():
        names = listed(terminals.name(terminal) for terminal in np.flatnonzero(stranded.any(axis=0)))
        reader.findings.warn(f"{names}: cut off from every pressure reference, and so idle")
    return replace(
        terminals,
        in_service=terminals.in_service & ~stranded,
        min_mdot=np.where(stranded, 0, terminals.min_mdot),
        max_mdot=np.where(stranded, 0, terminals.max_mdot),
    )


def _nodes(reader: Reader, height_m: Floats, t_k: Floats, supplied: Bools, links: Links) -> tuple[Nodes, float]:
    """The nodes, and the highest pressure named."""
    junctions, n_nodes = reader.table("junction").index, len(height_m)
    ambient_bar = air_pressure_bar(height_m)
    low, high = np.zeros(t_k.shape), np.full(t_k.shape, np.inf)
    low[:, : len(junctions)] = reader.series("junction", "min_p_bar", 0)
    high[:, : len(junctions)] = reader.series("junction", "max_p_bar", np.inf)
    reader.ordered("junction", low[:, : len(junctions)], high[:, : len(junctions)], ("min_p_bar", "max_p_bar"))

    regulating = reader.flags("press_control", "control_active", True)
    regulating &= links.usable[:, np.array(links.table, object) == "press_control"]
    # One that switches by its set pressure holds that only while it runs.
    preset_bar = links.preset_gauge_bar + ambient_bar[links.to_node]
    regulating &= np.isnan(preset_bar[:, np.array(links.table, object) == "press_control"])
    supplying = reader.flags("ext_grid", "in_service", True) & holds_pressure(reader)
    nodes, set_bar, holds, prefers = [], [], [], []
    for table, place, column, works in [
        ("ext_grid", "junction", "p_bar", supplying),
        ("press_control", "controlled_junction", "controlled_p_bar", regulating),
    ]:
        free, given_bar = reader.flags(table, "controllable", False), reader.series(table, column)
        reader.fault(table, works & ~free & ~(given_bar >= 0), column, "must be a gauge pressure of 0 or more")
        nodes.append(reader.rows_in(table, place, junctions, "junction"))
        set_bar.append(given_bar)
        holds.append(works & ~free)
        prefers.append(works & free & ~np.isnan(given_bar))
    held_bar, preferred_bar = (
        _mean_by_node(n_nodes, np.concatenate(nodes), np.hstack(set_bar), np.hstack(counts)) + ambient_bar
        for counts in (holds, prefers)
    )
    # A free pressure stays a hair above zero, where rounding would make pipeflow warn.
    low = np.where(np.isnan(held_bar), np.maximum(low, np.minimum(1e-7, high)), low) + ambient_bar
    high = high + ambient_bar
    named = np.hstack([low, high, held_bar, preferred_bar, preset_bar])
    highest_bar = float(named[np.isfinite(named)].max())
    return Nodes(reader.index("junction"), ambient_bar, t_k, supplied, low, high, held_bar, preferred_bar), highest_bar


def _ceiling_bar(fluid: Fluid, highest_bar: float) -> float:
    """The limit of a junction that has none. It stays clear of the pressure at which a linear Z reaches 0."""
    z_zero_bar = -fluid.z_at_zero / fluid.z_per_bar if fluid.z_per_bar < 0 else np.inf
    return min(10 * highest_bar, (highest_bar + z_zero_bar) / 2)


def _compressors(reader: Reader, links: Links, t_k: Floats, fuel_sink: Ints) -> Compressors:
    table = "compressor"
    link = np.flatnonzero(np.array(links.table, object) == table)
    curve = np.array([reader.series(table, column) for column in _CURVE_COLUMNS])
    isentropic = np.isnan(curve).all(axis=0)
    for column, values in zip(_CURVE_COLUMNS, curve, strict=True):
        reader.fault(table, np.isnan(values) & ~isentropic, column, "is missing: the curve needs all three constants")
    fuel_gj = np.array([reader.series(table, column, 0) for column in _FUEL_COLUMNS])
    reader.fault(table, fuel_gj.any(axis=(0, 1)) & (fuel_sink < 0), "fuel_sink", "is needed with a fuel curve")
    low, high = reader.series(table, "min_power_mw", 0), reader.series(table, "max_power_mw", np.inf)
    reader.ordered(table, low, high, ("min_power_mw", "max_power_mw"))
    efficiency = reader.series(table, "efficiency", 1)
    inlet_k = t_k[:, links.from_node[link]]
    heat_capacity = fluid_property(reader.net, "heat_capacity", inlet_k)
    alpha = _GAS_CONSTANT_J_PER_KMOL_K / fluid_property(reader.net, "molar_mass") / heat_capacity
    ideal_gas = np.where(alpha < 1, [alpha, heat_capacity * inlet_k / 1e6], np.nan)
    alpha, work = ideal_gas[0], ideal_gas[1] / np.maximum(efficiency, 1e-3)
    k1, k2, alpha = np.where(isentropic, [work, work, alpha], curve)
    compressors = Compressors(link, fuel_sink, isentropic, k1, k2, alpha, ideal_gas, low, high, fuel_gj)
    unknown = compressors.metered & isentropic & np.isnan(work)
    reader.fault(table, unknown, None, "its power needs a fluid with a molar mass and a heat capacity, or a curve")
    return compressors


def _typical_mdot(terminals: Terminals) -> float:
    """The size of the net's flows, for scaling: the largest total demand, or failing that the largest flow limit."""
    demand = float(np.maximum(-terminals.unpaid_mdot, 0).sum(axis=1).max(initial=0))
    limits = np.abs([terminals.min_mdot, terminals.max_mdot])
    largest = float(limits[np.isfinite(limits)].max(initial=0))
    return max(demand, min(largest, 1.0) if terminals.burns.any() or not demand else 0) or 1.0
