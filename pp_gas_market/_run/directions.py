"""The least-cost day on which no battery or dcline uses both its directions in one step.

The relaxation may, and is a bound. Where it does, the directions are first held as it leans, which gives a day. If
that leaves a gap, they become binaries there, and the problem is solved again.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools
from .._case import Ending, MarketCase, Solution
from .._case.directions import both_ways, lead_mw, open_directions, with_decided, with_directions
from .._case.money import relative_gap, terminal_cost_eur, unit_cost_eur
from .._case.power import PowerSolution
from .._options import Options
from .._solve.deadline import Deadline, OutOfTime
from .._solve.failures import NoSolution


class Cleared(NamedTuple):
    """A day, and its case with the commitment settled."""

    case: MarketCase
    solution: Solution

    @property
    def power(self) -> PowerSolution:
        assert self.solution.power is not None
        return self.solution.power

    @property
    def cost_eur(self) -> float:
        case, gas = self.case, self.solution.gas
        gas_eur = (
            0.0 if case.gas is None or gas is None else terminal_cost_eur(case.gas, gas, case.hours_per_step, False)
        )
        return float(unit_cost_eur(case, self.power).sum() + np.sum(gas_eur))

    @property
    def gap(self) -> float:
        return relative_gap(self.solution.bound_eur, self.cost_eur, self.cost_eur)

    @property
    def both_ways(self) -> Bools:
        return both_ways(self.case, self.power)


Clear = Callable[[MarketCase, Options, Deadline], Cleared]


def one_way_day(case: MarketCase, clear: Clear, options: Options, deadline: Deadline) -> Cleared:
    """`clear` solves a case as it stands, with binaries only where directions are decided."""
    relaxed = clear(case, options, deadline)
    if not relaxed.both_ways.any():
        return relaxed
    best: Cleared | None = None
    bound_eur = -np.inf
    for rounds in count(1):
        bound_eur, undecided = max(bound_eur, relaxed.solution.bound_eur), relaxed.both_ways & ~case.power.units.decided
        # A late day is better than none.
        until = deadline.shifted(np.inf) if best is None else deadline
        found = _held(relaxed, clear, options, until) if undecided.any() else relaxed
        if found is not None and (best is None or found.cost_eur < best.cost_eur):
            best = found
        if not undecided.any() or (best is not None and _is_enough(best, relaxed, bound_eur, options.gap)):
            break
        case = with_decided(case, undecided if rounds < tol.DIRECTION_ROUNDS else open_directions(case))
        try:
            relaxed = clear(case, options, deadline)
        except (OutOfTime, NoSolution):
            deadline.cancellation.check()
            if best is None:
                raise
            break
    assert best is not None
    ending = Ending.TIME_LIMIT if deadline.passed() else relaxed.solution.ending
    step_gap_eur = relaxed.solution.step_gap_eur + max(best.cost_eur - relaxed.cost_eur, 0) * _shares(relaxed)
    return Cleared(best.case, replace(best.solution, bound_eur=bound_eur, ending=ending, step_gap_eur=step_gap_eur))


def _is_enough(best: Cleared, relaxed: Cleared, bound_eur: float, gap: float) -> bool:
    """Binaries cannot close a gap that the relaxed day has too."""
    cost_eur = best.cost_eur
    if relative_gap(bound_eur, cost_eur, cost_eur) <= gap:
        return True
    return relaxed.gap > gap and relative_gap(relaxed.cost_eur, cost_eur, cost_eur) <= gap


def _shares(relaxed: Cleared) -> np.ndarray:
    steps = relaxed.both_ways.any(axis=1)
    return np.asarray(steps / max(steps.sum(), 1))


def _held(day: Cleared, clear: Clear, options: Options, deadline: Deadline) -> Cleared | None:
    """Few directions are held at first, because a battery that is held while idle has no say in the price."""
    unproven = replace(options, gap=np.inf)
    with suppress(NoSolution, OutOfTime):
        for rounds in count(1):
            held = day.both_ways if rounds < tol.DIRECTION_ROUNDS else open_directions(day.case)
            day = clear(with_directions(day.case, held, lead_mw(day.case, day.power.p_mw) > 0), unproven, deadline)
            if not day.both_ways.any():
                return day
    return None
