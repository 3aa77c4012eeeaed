"""The progress bar of long runs, and the log of their stages."""

import logging
import sys
from time import perf_counter
from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.1


class _Bar(tqdm):
    def refresh(self, *arguments: Any, **keywords: Any) -> None:
        """A line written above the bar would make tqdm draw it before its delay is over, and then never erase it."""
        if not self.disable and (not self.delay or self.format_dict["elapsed"] >= self.delay):
            self.delay: float = 0
            super().refresh(*arguments, **keywords)


class Stages:
    """Logs each stage when it is done, with the time since the one before."""

    def __init__(self, log: logging.Logger) -> None:
        self._log, self._since = log, perf_counter()

    def done(self, stage: str, figures: str = "") -> None:
        before, self._since = self._since, perf_counter()
        self._log.info("%s%s (%.2f s)", stage, figures and f": {figures}", self._since - before, stacklevel=2)


def write_above_bars(line: str) -> None:
    _Bar.write(line, file=sys.stderr)


def progress_bar(progress: bool | None, **tqdm_options: Any) -> tqdm:
    """A bar on stderr. With `progress=None` it appears once a run has lasted a while, where somebody is watching."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    shown = watched if progress is None else progress
    return _Bar(
        disable=not shown,
        delay=0 if progress else _QUIET_SECONDS,
        leave=False,
        mininterval=_REDRAW_SECONDS,
        miniters=1,
        **tqdm_options,
    )
