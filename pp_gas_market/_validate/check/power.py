"""The electric tables against Kirchhoff's laws and the limits of each unit and branch."""

from collections.abc import Callable
from itertools import islice

import numpy as np
import pandas as pd
from scipy import sparse

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._case.power import Connections, Grid, PowerCase
from ..._limits.linking import LinkingValues
from ..._results.result import Result
from .outages import flows_beyond
from .problems import Problems

_FEEDERS = ("gen", "sgen", "ext_grid", "asymmetric_sgen")
_FROM_SIDES = {"trafo": [("hv", 1)], "trafo3w": [("hv", 1), ("mv", -1), ("lv", -1)]}


def check_power(power: PowerCase, result: Result, day: LinkingValues, problems: Problems) -> None:
    """It also reads the units' outputs, states and heat into `day`."""
    units, drawn_mw = power.units, np.zeros((len(power.bus_label), result.n_steps))
    for table, rows in power.connections.items():
        if len(rows.element):
            read = _read_dclines if table == "dcline" else _read_elements
            read(power, table, rows, result, day, drawn_mw, problems)
    runs = ~units.interruptible | (day.on > 0.5)
    low, high = np.where(runs, units.min_p_mw, 0), np.where(runs, units.max_p_mw, 0)
    problems.within(lambda unit: f"{units.name(unit)} is outside min_p_mw to max_p_mw", "MW", day.p, low, high)
    problems.equal(lambda unit: f"{units.name(unit)} is off its heat curve", "GJ/h", day.heat, units.heat_gj.at(day.p))
    _check_charges(power, result, day, problems)

    flow_mw, angle_rad = _branch_flows_mw(power, result), np.deg2rad(result.power["res_bus.va_degree"].to_numpy())
    for grid, steps in power.steps_by_grid().items():
        _check_network(
            power, grid, np.array(steps), drawn_mw.T[steps], flow_mw[steps][:, grid.branch], angle_rad[steps], problems
        )


def _units_of(power: PowerCase, table: str, rows: Connections) -> tuple[Ints, Ints]:
    unit = np.flatnonzero(np.array(power.units.table, object) == table)
    return unit, pd.Index(rows.element).get_indexer(power.units.element[unit])


def _read_elements(
    power: PowerCase,
    table: str,
    rows: Connections,
    result: Result,
    day: LinkingValues,
    drawn_mw: Floats,
    problems: Problems,
) -> None:
    def column(name: str) -> Floats:
        frame = result.power.get(f"res_{table}.{name}")
        return np.zeros(rows.fixed_demand_mw.shape) if frame is None else frame.to_numpy()

    (unit, row), demand_mw = _units_of(power, table, rows), column("p_mw") * (-1 if table in _FEEDERS else 1)
    np.add.at(drawn_mw, rows.bus, demand_mw.T)
    free_mw, shed_mw = rows.fixed_demand_mw - demand_mw, column("curtailed_p_mw")
    day.p[:, unit] = np.where(power.units.sheds_load[unit], shed_mw[:, row], free_mw[:, row])
    heat_gj = column("heat_gj_per_h") - column("gas_gj_per_h")
    day.heat[:, unit], day.on[:, unit] = heat_gj[:, row], np.nan_to_num(column("on")[:, row])
    expected_mw = rows.fixed_demand_mw.copy()
    expected_mw[:, row] -= day.p[:, unit]
    problems.equal(lambda each: f"{table} {rows.element[each]} is off its given power", "MW", demand_mw, expected_mw)


def _read_dclines(
    power: PowerCase,
    table: str,
    rows: Connections,
    result: Result,
    day: LinkingValues,
    drawn_mw: Floats,
    problems: Problems,
) -> None:
    units, (unit, row) = power.units, _units_of(power, table, rows)
    ends_mw = [
        result.power[f"res_dcline.p_{end}_mw"].to_numpy()[:, row] * units.active[:, unit] for end in ("from", "to")
    ]
    forward, reversible = units.source_bus[unit] == rows.bus[row], units.reversible[unit]
    sent_mw, far_end_mw = np.where(forward, ends_mw, ends_mw[::-1])
    # A reversible line sends from the end at which it draws more. Its other unit is idle.
    idle = reversible & np.where(forward, sent_mw < far_end_mw, sent_mw <= far_end_mw)
    day.p[:, unit] = np.where(idle, units.min_p_mw[:, unit], sent_mw)
    sent_mw, far_end_mw = sent_mw * ~idle, far_end_mw * ~idle
    np.add.at(drawn_mw, units.source_bus[unit], sent_mw.T)
    np.add.at(drawn_mw, units.bus[unit], far_end_mw.T)
    share = units.delivered_share[unit]
    loss_mw = rows.fixed_demand_mw[:, row] * np.where(reversible, 1 + 1 / share, 1) * (units.active[:, unit] & ~idle)
    received_mw = sent_mw * share - loss_mw
    problems.equal(lambda each: f"{units.name(unit[each])} is off its losses", "MW", -far_end_mw, received_mw)


