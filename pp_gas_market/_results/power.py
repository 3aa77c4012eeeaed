"""A solution as pandapower's result columns, with its signs."""

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._case import MarketCase
from .._case.power import PowerCase, PowerSolution
from .._model.dc_flow import DcFlow

_PRODUCERS = ("gen", "sgen", "ext_grid", "asymmetric_sgen")
_ENDS = {"line": ("from", "to"), "trafo": ("hv", "lv"), "impedance": ("from", "to"), "switch": ("from", "to")}

Columns = dict[str, tuple[Floats, Ints]]


def power_frames(case: MarketCase, solution: PowerSolution) -> dict[str, pd.DataFrame]:
    power = case.power
    flow_mw, mu = np.zeros((2, case.n_steps, len(power.branches.element)))
    angle_degree, lmp, energy = np.full((3, case.n_steps, len(power.bus_label)), np.nan)
    for grid, steps in power.steps_by_grid().items():
        flow, live = DcFlow(grid), np.flatnonzero(grid.bus_node >= 0)
        by_step = (power.demand_mw, solution.lmp_eur_per_mwh, solution.mu_eur_per_mwh)
        demand_mw, node_lmp, branch_mu = (np.array([values[step] for step in steps]) for values in by_step)
        injection_mw = (grid.injection @ solution.p_mw[steps].T).T - demand_mw
        branches, buses = np.ix_(np.array(steps), grid.branch), np.ix_(np.array(steps), live)
        flow_mw[branches], mu[branches] = flow.flows_mw(injection_mw), branch_mu
        node = grid.bus_node[live]
        reference = grid.reference_node[grid.island[node]]
        set_degree, is_set = np.zeros(len(grid.island)), live[power.slack_angle_degree[live] != 0]
        set_degree[grid.bus_node[is_set]] = power.slack_angle_degree[is_set]
        angle_degree[buses] = np.rad2deg(flow.angles_rad(injection_mw))[:, node] + set_degree[reference]
        lmp[buses], energy[buses] = node_lmp[:, node], node_lmp[:, reference]

    columns, bus_demand_mw = _elements(case, power, solution, angle_degree)
    dark = np.isnan(angle_degree)
    for name, values in [
        ("vm_pu", np.where(dark, np.nan, 1.0)),
        ("va_degree", angle_degree),
        ("p_mw", np.where(dark, np.nan, bus_demand_mw)),
        ("lam_p", lmp),
        ("lam_p_energy", energy),
        ("lam_p_congestion", lmp - energy),
    ]:
        columns[f"res_bus.{name}"] = values, power.bus_label
    columns |= _branches(power, flow_mw, np.abs(mu), angle_degree)
    return as_frames(columns)


def as_frames(columns: Columns) -> dict[str, pd.DataFrame]:
    return {key: pd.DataFrame(values + 0.0, columns=index) for key, (values, index) in columns.items() if len(index)}


