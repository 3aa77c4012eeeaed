"""The check of every result, from its tables and the input alone. It uses no model, no solver and no solution."""

from ... import _tolerances as tol
from ..._case import Case
from ..._results.result import Result
from .commitment import check_commitment
from .gas import check_gas
from .money import check_money
from .power import check_power
from .problems import Problems


def check_result(case: Case, result: Result, *, bidding: bool, deliverable: bool = True) -> list[str]:
    """What is wrong with it: balance, the limits of units, branches and the gas net, those between steps, and money.

    Of a day that is reported as not `deliverable`, the limits between steps and the units' gas are known to be off.
    """
    problems, day = Problems(), case.limits.layout.zeros(case.n_steps)
    if case.power is not None:
        check_power(case.power, result, day, problems)
    if case.power is not None and case.power.units.commitment is not None:
        check_commitment(case.power.units.commitment, result, day, problems)
    supply_mdot = None if case.gas is None else check_gas(case, case.gas, result, day, problems, deliverable)
    if deliverable:
        problems.found += map(str, case.limits.breaches(day, tol.CHECK))
    check_money(case, result, day, supply_mdot, bidding, problems)
    return problems.found


def check_bound(bound_eur: float, objective_eur: float | None, result: Result, *, bidding: bool) -> list[str]:
    """The day in hand refutes a bound that says that no day is as good."""
    turnover_eur = result.cost_by_unit.cost_eur.abs().sum() + result.profit_by_unit.revenue_eur.abs().sum()
    name, value, beyond = ("profit", result.profit, 1) if bidding else ("cost", result.cost, -1)
    if objective_eur is not None:
        name, value = "objective", objective_eur
    if beyond * (value - bound_eur) > tol.CHECK_BOUND_SHARE * (1 + turnover_eur):
        return [f"the {name} of {value:,.2f} is beyond its own bound of {bound_eur:,.2f}"]
    return []
