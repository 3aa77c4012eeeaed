"""How a search leaves time for the stages that follow it: they are run once on a day that it has found, and timed."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

from .. import _tolerances as tol
from .._errors import MarketError
from .._messages import muted
from .._progress import Stages
from .deadline import Deadline

Found = TypeVar("Found")
Answer = TypeVar("Answer")
# A search calls it between its stages, once it has a day, with the means to make that day's solution.
Rehearse = Callable[[Callable[[], Found]], None]

_LOG = logging.getLogger(__name__)


def no_rehearsal(_: Callable[[], object]) -> None:
    """For a search whose day is only the input of another."""


class Rehearsal(Generic[Found]):
    """A `Rehearse`. Until its first call the search has the whole time limit, so that it never gives up early.

    It `waits` for a better day if the search calls it often, and its first day is seldom its last.
    """

    def __init__(
        self, finish: Callable[[Found], object], time_limit: float | None, deadline: Deadline, *, waits: bool = False
    ) -> None:
        self._finish, self._time_limit, self._deadline, self._waits = finish, time_limit, deadline, waits
        self._done = False

    def __call__(self, found: Callable[[], Found]) -> None:
        deadline, limit = self._deadline, self._time_limit
        if limit is None or self._done or deadline.passed():
            return
        used = deadline.seconds_run()
        # While it waits, the time to the first day stands in for that of the last stages.
        held_back = deadline.held_back_seconds or tol.UNREHEARSED_PER_FIRST_DAY * used
        due = min(tol.REHEARSAL_TIME_SHARE * limit, tol.REHEARSAL_SEARCH_SHARE * (limit - held_back))
        if self._waits and used < due:
            deadline.hold_back(held_back)
            return
        self._done, stages = True, Stages(_LOG)
        with suppress(MarketError), muted():  # What is wrong with this day need not be so with the last.
            self._finish(found())
        deadline.hold_back(tol.REHEARSAL_MARGIN * (deadline.seconds_run() - used))
        stages.done("rehearsal of the last stages", f"{deadline.held_back_seconds:.2f} s are held back for them")


class Kept(Generic[Answer]):
    """The answer for the object that was last asked about, so that a day that stays the best is finished once."""

    def __init__(self) -> None:
        self._last: tuple[object, Answer] | None = None

    def of(self, subject: object, answer: Callable[[], Answer]) -> Answer:
        if self._last is None or self._last[0] is not subject:
            self._last = subject, answer()
        return self._last[1]
