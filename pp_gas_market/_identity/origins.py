"""Where a net's profiles came from, and when their steps are, in a form that survives `to_json`."""

import json
from collections.abc import Collection
from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

from .._schema import MAX_STEPS
from .._timeline import DAY, HOUR, Timeline, from_index
from .profiles import TableProfiles, labels_of

ORIGINS_KEY = "market_profile_times"
# The spacing of the profiles that came with times, to check `hours_per_step` against.
PROFILE_HOURS_KEY = "market_profile_hours"
_MOST_SECONDS = 9e9  # as far as pandas counts


class Origin(NamedTuple):
    file: str | None  # None for a frame with times
    elements: tuple[Any, ...]
    timeline: Timeline

    def only(self, elements: Collection[Any]) -> "Origin":
        return self._replace(elements=tuple(each for each in self.elements if each in elements))


def followed_origins(net: Any, table: str, found: TableProfiles) -> dict[str, list[Origin]]:
    """By column, under today's indices. A record that no longer fits its frame is left out."""
    origins = {}
    for column, frame in found.frames.items():
        if not isinstance(frame, pd.DataFrame):
            continue
        key, labels = f"{table}.{column}", labels_of(frame)
        recorded, hours = recorded_origins(net, key), _dict_in(net, PROFILE_HOURS_KEY).get(key)
        if timeline := from_index(frame.index):
            recorded = [Origin(None, tuple(labels), timeline)]
        elif recorded:
            moves = found.moves.get(column, {})
            recorded = [each._replace(elements=tuple(moves.get(e, e) for e in each.elements)) for each in recorded]
        elif isinstance(hours, int | float):  # Earlier releases kept only the length of a step.
            recorded = [Origin(None, tuple(labels), Timeline(len(frame), hours * HOUR))]
        origins[column] = fitting(recorded, set(labels), len(frame))
    return origins


def fitting(origins: list[Origin], elements: Collection[Any], n_steps: int) -> list[Origin]:
    kept = [each.only(elements) for each in origins if each.timeline.n_steps == n_steps]
    return [each for each in kept if each.elements]


def store_origins(net: Any, table: str, origins: dict[str, list[Origin]]) -> None:
    records, hours = (
        {key: value for key, value in _dict_in(net, name).items() if not str(key).startswith(f"{table}.")}
        for name in (ORIGINS_KEY, PROFILE_HOURS_KEY)
    )
    for column, mine in origins.items():
        if mine:
            entries = [{"file": each.file, "elements": each.elements, **asdict(each.timeline)} for each in mine]
            records[f"{table}.{column}"] = json.dumps(entries, default=str)  # As text, which to_json leaves alone.
        for each in mine:
            if each.timeline.hours is not None:
                hours[f"{table}.{column}"] = each.timeline.hours
    for name, content in [(ORIGINS_KEY, records), (PROFILE_HOURS_KEY, hours)]:
        if content:
            net[name] = content
        else:
            net.pop(name, None)


def _dict_in(net: Any, name: str) -> dict[Any, Any]:
    return net[name] if isinstance(net.get(name), dict) else {}


def recorded_origins(net: Any, key: str) -> list[Origin]:
    try:
        return [_origin(**entry) for entry in json.loads(net[ORIGINS_KEY][key])]
    except (LookupError, TypeError, ValueError, OverflowError):
        return []


def _origin(file: str | None, elements: list[Any], days: list[int], jumps: list[Any], **rest: Any) -> Origin:
    changes = tuple((int(step), float(jump)) for step, jump in jumps)
    timeline = Timeline(days=tuple(map(int, days)), jumps=changes, **rest)
    if not isinstance(timeline.n_steps, int) or not 0 < timeline.n_steps <= MAX_STEPS:
        raise ValueError("the record has no count of steps")
    # A damaged record must fail here, and not at the end of a solve.
    numbers = [each for each in (timeline.seconds, timeline.clock, timeline.offset) if each is not None]
    if not all(abs(each) < _MOST_SECONDS for each in [*numbers, *(day * DAY for day in timeline.days)]):
        raise ValueError("the record's times are out of range")
    return Origin(file and str(file), tuple(each for each in elements if isinstance(each, int)), timeline)
