"""Small helpers for what users read."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

from ._errors import MarketWarning

_NAMED_AT_MOST = 8
# What the running call adds to a message.
GLOSSARY: ContextVar[Callable[[Any], str]] = ContextVar("glossary", default=lambda _: "")
_MUTED: ContextVar[bool] = ContextVar("muted", default=False)


@contextmanager
def muted(is_muted: bool = True) -> Iterator[None]:
    """Meanwhile, this thread gives no warnings."""
    token = _MUTED.set(is_muted)
    try:
        yield
    finally:
        _MUTED.reset(token)


def warn_user(message: str) -> None:
    """Warn at the line of the user's own code."""
    if _MUTED.get():
        return
    package, level = str(Path(__file__).parent), 1
    frame: FrameType | None = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message + GLOSSARY.get()(message), MarketWarning, stacklevel=level)


def listed(names: Iterable[object]) -> str:
    """The first few names, and how many more there are."""
    texts = list(dict.fromkeys(map(str, names)))
    more = len(texts) - _NAMED_AT_MOST
    return ", ".join(texts[:_NAMED_AT_MOST]) + (f" and {more} more" if more > 0 else "")


def steps_of(n_steps: int, hours_per_step: float) -> str:
    return f"{n_steps} step{'s' * (n_steps != 1)} of {hours_per_step:g} h"


def given_name(net: Any, table: str, element: int) -> str:
    """The element's name, or "" if it has none that is text."""
    name = net[table]["name"].get(element) if net is not None and "name" in net.get(table, ()) else None
    return name if isinstance(name, str) else ""
