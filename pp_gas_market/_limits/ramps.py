"""Ramp limits."""

from functools import partial

import numpy as np

from .._arrays import Bools, Floats, Ints, ever
from .._messages import listed
from .._program import Index, Program
from .committed_ramps import Rise, add_ramps, add_trajectories
from .limit import Fleet, Limit, Variables, exceeds
from .linking import LinkingColumns, LinkingValues, Quantity
from .words import Breach, Requirement, Side, Words, amount_in

_DIRECTIONS = (("ramp_up", 1), ("ramp_down", -1))


class Ramps(Limit):
    """`-ramp_down <= p[t] - p[t-1] <= ramp_up`, from `p_initial_mw` where it is given (Cui et al. 2016).

    A start or a stop may move by the larger of the ramp and `min_p_mw`.
    """

    def __init__(self, units: Fleet, up_mw: Floats, down_mw: Floats, initial_mw: Floats, least_mw: Floats) -> None:
        """The ramps [T, U] are per step, and inf if free. `least_mw` is `min_p_mw`, also while out of service."""
        self._units, self._initial_mw, self._least_mw = units, initial_mw, least_mw
        was_active = np.vstack([initial_mw != 0, units.active[:-1]])
        last_least_mw = np.vstack([least_mw[:1], least_mw[:-1]])
        self._up_mw = np.where(units.active & ~was_active, np.maximum(up_mw, least_mw), up_mw)
        self._down_mw = np.where(~units.active & was_active, np.maximum(down_mw, last_least_mw), down_mw)
        self._ramped = np.flatnonzero(ever(np.isfinite(up_mw) | np.isfinite(down_mw)))

    def of(self, units: Fleet) -> "Ramps":
        return Ramps(units, self._up_mw, self._down_mw, self._initial_mw, self._least_mw)

    @property
    def spans_day(self) -> bool:
        return False

    @property
    def title(self) -> str:
        return f"the ramps of {listed(map(self._units.name, self._ramped))}"

    @property
    def _is_switched(self) -> Bools:
        return self._units.interruptible | self._units.committable

    def variables(self) -> list[Variables]:
        switched = self._ramped[self._is_switched[self._ramped]]
        on = Variables(Quantity.ON, switched, 0.0, self._units.active[:, switched].astype(float))
        return [Variables.outputs(self._units, self._ramped), on]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        """A ramp that the unit's own limits keep gets no row. A start or a stop is a term in its `on`."""
        units, p, on = self._units, linking.p, linking.on
        initial_mw = self._initial_mw if steps.start == 0 else np.full(len(self._initial_mw), np.nan)
        min_p_mw, max_p_mw, lowest_mw = units.min_p_mw[steps], units.max_p_mw[steps], units.lowest_mw[steps]
        widest_mw = (
            max_p_mw - np.vstack([initial_mw, lowest_mw[:-1]]),
            np.vstack([initial_mw, max_p_mw[:-1]]) - lowest_mw,
        )
        ramps_mw, requirements = (self._up_mw[steps], self._down_mw[steps]), []
        for (name, sign), ramp_mw, move_mw in zip(_DIRECTIONS, ramps_mw, widest_mw, strict=True):
            step, unit = np.nonzero(ramp_mw < move_mw)
            later = step > 0
            # The step in which the unit is off, if this move is a start or a stop.
            off_step, on_step = (step - 1, step) if sign > 0 else (step, np.maximum(step - 1, 0))
            switch_mw = np.maximum(min_p_mw[on_step, unit] - ramp_mw[step, unit], 0) * self._is_switched[unit]
            switch_mw[(off_step < 0) & (initial_mw[unit] != 0)] = 0
            limit_mw = ramp_mw[step, unit] + switch_mw + np.where(later, 0, sign * initial_mw[unit])
            rows = np.full(p.shape, -1)
            at = Index(steps.start + step, units, unit)
            row = rows[step, unit] = program.add_rows(len(step), upper=limit_mw, name=name, at=at)
            program.add_terms(row, p[step, unit], sign)
            program.add_terms(row[later], p[step[later] - 1, unit[later]], -sign)
            program.add_terms(row, on[off_step, unit], switch_mw * (off_step >= 0))
            requirements.append(Requirement(rows, True, Side.UPPER, steps, partial(self._words, name)))
        return requirements

    def add_tight_rows(self, program: Program, linking: LinkingColumns, min_on_steps: Ints) -> None:
        """Over the whole day. They cut off only fractional commitments, and so have no part in an explanation."""
        units, unit = self._units, self._ramped[self._units.committable[self._ramped]]
        if not len(unit):
            return
        p, on, start, stop = (each[:, unit] for each in (linking.p, linking.on, linking.start, linking.stop))
        rise = Rise(p, on, start, stop, units.min_p_mw[:, unit], units.max_p_mw[:, unit], self._up_mw[:, unit])
        fall = rise.backwards(self._down_mw[:, unit])
        for one, other in [(rise, fall), (fall, rise)]:
            add_ramps(program, one)
            add_trajectories(program, one, other, min_on_steps[unit])

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        units, rise_mw = self._units, np.diff(day.p, axis=0, prepend=self._initial_mw[None])
        is_off = self._is_switched & (day.on < 0.5)
        was_off = np.vstack([self._is_switched & (self._initial_mw == 0), is_off[:-1]])
        allowed_mw = (
            np.maximum(self._up_mw, np.where(was_off, units.min_p_mw, 0)),
            np.maximum(self._down_mw, np.where(is_off, np.vstack([units.min_p_mw[:1], units.min_p_mw[:-1]]), 0)),
        )
        return [
            Breach(
                range(max(step - 1, 0), step + 1),
                self._words(name, step, unit),
                sign * rise_mw[step, unit] - most[step, unit],
            )
            for (name, sign), most in zip(_DIRECTIONS, allowed_mw, strict=True)
            for step, unit in np.argwhere(exceeds(sign * rise_mw, most, tolerance)).tolist()
        ]

    def _words(self, name: str, step: int, unit: int) -> Words:
        return Words(f"{name}_mw_per_h", self._units.name(unit), amount_in("MW"))

    def spare_mw(self, unit: Ints, p_mw: Floats) -> tuple[Floats, Floats]:
        """How much further some units' outputs [T, units] could rise, and fall, into each step. NaN if unknown."""
        rise_mw = np.diff(p_mw, axis=0, prepend=self._initial_mw[None, unit])
        return self._up_mw[:, unit] - rise_mw, self._down_mw[:, unit] + rise_mw

    def reach_mw(self, unit: Ints, p_mw: Floats, step: int, before: int, after: int) -> tuple[Floats, Floats]:
        """The range in a step from which the ramps lead to `p_mw` in the steps `before` (or -1) and `after` (or T)."""
        up_mw, down_mw = self._up_mw[:, unit], self._down_mw[:, unit]
        start_mw, since = p_mw[before] if before >= 0 else self._initial_mw[unit], slice(before + 1, step + 1)
        low = np.fmax(-np.inf, start_mw - down_mw[since].sum(axis=0))
        high = np.fmin(np.inf, start_mw + up_mw[since].sum(axis=0))
        if after < len(p_mw):
            low = np.maximum(low, p_mw[after] - up_mw[step + 1 : after + 1].sum(axis=0))
            high = np.minimum(high, p_mw[after] + down_mw[step + 1 : after + 1].sum(axis=0))
        return low, high
