"""Values per time step, kept on the net."""

import warnings
from typing import Any

import pandas as pd

from ._errors import Fault, InputError, MarketWarning

PROFILES_KEY = "market_profiles"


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
        return
    if not isinstance(frame, pd.DataFrame):
        problem = f"a profile is a DataFrame of steps by element index, not a {type(frame).__name__}"
        raise InputError([Fault(table, None, column, problem)])
    frame = frame.copy()
    if counts_steps(frame.index):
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


def counts_steps(index: pd.Index) -> bool:
    """Whether sorting the labels gives one step each: 0, 1, ... or 1, 2, ... or evenly spaced times."""
    if not index.is_unique or index.hasnans:
        return False
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index.sort_values().to_series().diff().nunique() <= 1
    if not pd.api.types.is_numeric_dtype(index):
        return not len(index)
    return any(sorted(index) == list(range(first, first + len(index))) for first in (0, 1))
