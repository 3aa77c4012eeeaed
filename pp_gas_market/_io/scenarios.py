"""Scenarios from CSV and xlsx files: profile files with a column that says which scenario a row is of."""

import datetime
import math
import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._convert.scenarios import PROBABILITY_KEY
from .._convert.variants import key_of
from .._errors import InputError
from .._messages import listed
from .._timeline import Timeline
from .files import PathLike, bad_file
from .names import plain
from .numbers import holds_units, number
from .profiles.align import Sources, check_given_once, common_timeline, frames_of, sources_of
from .profiles.header import Header
from .profiles.layout import NoProfiles
from .profiles.request import Day, Picks, Request
from .profiles.store import Stored
from .profiles.table import Part, Table
from .sheets import ROWS_ABOVE_HEADER, Sheet, read_sheets
from .units import unit_alone

Scenarios = dict[Hashable, dict[str, pd.DataFrame]]

_LABEL = re.compile(r"s[cz]enario([ _]?(id|name|label))?")
_PROBABILITY = re.compile(r"prob(ability)?|wahrscheinlichkeit")


class _Table(NamedTuple):
    """A sheet as a profile file, and by line the cells that were taken out of it."""

    values: Table
    labels: dict[int, Any]
    probabilities: dict[int, Any] | None = None


def read_scenarios(
    path: PathLike,
    net: Any,
    gas_net: Any = None,
    *,
    column: str | None = None,
    decimal: str | None = None,
    day: Day = None,
    pick: Picks = None,
) -> Scenarios:
    """Read scenarios from a CSV or xlsx file, to pass as `scenarios`. The nets are left as they are.

    The file is one for `read_profiles` with a further column `scenario`, and optionally `probability`. Its values
    are held over the steps of the nets' profiles, if those are shorter.

    Parameters
    ----------
    path : path
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet, optional
    column : str, optional
        The "table.column" for plain headers, as in `read_profiles`.
    decimal : {".", ","}, optional
        Needed only where the numbers do not show it.
    day : str or date, optional
        Read only this day of scenarios that are longer than a day.
    pick : str or list of str, optional
        The values or the rows to read where the file offers a choice, as in `read_profiles`.

    Returns
    -------
    dict
        `{label: {"table.column": frame}}`. Each frame carries its scenario's probability in `attrs["probability"]`, so
        that it counts however the dicts are copied or merged.
    """
    request = Request.of(net, gas_net, decimal, day, pick)
    scenarios = read_scenario_files([(path, column)], request, may_refine=False)
    request.check_picks([path])
    return scenarios


def read_scenario_files(
    files: Sequence[tuple[PathLike, str | None]], request: Request, *, may_refine: bool
) -> Scenarios:
    """Several files give different columns of the same scenarios. `may_refine` lets them shorten the nets' steps."""
    parts: dict[Hashable, list[Part]] = {}
    probabilities: dict[Hashable, float] = {}
    for path, column in files:
        found = _read_file(path, column, request, probabilities)
        if parts and (odd := [label for label in parts | found if (label in parts) != (label in found)]):
            raise bad_file(path, f"scenario {listed(odd)} is not in every file")
        for label, mine in found.items():
            parts.setdefault(label, []).extend(mine)
    stored = Stored(request.names)
    common = _common_timeline(parts, stored.sources, request, may_refine)
    request.warn()
    if may_refine and common.seconds is not None:
        stored.hold_over(common)
    scenarios: Scenarios = {}
    for label, mine in parts.items():
        frames = frames_of(mine, common)
        for frame in frames.values():
            if common.hours is not None:
                frame.index = pd.to_timedelta(frame.index * round(common.hours * 3600), "s")
            if label in probabilities:
                frame.attrs[PROBABILITY_KEY] = probabilities[label]
        scenarios[label] = {key_of(request.names.nets, target): frame for target, frame in frames.items()}
    return scenarios


def _common_timeline(
    parts: dict[Hashable, list[Part]], in_nets: Sources, request: Request, may_refine: bool
) -> Timeline:
    """Scenarios may be days of the past, so only their times of day must agree with each other and with the nets."""
    sources: Sources = {}
    days = set()
    for label, mine in parts.items():
        check_given_once(mine, request.names)
        own = sources_of(mine, request.names)
        days.add(common_timeline(own).days)
        for timeline, words in own.items():
            sources.setdefault(timeline, f"{words} in scenario {label}")
    if len(days) > 1:
        sources = {_on_any_day(timeline): words for timeline, words in sources.items()}
    common = common_timeline(sources)
    if common.seconds is None or not (in_nets := {each: words for each, words in in_nets.items() if each.seconds}):
        return common
    forecast, mine_first, theirs = common_timeline(in_nets), next(iter(sources.values())), next(iter(in_nets.values()))
    if not common.covers_the_same(forecast):
        sources = {_on_any_day(timeline): words for timeline, words in sources.items()}
        request.notes[f"{mine_first} has {common}, but {theirs} is of another day"] = None
    common = common_timeline(in_nets | sources)
    if common.n_steps > forecast.n_steps and not may_refine:
        raise InputError(f"{mine_first} has {common}, but {theirs} has only {forecast}: read finer profiles first")
    return common


def _on_any_day(timeline: Timeline) -> Timeline:
    return replace(timeline, days=(), offset=None)


