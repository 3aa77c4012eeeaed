"""Independent pieces of work on the user's own executor, or else on our threads."""

import queue
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, Protocol, TypeVar, runtime_checkable

from .._errors import InputError
from .deadline import Cancellation, Deadline
from .parallel import POLL_SECONDS, map_in_threads

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@runtime_checkable
class DaskClient(Protocol):
    def get_executor(self, **options: Any) -> Executor: ...


def as_executor(given: Executor | DaskClient) -> Executor:
    if isinstance(given, type) or not hasattr(given, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {given!r}")
    # A Client's own futures are of another kind. Unless told otherwise, it would also hash the nets of every day.
    return given.get_executor(pure=False) if isinstance(given, DaskClient) else given


def as_finished(
    executor: Executor, work: Callable[[Item], Answer], items: Sequence[Item], cancellation: Cancellation
) -> Generator[tuple[int, Future[Answer]], None, None]:
    """Each item's place and future. Leaving early withdraws the items that wait. The executor stays open."""
    places: dict[Future[Answer], int] = {}
    finished: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
    try:
        for place, item in enumerate(items):
            future = executor.submit(work, item)
            places[future] = place
            future.add_done_callback(finished.put)
        while places:
            cancellation.check()
            with suppress(queue.Empty):
                future = finished.get(timeout=POLL_SECONDS)
                yield places.pop(future), future
    finally:
        for future in places:
            future.cancel()


def map_on(
    executor: Executor | None,
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    workers: int | None,
    deadline: Deadline,
) -> list[Answer]:
    """The answers in the order of the items. For an executor, `work`, the items and the answers must pickle."""
    if executor is None:
        return map_in_threads(work, items, workers, deadline)
    futures = dict(as_finished(executor, work, items, deadline.cancellation))
    return [futures[place].result() for place in range(len(items))]
