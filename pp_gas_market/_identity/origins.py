"""Where a net's profiles came from, and when their steps are, in a form that survives `to_json`."""

import json
from collections.abc import Collection
from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

from .._timeline import HOUR, Timeline, from_index
from .profiles import TableProfiles, labels_of

ORIGINS_KEY = "market_profile_times"
# The spacing of the profiles that came with times, to check `hours_per_step` against.
PROFILE_HOURS_KEY = "market_profile_hours"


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
        recorded, hours = _recorded(net, key), _dict_in(net, PROFILE_HOURS_KEY).get(key)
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


def _recorded(net: Any, key: str) -> list[Origin]:
    try:
        return [_origin(**entry) for entry in json.loads(net[ORIGINS_KEY][key])]
    except (KeyError, TypeError, ValueError):
        return []


def _origin(file: str | None, elements: list[Any], days: list[int], jumps: list[Any], **rest: Any) -> Origin:
    timeline = Timeline(days=tuple(days), jumps=tuple((step, jump) for step, jump in jumps), **rest)
    return Origin(file, tuple(each for each in elements if isinstance(each, int)), timeline)
