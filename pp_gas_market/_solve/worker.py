"""What a worker process runs. Until `start` has set the search path, it imports only what loky has loaded."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def start(search_path: list[str], lifeline: Connection, log_levels: dict[str, int]) -> None:
    """Only the calling process speaks to the user and hears Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.path[:] = search_path
    warnings.simplefilter("ignore")
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(nowhere, stream)
    for name, level in log_levels.items():
        logging.getLogger(name).setLevel(level)
    threading.Thread(target=_end_with_caller, args=(lifeline,), daemon=True).start()


def _end_with_caller(lifeline: Connection) -> None:
    """loky's workers would wait for ever after the calling process is killed. Its end of this pipe closes with it."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def load(module: str) -> None:
    import_module(module)


class _Recorder(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.records: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        plain = {"msg": self.format(record), "args": None, "exc_info": None, "exc_text": None}  # So that it pickles.
        self.records.append(logging.makeLogRecord(vars(record) | plain))


def answer_with_log(work: Callable[[Item], Answer], item: Item) -> tuple[Answer, list[logging.LogRecord]]:
    logger, recorder = logging.getLogger("pp_gas_market"), _Recorder()
    logger.addHandler(recorder)
    try:
        return work(item), recorder.records
    finally:
        logger.removeHandler(recorder)
