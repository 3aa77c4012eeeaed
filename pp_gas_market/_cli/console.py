"""What the command says on stdout, and its warnings and log on stderr."""

import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from time import time
from typing import TextIO

from .._errors import MarketWarning


def escape_what_cannot_be_printed() -> None:
    """Redirected output on Windows is in a code page that lacks most letters, and a path may hold any."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def _even_if_unread(stream: TextIO) -> Iterator[None]:
    """A reader such as `head` may leave early. The work goes on, so that `--out` is still written."""
    try:
        yield
        stream.flush()
    except BrokenPipeError:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def say(text: str, end: str = "\n") -> None:
    with _even_if_unread(sys.stdout):
        print(text, end=end)


def complain(text: str) -> None:
    with _even_if_unread(sys.stderr):
        print(text, file=sys.stderr)


def _say(line: str) -> None:
    from .._progress import write_above_bars  # `--help` need not wait for tqdm.

    with _even_if_unread(sys.stderr):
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
