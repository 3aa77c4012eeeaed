"""A solution as pandapower's result columns, with its signs."""

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._case import MarketCase
from .._case.power import PowerCase, PowerSolution
from .._model.dc_flow import DcFlow
from .elements import Columns, element_columns

_ENDS = {"line": ("from", "to"), "trafo": ("hv", "lv"), "impedance": ("from", "to"), "switch": ("from", "to")}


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

    columns, bus_demand_mw = element_columns(case, solution, angle_degree)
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
