"""The time that a run has left, and its cancellation by Ctrl-C."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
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


class Deadline:
    """A point in time that all threads of a run share, and that Ctrl-C can pull forward."""

    def __init__(self, seconds: float | None = None, cancellation: Cancellation | None = None) -> None:
        self._start = monotonic()
        self._end = math.inf if seconds is None else self._start + seconds
        self.cancellation = cancellation or _CANCELLATION.get() or Cancellation()

    def __reduce__(self) -> tuple[Callable[[float], "Deadline"], tuple[float]]:
        """Another machine has a monotonic clock of its own, so the end travels as a time of day."""
        return _ending_at, (time() + self.seconds_left(),)

    def seconds_left(self) -> float:
        return 0.0 if self.cancellation.cancelled else max(self._end - monotonic(), 0.0)

    def passed(self) -> bool:
        return self.seconds_left() == 0

    def check(self) -> None:
        if self.passed():
            raise OutOfTime

    def cancel(self) -> None:
        self.cancellation.cancel()

    def after(self, seconds: float | None, held_back: float = 0.0) -> "Deadline":
        """A deadline `seconds` after this one was made, less up to half of them. Cancelling either cancels both."""
        if seconds is not None:
            seconds = max(seconds - held_back, seconds / 2) - (monotonic() - self._start)
        return Deadline(seconds, self.cancellation)

    def after_share(self, share: float) -> "Deadline":
        """When this share of the time that is left has passed. Cancelling either cancels both."""
        return Deadline(share * self.seconds_left(), self.cancellation)

    def shifted(self, seconds: float) -> "Deadline":
        """This deadline, moved later or earlier. Cancelling either cancels both."""
        return Deadline(self._end + seconds - monotonic(), self.cancellation)


def _ending_at(time_of_day: float) -> Deadline:
    return Deadline(time_of_day - time())
