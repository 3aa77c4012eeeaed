"""What the command says beside its results: warnings and the log, on stderr."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from time import time

from .._errors import MarketWarning


def escape_what_cannot_be_printed() -> None:
    """Redirected output on Windows is in a code page that lacks most letters, and a path may hold any."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _say(line: str) -> None:
    from .._progress import write_above_bars  # `--help` need not wait for tqdm.

    write_above_bars(line)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Ours alone, without the line of code that they come from."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", MarketWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        yield


class _LogLines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._started = time()

    def emit(self, record: logging.LogRecord) -> None:
        source = "HiGHS: " if record.name == "pp_gas_market.highs" else ""
        try:
            _say(f"{record.created - self._started:7.1f} s  {source}{self.format(record)}")
        except Exception:
            self.handleError(record)


@contextmanager
def showing_log(verbosity: int) -> Iterator[None]:
    logger, handler = logging.getLogger("pp_gas_market"), _LogLines()
    level, propagate = logger.level, logger.propagate
    if verbosity:
        logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
        logger.addHandler(handler)
        logger.propagate = False  # A library may have given the root logger a handler.
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
