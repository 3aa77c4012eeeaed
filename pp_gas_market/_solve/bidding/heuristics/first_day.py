"""Days that need no multipliers, so that even a short run has offers."""

import numpy as np

from ...._case.power import PowerSolution
from ..decomposition.lagrangian import Lagrangian
from ..incumbent import Incumbent


def follow_dispatch(lagrangian: Lagrangian, incumbent: Incumbent, power: PowerSolution) -> None:
    """The patterns that bring about a feasible dispatch, at the higher of any two valid prices if that gives a day."""
    for shaded in (True, False):
        patterns = []
        for subproblem, p_mw, running in zip(lagrangian.subproblems, power.p_mw, power.running, strict=True):
            market, respond = subproblem.market, subproblem.pattern_below if shaded else subproblem.operator.respond
            pattern = respond(p_mw[market.own], running[market.own] & market.may_run, lagrangian.deadline)
            if pattern is not None:
                patterns.append(subproblem.consider(pattern, lagrangian.deadline).pattern)
                subproblem.pool.pin(pattern)
        if len(patterns) == len(power.p_mw) and incumbent.try_day(patterns, power.p_mw) is not None:
            return


def try_best_patterns(lagrangian: Lagrangian, incumbent: Incumbent) -> None:
    """Each subproblem's best pattern, which makes a day if the limits between steps allow it."""
    if all(each.pool.optima for each in lagrangian.subproblems):
        bests = [each.pool.best for each in lagrangian.subproblems]
        incumbent.try_own_plan([best.pattern for best in bests], np.array([best.own_mw for best in bests]))
