"""Ranges of flows, pressures and masses that every feasible day keeps.

A pipe may at first swing between its limits on pressure within one step, which allows huge flows. Narrower pressures
mean less packing, less packing means narrower flows, and those bring the pressures closer together again. So the steps
are tightened in rounds, each beside the step before. Steps that differ only in supplies and demands share the work.
"""

from collections.abc import Hashable, Sequence
from dataclasses import fields
from functools import partial

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._case import Case
from ..._case.gas import GasCase, Linepack
from ..._model.gas.hull import Box, Hull
from ..._model.problems import relaxed_gas_alone
from ..deadline import Deadline
from ..parallel import map_in_threads
from .window import Narrowed, Part, Window
from .work import Work, of_lp


class ProvenRanges:
    """`boxes` has one for each step. `empty` says that the day is proven to have no state."""

    def __init__(self, case: Case, gas: GasCase, pipes: Linepack, workers: int | None) -> None:
        self._case, self._workers = case, workers
        self._days = [relaxed_gas_alone(case, step) for step in case.steps]
        self._hulls = [Hull(day.flows) for day in self._days if day.flows is not None]
        self._initial = None if pipes.initial_kg is None else np.nan_to_num(pipes.initial_kg) / gas.held_unit_kg
        self._kinds = [_all_but_terminals(gas, pipes, step) for step in case.steps]
        self.boxes, self.empty = [hull.full_box() for hull in self._hulls], False
        self.n_rows = len(self._hulls[0].within(self.boxes[0]).row_lower)

    def held_before(self, steps: Ints, boxes: Sequence[Box]) -> Floats:
        """The range [2, P] of the masses before any of these steps."""
        ranges = [
            np.array([self._initial] * 2)
            if self.starts_day(step)
            else boxes[step - 1].columns[:, self._hulls[step - 1].held_place]
            for step in steps
        ]
        return _union(ranges)

    def narrow(self, work: Work, deadline: Deadline, *, each_step: bool = False) -> None:
        """Rounds that see the step before only by its masses are quicker, and come first."""
        groups: dict[Hashable, list[int]] = {}
        for step, kind in enumerate(self._kinds):
            alone = each_step or self.starts_day(step)
            groups.setdefault(step if alone else (kind, self._kinds[step - 1]), []).append(step)
        jobs = [(np.array(steps), half) for steps in groups.values() for half in range(tol.RANGE_JOBS)]
        n_columns = sum(len(self._hulls[steps[0]].columns) for steps in groups.values())
        for length in (1, 2):
            for _ in range(tol.RANGE_ROUNDS):
                if self.empty or not work.allows(2 * n_columns * of_lp(length * self.n_rows)):
                    return
                found = map_in_threads(partial(self._narrowed, length, deadline), jobs, self._workers, deadline)
                work.spend(sum(each.solves + tol.LPS_PER_LOAD for each in found) * of_lp(length * self.n_rows))
                if self._take(jobs, found) < tol.RANGE_LEAST_GAIN:
                    break

    def starts_day(self, step: int) -> bool:
        """Whether given masses come before it, and no other step."""
        return step == 0 and self._initial is not None

    def _narrowed(self, length: int, deadline: Deadline, job: tuple[Ints, int]) -> Narrowed:
        steps = job[0]
        sets = [steps] if length == 1 or self.starts_day(steps[0]) else [(steps - 1) % len(self.boxes), steps]
        window = Window([self._any_of(each) for each in sets], self._case.limits.layout)
        window.carry_gas(self._case.hours_per_step, self.held_before(sets[0], self.boxes))
        return window.narrowed(window.columns[-1][self._hulls[steps[0]].columns[self._places(*job)]], deadline)

    def _places(self, steps: Ints, half: int) -> Ints:
        hull = self._hulls[steps[0]]
        return np.array_split(np.arange(len(hull.columns) - len(hull.switches)), tol.RANGE_JOBS)[half]

    def _any_of(self, steps: Ints) -> Part:
        """A hull that holds the states of all these steps."""
        first, programs = steps[0], [self._days[step].program for step in steps]
        program = programs[0].copy()
        program.lower, program.upper = _union([np.array([each.lower, each.upper]) for each in programs])
        box = Box(_union([self.boxes[step].columns for step in steps]), self.boxes[first].ratio)
        self._hulls[first].add_rows(program, box)
        return Part(program, self._days[first].linking[0])

    def _take(self, jobs: list[tuple[Ints, int]], found: list[Narrowed]) -> float:
        """Returns the mean share by which the ranges have shrunk."""
        shares = []
        for (steps, half), (ranges, _) in zip(jobs, found, strict=True):
            self.empty |= ranges is None
            for step in steps if ranges is not None else ():
                shares.append(self.boxes[step].narrow(self._places(steps, half), ranges))
                self.empty |= self.boxes[step].is_empty
        return 0.0 if self.empty else float(np.concatenate(shares).mean())


def _union(ranges: list[Floats]) -> Floats:
    return np.array([np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1]])


def _all_but_terminals(gas: GasCase, pipes: Linepack, step: int) -> bytes:
    """All of a step on which the rows of its hull depend. Supplies and heat only set the bounds of columns."""
    arrays = [pipes.kg_per_bar, pipes.connected]
    for part in (gas.nodes, gas.links, gas.compressors):
        arrays += [getattr(part, field.name) for field in fields(part) if field.name != "pump_curve"]
    return b"".join(each[..., step, :].tobytes() for each in arrays if isinstance(each, np.ndarray) and each.ndim > 1)
