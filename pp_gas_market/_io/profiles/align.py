"""Series from several sheets and files, brought onto the same steps."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._convert.variants import Target
from ..._errors import InputError
from ..._timeline import DAY, HOUR, Timeline, clock_text, finest, misfit
from ..names import Names
from ..times.steps import LONGEST_DAY
from .request import Request
from .table import Part

# Each timeline, with the words for where it was first found.
Sources = dict[Timeline, str]


def sources_of(parts: Sequence[Part], names: Names) -> Sources:
    """Where one sheet has several timelines, as a long table may, its elements are named."""
    sources: Sources = {}
    by_sheet: dict[str, set[Timeline]] = {}
    for part in parts:
        by_sheet.setdefault(part.sheet.title, set()).add(part.timeline)
    for part in parts:
        element = f" for {names.name_of(part.target, part.elements[0])}" if len(by_sheet[part.sheet.title]) > 1 else ""
        sources.setdefault(part.timeline, part.sheet.title + element)
    return sources


def common_timeline(sources: Sources, advice: str = "") -> Timeline:
    """The finest steps, once all are found to cover one period and to fit into each other."""
    if pair := misfit(sources):
        raise InputError(f"{_both(sources, *pair)}: they must cover the same period{_cure(*pair)}{advice}")
    common = finest(sources)
    fine = next(each for each in sources if each.n_steps == common.n_steps)
    for each in sources:
        if each.held_over(common) is None:
            raise InputError(f"{_both(sources, each, fine)}: the shorter steps must divide the longer ones{advice}")
    return common


def _both(sources: Sources, one: Timeline, other: Timeline) -> str:
    return f"{sources[one]} has {one}, but {sources[other]} has {other}"


def _cure(one: Timeline, other: Timeline) -> str:
    if one.seconds is None or other.seconds is None:
        return ". Rows without times are paired one to one"
    if one.clock is not None and other.clock is not None and one.duration == other.duration:
        late = max(one, other, key=lambda each: each.clock or 0)
        if abs(one.clock - other.clock) == late.seconds == late.clock and one.days == other.days:
            return ". If times are the ends of steps, head their column 'end time'"
    if any(each.days and each.duration > LONGEST_DAY for each in (one, other)):
        return ". --day, or day= in Python, takes one day from each"
    return ""


def note_assumed_starts(sources: Sources, request: Request) -> None:
    """Counted hours usually start at midnight. Times without a zone are usually local, and those in UTC are not."""
    counted = [each for each in sources if each.clock is None and each.presumed and each.n_steps >= 23]
    if counted and (clocks := [each for each in sources if each.clock is not None]) and all(e.clock for e in clocks):
        start = f"{clock_text(clocks[0].clock or 0)} like {sources[clocks[0]]}"
        request.notes[f"{sources[counted[0]]} only counts its hours, which are taken to start at {start}"] = None
    zoned = [each for each in sources if each.offset is not None]
    bare = [each for each in sources if each.offset is None and each.clock is not None]
    if bare and zoned and all(each.offset == 0 for each in zoned):
        request.notes[f"{sources[bare[0]]} has no time zone, and is taken to be in UTC like {sources[zoned[0]]}"] = None


def on_day(parts: Sequence[Part], request: Request, earlier: Iterable[Timeline]) -> list[Part]:
    """Rows without a date are taken to be those of the day that was asked for."""
    if request.day is None:
        return list(parts)
    paired = {each.n_steps for each in (*earlier, *(part.timeline for part in parts)) if each.seconds is not None}
    dated = []
    for part in parts:
        timeline = part.timeline
        if (
            not timeline.days
            and timeline.duration > LONGEST_DAY
            and (timeline.seconds or timeline.n_steps not in paired)
        ):
            raise part.sheet.error(f"has {timeline}, and no dates by which to find one day")
        if not timeline.days and timeline.clock is not None:
            timeline = replace(timeline, days=(request.day,))
        dated.append(part._replace(timeline=timeline))
    if any(part.timeline.days for part in dated):
        return dated
    return [part._replace(timeline=_from_midnight(part.timeline, request.day)) for part in dated]


def _from_midnight(timeline: Timeline, day: int) -> Timeline:
    is_whole_day = timeline.seconds is not None and abs(timeline.duration - DAY) <= HOUR
    return replace(timeline, days=(day,), clock=0) if is_whole_day else timeline


def check_given_once(parts: Iterable[Part], names: Names) -> None:
    given: dict[tuple[Target, int], Part] = {}
    for part in parts:
        for element in part.elements:
            first, (_, table, column) = given.setdefault((part.target, element), part), part.target
            if first is not part and first.sheet is part.sheet:
                raise part.sheet.error(f"{table} {element} has more than one column for {column}", part.line)
            if first is not part:
                raise InputError(given_twice(first.sheet.title, part.sheet.title, part.target, element, names))


def given_twice(first: str, second: str, target: Target, element: int, names: Names) -> str:
    kind, whose = "sheet" if ", sheet " in first else "file", names.name_of(target, element)
    return f"{second}: an earlier {kind} has {target.table}.{target.column} too, for {whose}: {first}"


def frames_of(parts: Iterable[Part], common: Timeline) -> dict[Target, pd.DataFrame]:
    """Each value is held over the finer steps."""
    by_target: dict[Target, list[Part]] = {}
    for part in parts:
        by_target.setdefault(part.target, []).append(part)
    return {
        target: pd.DataFrame(
            np.hstack([part.values[part.timeline.held_over(common)] for part in mine]),
            columns=[element for part in mine for element in part.elements],
        )
        for target, mine in by_target.items()
    }
