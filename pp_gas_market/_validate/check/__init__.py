"""The check of every result, from its tables and the input alone. It uses no model, no solver and no solution."""

from ... import _tolerances as tol
from ..._case import Case
from ..._results.result import Result
from .gas import check_gas
from .money import check_money
from .power import check_power
from .problems import Problems


def check_result(case: Case, result: Result, *, bidding: bool) -> list[str]:
    """What is wrong with it: balance, the limits of units, branches and the gas net, those between steps, and money."""
    problems, day = Problems(), case.limits.layout.zeros(case.n_steps)
    if case.power is not None:
        check_power(case.power, result, day, problems)
    supply_mdot = None if case.gas is None else check_gas(case, case.gas, result, day, problems)
    problems.found += map(str, case.limits.breaches(day, tol.CHECK))
    check_money(case, result, day, supply_mdot, bidding, problems)
    return problems.found


def check_bound(bound_eur: float, result: Result, *, bidding: bool) -> list[str]:
    """The day in hand refutes a bound that says that no day is as good."""
    turnover_eur = result.cost_by_unit.cost_eur.abs().sum() + result.profit_by_unit.revenue_eur.abs().sum()
    name, value, beyond = ("profit", result.profit, 1) if bidding else ("cost", result.cost, -1)
    if beyond * (value - bound_eur) > tol.CHECK_BOUND_SHARE * (1 + turnover_eur):
        return [f"the {name} of {value:,.2f} is beyond its own bound of {bound_eur:,.2f}"]
    return []
