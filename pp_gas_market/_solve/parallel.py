"""Work on threads of our own, which leave the calling thread free to hear Ctrl-C.

Threads do for parallel work, because HiGHS releases the interpreter while it solves. They need no `__main__` guard and
copy no data. Only the main thread gets signals, so a wait on one of our own threads needs no timeout.
"""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from .deadline import Deadline, cancelled_by

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# On Windows, Ctrl-C wakes no waiting thread. It is noticed when the wait ends.
POLL_SECONDS = 0.1
_SECONDS_TO_STOP = 1.0
_THREAD_NAME = "pp_gas_market solver"


def count_workers(workers: int | None) -> int:
    if workers is not None:
        return workers
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_own_thread() -> bool:
    return threading.current_thread().name.startswith(_THREAD_NAME)


def own_threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix=_THREAD_NAME)


def any_thread_left() -> bool:
    """Whether some run is still at work, or has yet to notice that it was cancelled."""
    return any(thread.name.startswith(_THREAD_NAME) for thread in threading.enumerate())


def map_in_threads(
    work: Callable[[Item], Answer], items: Iterable[Item], workers: int | None, deadline: Deadline
) -> list[Answer]:
    """The answers in the order of the items. Once the run is cancelled, no further item is begun."""
    pending = list(items)
    n_threads = min(count_workers(workers), len(pending))

    def work_on(item: Item) -> Answer:
        deadline.cancellation.check()
        with cancelled_by(deadline.cancellation):
            return work(item)

    def work_on_all() -> list[Answer]:
        if n_threads <= 1:
            return [work_on(item) for item in pending]
        with own_threads(n_threads) as pool:
            return list(pool.map(work_on, pending))

    return interruptibly(work_on_all, deadline)


def interruptibly(work: Callable[[], Answer], deadline: Deadline) -> Answer:
    """Do the work on a thread of our own. Ctrl-C cancels the deadline, and is raised once the work has stopped.

    HiGHS cannot be stopped in parts of its presolve, nor in a MILP's root LP. So after a second the thread is left to
    end by itself. It is no daemon, because one that returns from HiGHS while Python shuts down aborts the process.
    """

    def cancellable() -> Answer:
        with cancelled_by(deadline.cancellation):
            return work()

    if on_own_thread():
        return cancellable()
    answer: Future[Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(cancellable())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=run, name=_THREAD_NAME, daemon=False)
    try:
        thread.start()
        while not answer.done():
            wait([answer], POLL_SECONDS)  # An interrupted `join` would mark the running thread as ended.
    except BaseException:
        deadline.cancel()
        wait([answer], _SECONDS_TO_STOP)
        raise
    finally:
        if answer.done():
            thread.join()
    return answer.result()
