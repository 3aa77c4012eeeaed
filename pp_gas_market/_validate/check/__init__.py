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