def _elements(
    case: MarketCase, power: PowerCase, solution: PowerSolution, angle_degree: Floats
) -> tuple[Columns, Floats]:
    """The columns of the bus elements, and what each bus draws."""
    units = power.units
    columns: Columns = {}
    bus_demand_mw, unit_table = np.zeros(angle_degree.shape), np.array(units.table, object)
    heat_gj = units.heat_gj.at(solution.p_mw)
    for table, rows in power.connections.items():
        if not len(rows.element):
            continue
        unit = np.flatnonzero(unit_table == table)
        row = pd.Index(rows.element).get_indexer(units.element[unit])

        def by_row(values: Any, row: Ints = row, unit: Ints = unit, size: int = len(rows.element)) -> Floats:
            total = np.zeros((case.n_steps, size))
            np.add.at(total.T, row, values[:, unit].T)
            return total

        if table == "dcline":
            forward = np.zeros(len(unit_table), bool)
            forward[unit] = units.source_bus[unit] == rows.bus[row]
            received_mw = solution.p_mw * units.delivered_share
            received_mw[:, unit] -= rows.fixed_demand_mw[:, row] * units.active[:, unit]
            from_mw = by_row(np.where(forward, solution.p_mw, -received_mw))
            to_mw = by_row(np.where(forward, -received_mw, solution.p_mw))
            found = {"p_from_mw": from_mw, "p_to_mw": to_mw, "pl_mw": from_mw + to_mw}
            np.add.at(bus_demand_mw.T, units.source_bus[unit], solution.p_mw[:, unit].T)
            np.add.at(bus_demand_mw.T, units.bus[unit], -received_mw[:, unit].T)
        else:
            demand_mw = rows.fixed_demand_mw - by_row(solution.p_mw)
            np.add.at(bus_demand_mw.T, rows.bus, demand_mw.T)
            found = {"p_mw": -demand_mw if table in _PRODUCERS else demand_mw}
        if table == "gen":
            found["va_degree"] = angle_degree[:, rows.bus]
        if units.burns_gas[unit].any():
            found["heat_gj_per_h"] = by_row(heat_gj)
        if units.sheds_load[unit].any():
            found["curtailed_p_mw"] = by_row(solution.p_mw * units.sheds_load)
        if units.interruptible[unit].any():
            found["on"] = np.where(
                by_row(np.tile(units.interruptible, (case.n_steps, 1))), by_row(solution.running), np.nan
            )
        if table == "storage" and len(power.batteries.unit):
            charge_mwh = np.full(solution.p_mw.shape, np.nan)
            drawn_mwh = np.cumsum(solution.p_mw[:, power.batteries.unit], axis=0) * case.hours_per_step
            charge_mwh[:, power.batteries.unit] = power.batteries.initial_mwh - drawn_mwh
            found["e_mwh"] = np.where(by_row(np.ones(charge_mwh.shape)), by_row(charge_mwh), np.nan)
        columns |= {f"res_{table}.{name}": (values, rows.element) for name, values in found.items()}
    return columns, bus_demand_mw


def _branches(power: PowerCase, flow_mw: Floats, mu: Floats, angle_degree: Floats) -> Columns:
    branches = power.branches
    columns: Columns = {}
    tables = np.array(branches.table, object)
    with np.errstate(divide="ignore", invalid="ignore"):
        loading = 100 * np.abs(flow_mw) / branches.rating_mw
    for table in set(branches.table):
        mine = np.flatnonzero(tables == table)
        if table == "trafo3w":
            hv, mv, lv = windings = mine.reshape(3, -1)
            ends = [("hv", hv, 1, branches.from_bus), ("mv", mv, -1, branches.to_bus), ("lv", lv, -1, branches.to_bus)]
            found = {"loading_percent": loading[:, windings].max(axis=1), "mu_eur_per_mwh": mu[:, windings].max(axis=1)}
        else:
            ends = [(_ENDS[table][0], mine, 1, branches.from_bus), (_ENDS[table][1], mine, -1, branches.to_bus)]
            found = {"loading_percent": loading[:, mine], "mu_eur_per_mwh": mu[:, mine]}
        for side, rows, sign, bus in ends:
            found[f"p_{side}_mw"] = sign * flow_mw[:, rows]
            found[f"i_{side}_ka"] = np.abs(flow_mw[:, rows]) / (np.sqrt(3) * power.bus_kv[bus[rows]])
            if table != "impedance":
                found[f"va_{side}_degree"] = angle_degree[:, bus[rows]]
        found["pl_mw"] = np.zeros(found["loading_percent"].shape)
        if table == "line":
            found["i_ka"] = np.maximum(found["i_from_ka"], found["i_to_ka"])
        if table == "switch":
            # Only a switch with an impedance is a branch, with a flow of its own.
            known = np.isin(mine, np.concatenate([grid.branch for grid in set(power.grids)]))
            found = {name: np.where(known, found[name], np.nan) for name in ("p_from_mw", "p_to_mw")}
        columns |= {f"res_{table}.{name}": (values, branches.element[ends[0][1]]) for name, values in found.items()}
    return columns
