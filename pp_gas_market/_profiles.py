"""Values per time step, kept on the net."""

import warnings
from typing import Any

import pandas as pd

from ._errors import Fault, InputError, MarketWarning

PROFILES_KEY = "market_profiles"
# The spacing of the profiles that came with times, to check `hours_per_step` against.
PROFILE_HOURS_KEY = "market_profile_hours"


def set_profile(net: Any, table: str, column: str, frame: pd.DataFrame | None) -> None:
    """Give a column of either kind of net a value per time step.

    Parameters
    ----------
    net : pandapowerNet or pandapipesNet
    table, column : str
        For example "load" and "p_mw", or "pipe" and "in_service".
    frame : DataFrame or None
        Absolute values, with a row per step and a column per element index. Other elements keep the profile that they
        have, or else their value in the table. None removes the column's profile.

    The values are checked with the rest of the input when the net is solved.
    """
    key = f"{table}.{column}"
    if not isinstance(net.get(table), pd.DataFrame):
        raise InputError([Fault(table, None, column, "the net has no such table")])
    if frame is None:
        net.get(PROFILES_KEY, {}).pop(key, None)
        net.get(PROFILE_HOURS_KEY, {}).pop(key, None)
        return
    if not isinstance(frame, pd.DataFrame):
        problem = f"a profile is a DataFrame of steps by element index, not a {type(frame).__name__}"
        raise InputError([Fault(table, None, column, problem)])
    frame = frame.copy()
    net.get(PROFILE_HOURS_KEY, {}).pop(key, None)
    if counts_steps(frame.index):
        if (hours := spacing_hours(frame.index)) is not None:
            net.setdefault(PROFILE_HOURS_KEY, {})[key] = hours
        # Timestamps would not survive to_json.
        frame = frame.sort_index().reset_index(drop=True)
    profiles = net.setdefault(PROFILES_KEY, {})
    others = profiles[key].drop(columns=frame.columns, errors="ignore") if key in profiles else pd.DataFrame()
    if len(others.columns) and others.index.equals(frame.index):
        frame = pd.concat([others, frame], axis=1)
    elif len(others.columns):
        message = (
            f"{key}: the profile of {table} {list(others.columns)} has other steps than the new one and is removed"
        )
        warnings.warn(message, MarketWarning, stacklevel=2)
    profiles[key] = frame


def spacing_hours(index: pd.Index) -> float | None:
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) and len(index) > 1:
        return float((index.max() - index.min()) / pd.Timedelta(hours=len(index) - 1))
    return None


def counts_steps(index: pd.Index) -> bool:
    """Whether sorting the labels gives one step each: 0, 1, ... or 1, 2, ... or evenly spaced times."""
    if not index.is_unique or index.hasnans:
        return False
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index.sort_values().to_series().diff().nunique() <= 1
    if not pd.api.types.is_numeric_dtype(index):
        return not len(index)
    return any(sorted(index) == list(range(first, first + len(index))) for first in (0, 1))
