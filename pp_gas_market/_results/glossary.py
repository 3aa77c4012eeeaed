"""A line under a message, with the times of the steps that it counts and the names of its elements."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import pandas as pd

from .._convert.profiles import step_times
from .._errors import InputError, MarketError
from .._messages import GLOSSARY
from .terms import Times, names_in, time_texts

_MOST_EXPLAINED = 8
_MOST_LOOKED_UP = 50
_MENTION = re.compile(r"\b([a-z][a-z_3]*) (\d{1,18}(?:, \d{1,18})*)\b(?![.,]\d| MW| kg| h\b|%)")


@contextmanager
def in_users_terms(net: Any, gas_net: Any, hours_per_step: float) -> Iterator[None]:
    """For the errors and warnings within. Their own text stays as programs know it."""
    token = GLOSSARY.set(partial(_glossary, (net, gas_net), hours_per_step))
    try:
        yield
    except MarketError as error:
        error._glossary = error._glossary or GLOSSARY.get()(error)
        raise
    finally:
        GLOSSARY.reset(token)


def _glossary(nets: tuple[Any, Any], hours_per_step: float, message: str | MarketError) -> str:
    text, mentions = str(message), _mentions(message)
    times: Times = None
    if any(kind == "step" for kind, _ in mentions):
        with suppress(MarketError, AttributeError, TypeError, ValueError):  # The profiles may be what is at fault.
            times = step_times(*nets, hours_per_step)
    parts = []
    for kind, number in mentions:
        if kind == "step" and times is not None and 0 <= number < len(times):
            parts.append(f"step {number} starts at {time_texts(times[[number]])[0]}")
        elif (name := _name(nets, kind, number)) and f"{kind} {number} ({name})" not in text:
            parts.append(f"{kind} {number} is {name!r}")
    return f"\n  where {', '.join(parts[:_MOST_EXPLAINED])}" * bool(parts)


def _mentions(message: str | MarketError) -> list[tuple[str, int]]:
    faults = message.faults if isinstance(message, InputError) else ()
    found = [(fault.table, fault.index) for fault in faults if fault.table and isinstance(fault.index, int)]
    for kind, numbers in _MENTION.findall(str(message)):
        if kind != "line" or not faults:  # There it may be a line of a file.
            found += [(kind, int(number)) for number in numbers.split(", ")]
    return list(dict.fromkeys(found))[:_MOST_LOOKED_UP]


def _name(nets: tuple[Any, Any], table: str, element: int) -> str | None:
    """Where both nets have such an element, a message does not say which it means."""
    owners = [net for net in nets if net and isinstance(net.get(table), pd.DataFrame) and element in net[table].index]
    name = names_in(owners[0], table).get(element) if len(owners) == 1 else None
    return None if name is None or name.casefold() == f"{table} {element}" else name
