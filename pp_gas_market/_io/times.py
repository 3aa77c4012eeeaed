"""The column of a profile file that says which step a row is."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .sheets import Sheet

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?\s*([ap]m)?(?:\s*[-\u2013]\s*\d{1,2}:\d\d(?::\d\d)?)?", re.IGNORECASE)
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def order_of_rows(sheet: Sheet, lines: list[int], labels: list[Any]) -> tuple[Ints, float | None]:
    """The rows in the order of their steps, and the hours per step if the labels are times."""
    texts = [str(label) for label in labels]
    if all(re.fullmatch(r"\d+([.,]0*)?", text) for text in texts):
        counts = np.array([int(re.split("[.,]", text)[0]) for text in texts])
        order = np.argsort(counts, kind="stable")
        wrong = np.flatnonzero(counts[order] != np.arange(len(counts)) + min(counts.min(), 1))
        if len(wrong):
            row = order[wrong[0]]
            raise sheet.error(
                f"rows must count up from 0 or 1, but before {texts[row]!r} one is missing or repeated", lines[row]
            )
        return order, None
    problem = None
    for hours, may_change_clock in _readings(texts):
        for order in (np.arange(len(texts)), np.argsort(hours, kind="stable")):
            gaps = np.round(np.diff(hours[order]), 6)
            step = float(np.median(gaps)) if len(gaps) else 1.0
            odd = gaps != step
            # A day of 23 or 25 hours, in local time: the clock jumps by an hour once, in the night.
            change = odd & (np.round(np.abs(gaps - step), 6) == 1) & may_change_clock[order][1:] & (step <= 1)
            if step > 0 and not (odd & ~change).any() and (np.diff(np.flatnonzero(change)) * step > 24 * 30).all():
                return order, step if len(gaps) else None
            row = order[(odd & ~change if (odd & ~change).any() else odd).argmax() + 1]
            problem = problem or sheet.error(
                f"the times are not evenly spaced: a row is missing or repeated at {texts[row]!r}", lines[row]
            )
    row = next((row for row, text in enumerate(texts) if not _readings([text]) and not text.isdecimal()), 0)
    raise problem or sheet.error(f"{texts[row]!r} is not a step, an hour or a time like the other rows'", lines[row])


def _readings(texts: list[str]) -> list[tuple[Floats, Any]]:
    """Each way to read the labels as hours, with where a clock change is possible. Only their spacing matters."""
    clocks = [_CLOCK.fullmatch(text) for text in texts]
    if all(clocks):
        hours = np.array([_hours(clock) for clock in clocks])
        hours += 24 * np.cumsum(np.append(0, np.diff(hours) < -12))
        whole_day = np.ptp(hours) >= 23 and np.ptp(hours) < 24
        return [(hours, whole_day & (hours >= 1) & (hours <= 4))]
    readings = []
    if not all(re.search(r"\d[-./: ]\w", text) for text in texts):
        return []
    has_zone = any(re.search(r":\d\d ?(Z|[+-]\d\d:?\d\d)$", text) for text in texts)
    midnight = np.array([bool(re.search(r"[ T]24:00", text)) for text in texts])
    cleaned = [re.sub(r"(?<=[ T])24:00", "00:00", text) for text in texts]
    for style in (
        {"format": "ISO8601"},
        {"dayfirst": True},
        {"dayfirst": False},
        {"format": "mixed", "dayfirst": True},
    ):
        with suppress(ValueError, OverflowError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = pd.to_datetime(cleaned, utc=True, **style).round("s") + pd.to_timedelta(midnight * 1, "D")
            night = (times.dayofweek == 6) & times.month.isin(_CLOCK_CHANGE_MONTHS) & (times.hour <= 4) & (not has_zone)
            readings.append((np.asarray((times - times[0]) / pd.Timedelta(hours=1)), night))
    return readings


def _hours(clock: Any) -> float:
    hour, minute, second, half = clock.groups()
    return (
        (int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour))
        + int(minute) / 60
        + int(second or 0) / 3600
    )
