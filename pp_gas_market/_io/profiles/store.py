"""New profiles, joined with those that the nets already have."""

import os
from collections.abc import Sequence

import pandas as pd

from ..._convert.variants import Target
from ..._errors import InputError
from ..._identity.origins import Origin, followed_origins
from ..._identity.profiles import followed_profiles, labels_of, tables_with_profiles
from ..._profiles import check_store, put_profile
from ..._timeline import Timeline
from ..names import Names
from .align import (
    Sources,
    check_given_once,
    common_timeline,
    frames_of,
    given_twice,
    note_assumed_starts,
    on_day,
    sources_of,
)
from .request import Request
from .table import Part

_TO_REMOVE = ". To drop an earlier profile, give set_profile None for it"


class Stored:
    """The nets' profiles that came from files or with times."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.frames: dict[Target, pd.DataFrame] = {}
        self.origins: dict[Target, list[Origin]] = {}
        for which, net in enumerate(names.nets):
            for table in [] if net is None else tables_with_profiles(net):
                found = followed_profiles(net, table)
                for column, origins in followed_origins(net, table, found).items():
                    if origins and column not in found.unsure and isinstance(net.get(table), pd.DataFrame):
                        target = Target(which, table, column)
                        self.frames[target], self.origins[target] = found.frames[column], origins

    @property
    def sources(self) -> Sources:
        return {
            origin.timeline: f"the profile {table}.{column}" + (f" from {origin.file}" if origin.file else "")
            for (_, table, column), origins in self.origins.items()
            for origin in origins
        }

    def give_way(self, parts: Sequence[Part], *, to_any: bool) -> None:
        """A file replaces itself, and one with just the same elements. Only with `to_any` does it replace a part."""
        given: dict[Target, dict[int, str]] = {}
        for part in parts:
            given.setdefault(part.target, {}).update(dict.fromkeys(part.elements, os.fspath(part.sheet.path)))
        for target in given.keys() & self.origins.keys():
            new, files = given[target], [origin.file for origin in self.origins[target]]
            for file in [] if to_any else filter(None, dict.fromkeys(files)):
                old = {element for each in self.origins[target] if each.file == file for element in each.elements}
                if old != new.keys() and (both := sorted(each for each in old & new.keys() if new[each] != file)):
                    raise InputError(given_twice(file, new[both[0]], target, both[0], self.names) + _TO_REMOVE)
            left = [origin.only(set(origin.elements) - new.keys()) for origin in self.origins[target]]
            self.origins[target] = [origin for origin in left if origin.elements]

    def hold_over(self, common: Timeline) -> None:
        for target, origins in self.origins.items():
            if origins and origins[0].timeline.n_steps != common.n_steps:
                frame = self.frames[target].sort_index()
                held = frame.iloc[origins[0].timeline.held_over(common)].reset_index(drop=True)
                refined = [origin._replace(timeline=origin.timeline.refined(common)) for origin in origins]
                put_profile(
                    self.names.nets[target.which], *target[1:], held.set_axis(labels_of(frame), axis=1), refined
                )


def store(parts: Sequence[Part], request: Request, *, replaces_any: bool) -> Timeline:
    """Nothing is changed before everything is checked. The steps of all profiles are returned."""
    names = request.names
    for net in filter(None, names.nets):
        check_store(net)
    check_given_once(parts, names)
    stored = Stored(names)
    parts = on_day(parts, request, stored.sources)
    sources = sources_of(parts, names)
    stored.give_way(parts, to_any=replaces_any)
    common_timeline(sources)  # The files' own faults need no advice about earlier profiles.
    sources = stored.sources | sources
    common = common_timeline(sources, "" if replaces_any else _TO_REMOVE)
    note_assumed_starts(sources, request)
    for sheet in request.open_lengths if common.hours is None else []:
        request.note(sheet, "nothing tells how long its periods are, so their length is that of hours_per_step")
    request.warn()
    stored.hold_over(common)
    for target, frame in frames_of(parts, common).items():
        elements: dict[tuple[str, Timeline], list[int]] = {}
        for part in parts:
            if part.target == target:
                elements.setdefault((os.fspath(part.sheet.path), part.timeline), []).extend(part.elements)
        origins = [Origin(file, tuple(mine), timeline.refined(common)) for (file, timeline), mine in elements.items()]
        put_profile(names.nets[target.which], *target[1:], frame, origins)
    return common
