"""A net's profiles, from `set_profile` and from `ConstControl`, checked against its tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, as_numbers
from .._errors import Fault
from .._identity.origins import PROFILE_HOURS_KEY, followed_origins, recorded_origins
from .._identity.profiles import PROFILES_KEY, TAG_COLUMN, followed_profiles, labels_of, tables_with_profiles
from .._messages import listed
from .._profiles import counts_steps, spacing_hours
from .._schema import MAX_STEPS
from .._timeline import HOUR, finest, from_index, misfit
from .controllers import controlled_profiles
from .findings import Findings


class Profile(NamedTuple):
    rows: Ints  # positions in the table. With none, the profile only tells the length of the day.
    values: Floats  # [T, rows]
    hours_per_step: float | None = None  # if it came with times


Profiles = dict[tuple[str, str], list[Profile]]


def read_profiles(net: Any, findings: Findings) -> Profiles:
    profiles: Profiles = {}
    for table, column, frame in [*_stored(net, findings), *controlled_profiles(net, findings)]:
        add_profile(profiles, net, table, column, frame, findings)
    _add_recorded_hours(profiles, net)
    return profiles


def _add_recorded_hours(profiles: Profiles, net: Any) -> None:
    """The elements of one stored frame may have come with different times, and each must agree with the steps."""
    for (table, column), parts in profiles.items():
        timelines = (origin.timeline for origin in recorded_origins(net, f"{table}.{column}"))
        known = {None, *(part.hours_per_step for part in parts)}
        for hours in {each.hours for each in timelines if parts and each.n_steps == len(parts[0].values)} - known:
            parts.append(Profile(np.empty(0, np.int64), parts[0].values[:, :0], hours))


def add_profile(profiles: Profiles, net: Any, table: str, column: str, frame: Any, findings: Findings) -> None:
    """Add the frame's sound columns, and record the faults of the others."""
    if isinstance(frame, pd.DataFrame) and not len(frame.columns):
        if 0 < len(frame) <= MAX_STEPS:
            nobody = Profile(np.empty(0, np.int64), np.empty((len(frame), 0)), spacing_hours(frame.index))
            profiles.setdefault((table, column), []).append(nobody)
        return
    problem = _unusable(net, table, frame)
    if problem:
        findings.faults.append(Fault(table, None, column, problem))
        return
    labels = labels_of(frame)
    rows = net[table].index.get_indexer(labels)
    values = as_numbers(frame.sort_index().to_numpy())
    earlier = profiles.setdefault((table, column), [])
    repeated = pd.Index(np.concatenate([*(profile.rows for profile in earlier), rows])).duplicated()[-len(rows) :]
    no_limit = np.isinf(values) & column.startswith(("min_", "max_", "ramp_"))
    bad = ~np.isfinite(values) & ~no_limit
    for place in np.flatnonzero((rows < 0) | repeated | bad.any(axis=0)):
        if rows[place] < 0:
            problem = "has a profile, but does not exist"
        elif repeated[place]:
            problem = "has more than one profile"
        else:
            step = int(bad[:, place].argmax())
            found = frame.sort_index().iloc[step, place]
            problem = f"the profile holds {str(found)!r} in step {step}, which is not a finite number"
        findings.faults.append(Fault(table, labels[place], column, problem))
    sound = (rows >= 0) & ~bad.any(axis=0)
    hours = spacing_hours(frame.index) or (net.get(PROFILE_HOURS_KEY) or {}).get(f"{table}.{column}")
    earlier.append(Profile(rows[sound], values[:, sound], hours))


def step_times(net: Any, gas_net: Any, hours_per_step: float = 1.0) -> pd.DatetimeIndex | pd.TimedeltaIndex | None:
    """The start of each step on the profiles' own clock, so an hour that the clocks repeat comes twice.

    They are times after midnight if no profile has a date, and None if none has times or if they disagree.
    `hours_per_step` counts only where the profiles leave it open.
    """
    found = []
    for each in (each for each in (net, gas_net) if each is not None):
        for table in tables_with_profiles(each):
            origins = followed_origins(each, table, followed_profiles(each, table))
            found += [origin.timeline for mine in origins.values() for origin in mine]
        frames = [frame for _, _, frame in controlled_profiles(each, Findings()) if isinstance(frame, pd.DataFrame)]
        found += [timeline for frame in frames if (timeline := from_index(frame.index))]
    timelines = list(dict.fromkeys(found))
    if len({each.n_steps for each in timelines}) != 1 or misfit(timelines):
        return None
    common = finest(timelines)
    return replace(common, seconds=(common.hours or hours_per_step) * HOUR).starts()


