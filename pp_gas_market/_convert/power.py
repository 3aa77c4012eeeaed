"""A pandapower net as a `PowerCase`."""

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints, as_numbers, summed
from .._case.power import Connections, Grid, PowerCase, WellPrices
from .._case.units import Units
from .._errors import Fault
from .._limits.limit import Limit
from .._messages import listed
from .._options import Options
from .batteries import with_batteries
from .costs import COSTED_TABLES
from .flow_limits import check_loops_without_reactance, flow_limits_mw, loop_shares_mw, read_angle_limits_rad
from .grid import NETWORK_TABLES, Topology, read_branches, read_topologies
from .limits import power_limits
from .outages import read_outage_limits_mw, read_outages, with_outages
from .reader import Reader
from .units import UnitReader, passive_demand_mw

_PASSIVE_TABLES = ("shunt", "ward", "xward", "motor", "asymmetric_load", "asymmetric_sgen")
_NOT_MODELLED = ("tcsc", "vsc", "b2b_vsc", "bi_vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "source_dc", "load_dc")
POWER_TABLES = (*NETWORK_TABLES, *COSTED_TABLES, *_PASSIVE_TABLES, "poly_cost", "pwl_cost")


def convert_power(
    reader: Reader, options: Options, gas: Reader | None, wells: WellPrices
) -> tuple[PowerCase | None, list[Limit], list[int]]:
    """The case, or None after a fault, its limits between steps, and the gas terminals that are linked to units."""
    buses = reader.table("bus").index
    reader.refuse(_NOT_MODELLED)
    for table in ("svc", "ssc"):
        if len(reader.table(table)):
            reader.findings.warn(f"{table} {listed(reader.index(table))}: reactive power is ignored")
    reader.series("load", "coupon_share")
    branches = read_branches(reader)
    angle_limits_rad = read_angle_limits_rad(reader, branches)
    may_fail, outage_limits_mw = np.zeros(len(branches.table), bool), branches.limit_mw
    if options.nminus1_cases is not None:
        may_fail = read_outages(reader, branches, options.nminus1_cases)
        outage_limits_mw = read_outage_limits_mw(reader, branches)
    topologies = read_topologies(reader, branches)
    references = _reference_buses(reader)
    supplied = _supplied(reader, topologies, references)
    unit_reader = UnitReader(reader, options, supplied, gas, wells)
    units, batteries = with_batteries(reader, unit_reader.units(), options.hours_per_step)
    bus_kv = np.append(reader.constants("bus", "vn_kv"), 1.0)

    connections = {}
    for table in (*COSTED_TABLES, *_PASSIVE_TABLES):
        bus = reader.rows_in(table, "from_bus" if table == "dcline" else "bus", buses, "bus")
        in_service = reader.flags(table, "in_service", True)
        demand_mw = unit_reader.fixed_demand_mw.get(table)
        if demand_mw is None:
            demand_mw = passive_demand_mw(reader, table, bus_kv[bus]) * in_service * supplied[:, bus]
        connections[table] = Connections(reader.index(table), bus, demand_mw)
        if (dark := (in_service & ~supplied[:, bus]).any(axis=0)).any():
            names = listed(reader.index(table)[dark])
            reader.findings.warn(f"{table} {names}: the bus is out of service or has no path to a slack; not supplied")
    if options.bidding:
        _check_bidders(reader, units, in_blocks=options.blocks_per_curve is not None)
    limits = power_limits(unit_reader, units, batteries)
    linked_sinks = units.gas_sink[units.gas_sink >= 0].tolist()
    if topologies is None or reader.findings.faults:
        return None, limits, linked_sinks

    grid_of, shares_mw = {}, loop_shares_mw(branches.limit_mw)
    for step, topology in enumerate(topologies):
        if topology not in grid_of:
            grid_of[topology] = _grid(topology, supplied[step, :-1], references, units, shares_mw)
            check_loops_without_reactance(reader, branches, grid_of[topology])
    grids = tuple(grid_of[topology] for topology in topologies)
    if may_fail.any():
        grids = with_outages(reader, branches, grids, may_fail)
    min_flow_mw, max_flow_mw = flow_limits_mw(reader, branches, grids, angle_limits_rad)
    bus_demand_mw = _bus_demand_mw(units, connections, supplied[:, :-1].shape)
    return (
        PowerCase(
            units,
            wells,
            batteries,
            grids,
            tuple(
                summed(grid.bus_node + 1, demand_mw, len(grid.island) + 1)[1:]
                for grid, demand_mw in zip(grids, bus_demand_mw, strict=True)
            ),
            min_flow_mw,
            max_flow_mw,
            branches,
            connections,
            reader.index("bus"),
            bus_kv[:-1],
            _slack_angles_degree(reader, connections["ext_grid"].bus),
            outage_limits_mw,
        ),
        limits,
        linked_sinks,
    )


def _reference_buses(reader: Reader) -> Ints:
    """The buses of the slacks, best first. A net without any takes its gens instead."""
    buses, found = reader.table("bus").index, {}
    for table in ("ext_grid", "gen", "sgen"):
        ever_on = reader.flags(table, "in_service", True).any(axis=0)
        found[table] = reader.rows_in(table, "bus", buses, "bus"), ever_on
    slack = reader.flags("gen", "slack", False, per_step=False)
    slacks = np.concatenate([found["ext_grid"][0][found["ext_grid"][1]], found["gen"][0][found["gen"][1] & slack]])
    bus_on = np.append(reader.flags("bus", "in_service", True).any(axis=0), False)
    if not bus_on[slacks].any():
        slacks = np.concatenate([bus for bus, _ in found.values()])
    if len(buses) and not bus_on[slacks].any():
        reader.findings.faults.append(Fault(None, None, None, "the net has no ext_grid, gen or sgen in service"))
    return slacks[slacks >= 0]


def _slack_angles_degree(reader: Reader, bus: Ints) -> Floats:
    angle_degree, ever_on = np.zeros(len(reader.table("bus"))), reader.flags("ext_grid", "in_service", True).any(axis=0)
    angle_degree[bus[ever_on]] = np.nan_to_num(as_numbers(reader.table("ext_grid").get("va_degree", 0 * bus)))[ever_on]
    return angle_degree


def supplied_buses(reader: Reader) -> Bools:
    """[T, buses + 1], ending in a False column."""
    return _supplied(reader, read_topologies(reader, read_branches(reader)), _reference_buses(reader))


def _supplied(reader: Reader, topologies: list[Topology] | None, references: Ints) -> Bools:
    """The buses that take part. One that has a slack in any step keeps its demand when an outage cuts it off."""
    if topologies is None:
        return np.pad(np.ones((reader.n_steps, len(reader.table("bus"))), bool), ((0, 0), (0, 1)))

    def reached(topology: Topology, buses: Ints) -> Bools:
        nodes = topology.bus_node[buses]
        return (topology.bus_node >= 0) & np.isin(topology.part[topology.bus_node], topology.part[nodes[nodes >= 0]])

    ever = np.flatnonzero(np.any([reached(topology, references) for topology in set(topologies)], axis=0))
    supplied = {topology: reached(topology, ever) for topology in set(topologies)}
    return np.pad([supplied[topology] for topology in topologies], ((0, 0), (0, 1)))


def _grid(topology: Topology, supplied: Bools, references: Ints, units: Units, shares_mw: Floats) -> Grid:
    live = np.isin(topology.part, topology.part[topology.bus_node[supplied]])
    node = np.cumsum(live) - 1
    bus_node = np.where(supplied, node[topology.bus_node], -1)
    island = np.unique(topology.part[live], return_inverse=True)[1]
    candidates = np.concatenate([bus_node[references], bus_node])
    candidates = candidates[candidates >= 0]
    kept = live[topology.from_node]
    nodes = np.concatenate([bus_node[units.bus], np.append(bus_node, -1)[units.source_bus]])
    shares = np.concatenate([units.delivered_share, -np.ones(len(units.bus))])
    places = (nodes[nodes >= 0], np.tile(np.arange(len(units.bus)), 2)[nodes >= 0])
    zero_reactance = np.isinf(topology.susceptance_mw_per_rad)
    return Grid(
        island,
        candidates[np.unique(island[candidates], return_index=True)[1]],
        node[topology.from_node[kept]],
        node[topology.to_node[kept]],
        np.where(zero_reactance, shares_mw[topology.branch], topology.susceptance_mw_per_rad)[kept],
        topology.shift_rad[kept],
        zero_reactance[kept],
        sparse.csc_array((shares[nodes >= 0], places), shape=(len(island), len(units.bus))),
        topology.branch[kept],
        bus_node,
    )


def _bus_demand_mw(units: Units, connections: dict[str, Connections], shape: tuple[int, ...]) -> Floats:
    demand_mw = np.zeros(shape)
    for table, rows in connections.items():
        if table != "dcline":
            np.add.at(demand_mw.T, rows.bus, rows.fixed_demand_mw.T)
    for unit in np.flatnonzero(units.source_bus >= 0):
        loss_mw = connections["dcline"].fixed_demand_mw[:, connections["dcline"].element == units.element[unit]]
        demand_mw[:, units.bus[unit]] += loss_mw[:, 0] * units.active[:, unit]
    return demand_mw


def _check_bidders(reader: Reader, units: Units, *, in_blocks: bool) -> None:
    if not units.strategic.any():
        reader.findings.faults.append(
            Fault("gen", None, "strategic", "no unit is strategic, so there is no offer to make")
        )
    needs_range = units.strategic | (units.cost_eur.c2.any(axis=0) & in_blocks)
    for limit_mw, columns in [(units.min_p_mw, ("min_p_mw", "max_p_mw")), (units.max_p_mw, ("max_p_mw", "min_p_mw"))]:
        for unit in np.flatnonzero(needs_range & np.isinf(limit_mw).any(axis=0)):
            column = columns[bool(units.consumes[unit])]
            reason = "for a strategic unit" if units.strategic[unit] else "to cut a quadratic cost into equal blocks"
            reader.findings.faults.append(
                Fault(units.table[unit], int(units.element[unit]), column, f"is needed {reason}")
            )
