"""A proven bound on the cost of a day with linepack.

The hulls of all steps and the limits between them form one LP. Its duals are multipliers, at which HiGHS proves a
Lagrangian bound step by step. Then the boxes are narrowed to the days that cost less than a target, which tightens the
hulls. The bound is the lesser of the target and the hulls' own. A target that is out of reach is lowered.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._limits.limits import Limits
from ..._limits.linking import LinkingValues
from ..._model.day import Day
from ..._model.gas.hull import Hull
from ..._model.gas.hull_errors import worth_of_errors
from ..coupling import coupling_term
from ..deadline import Deadline
from ..highs import LiveProgram
from ..interior.path import CentralPath
from ..parallel import map_in_threads
from .ranges import ProvenRanges
from .window import Narrowed, Part, Window
from .work import Work, of_lp


class _Relaxed(NamedTuple):
    """`worth` says for each step and each column of its box how much the hull gains from that column's range."""

    value: float
    step_bounds: Floats
    multipliers: LinkingValues
    worth: list[Floats]


class _Job(NamedTuple):
    """The places in the boxes of some steps that one window narrows."""

    steps: range
    places: dict[int, Ints]


class LinepackBound:
    """`days` are the linear relaxations of the single steps, and `value` is valid at all times."""

    def __init__(self, days: Sequence[Day], limits: Limits, ranges: ProvenRanges, workers: int | None) -> None:
        self._days, self._limits, self._ranges, self._workers = days, limits, ranges, workers
        self._hulls = [Hull(day.flows) for day in days if day.flows is not None]
        self._boxes, self._steps = [box.copy() for box in ranges.boxes], range(len(days))
        self._touched: list[list[Floats]] = [[] for _ in days]
        self._n_rows = len(self._part(0).program.row_lower)
        self.value, self.step_shares = -np.inf, np.full(len(days), 1 / len(days))

    def touch(self, flow: Floats) -> None:
        """Give the hulls tangents at these flows [T, L]."""
        for step, hull in enumerate(self._hulls):
            self._touched[step] = [*self._touched[step], flow[step, hull.link]][-tol.RECENT_HULL_FLOWS :]

    def raise_to(self, top: float, work: Work, deadline: Deadline, on_round: Callable[[float], None]) -> None:
        """After a lower target is reached, a higher one starts again from the boxes that hold for the `top` one."""
        target, widest, last, least_gain = top, self._boxes, -np.inf, np.nan
        while self.value < top and not self._ranges.empty and work.allows(self._work_of_day):
            work.spend(self._work_of_day)
            relaxed = self._relaxed(deadline)
            gain, short, last = relaxed.value - last, target - relaxed.value, relaxed.value
            self.value = max(self.value, min(relaxed.value, target))
            on_round(self.value)
            if np.isnan(least_gain):
                least_gain = tol.LINEPACK_STALL * short
            if relaxed.value == -np.inf or (short > 0 and gain <= least_gain):
                return
            if gain < tol.TARGET_GAIN_SHARE * short:
                if target == top:
                    self._boxes = [box.copy() for box in widest]
                target = relaxed.value + max(gain / tol.TARGET_GAIN_SHARE, tol.TARGET_KEPT_SHARE * short)
                if target <= self.value + least_gain:
                    return
            if short <= 0 or not self._narrow(relaxed, target, work, deadline):
                self.value, last = max(self.value, target), -np.inf
                target = (self.value + top) / 2 if top - self.value > tol.LAST_TARGET_GAINS * least_gain else top
                self._boxes = widest if target == top else [box.copy() for box in widest]

    def is_empty(self, work: Work, deadline: Deadline) -> bool:
        """Whether the hulls leave no day. A small day's boxes are narrowed by LPs over all steps, while that helps."""
        while not self._ranges.empty:
            day = Window([self._part(step) for step in self._steps], self._limits.layout)
            self._limits.add_rows(day.program, self._steps, day.linking)
            day.program.cost[:], day.program.integer[:] = 0, False
            if not work.allows(self._work_of_day):
                return False
            if LiveProgram(day.program, solver="ipm").solve(deadline).status == "infeasible":
                return True
            per_lp, sizes = of_lp(len(day.program.row_lower)), [len(hull.columns) for hull in self._hulls]
            if not work.allows(2 * sum(sizes) * per_lp):
                return False
            columns = [mine[hull.columns] for mine, hull in zip(day.columns, self._hulls, strict=True)]
            ranges, solves = day.narrowed(np.concatenate(columns), deadline)
            work.spend(self._work_of_day + solves * per_lp)
            if ranges is None:
                return True
            by_step = zip(self._boxes, sizes, np.split(ranges, np.cumsum(sizes)[:-1], axis=1), strict=True)
            if np.concatenate([box.narrow(np.arange(n), mine) for box, n, mine in by_step]).mean() < tol.LINEPACK_STALL:
                return False
        return True

    @property
    def _work_of_day(self) -> float:
        return len(self._steps) * (self._n_rows * tol.WORK_PER_HULL_ROW + 2 * tol.LPS_PER_LOAD)

    def _part(self, step: int, multipliers: LinkingValues | None = None) -> Part:
        hints, linking = self._touched[step], self._days[step].linking[0]
        program = self._hulls[step].within(self._boxes[step], np.array(hints) if hints else None)
        program.integer[:] = False
        if multipliers is not None:
            linking.add_costs(program, multipliers.all[step])
        return Part(program, linking)

    def _relaxed(self, deadline: Deadline) -> _Relaxed:
        """The limits may break at a high price, so that there are multipliers even if no day is left."""
        parts = [self._part(step) for step in self._steps]
        day = Window(parts, self._limits.layout)
        program, limits = day.program, self._limits.add_rows(day.program, self._steps, day.linking)
        price = tol.SLACK_PENALTY * float(np.abs(program.cost).max(initial=1.0))
        slack = program.add_columns((2, len(limits.rows)), cost=price, name="limit_slack")
        program.add_terms(limits.rows, slack, [[1], [-1]])
        near = CentralPath(program, [], np.zeros(len(program.lower))).follow(tol.HULL_ACCURACY, deadline)
        multipliers = limits.multipliers(program, near.row_dual)

        def step_bound(step: int) -> float:
            return LiveProgram(self._part(step, multipliers).program).solve(deadline).bound

        bounds = np.array(map_in_threads(step_bound, self._steps, self._workers, deadline))
        if (bounds == np.inf).any():
            return _Relaxed(np.inf, bounds, multipliers, [])
        worth, flow = [], []
        for own, hull, part, columns, rows in zip(self._days, self._hulls, parts, day.columns, day.rows, strict=True):
            worth.append(worth_of_errors(hull, part.program, near.x[columns], near.row_dual[rows]))
            flow.append(near.x[columns][hull.flows.flow[0]])
            own.add_violated_limits(near.x[columns])
        self.touch(np.array(flow))
        if (total := sum(each.sum() for each in worth)) > 0:
            self.step_shares = np.array([each.sum() for each in worth]) / total
        value = float(bounds.sum()) - coupling_term(self._limits, self._steps, multipliers)
        return _Relaxed(value, bounds, multipliers, worth)

    def _narrow(self, relaxed: _Relaxed, target: float, work: Work, deadline: Deadline) -> bool:
        """The ranges that are worth most, as far as one round affords. False if no day below the target is left."""
        length = min(max(tol.WINDOW_ROWS // self._n_rows, 2), len(self._steps))
        per_lp, worth = of_lp(length * self._n_rows), np.sort(np.concatenate(relaxed.worth))[::-1]
        affordable = min(tol.ROUND_WORK, work.left - self._work_of_day) / per_lp / 2
        count = int(min(affordable, len(worth)))
        if count < 1:
            work.allows(np.inf)
            return True
        least = worth[count - 1] if count < len(worth) else -np.inf
        chosen = [np.flatnonzero(each >= max(least, tol.LEAST_WORTH_SHARE * worth[0])) for each in relaxed.worth]
        jobs = [job for job in self._jobs(chosen, length) if any(map(len, job.places.values()))]
        found = map_in_threads(
            lambda job: self._narrowed(job, relaxed, target, deadline), jobs, self._workers, deadline
        )
        # Narrower boxes are of no use without the work to solve their hulls.
        work.spend(sum(each.solves + tol.LPS_PER_LOAD for each in found) * per_lp, keeping=self._work_of_day)
        for job, (ranges, _) in zip(jobs, found, strict=True):
            if ranges is None:
                return False
            by_step = np.split(ranges, np.cumsum([len(each) for each in job.places.values()])[:-1], axis=1)
            for (step, places), mine in zip(job.places.items(), by_step, strict=True):
                self._boxes[step].narrow(places, mine)
        return True

    def _jobs(self, chosen: list[Ints], length: int) -> list[_Job]:
        """Each window begins with the step before those that it narrows, if the day has one."""
        n_steps = len(self._steps)
        if length == n_steps:
            return [_Job(self._steps, dict(enumerate(chosen)))]
        owns = [range(first, min(first + length - 1, n_steps)) for first in range(0, n_steps, length - 1)]
        firsts = [own.start - (not self._ranges.starts_day(own.start)) for own in owns]
        places = [{step: chosen[step] for step in own} for own in owns]
        return [_Job(range(first, own.stop), mine) for first, own, mine in zip(firsts, owns, places, strict=True)]

    def _narrowed(self, job: _Job, relaxed: _Relaxed, target: float, deadline: Deadline) -> Narrowed:
        """No steps of a day below the target exceed their own bounds by more than the whole day has to spare."""
        steps, is_whole = np.array(job.steps) % len(self._steps), job.steps == self._steps
        window = Window(
            [self._part(step, None if is_whole else relaxed.multipliers) for step in steps], self._limits.layout
        )
        if is_whole:
            self._limits.add_rows(window.program, self._steps, window.linking)
            window.program.integer[:] = False
        else:
            window.carry_gas(self._days[0].case.hours_per_step, self._ranges.held_before(steps[:1], self._boxes))
        window.cut_off(target if is_whole else relaxed.step_bounds[steps].sum() + target - relaxed.value)
        columns = [
            window.columns[job.steps.index(step)][self._hulls[step].columns[places]]
            for step, places in job.places.items()
        ]
        return window.narrowed(np.concatenate(columns), deadline)
