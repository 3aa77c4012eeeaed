"""Steps and elements in the user's terms: times and names."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._convert.profiles import step_times
from .._timeline import DAY, HOUR, clock_text

Times: TypeAlias = pd.DatetimeIndex | pd.TimedeltaIndex | None


def times_of(net: Any, gas_net: Any, n_steps: int, hours_per_step: float) -> Times:
    times = step_times(net, gas_net, hours_per_step)
    return times.rename("time") if times is not None and len(times) == n_steps else None


def time_texts(times: Any, *, with_date: bool = True) -> list[str]:
    """As a spreadsheet and our own readers take them."""
    if isinstance(times, pd.TimedeltaIndex):
        return [clock_text(seconds % DAY) for seconds in times.total_seconds()]
    return list(times.strftime("%Y-%m-%d " * with_date + "%H:%M" + ":%S" * bool(times.second.any())))


def step_name(times: Times, step: int) -> str:
    return f"step {step}" + ("" if times is None else f" ({time_texts(times[[step]])[0]})")


def period(times: Any, hours_per_step: float) -> str:
    """Such as "2020-07-06, 00:00 to 24:00"."""
    start, end = times[0], times[-1] + pd.Timedelta(seconds=round(hours_per_step * HOUR))
    if isinstance(times, pd.TimedeltaIndex):
        days = int((end.total_seconds() - 1) // DAY)
        later = f", {days} day{'s' * (days > 1)} later" * (days > 0)
        return f"{clock_text(start.total_seconds())} to {clock_text(end.total_seconds() - days * DAY)}{later}"
    if (seconds := (end - start.normalize()).total_seconds()) <= DAY:
        return f"{start:%Y-%m-%d, %H:%M} to {clock_text(seconds)}"
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"


def period_rows(times: Times, hours_per_step: float) -> list[tuple[str, str]]:
    """For a summary. A day on which the clocks go back has 25 hours."""
    if times is None:
        return []
    is_day = isinstance(times, pd.DatetimeIndex) and len(times) * hours_per_step <= 25
    return [("Day" if is_day else "Period", period(times, hours_per_step))]


def names_in(net: Any, table: str) -> dict[Any, str]:
    """By index, of the elements that have one."""
    frame = (net or {}).get(table)
    given = frame["name"].dropna() if isinstance(frame, pd.DataFrame) and "name" in frame else {}
    return {label: str(name) for label, name in given.items() if str(name).strip()}


def with_name(net: Any, label: str) -> str:
    """For a label such as "line 3"."""
    table, element = label.split()
    name = names_in(net, table).get(int(element))
    return label if name is None or name.casefold() == label else f"{label} ({name})"


def with_terms(table: pd.DataFrame, times: Times, net: Any, gas_net: Any) -> pd.DataFrame:
    """A table with a row per step and element, and behind its own columns `time` and `name`."""
    added: dict[str, Any] = {}
    if times is not None and "time_step" in table:
        added["time"] = np.array(time_texts(times), object)[table.time_step.to_numpy(int)]
    for prefix in (each for each in ("", "outage_") if f"{each}element" in table and f"{each}name" not in table):
        names = added[f"{prefix}name"] = np.full(len(table), None, object)
        for kind, rows in table.groupby(f"{prefix}et").indices.items():
            owner = net if kind in (net or {}) else gas_net
            known = names_in(owner, kind.removeprefix("gas_"))
            names[rows] = list(map(known.get, table[f"{prefix}element"].to_numpy()[rows].tolist()))
    return table.assign(**added)
