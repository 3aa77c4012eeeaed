"""The time that a run has left."""

import math
import threading
import time


class OutOfTime(Exception):
    """The time limit has passed, or the run was cancelled. Never reaches the user."""


class Deadline:
    """A point in time that all threads of a run share, and that Ctrl-C can pull forward."""

    def __init__(self, seconds: float | None = None, _cancelled: threading.Event | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._cancelled = _cancelled or threading.Event()

    def seconds_left(self) -> float:
        return 0.0 if self._cancelled.is_set() else max(self._end - time.monotonic(), 0.0)

    def passed(self) -> bool:
        return self.seconds_left() == 0

    def check(self) -> None:
        if self.passed():
            raise OutOfTime

    def cancel(self) -> None:
        self._cancelled.set()

    def within(self, seconds: float) -> "Deadline":
        """The earlier of this deadline and one `seconds` from now. Cancelling either cancels both."""
        return Deadline(min(seconds, self.seconds_left()), self._cancelled)
