"""Values per time step, kept on the net."""

from typing import Any

import pandas as pd

from ._errors import Fault, InputError
from ._identity.origins import Origin, fitting, followed_origins, store_origins
from ._identity.profiles import PROFILES_KEY, followed_profiles, labels_of, store_profiles
from ._messages import listed, warn_user
from ._timeline import from_index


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

    The values are checked with the rest of the input when the net is solved. The elements are marked in their table's
    column `market_profile_tag`, so that their profiles follow them when they are renumbered.
    """
    if frame is not None and not isinstance(frame, pd.DataFrame):
        problem = f"a profile is a DataFrame of steps by element index, not a {type(frame).__name__}"
        raise InputError([Fault(table, None, column, problem)])
    if not isinstance(net.get(table), pd.DataFrame):
        raise InputError([Fault(table, None, column, "the net has no such table")])
    check_store(net)
    origins = []
    if frame is not None:
        frame = frame.copy()
        if counts_steps(frame.index):
            if timeline := from_index(frame.index):
                origins = [Origin(None, tuple(labels_of(frame)), timeline)]
            # Timestamps would not survive to_json.
            frame = frame.sort_index().reset_index(drop=True)
    put_profile(net, table, column, frame, origins)


def check_store(net: Any) -> None:
    if not isinstance(net.get(PROFILES_KEY, {}), dict):
        raise InputError([Fault(PROFILES_KEY, None, None, 'must be a dict from "table.column" to a DataFrame')])


def put_profile(net: Any, table: str, column: str, frame: pd.DataFrame | None, new_origins: list[Origin]) -> None:
    """`set_profile` for checked arguments, with what is known of the frame's files and times."""
    found = followed_profiles(net, table)
    origins = followed_origins(net, table, found)
    if frame is None:
        found.frames.pop(column, None)
        origins.pop(column, None)
        found.lost.clear()
    elif not len(frame.columns) and column in found.frames:
        return
    else:
        joined = _joined(f"{table}.{column}", found.frames.get(column), frame, unsure=column in found.unsure)
        others = set(labels_of(joined)) - set(labels_of(frame))
        found.frames[column] = joined
        origins[column] = fitting(origins.get(column, []), others, len(joined)) + new_origins
    # Storing settles the table's other profiles too, so the next solve would have nothing left to say of them.
    for other, message in found.warnings:
        if other != column:
            warn_user(message)
    found.unsure.discard(column)
    store_profiles(net, table, found)
    store_origins(net, table, origins)


def _joined(key: str, old: Any, new: pd.DataFrame, *, unsure: bool) -> pd.DataFrame:
    """The new profiles, and the old ones of other elements."""
    if not isinstance(old, pd.DataFrame):
        return new
    replaced = set(labels_of(new))
    others = old.loc[:, [label not in replaced for label in labels_of(old)]]
    if not len(others.columns):
        return new
    if others.index.equals(new.index) and not unsure:
        return pd.concat([others, new], axis=1)
    reason = "may date from before the renumbering" if unsure else "has other steps than the new one"
    warn_user(f"{key}: the profile of {key.partition('.')[0]} {listed(others.columns)} {reason} and is removed")
    return new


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
