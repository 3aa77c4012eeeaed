"""Scenarios from CSV and xlsx files: profile files with a column that says which scenario a row is of."""

import datetime
import math
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .._convert.scenarios import PROBABILITY_KEY
from .._convert.variants import Target, key_of
from .._errors import InputError
from .._messages import listed, warn_user
from .files import PathLike, bad_file
from .headers import ROWS_ABOVE_HEADER, Header, Names, header_in, plain, tidied
from .profiles import as_profiles, default_target, names_for, rows_of_values
from .sheets import Sheet, decimal_mark, holds_units, number, read_sheets

_LABEL = re.compile(r"s[cz]enario([ _]?(id|name|label))?")
_PROBABILITY = re.compile(r"prob(ability)?|wahrscheinlichkeit")


class _Table(NamedTuple):
    """A sheet as a profile file, and by line the cells that were taken out of it."""

    header: Header
    labels: dict[int, Any]
    probabilities: dict[int, Any] | None = None


def read_scenarios(
    path: PathLike, net: Any, gas_net: Any = None, *, column: str | None = None, decimal: str | None = None
) -> dict[Hashable, dict[str, pd.DataFrame]]:
    """Read scenarios from a CSV or xlsx file, to pass as `scenarios`. The nets are left as they are.

    The file is one for `read_profiles` with a further column `scenario`, and optionally `probability`.

    Parameters
    ----------
    path : path
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet, optional
    column : str, optional
        The "table.column" for plain headers, as in `read_profiles`.
    decimal : {".", ","}, optional
        Needed only where the numbers do not show it.

    Returns
    -------
    dict
        `{label: {"table.column": frame}}`. Each frame carries its scenario's probability in `attrs["probability"]`, so
        that it counts however the dicts are copied or merged.
    """
    names = names_for(path, net, gas_net, column, decimal)
    headers: dict[Hashable, list[tuple[Header, str]]] = {}
    probabilities: dict[Hashable, float] = {}
    tables = _tables(path, names, column)
    for table in tables:
        mark, lines = _decimal_mark(table, decimal), _lines_by_label(table)
        if headers and (odd := [label for label in headers | lines if (label in headers) != (label in lines)]):
            raise table.header.sheet.error(f"scenario {listed(odd)} is not on every sheet")
        sheet, rows = table.header.sheet, dict(table.header.sheet.rows)
        for label, mine in lines.items():
            part = replace(sheet, rows=[sheet.rows[0], *((line, rows[line]) for line in mine)])
            headers.setdefault(label, []).append((replace(table.header, sheet=part), mark))
            _note_probability(probabilities, label, table, mine, mark)
    scenarios = {label: _frames(label, parts, names) for label, parts in headers.items()}
    _check_lengths(path, scenarios)
    for label, probability in probabilities.items():
        for frame in scenarios[label].values():
            frame.attrs[PROBABILITY_KEY] = probability
    return scenarios


def _tables(path: PathLike, names: Names, column: str | None) -> list[_Table]:
    tables, notes = [], []
    for readings in read_sheets(path, names.all_names()):
        default = default_target(names, column, readings[0])
        if found := [table for sheet in readings if (table := _table(sheet, names, default))]:
            tables.append(max(found, key=lambda table: table.header.score))
        else:
            notes.append(readings[0].name)
    if not tables:
        raise bad_file(path, "has no header with a column 'scenario'")
    for name in notes:
        warn_user(f"{path}: sheet {name!r} has no column 'scenario'; ignored")
    return [table._replace(header=tidied(table.header)) if table.header.score else table for table in tables]


def _table(sheet: Sheet, names: Names, default: Target | None) -> _Table | None:
    for row, (line, cells) in enumerate(sheet.rows[:ROWS_ABOVE_HEADER]):
        label, probability = (
            [place for place, cell in enumerate(cells) if word.fullmatch(plain(cell))]
            for word in (_LABEL, _PROBABILITY)
        )
        if not label or len(cells) == 1:
            continue
        if len(label) > 1 or len(probability) > 1:
            raise sheet.error("has more than one column for the scenario or for its probability", line)
        rows = sheet.rows[row:]
        if len(rows) > 1 and holds_units(rows[1][1]) and not any(rows[1][1][label[0] : label[0] + 1]):
            del rows[1]
        taken = [{line: (cells[place:] or [""])[0] for line, cells in rows} for place in label + probability]
        rest = [(line, _without(cells, label + probability)) for line, cells in rows]
        return _Table(header_in(replace(sheet, rows=rest), 0, names, default), *taken)
    return None


def _without(cells: list[Any], places: list[int]) -> list[Any]:
    rest = [cell for place, cell in enumerate(cells) if place not in places]
    while rest and rest[-1] == "":
        rest.pop()
    return rest


def _decimal_mark(table: _Table, given: str | None) -> str:
    """One scenario's numbers may not show it."""
    header, rows = table.header, rows_of_values(table.header)
    cells = [(line, cell) for line, cells in rows for cell in cells[header.first :]]
    cells += [(line, table.probabilities[line]) for line, _ in rows if table.probabilities]
    return decimal_mark(header.sheet, cells, given)


def _lines_by_label(table: _Table) -> dict[Hashable, list[int]]:
    """A blank continues the label above it, as in merged cells."""
    lines: dict[Hashable, list[int]] = {}
    label: Hashable = None
    for line, _ in rows_of_values(table.header):
        if table.labels[line] != "":
            label = _label(table.labels[line])
        if label is None:
            raise table.header.sheet.error("names no scenario", line)
        lines.setdefault(label, []).append(line)
    if not lines:
        raise table.header.sheet.error("has no rows of values")
    return lines


def _label(cell: Any) -> Hashable:
    """The same from a CSV file as from a workbook: a whole number, or text."""
    text = str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.datetime) else str(cell)
    whole = re.fullmatch(r"(0|[1-9]\d{0,17})([.,]0)?", text)
    return int(whole[1]) if whole else text


def _note_probability(
    known: dict[Hashable, float], label: Hashable, table: _Table, lines: list[int], mark: str
) -> None:
    """It stands in each of the scenario's rows, or in only one."""
    if table.probabilities is None:
        return
    sheet = table.header.sheet
    for line in lines:
        if (cell := table.probabilities[line]) == "":
            continue
        is_percent = isinstance(cell, str) and cell.endswith("%")
        share = number(cell[:-1].strip(), mark) / 100 if is_percent else number(cell, mark)
        if not 0 <= share <= 1:
            raise sheet.error(f"the probability {cell!r} is not a number from 0 to 1", line)
        if not math.isclose(known.setdefault(label, share), share):
            raise sheet.error(f"scenario {label} has the probability {cell!r} here, but {known[label]:g} before", line)
    if label not in known:
        raise sheet.error(f"scenario {label} has no probability", lines[0])


def _frames(label: Hashable, headers: list[tuple[Header, str]], names: Names) -> dict[str, pd.DataFrame]:
    try:
        frames = as_profiles(headers)[0]
    except InputError as error:
        raise InputError(f"{error} (in scenario {label})") from None
    return {key_of(names.nets, target): frame for target, frame in frames.items()}


def _check_lengths(path: PathLike, scenarios: dict[Hashable, dict[str, pd.DataFrame]]) -> None:
    lengths = pd.Series([len(next(iter(frames.values()))) for frames in scenarios.values()], list(scenarios))
    if len(odd := lengths[lengths != lengths.mode().max()]):
        problem = f"scenario {odd.index[0]} has {odd.iloc[0]} rows, but others have {lengths.mode().max()}"
        raise bad_file(path, problem)
