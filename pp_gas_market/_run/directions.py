"""The least-cost day on which no battery or dcline uses both its directions in one step.

The relaxation may, and is a bound. Where it does, the directions are first held as it leans, which gives a day. If
that leaves a gap, they become binaries: in windows if the day is long, and then in the whole problem.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools, Floats
from .._case import Ending, MarketCase, Solution
from .._case.directions import both_ways, lead_mw, open_directions, with_decided, with_directions
from .._case.money import bus_lmp_eur_per_mwh, relative_gap, terminal_cost_eur, unit_cost_eur
from .._case.power import PowerSolution
from .._errors import SolverError
from .._options import Options
from .._solve.deadline import Deadline, OutOfTime
from .._solve.directions import propose_directions, window_starts
from .._solve.failures import NoSolution
from .._solve.rehearsal import Rehearse, no_rehearsal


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

    @property
    def tempted(self) -> Bools:
        """Where [T, U] waste would move to, if only the steps that have it were barred: those in which it pays."""
        wastes, lmp = self.both_ways, bus_lmp_eur_per_mwh(self.case, self.power, self.case.power.units.bus)
        return wastes | (open_directions(self.case) & wastes.any(axis=0) & (lmp <= tol.WASTE_PRICE))


Clear = Callable[[MarketCase, Options, Deadline], Cleared]


def one_way_day(
    case: MarketCase, clear: Clear, options: Options, deadline: Deadline, rehearse: Rehearse[Cleared] = no_rehearsal
) -> Cleared:
    """`clear` solves a case as it stands, with binaries only where directions are decided."""
    relaxed = clear(case, options, deadline)
    if not relaxed.both_ways.any():
        return relaxed
    search = _Search(relaxed, clear, options, deadline)
    try:
        search.run(case, rehearse)
    except (OutOfTime, NoSolution):
        deadline.cancellation.check()
        if search.best is None:
            raise
    return search.result()


class _Search:
    def __init__(self, relaxed: Cleared, clear: Clear, options: Options, deadline: Deadline) -> None:
        self._relaxed, self._clear, self._options, self._deadline = relaxed, clear, options, deadline
        self._bound_eur = relaxed.solution.bound_eur
        self.best: Cleared | None = None

    def run(self, case: MarketCase, rehearse: Rehearse[Cleared]) -> None:
        self._hold(self._relaxed, self._relaxed.tempted, self._relaxed.power.p_mw)
        if self.best is not None and not self._is_enough:
            rehearse(self.result)
        if not case.commits:
            self._try_windows(case)
        for rounds in count(1):
            if self._is_enough or not (self._relaxed.both_ways & ~case.power.units.decided).any():
                return
            case = with_decided(case, self._relaxed.tempted if rounds < tol.DIRECTION_ROUNDS else open_directions(case))
            day = self._relaxed = self._clear(case, self._options, self._deadline)
            self._bound_eur = max(self._bound_eur, day.solution.bound_eur)
            self._hold(day, day.tempted | case.power.units.decided, day.power.p_mw)

    def _try_windows(self, case: MarketCase) -> None:
        """A further round has tangents at the last one's outputs, and so only helps with squares."""
        day, units = self._relaxed, case.power.units
        starts, near_mw = window_starts(day.tempted, case.hours_per_step), [day.power.p_mw]
        for _ in range(tol.DIRECTION_WINDOW_ROUNDS if (units.cost_eur.c2 + units.heat_gj.c2).any() else 1):
            if self._is_enough or not len(starts):
                return
            near_mw += [] if self.best is None else [self.best.power.p_mw]
            p_mw, bound_eur = propose_directions(case, starts, near_mw, self._options, self._deadline)
            self._bound_eur = max(self._bound_eur, bound_eur)
            self._hold(day, day.tempted, np.where(np.isnan(p_mw), day.power.p_mw, p_mw))

    def _hold(self, day: Cleared, held: Bools, p_mw: Floats) -> None:
        """Try the directions of `p_mw`. Few are held at first: a battery that is held idle has no say in prices."""
        unproven = replace(self._options, gap=np.inf)
        deadline = self._deadline.shifted(np.inf) if self.best is None else self._deadline  # Late is better than never.
        with suppress(NoSolution):
            for rounds in count(1):
                if not day.both_ways.any():
                    self.best = day if self.best is None or day.cost_eur < self.best.cost_eur else self.best
                    return
                held = (held | (rounds >= tol.DIRECTION_ROUNDS)) & open_directions(day.case)
                day = self._clear(with_directions(day.case, held, lead_mw(day.case, p_mw) > 0), unproven, deadline)
                held, p_mw = day.tempted, day.power.p_mw

    @property
    def _is_enough(self) -> bool:
        """Binaries cannot close a gap that the relaxed day has too."""
        if self.best is None:
            return False
        cost_eur, gap = self.best.cost_eur, self._options.gap
        least_eur = max(self._bound_eur, self._relaxed.cost_eur if self._relaxed.gap > gap else -np.inf)
        return relative_gap(least_eur, cost_eur, cost_eur) <= gap

    def result(self) -> Cleared:
        best, relaxed = self.best, self._relaxed
        if best is None:
            raise SolverError("no day was found on which each battery and dcline keeps to one direction in a step")
        ending = Ending.TIME_LIMIT if self._deadline.passed() else relaxed.solution.ending
        steps = relaxed.tempted.any(axis=1)
        wasted_eur = max(best.cost_eur - relaxed.cost_eur, 0) * steps / max(steps.sum(), 1)
        gap_eur = relaxed.solution.step_gap_eur + wasted_eur
        solution = replace(best.solution, bound_eur=self._bound_eur, ending=ending, step_gap_eur=gap_eur)
        return Cleared(best.case, solution)