def _check_charges(power: PowerCase, result: Result, day: LinkingValues, problems: Problems) -> None:
    """A scheduled battery is no longer among the limits between steps."""
    batteries, unit = power.batteries, power.batteries.unit
    if not len(unit):
        return
    names, p_mw = [f"e_mwh of {power.units.name(each)}" for each in unit], day.p[:, unit]
    charge_mwh = result.power["res_storage.e_mwh"][power.units.element[unit]].to_numpy()
    stored_mw = (
        np.maximum(-p_mw, 0) * batteries.charge_efficiency - np.maximum(p_mw, 0) / batteries.discharge_efficiency
    )
    expected_mwh = np.vstack([batteries.initial_mwh, charge_mwh[:-1]]) + stored_mw * result.hours_per_step
    problems.equal(lambda each: f"{names[each]} is off its power", "MWh", charge_mwh, expected_mwh)
    low, high = np.where(power.units.scheduled[unit], [batteries.min_mwh, batteries.max_mwh], charge_mwh)
    problems.within(lambda each: f"{names[each]} is outside its limits", "MWh", charge_mwh, low, high)


def _branch_flows_mw(power: PowerCase, result: Result) -> Floats:
    tables, flow_mw = np.array(power.branches.table, object), np.zeros(power.branches.rating_mw.shape)
    for table in set(power.branches.table):
        sides = _FROM_SIDES.get(table, [("from", 1)])
        flows = [sign * result.power[f"res_{table}.p_{side}_mw"].to_numpy() for side, sign in sides]
        flow_mw[:, tables == table] = np.hstack(flows)
    return flow_mw


def _check_network(
    power: PowerCase, grid: Grid, steps: Ints, drawn_mw: Floats, flow_mw: Floats, angle_rad: Floats, problems: Problems
) -> None:
    """The steps of one topology."""
    n_nodes, live = len(grid.island), np.flatnonzero(grid.bus_node >= 0)
    slack_mw = tol.CHECK_THROUGHPUT_SHARE * np.abs(np.nan_to_num(drawn_mw)).sum(axis=1, keepdims=True)
    rounding_rad = tol.CHECK_ANGLE_ROUNDING * np.abs(np.nan_to_num(angle_rad)).max(axis=1, keepdims=True, initial=0)
    slack_mw += np.minimum(rounding_rad * np.abs(grid.susceptance_mw_per_rad).sum(), tol.CHECK_MOST_ROUNDING_MW)

    def at_nodes(node: Ints, values: Floats) -> Floats:
        return values @ sparse.csr_array((np.ones(len(node)), (np.arange(len(node)), node)), shape=(len(node), n_nodes))

    def unbalanced(node: int) -> str:
        buses = power.bus_label[grid.bus_node == node]
        return f"{f'bus {buses[0]}' if len(buses) else 'a point inside a branch'} is out of balance"

    def branch(problem: str) -> Callable[[int], str]:
        return lambda each: f"{power.branches.name(grid.branch[each])} {problem}"

    leaving_mw = at_nodes(grid.bus_node[live], drawn_mw[:, live]) + at_nodes(grid.from_node, flow_mw)
    problems.equal(unbalanced, "MW", leaving_mw, at_nodes(grid.to_node, flow_mw), slack_mw, steps)
    low, high = (np.array([limit_mw[step] for step in steps]) for limit_mw in (power.min_flow_mw, power.max_flow_mw))
    problems.within(branch("is beyond its flow limit"), "MW", flow_mw, low, high, slack_mw, steps)
    if len(grid.lost):
        _check_outages(power, grid, steps, flow_mw, slack_mw, problems)

    # A point inside a branch has no angle in the tables, and so takes it from one of its branches.
    angle, susceptance = np.full((len(steps), n_nodes), np.nan), grid.susceptance_mw_per_rad
    angle[:, grid.bus_node[live]] = angle_rad[:, live]
    apart_rad = np.where(grid.zero_reactance, 0, flow_mw / susceptance) + grid.shift_rad
    for _ in range(2):
        for near, far, sign in [(grid.from_node, grid.to_node, -1), (grid.to_node, grid.from_node, 1)]:
            inner = np.isnan(angle[0, far]) & ~np.isnan(angle[0, near])
            angle[:, far[inner]] = angle[:, near[inner]] + sign * apart_rad[:, inner]
    off_mw = (angle[:, grid.from_node] - angle[:, grid.to_node] - apart_rad) * susceptance
    problems.equal(
        branch("has a flow that does not follow its angles"), "MW", flow_mw + off_mw, flow_mw, slack_mw, steps
    )


def _check_outages(
    power: PowerCase, grid: Grid, steps: Ints, flow_mw: Floats, slack_mw: Floats, problems: Problems
) -> None:
    """The first batch with a breach speaks for all."""
    limit_mw = power.outage_limits_mw[steps][:, grid.branch]
    for limits, after_mw in islice(flows_beyond(grid, flow_mw, limit_mw * (1 + tol.CHECK) + tol.CHECK + slack_mw), 1):
        names = [f"{power.limit_name(steps[0], limit)} is beyond its flow limit" for limit in limits]
        most_mw = limit_mw[:, grid.outage_and_branch(limits)[1]]
        problems.within(names.__getitem__, "MW", after_mw, -most_mw, most_mw, slack_mw, steps)
