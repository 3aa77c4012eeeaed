"""Local worker processes that need no `__main__` guard.

The standard pool either forks, which is unsafe beside threads, or runs the user's script again in every worker. These
workers are fresh interpreters that import this module alone. The calling process works too, so that no time is lost
while they start.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from .._solve.deadline import cancelled_by

_WORKER = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from pp_gas_market._studies.processes import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def serve() -> None:
    """A worker's life: answer each call until the pipe closes."""
    import warnings

    from . import runner  # noqa: F401  # The slow imports come before the worker says that it is ready.

    warnings.simplefilter("ignore")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answer: Any = None
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        answer = function(*arguments)


class LocalProcesses(Executor):
    """A call that a worker cannot finish, because it died or cannot import a class, is made again in this process."""

    def __init__(self, n_workers: int) -> None:
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._stopping = threading.Event()
        command, environment = [sys.executable, "-c", _WORKER], os.environ | _ONE_THREAD
        self._processes = [
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
            )
            for _ in range(n_workers - 1)
        ]
        self._threads = [threading.Thread(target=self._work_here)]
        self._threads += [threading.Thread(target=self._work_in, args=(process,)) for process in self._processes]
        for thread in self._threads:
            thread.start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, fn, args))
        return future

    def _next_call(self) -> Any:
        while (call := self._calls.get()) is not None:
            if call[0].running() or call[0].set_running_or_notify_cancel():
                break
        return None if self._stopping.is_set() else call

    def _work_here(self) -> None:
        with cancelled_by(self._stopping):
            while (call := self._next_call()) is not None:
                future, function, arguments = call
                try:
                    future.set_result(function(*arguments))
                except Exception as error:
                    future.set_exception(error)

    def _work_in(self, process: Any) -> None:
        call = None
        try:
            pickle.dump(sys.path, process.stdin)
            process.stdin.flush()
            pickle.load(process.stdout)
            while (call := self._next_call()) is not None:
                process.stdin.write(pickle.dumps(call[1:]))
                process.stdin.flush()
                call[0].set_result(pickle.load(process.stdout))
        except Exception:
            if call is not None:
                self._calls.put(call)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._stopping.set()
        for process in self._processes:
            process.kill()
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads:
            thread.join()
        for process in self._processes:
            with suppress(OSError), process:
                pass
