"""Work on the local cores: in this process, and in loky's worker processes, which need no `__main__` guard.

A worker takes seconds to import pandapower. So this process works too, and a worker gets nothing until it is ready.
Each worker is a pool of its own, because one that dies breaks its whole pool.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from multiprocessing import resource_tracker
from time import monotonic
from typing import Any, Generic, NamedTuple

import loky
from loky.process_executor import TerminatedWorkerError

from . import worker
from .deadline import Cancellation
from .parallel import POLL_SECONDS, own_threads
from .worker import Answer, Item

_LOG = logging.getLogger(__name__)
_FOR_ALL_PROCESSES = {
    "PYTHONSAFEPATH": "1",  # Or a fresh interpreter looks for modules in the current folder first.
    "PYTHONWARNINGS": "ignore:resource_tracker",  # Tidying up after a killed caller is no news.
}
_FOR_WORKERS = _FOR_ALL_PROCESSES | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ENVIRONMENT_LOCK = threading.Lock()


class _Job(NamedTuple):
    executor: Executor
    place: int | None  # None while a worker starts.
    second_try: bool = False


class LocalPool(Generic[Item, Answer]):
    """Calls `work` on each item, and `report` with the item's place and its answer or error.

    An item whose worker dies is tried once more in a fresh one, and never here, since it may be the cause. An item that
    cannot reach a worker, because it holds a class that the worker cannot import, is done here.
    """

    def __init__(
        self, work: Callable[[Item], Answer], items: Sequence[Item], report: Callable[[int, Answer | Exception], None]
    ) -> None:
        self._work, self._items, self._report = work, items, report
        self._waiting = deque(range(len(items)))
        self._jobs: dict[Future[Any], _Job] = {}
        self._here = own_threads(1)
        self._workers: list[loky.ProcessPoolExecutor] = []
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)

    def run(self, n_cores: int, cancellation: Cancellation, seconds_alone: float = 0.0) -> None:
        """Call it through `interruptibly`, so that Ctrl-C cannot strike while a process starts or ends.

        Work that is done within `seconds_alone` starts no process.
        """
        starts_at, n_to_start = monotonic() + seconds_alone, n_cores - 1
        try:
            self._feed_this_process()
            while self._waiting or any(job.place is not None for job in self._jobs.values()):
                while n_to_start and self._waiting and monotonic() >= starts_at:
                    cancellation.check()
                    self._start_worker()
                    n_to_start -= 1
                done = wait(self._jobs, POLL_SECONDS, FIRST_COMPLETED).done
                cancellation.check()
                for future in done:
                    self._finish(future, self._jobs.pop(future))
                self._feed_this_process()
        except BaseException:
            cancellation.cancel()
            raise
        finally:
            for pool in self._workers:
                pool.shutdown(kill_workers=True)
            self._held_end.close()
            self._lifeline.close()
            self._here.shutdown()

    def _feed_this_process(self) -> None:
        if self._waiting and all(job.executor is not self._here for job in self._jobs.values()):
            place = self._waiting.popleft()
            self._jobs[self._here.submit(self._work, self._items[place])] = _Job(self._here, place)

    def _start_worker(self, retried_place: int | None = None) -> None:
        levels = {
            name: logging.getLogger(name).getEffectiveLevel() for name in ("pp_gas_market", "pp_gas_market.highs")
        }
        try:
            with _inherited_environment():
                _block_ctrl_c()
                pool = loky.ProcessPoolExecutor(
                    1,
                    context=loky.backend.get_context("loky"),
                    initializer=worker.start,
                    initargs=(_search_path(), self._lifeline, levels),
                    env=_FOR_WORKERS,
                )
                self._workers.append(pool)
                self._submit(_Job(pool, retried_place, second_try=retried_place is not None))
        except Exception as error:  # The system may allow no more processes, files or semaphores.
            self._do_without_worker(retried_place, error)

    def _submit(self, job: _Job) -> None:
        future: Future[Any]
        try:
            if job.place is None:
                future = job.executor.submit(worker.load, self._work.__module__)
            else:
                future = job.executor.submit(worker.answer_with_log, self._work, self._items[job.place])
        except loky.BrokenProcessPool as error:
            self._do_without_worker(job.place, error)
        else:
            self._jobs[future] = job

    def _finish(self, future: Future[Any], job: _Job) -> None:
        error = future.exception()
        if job.place is not None and job.executor is self._here:
            self._report(job.place, error if isinstance(error, Exception) else future.result())
        elif job.place is not None and isinstance(error, TerminatedWorkerError):
            _LOG.info("a worker process has died")
            if job.second_try:
                self._report(
                    job.place, ChildProcessError("two worker processes died on it, perhaps for lack of memory")
                )
            self._start_worker(None if job.second_try else job.place)
        elif error is not None:
            self._do_without_worker(job.place, error)
        else:
            if self._waiting:
                self._submit(_Job(job.executor, self._waiting.popleft()))
            if job.place is not None:
                answer, records = future.result()
                _pass_on(records)
                self._report(job.place, answer)

    def _do_without_worker(self, place: int | None, error: BaseException) -> None:
        _LOG.info("going on with one worker process less: %r", error)
        if place is not None:
            self._waiting.appendleft(place)


def _pass_on(records: list[logging.LogRecord]) -> None:
    for record in records:
        if (logger := logging.getLogger(record.name)).isEnabledFor(record.levelno):
            logger.handle(record)


def _search_path() -> list[str]:
    """This process's, without the current folder."""
    current = os.path.realpath(os.curdir)
    return [entry for entry in sys.path if os.path.realpath(entry) != current]


@contextmanager
def _inherited_environment() -> Iterator[None]:
    """loky also starts two small processes that track its semaphores, and gives them this process's environment."""
    with _ENVIRONMENT_LOCK:
        before = {name: os.environ[name] for name in _FOR_ALL_PROCESSES if name in os.environ}
        os.environ.update(_FOR_ALL_PROCESSES)
        try:
            yield
        finally:
            for name in _FOR_ALL_PROCESSES.keys() - before.keys():
                del os.environ[name]
            os.environ.update(before)


def _block_ctrl_c() -> None:
    """In this thread, and so in the workers that it starts, which would print a traceback while they boot."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # Its start lifts the block.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
