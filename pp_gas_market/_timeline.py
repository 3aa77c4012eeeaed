"""When the steps of a profile are, as far as its labels tell."""

import datetime
import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from ._arrays import Floats, Ints

HOUR, DAY = 3600, 86400
EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True)
class Timeline:
    """Steps of equal length. Times are in seconds, on the clock of the labels."""

    n_steps: int
    seconds: float | None = None  # per step
    presumed: bool = False  # The labels only count, so `hours_per_step` may overrule their length.
    clock: float | None = None  # the first step's start, after midnight
    days: tuple[int, ...] = ()  # its date, after 1970; two where day and month cannot be told apart
    offset: float | None = None  # by which the clock is then ahead of UTC
    jumps: tuple[tuple[int, float], ...] = ()  # the steps before which the clock changes, and by how much

    @property
    def hours(self) -> float | None:
        return None if self.seconds is None or self.presumed else self.seconds / HOUR

    @property
    def duration(self) -> float:
        return self.n_steps * (self.seconds or HOUR)

    def edges(self) -> Floats:
        """What the clock shows at each step's start and at the last one's end, after the first midnight."""
        edges = (self.clock or 0) + np.arange(self.n_steps + 1.0) * (self.seconds or HOUR)
        for step, jump in self.jumps:
            edges[step:] += jump
        return edges

    def starts(self) -> pd.DatetimeIndex | pd.TimedeltaIndex | None:
        if self.clock is None:
            return None
        starts = pd.to_timedelta(np.round(self.edges()[:-1]).astype(np.int64), "s")
        return starts + pd.Timestamp(date_of(self.days[0])) if len(self.days) == 1 else starts

    def covers_the_same(self, other: "Timeline") -> bool:
        return self._starts_with(other) and self._lasts_as(other)

    def _starts_with(self, other: "Timeline") -> bool:
        if self.clock is None or other.clock is None:
            return True
        apart = self.clock - other.clock
        if self.offset is not None and other.offset is not None:
            apart -= self.offset - other.offset
        if not self.days or not other.days:
            return apart % DAY == 0
        return any(apart + (mine - theirs) * DAY == 0 for mine in self.days for theirs in other.days)

    def _lasts_as(self, other: "Timeline") -> bool:
        if self.seconds is None or other.seconds is None:
            return self.n_steps == other.n_steps
        if self.n_steps == other.n_steps == 1 and (self.presumed or other.presumed):
            return True
        if DAY in (self.seconds, other.seconds):  # A day has 23 to 25 hours.
            return math.isclose(np.ptp(self.edges()[[0, -1]]), np.ptp(other.edges()[[0, -1]]))
        return math.isclose(self.duration, other.duration)

    def held_over(self, finer: "Timeline") -> Ints | None:
        """The own step in which each finer step of the same period lies. None if one of those lies in two."""
        if self.n_steps == finer.n_steps:
            return np.arange(self.n_steps)
        if self.seconds == DAY and DAY % (finer.seconds or HOUR) == 0:
            return ((finer.edges()[:-1] - finer.edges()[0]) // DAY).astype(np.int64)
        parts, rest = divmod(finer.n_steps, self.n_steps)
        return None if rest else np.repeat(np.arange(self.n_steps), parts)

    def refined(self, finer: "Timeline") -> "Timeline":
        if self.n_steps == finer.n_steps:
            return self
        jumps = tuple((step * finer.n_steps // self.n_steps, jump) for step, jump in self.jumps)
        jumps = finer.jumps if self.seconds == DAY else jumps
        return replace(self, n_steps=finer.n_steps, seconds=finer.seconds, presumed=finer.presumed, jumps=jumps)

    def __str__(self) -> str:
        text = f"{self.n_steps} step{'s' * (self.n_steps != 1)}"
        if self.seconds is not None:
            text += f" of {self.seconds / HOUR:g} h"
        if self.clock is None:
            return text + " without times" * (self.seconds is None)
        dates = " or ".join(str(date_of(day)) for day in self.days)
        zone = "" if self.offset is None else " UTC" + (f"{self.offset / HOUR:+g}" if self.offset else "")
        return f"{text} from {dates}{' ' * bool(dates)}{clock_text(self.clock)}{zone}"


def date_of(day: float) -> datetime.date:
    return EPOCH + datetime.timedelta(days=int(day))


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def from_starts(starts: Floats, seconds: float | None, *, dated: bool, offset: float | None = None) -> Timeline:
    """`starts` are what the clock shows, after 1970 or after a midnight."""
    day, clock = divmod(float(starts[0]), DAY)
    changes = np.round(np.diff(starts) - (seconds or 0))
    jumps = tuple((int(step) + 1, float(changes[step])) for step in np.flatnonzero(changes))
    return Timeline(len(starts), seconds, False, clock, (int(day),) if dated else (), offset, jumps)


def from_index(index: pd.Index) -> Timeline | None:
    """Of a frame's evenly spaced times. Durations do not say when the day begins."""
    if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) or not len(index) or index.hasnans:
        return None
    index = index.sort_values()
    seconds = (index[-1] - index[0]).total_seconds() / (len(index) - 1) if len(index) > 1 else None
    if isinstance(index, pd.TimedeltaIndex):
        return Timeline(len(index), seconds)
    starts = np.asarray((index.tz_localize(None) - pd.Timestamp(EPOCH)).total_seconds())
    offset = None if index.tz is None else index[0].utcoffset().total_seconds()
    return from_starts(starts, seconds, dated=True, offset=offset)


def misfit(timelines: Collection[Timeline]) -> tuple[Timeline, Timeline] | None:
    """Two that cover different periods. Times without a zone are on the clock of any that have a local one."""
    local = next((each.offset for each in timelines if each.offset), None)
    zoned = {each: replace(each, offset=local) if each.offset is None else each for each in timelines}
    return next(((a, b) for a, b in combinations(timelines, 2) if not zoned[a].covers_the_same(zoned[b])), None)


def finest(timelines: Collection[Timeline]) -> Timeline:
    """Of timelines of one period: the shortest steps, on the clock that tells most. Local time goes before UTC."""
    fine = max(timelines, key=lambda each: (each.n_steps, each.hours is not None, each.seconds is not None))
    telling = max(
        timelines, key=lambda each: (len(each.days) == 1, each.clock is not None, each.offset != 0, len(each.jumps))
    )
    return replace(telling.refined(fine), seconds=fine.seconds, presumed=fine.presumed)
