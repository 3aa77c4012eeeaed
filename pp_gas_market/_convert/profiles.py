"""A net's profiles, from `set_profile` and from `ConstControl`, checked against its tables."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

from .._arrays import Floats, Ints
from .._errors import Fault
from .._profiles import PROFILE_HOURS_KEY, PROFILES_KEY, counts_steps, spacing_hours
from .._schema import MAX_STEPS
from .findings import Findings

# to_json turns a data source's timestamps into milliseconds since 1970.
_LEAST_EPOCH_MS = 10**11


class Profile(NamedTuple):
    rows: Ints  # positions in the table
    values: Floats  # [T, rows]


Profiles = dict[tuple[str, str], list[Profile]]


def as_numbers(values: Any) -> Floats:
    """The values as floats, with NaN for whatever is neither a number nor a flag."""
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array.astype(float)
    numbers = [value if isinstance(value, int | float | np.number | np.bool_) else np.nan for value in array.ravel()]
    return np.array(numbers, float).reshape(array.shape)


def read_profiles(net: Any, findings: Findings) -> Profiles:
    profiles: Profiles = {}
    for table, column, frame in [*_stored(net, findings), *_controlled(net, findings)]:
        problem = _unusable(net, table, frame)
        if problem:
            findings.faults.append(Fault(table, None, column, problem))
            continue
        labels = [int(label) if isinstance(label, str) and label.isdecimal() else label for label in frame.columns]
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
        earlier.append(Profile(rows[sound], values[:, sound]))
    return profiles


def check_spacing(net: Any, hours_per_step: float, findings: Findings) -> None:
    """Profiles that came with times must agree with `hours_per_step`."""
    noted = net.get(PROFILE_HOURS_KEY, {})
    for table, column, frame in [*_stored(net, Findings()), *_controlled(net, Findings())]:
        hours = spacing_hours(getattr(frame, "index", None)) or noted.get(f"{table}.{column}")
        if hours is not None and abs(hours / hours_per_step - 1) > 1e-3:
            problem = f"the profile's times are {hours:g} h apart, but hours_per_step is {hours_per_step:g}"
            findings.faults.append(Fault(table, None, column, problem))


def count_steps(profile_sets: list[Profiles], findings: Findings) -> int:
    """The commonest length. Profiles of another length are reported and removed."""
    lengths = [len(part.values) for profiles in profile_sets for parts in profiles.values() for part in parts]
    n_steps = max(lengths, key=lengths.count, default=1)
    usual = [key for profiles in profile_sets for key, parts in profiles.items() if len(parts[0].values) == n_steps]
    for profiles in profile_sets:
        for (table, column), parts in profiles.items():
            for length in {len(part.values) for part in parts} - {n_steps}:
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
    for key, frame in stored.items():
        table, dot, column = str(key).partition(".")
        if dot:
            yield table, column, frame
        else:
            findings.faults.append(
                Fault(PROFILES_KEY, None, None, f'the key {key!r} is not of the form "table.column"')
            )


def _controlled(net: Any, findings: Findings) -> Iterator[tuple[str, str, Any]]:
    controllers = net.get("controller")
    if controllers is None or not len(controllers):
        return
    for index, controller in controllers.object[controllers.in_service.astype(bool)].items():
        if not isinstance(controller, ConstControl):
            findings.warn(f"controller {index} ({type(controller).__name__}) is not run: the tables count as they are")
            continue
        source = controller.data_source
        if source is None:
            continue
        if not isinstance(source, DFData):
            problem = f"reads a {type(source).__name__}, and only DFData counts as a profile"
            findings.faults.append(Fault("controller", index, None, problem))
            continue
        elements, names = _as_list(controller.element_index), _as_list(controller.profile_name)
        names = names * len(elements) if len(names) == 1 else names
        known = set(source.df.columns.drop_duplicates(keep=False))
        missing = [name for name in names if name not in known]
        if missing or len(names) != len(elements):
            problem = f"its data source lacks or repeats {missing}" if missing else "needs one profile name per element"
            findings.faults.append(Fault("controller", index, "profile_name", problem))
            continue
        frame = source.df[names].set_axis(elements, axis=1)
        if pd.api.types.is_integer_dtype(frame.index) and frame.index.min() > _LEAST_EPOCH_MS:
            frame.index = pd.to_datetime(frame.index, unit="ms")
        if np.any(controller.scale_factor != 1):
            frame = pd.DataFrame(as_numbers(frame) * controller.scale_factor, frame.index, frame.columns)
        yield controller.element, controller.variable, frame


def _as_list(values: Any) -> list[Any]:
    return list(values) if pd.api.types.is_list_like(values) else [values]


def write_step(net: Any, profiles: Profiles, step: int, keys: Any = None) -> None:
    """Put one step's values into the net's tables."""
    for table, column in profiles if keys is None else keys:
        for profile in profiles[table, column]:
            write_column(net[table], column, profile.rows, profile.values[step])


def write_column(table: pd.DataFrame, column: str, rows: Any, values: Any) -> None:
    """Set some rows, by position, and keep the column's type where the values fit it."""
    old = table[column] if column in table else pd.Series(np.nan, table.index)
    numbers = as_numbers(old)
    numbers[rows] = values
    fits = old.dtype.kind in "biu" and not np.isnan(numbers).any() and np.array_equal(numbers, np.round(numbers))
    table[column] = pd.Series(numbers, table.index).astype(old.dtype if fits else float)
