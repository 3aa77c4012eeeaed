"""The time that a run has left, and its cancellation by Ctrl-C."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic, time


class OutOfTime(Exception):
    """The time limit has passed, or the run was cancelled. Never reaches the user."""


class Cancellation:
    """Shared by all threads of a run. Work that cannot look at `cancelled` adds a function to `stoppers` meanwhile."""

    def __init__(self) -> None:
        self.cancelled = False
        self.stoppers: set[Callable[[], None]] = set()

    def cancel(self) -> None:
        self.cancelled = True
        for stop in self.stoppers.copy():
            stop()

    def check(self) -> None:
        if self.cancelled:
            raise OutOfTime

    def __reduce__(self) -> tuple[type["Cancellation"], tuple[()]]:
        """It cannot reach into another process, which gets a fresh one."""
        return Cancellation, ()


_CANCELLATION: ContextVar[Cancellation | None] = ContextVar("cancellation", default=None)


@contextmanager
def cancelled_by(cancellation: Cancellation) -> Iterator[None]:
    """Let it cancel every deadline that this thread makes."""
    token = _CANCELLATION.set(cancellation)
    try:
        yield
    finally:
        _CANCELLATION.reset(token)


@dataclass
class _Reserve:
    seconds: float = 0.0


class Deadline:
    """A point in time that all threads of a run share, and that Ctrl-C can pull forward.

    One that is made from another is cancelled with it, and moves with it when time is held back.
    """

    def __init__(self, seconds: float | None = None, cancellation: Cancellation | None = None) -> None:
        self._start, self._reserve = monotonic(), _Reserve()
        self._end = math.inf if seconds is None else self._start + seconds
        self.cancellation = cancellation or _CANCELLATION.get() or Cancellation()

    def __reduce__(self) -> tuple[Callable[[float], "Deadline"], tuple[float]]:
        """Another machine has a monotonic clock of its own, so the end travels as a time of day."""
        return _ending_at, (time() + self.seconds_left(),)

    def seconds_left(self) -> float:
        return 0.0 if self.cancellation.cancelled else max(self._end - self._reserve.seconds - monotonic(), 0.0)

    def seconds_run(self) -> float:
        """Since the first of the deadlines that it was made from."""
        return monotonic() - self._start

    @property
    def held_back_seconds(self) -> float:
        return self._reserve.seconds

    def hold_back(self, seconds: float) -> None:
        """End so much sooner, in place of what was held back before."""
        self._reserve.seconds = seconds

    def passed(self) -> bool:
        return self.seconds_left() == 0

    def check(self) -> None:
        if self.passed():
            raise OutOfTime

    def cancel(self) -> None:
        self.cancellation.cancel()

    def after_share(self, share: float) -> "Deadline":
        """When this share of the time that is left has passed."""
        left = self.seconds_left()
        return self.shifted((share - 1) * left if left < math.inf else 0.0)

    def shifted(self, seconds: float) -> "Deadline":
        """This deadline, moved later or earlier."""
        moved = Deadline(None, self.cancellation)
        moved._start, moved._end, moved._reserve = self._start, self._end + seconds, self._reserve
        return moved


def _ending_at(time_of_day: float) -> Deadline:
    return Deadline(time_of_day - time())
