"""The time that a run has left."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

_CANCELLED: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


@contextmanager
def cancelled_by(event: threading.Event) -> Iterator[None]:
    """Let an event cancel every run that this thread starts."""
    token = _CANCELLED.set(event)
    try:
        yield
    finally:
        _CANCELLED.reset(token)


class OutOfTime(Exception):
    """The time limit has passed, or the run was cancelled. Never reaches the user."""


class Deadline:
    """A point in time that all threads of a run share, and that Ctrl-C can pull forward."""

    def __init__(self, seconds: float | None = None, _cancelled: threading.Event | None = None) -> None:
        self._start = monotonic()
        self._end = math.inf if seconds is None else self._start + seconds
        self._cancelled = _cancelled or _CANCELLED.get() or threading.Event()

    def seconds_left(self) -> float:
        return 0.0 if self._cancelled.is_set() else max(self._end - monotonic(), 0.0)

    def passed(self) -> bool:
        return self.seconds_left() == 0

    def check(self) -> None:
        if self.passed():
            raise OutOfTime

    def cancel(self) -> None:
        self._cancelled.set()

    def after(self, seconds: float | None, held_back: float = 0.0) -> "Deadline":
        """A deadline `seconds` after this one was made, less up to half of them. Cancelling either cancels both."""
        if seconds is not None:
            seconds = max(seconds - held_back, seconds / 2) - (monotonic() - self._start)
        return Deadline(seconds, self._cancelled)

    def shifted(self, seconds: float) -> "Deadline":
        """This deadline, moved later or earlier. Cancelling either cancels both."""
        return Deadline(self._end + seconds - monotonic(), self._cancelled)