def check_spacing(profiles: Profiles, hours_per_step: float, findings: Findings) -> None:
    """Profiles that came with times must agree with `hours_per_step`."""
    for (table, column), parts in profiles.items():
        for hours in {part.hours_per_step for part in parts}:
            if hours is not None and abs(hours / hours_per_step - 1) > 1e-3:
                problem = f"the profile's times are {hours:g} h apart, but hours_per_step is {hours_per_step:g}"
                findings.faults.append(Fault(table, None, column, problem))


def count_steps(profile_sets: list[Profiles], findings: Findings) -> int:
    """The commonest length. Profiles of another length are reported and removed.

    A profile of no element counts only where there is no other.
    """
    every = [part for profiles in profile_sets for parts in profiles.values() for part in parts]
    lengths = [len(part.values) for part in [part for part in every if len(part.rows)] or every]
    n_steps = max(dict.fromkeys(lengths), key=lengths.count, default=1)
    usual = [
        key
        for profiles in profile_sets
        for key, parts in profiles.items()
        if any(len(part.rows) and len(part.values) == n_steps for part in parts)
    ]
    for profiles in profile_sets:
        for (table, column), parts in profiles.items():
            for length in {len(part.values) for part in parts if len(part.rows)} - {n_steps}:
                other = ".".join(usual[0]) if usual else "another"
                problem = f"the profile has a length of {length} steps, but {other} has {n_steps}"
                findings.faults.append(Fault(table, None, column, problem))
            parts[:] = [part for part in parts if len(part.values) == n_steps]
    return n_steps


def _unusable(net: Any, table: str, frame: Any) -> str | None:
    if not isinstance(net.get(table), pd.DataFrame):
        return "has a profile, but the net has no such table"
    if not net[table].index.is_unique:
        return "the table's index has duplicates"
    if not isinstance(frame, pd.DataFrame):
        return f"a profile is a DataFrame of steps by element index, not a {type(frame).__name__}"
    if frame.empty:
        return "the profile is empty"
    if len(frame) > MAX_STEPS:
        return f"the profile has {len(frame):,} steps, and the limit is {MAX_STEPS:,}"
    if not counts_steps(frame.index):
        return "the profile's rows must be the steps 0, 1, ... or evenly spaced times, each once"
    return None


def _stored(net: Any, findings: Findings) -> Iterator[tuple[str, str, Any]]:
    stored = net.get(PROFILES_KEY, {})
    if not isinstance(stored, dict):
        findings.faults.append(Fault(PROFILES_KEY, None, None, 'must be a dict from "table.column" to a DataFrame'))
        return
    for key in stored:
        if not isinstance(key, str) or "." not in key:
            findings.faults.append(
                Fault(PROFILES_KEY, None, None, f'the key {key!r} is not of the form "table.column"')
            )
    for table in tables_with_profiles(net):
        found = followed_profiles(net, table)
        for _, message in found.warnings:
            findings.warn(message)
        if found.lost:
            findings.warn(
                f"{table} {listed(found.lost)}: has lost its profile, so the table's own values count in every step. "
                "select_subnet, merge_nets, to_sqlite, to_excel and the copy of a row leave profiles behind. "
                f"Give it one with set_profile, or clear its {TAG_COLUMN} if it is to have none"
            )
        for column, frame in found.frames.items():
            if column in found.unsure:
                problem = (
                    "the table was renumbered and the profile edited by hand, so its headers may no longer fit: "
                    "give set_profile the profile under today's indices"
                )
                findings.faults.append(Fault(table, None, column, problem))
            else:
                yield table, column, frame


def write_step(net: Any, profiles: Profiles, step: int, keys: Any = None) -> None:
    """Put one step's values into the net's tables."""
    for table, column in profiles if keys is None else keys:
        for profile in profiles[table, column]:
            if len(profile.rows):
                write_column(net[table], column, profile.rows, profile.values[step])


def write_column(table: pd.DataFrame, column: str, rows: Any, values: Any) -> None:
    """Set some rows, by position, and keep the column's type where the values fit it."""
    old = table[column] if column in table else pd.Series(np.nan, table.index)
    numbers = as_numbers(old)
    numbers[rows] = values
    fits = old.dtype.kind in "biu" and not np.isnan(numbers).any() and np.array_equal(numbers, np.round(numbers))
    table[column] = pd.Series(numbers, table.index).astype(old.dtype if fits else float)