def _read_file(
    path: PathLike, column: str | None, request: Request, probabilities: dict[Hashable, float]
) -> dict[Hashable, list[Part]]:
    parts: dict[Hashable, list[Part]] = {}
    for table in _tables(path, column, request):
        sheet, rows = table.values.sheet, _rows_by_label(table)
        if parts and (odd := [label for label in parts | rows if (label in parts) != (label in rows)]):
            raise sheet.error(f"scenario {listed(odd)} is not on every sheet")
        found = {}
        for label, mine in rows.items():
            _note_probability(probabilities, label, table, [table.values.lines[row] for row in mine])
            try:
                found[label] = table.values.parts(np.array(mine), any_single_day=True)
            except InputError as error:
                raise InputError(f"{error} (in scenario {label})") from None
            if not found[label]:
                raise sheet.error(f"the pick leaves no rows of scenario {label}")
            parts.setdefault(label, []).extend(found[label])
        _check_lengths(sheet, found)
    return parts


def _tables(path: PathLike, column: str | None, request: Request) -> list[_Table]:
    def fit(sheet: Sheet) -> int:
        return 0 if (row := _header_row(sheet)) is None else len(sheet.rows[row][1])

    request.default_target(path, column, Path(path).stem)  # A wrong column is refused before the file is read.
    tables = []
    for sheet in read_sheets(path, fit, request.names.all_names()):
        if (row := _header_row(sheet)) is None:
            request.notes[f"{path}: sheet {sheet.name!r} has no column 'scenario'; ignored"] = None
        else:
            tables.append(_table(sheet, row, column, request))
    if not tables:
        raise bad_file(path, "has no header with a column 'scenario'")
    return tables


def _header_row(sheet: Sheet) -> int | None:
    for row, (_, cells) in enumerate(sheet.rows[:ROWS_ABOVE_HEADER]):
        if len(cells) > 1 and any(_LABEL.fullmatch(plain(cell)) for cell in cells):
            return row
    return None


def _table(sheet: Sheet, row: int, column: str | None, request: Request) -> _Table:
    rows = sheet.rows[row:]
    label, probability = (
        [place for place, cell in enumerate(rows[0][1]) if word.fullmatch(plain(cell))]
        for word in (_LABEL, _PROBABILITY)
    )
    if len(label) > 1 or len(probability) > 1:
        raise sheet.error("has more than one column for the scenario or for its probability", rows[0][0])
    below = rows[1][1] if len(rows) > 1 else [0]
    if (
        holds_units(below)
        and not any(below[label[0] : label[0] + 1])
        and not any(unit_alone(plain(each)) for each in below)
    ):
        del rows[1]
    if len(rows) == 1:
        raise sheet.error("has no rows of values")
    taken = [{line: (cells[place:] or [""])[0] for line, cells in rows} for place in label + probability]
    rest = replace(sheet, rows=[(line, _without(cells, label + probability)) for line, cells in rows])
    header = Header(rest, 0, request.names, request.default_target(sheet.path, column, sheet.name))
    shares = [pair for cells in taken[1:] for pair in cells.items()]
    try:
        return _Table(Table(header, request, is_told=column is not None, more_numbers=shares), *taken)
    except NoProfiles as error:
        raise InputError(error.faults) from None


def _without(cells: list[Any], places: list[int]) -> list[Any]:
    rest = [cell for place, cell in enumerate(cells) if place not in places]
    while rest and rest[-1] == "":
        rest.pop()
    return rest


def _rows_by_label(table: _Table) -> dict[Hashable, list[int]]:
    """A blank continues the label above it, as in merged cells."""
    rows: dict[Hashable, list[int]] = {}
    label: Hashable = None
    for row, line in enumerate(table.values.lines):
        if table.labels[line] != "":
            label = _label(table.labels[line])
        if label is None:
            raise table.values.sheet.error("names no scenario", line)
        rows.setdefault(label, []).append(row)
    return rows


def _label(cell: Any) -> Hashable:
    """The same from a CSV file as from a workbook: a whole number, or text."""
    text = str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.datetime) else str(cell)
    whole = re.fullmatch(r"(0|[1-9]\d{0,17})([.,]0)?", text)
    return int(whole[1]) if whole else unicodedata.normalize("NFC", text)


def _note_probability(known: dict[Hashable, float], label: Hashable, table: _Table, lines: list[int]) -> None:
    """It stands in each of the scenario's rows, or in only one."""
    if table.probabilities is None:
        return
    sheet = table.values.sheet
    for line in lines:
        if (cell := table.probabilities[line]) == "":
            continue
        share = number(cell, table.values.mark, 0.01)
        if not 0 <= share <= 1:
            raise sheet.error(f"the probability {cell!r} is not a number from 0 to 1", line)
        if not math.isclose(known.setdefault(label, share), share):
            raise sheet.error(f"scenario {label} has the probability {cell!r} here, but {known[label]:g} before", line)
    if label not in known:
        raise sheet.error(f"scenario {label} has no probability", lines[0])


def _check_lengths(sheet: Sheet, parts: dict[Hashable, list[Part]]) -> None:
    lengths = pd.Series([len(mine[0].values) for mine in parts.values()], list(parts))
    if len(odd := lengths[lengths != lengths.mode().max()]):
        raise sheet.error(f"scenario {odd.index[0]} has {odd.iloc[0]} rows, but others have {lengths.mode().max()}")
