"""Scenarios' labels as JSON values, and back. One of a kind that is not listed here comes back as its text."""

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
