"""Scenarios' labels and steps' times as JSON values, and back. A label of another kind comes back as its text."""

from collections.abc import Hashable
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd


def label_to_json(label: Hashable) -> Any:
    if isinstance(label, tuple):
        return [label_to_json(part) for part in label]
    if isinstance(label, datetime | np.datetime64):
        time = pd.Timestamp(label)
        return {"time": time.isoformat(), "zone": time.tz and str(time.tz)}
    if isinstance(label, date):
        return {"date": label.isoformat()}
    plain = label.item() if isinstance(label, np.generic) else label
    return plain if plain is None or isinstance(plain, int | float | str) else str(label)


def label_from_json(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(label_from_json, value))
    if not isinstance(value, dict):
        return value
    if "date" in value:
        return date.fromisoformat(value["date"])
    time = pd.Timestamp(value["time"])
    with suppress(KeyError, ValueError):  # A zone without a name keeps its offset.
        time = time.tz_convert(value["zone"]) if value["zone"] else time
    return time


def times_to_json(times: pd.DatetimeIndex | pd.TimedeltaIndex) -> dict[str, Any]:
    """In seconds after 1970 or after midnight. They need not be evenly spaced, as the clocks may change."""
    return {"dated": isinstance(times, pd.DatetimeIndex), "seconds": times.as_unit("s").astype("int64").tolist()}


def times_from_json(value: dict[str, Any], n_steps: int) -> pd.DatetimeIndex | pd.TimedeltaIndex:
    if len(value["seconds"]) != n_steps:
        raise ValueError("the times are not those of the steps")
    return (pd.to_datetime if value["dated"] else pd.to_timedelta)(value["seconds"], unit="s").rename("time")
