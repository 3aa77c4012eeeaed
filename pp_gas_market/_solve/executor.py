"""Independent pieces of work on the user's own executor, or else on the local cores."""

import queue
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, Protocol, TypeVar, runtime_checkable

from .._errors import InputError, SolverError
from .deadline import Cancellation, Deadline
from .parallel import POLL_SECONDS, count_workers, interruptibly, map_in_threads
from .process_pool import LocalPool

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# About the time that a worker process needs to start.
_SECONDS_ALONE = 1.0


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


def map_on_processes(
    executor: Executor | None,
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    workers: int | None,
    deadline: Deadline,
) -> list[Answer]:
    """The same for work that is mostly Python, and so gains little from threads. All of it must pickle."""
    n_cores = min(count_workers(workers), len(items))
    if executor is not None or n_cores <= 1:
        return map_on(executor, work, items, workers, deadline)
    answers: dict[int, Answer] = {}

    def keep(place: int, answer: Answer | Exception) -> None:
        if isinstance(answer, ChildProcessError):
            raise SolverError(f"a scenario could not be solved: {answer}")
        if isinstance(answer, Exception):
            raise answer
        answers[place] = answer

    interruptibly(lambda: LocalPool(work, items, keep).run(n_cores, deadline.cancellation, _SECONDS_ALONE), deadline)
    return [answers[place] for place in range(len(items))]
