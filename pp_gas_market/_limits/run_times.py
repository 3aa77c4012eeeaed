"""The on and off times of interruptible virtual power plants."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Ints, spells
from .._messages import listed
from .._program import Index, Program
from .limit import Fleet, Limit, Variables
from .linking import LinkingColumns, LinkingValues, Quantity
from .words import Breach, Requirement, Side, Words, in_steps


@dataclass(frozen=True, eq=False)
class RunTimes(Limit):
    """A VPP rests for `initial_off_steps`, runs for at most `max_on_steps`, and then rests for `min_off_steps`.

    The times are those of Cui et al. (2016). They are stated as a path through the day whose arcs are "wait a step"
    and "run for k steps, then rest". Unlike rows over sliding windows, a path has no fractional vertices, so that its
    multipliers give a tight bound:

        arcs that leave step t - arcs that enter it = 1 at the first step, and otherwise 0
        on[t] = the runs that cover step t
    """

    units: Fleet
    unit: Ints  # [V], like the rest
    max_on_steps: Ints
    min_off_steps: Ints
    initial_off_steps: Ints

    @property
    def _needs_path(self) -> Bools:
        """A first rest, or no run at all, is only a bound on `on`."""
        return (self.max_on_steps < len(self.units.active)) | (self.min_off_steps > 1)

    @property
    def spans_day(self) -> bool:
        return bool(self._needs_path.any())

    @property
    def title(self) -> str:
        return f"the on and off times of {listed(map(self.units.name, self.unit))}"

    def of(self, units: Fleet) -> "RunTimes | None":
        free = units.interruptible[self.unit]
        times = self.max_on_steps[free], self.min_off_steps[free], self.initial_off_steps[free]
        return RunTimes(units, self.unit[free], *times) if free.any() else None

    def variables(self) -> list[Variables]:
        active = self.units.active[:, self.unit]
        rested = np.arange(len(active))[:, None] >= self.initial_off_steps
        return [Variables(Quantity.ON, self.unit, 0.0, (active & rested & (self.max_on_steps > 0)).astype(float))]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        on = linking.on[:, self.unit]
        covered = np.full(on.shape, -1)
        for vpp in np.flatnonzero(self._needs_path).tolist():
            covered[:, vpp] = self._add_path(program, vpp, on[:, vpp])
        resting = np.where((np.array(steps)[:, None] < self.initial_off_steps) & (self.max_on_steps > 0), on, -1)
        return [
            Requirement(covered, True, Side.LOWER, steps, partial(self._words, "max_on_h with min_off_h")),
            Requirement(resting, False, Side.UPPER, steps, partial(self._words, "initial_off_h")),
            Requirement(
                np.where(self.max_on_steps == 0, on, -1), False, Side.UPPER, steps, partial(self._words, "max_on_h")
            ),
        ]

    def _add_path(self, program: Program, vpp: int, on: Ints) -> Ints:
        n_steps, unit = len(on), self.unit[vpp]
        longest, rest = min(int(self.max_on_steps[vpp]), n_steps), max(int(self.min_off_steps[vpp]), 1)
        start, length = np.nonzero(np.add.outer(np.arange(n_steps), np.arange(1, longest + 1)) <= n_steps)
        length, each_step = length + 1, Index(np.arange(n_steps), self.units, unit)
        run = program.add_columns(len(start), 0, 1, name="vpp_run", at=Index(start, self.units, unit))
        wait = program.add_columns(n_steps, 0, 1, name="vpp_wait", at=each_step)

        leaves_less_enters = np.eye(1, n_steps)[0]
        path = program.add_rows(n_steps, leaves_less_enters, leaves_less_enters, name="vpp_path", at=each_step)
        program.add_terms(path, wait)
        program.add_terms(path[1:], wait[:-1], -1)
        program.add_terms(path[start], run)
        ready = start + length + rest
        program.add_terms(path[ready[ready < n_steps]], run[ready < n_steps], -1)

        covered = program.add_rows(n_steps, 0, 0, name="vpp_on_while_running", at=each_step)
        program.add_terms(covered, on, -1)
        for elapsed in range(longest):
            program.add_terms(covered[start[length > elapsed] + elapsed], run[length > elapsed])
        return covered

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        found = []
        for vpp, unit in enumerate(self.unit.tolist()):
            for is_on, start, stop in spells(day.on[:, unit] > 0.5):
                if is_on:
                    found.append((range(start, start + 1), "initial_off_h", vpp, self.initial_off_steps[vpp] - start))
                    found.append((range(start, stop), "max_on_h", vpp, stop - start - self.max_on_steps[vpp]))
                elif start > 0 and stop < len(day.on):
                    found.append((range(start - 1, stop + 1), "min_off_h", vpp, self.min_off_steps[vpp] - stop + start))
        return [Breach(steps, self._words(name, 0, vpp), excess) for steps, name, vpp, excess in found if excess > 0]

    def _words(self, name: str, step: int, vpp: int) -> Words:
        return Words(name, self.units.name(self.unit[vpp]), in_steps)


class RunStates(NamedTuple):
    """One VPP's times as states. It starts from the first, in which it is off and ready."""

    is_on: Bools  # [states]
    follows: Bools  # [later, earlier]

    @staticmethod
    def of(times: RunTimes | None, unit: int) -> "RunStates":
        """After "ready" come "on for k steps", and then "off for k steps". Only `may_run` holds the first rest."""
        if times is None or unit not in times.unit:
            return RunStates(np.array([False, True]), np.ones((2, 2), bool))
        vpp, n_steps = int(np.flatnonzero(times.unit == unit)[0]), len(times.units.active)
        is_endless = times.max_on_steps[vpp] >= n_steps
        longest = 1 if is_endless else max(int(times.max_on_steps[vpp]), 1)
        count = longest + int(np.clip(times.min_off_steps[vpp], 1, n_steps))
        state = np.arange(count)
        is_on, follows = (state > 0) & (state <= longest), np.zeros((count, count), bool)
        follows[(state + 1) % count, state] = follows[(longest + 1) % count, is_on] = follows[0, 0] = True
        follows[1, 1] = is_endless
        return RunStates(is_on, follows)
