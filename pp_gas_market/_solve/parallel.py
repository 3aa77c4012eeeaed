"""Independent pieces of work on all cores.

Threads do, because HiGHS releases the interpreter while it solves. They need no `__main__` guard and copy no data.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .deadline import Deadline

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def count_workers(workers: int | None) -> int:
    if workers is not None:
        return workers
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_threads(
    work: Callable[[Item], Answer], items: Iterable[Item], workers: int | None, deadline: Deadline
) -> list[Answer]:
    """The answers in the order of the items. Ctrl-C cancels the deadline, and all threads end before it is raised."""
    pending = list(items)
    n_threads = min(count_workers(workers), len(pending))
    if n_threads <= 1:
        return [work(item) for item in pending]
    with ThreadPoolExecutor(n_threads, thread_name_prefix="pp_gas_market") as pool:
        try:
            return list(pool.map(work, pending))
        except KeyboardInterrupt:
            deadline.cancel()
            raise


def interruptibly(work: Callable[[], Answer], deadline: Deadline) -> Answer:
    """Run beside the main thread, which stays free to hear Ctrl-C while HiGHS works."""
    with ThreadPoolExecutor(1, thread_name_prefix="pp_gas_market") as pool:
        try:
            return pool.submit(work).result()
        except KeyboardInterrupt:
            deadline.cancel()
            raise
