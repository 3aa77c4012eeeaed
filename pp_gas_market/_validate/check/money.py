"""That the money adds up: each step's rows and the totals, against the tables' quantities and prices."""

import numpy as np
import pandas as pd

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._case import Case
from ..._limits.linking import LinkingValues
from ..._results.result import Result
from .problems import Problems


def check_money(
    case: Case, result: Result, day: LinkingValues, supply_mdot: Floats | None, bidding: bool, problems: Problems
) -> None:
    hours = case.hours_per_step
    cost, own_cost, revenue = np.zeros((3, case.n_steps))
    if case.gas is not None and supply_mdot is not None:
        terminal_eur, is_sink = case.gas.cost_eur_per_h(supply_mdot) * hours, case.gas.terminals.of("sink")
        # In bidding the units pay their fuel price, and the wells do not count again.
        cost += terminal_eur[:, is_sink | (not bidding)].sum(axis=1)
        own_cost += terminal_eur[:, is_sink].sum(axis=1)
    if case.power is not None:
        units = case.power.units
        unit_eur = units.cost_eur.at(day.p) * hours
        cost += unit_eur.sum(axis=1)
        if case.gas is not None and case.gas.wells_have_prices and not bidding:
            unit_eur += _gas_bills_eur(case.gas.terminals.node, units.gas_sink, result, day.heat * hours)
        own_cost += unit_eur[:, units.utility_pays].sum(axis=1)
        lmp = result.power["res_bus.lam_p"].to_numpy()[:, units.bus]
        revenue = np.where(units.strategic & (day.p != 0), lmp * day.p * hours, 0).sum(axis=1)
    # A profit may be what little is left of a large revenue.
    rounding_eur = tol.CHECK_MONEY_ROUNDING * np.abs(np.nan_to_num(revenue))

    def agree(what: str, rows: pd.DataFrame, column: str, expected: Floats) -> None:
        """A price that is unknown makes both sides unknown."""
        found = np.bincount(rows.time_step.to_numpy(), rows[column].to_numpy(), case.n_steps)
        known = ~(np.isnan(found) & np.isnan(expected))
        found_eur, expected_eur = (np.where(known, eur, 0)[:, None] for eur in (found, expected))
        problems.equal(lambda _: f"{what} is off", "eur", found_eur, expected_eur, rounding_eur[:, None])

    def adds_up(name: str, total: float, expected: Floats) -> None:
        slack_eur = tol.CHECK * (1 + np.nansum(np.abs(expected))) + rounding_eur.sum()
        if not np.isclose(total, expected.sum(), rtol=tol.CHECK, atol=slack_eur, equal_nan=True):
            problems.found.append(f"the {name} is {total:,.2f}, but its steps add up to {expected.sum():,.2f}")

    agree("the cost in cost_by_unit", result.cost_by_unit, "cost_eur", cost)
    adds_up("cost", result.cost, cost)
    if case.power is not None and case.power.units.strategic.any():
        for column, expected in [("revenue", revenue), ("cost", own_cost), ("profit", revenue - own_cost)]:
            agree(f"the {column} in profit_by_unit", result.profit_by_unit, f"{column}_eur", expected)
        adds_up("profit", result.profit, revenue - own_cost)


def _gas_bills_eur(terminal_node: Ints, gas_sink: Ints, result: Result, heat_gj: Floats) -> Floats:
    bills, linked = np.zeros(heat_gj.shape), gas_sink >= 0
    price = result.gas["res_junction.price_eur_per_gj"].to_numpy()[:, terminal_node[gas_sink[linked]]]
    bills[:, linked] = np.where(heat_gj[:, linked] != 0, heat_gj[:, linked] * price, 0)
    return bills
