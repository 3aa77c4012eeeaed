"""Profiles from CSV and xlsx files, as people save them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._convert.multinet import unpack_nets
from .._errors import InputError
from .._profiles import set_profile
from .._schema import GAS_COLUMNS, MAX_STEPS, POWER_COLUMNS, by_place
from .files import PathLike, bad_file
from .sheets import Sheet, decimal_mark, number, read_sheets
from .times import order_of_rows

_ROWS_ABOVE_HEADER = 50
_UNIT = re.compile(r"\s*[\[(]?\b(mw|kg/s)[\])]?$")
_QUALIFIED = re.compile(r"(\w+\.\w+)\s*(?:[.:/ ]\s*(.+)|\[(.+)\])")

Target = tuple[int, str, str]  # which net, table, column


def _plain(text: Any) -> str:
    if isinstance(text, float) and text.is_integer():
        text = int(text)
    return " ".join(unicodedata.normalize("NFKC", str(text)).split()).casefold()


def read_profiles(
    path: PathLike, net: Any, gas_net: Any = None, *, column: str | None = None, decimal: str | None = None
) -> float:
    """Set profiles on the nets from a CSV or xlsx file, with a row per step and a column per element.

    A header is an element's name or index, or says which column it fills, as in `sgen.max_p_mw:Wind 1`. The first
    column may hold steps, hours or times. On any error the nets stay as they were.

    Parameters
    ----------
    path : path
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet, optional
    column : str, optional
        The "table.column" for plain headers. The default is the sheet's or the file's name if it has that form, and
        otherwise "load.p_mw", or "sink.mdot_kg_per_s" without an electric net.
    decimal : {".", ","}, optional
        Needed only where the numbers do not show it.

    Returns
    -------
    float
        The hours per step that the file's times give, or 1. Pass it on as `hours_per_step`.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be '.' or ',', not {decimal!r}")
    unpacked = unpack_nets(net, gas_net)
    names = _Names((unpacked.net, unpacked.gas_net))
    if column is not None and names.target(column) is None:
        raise bad_file(path, f"{column!r} is not a table.column of the nets")
    values: dict[Target, dict[int, Any]] = {}
    shapes = set()
    for readings in read_sheets(path):
        default = (
            names.target(column or readings[0].name) or names.target("load.p_mw") or names.target("sink.mdot_kg_per_s")
        )
        header = max((_find_header(sheet, names, default) for sheet in readings), key=lambda header: header.score)
        table, hours = _values(header, decimal)
        shapes.add((len(table), hours))
        for (target, element), series in zip(header.elements, table.T, strict=True):
            if element in values.setdefault(target, {}):
                raise header.sheet.error(f"{target[1]} {element} has more than one column for {target[2]}", header.line)
            values[target][element] = series
    known_hours = {hours for _, hours in shapes} - {None}
    if len({length for length, _ in shapes}) != 1 or len(known_hours) > 1:
        raise bad_file(path, "its sheets have different steps" if shapes else "is empty")
    hours = known_hours.pop() if known_hours else None
    for (which, table_name, column_name), columns in values.items():
        frame = pd.DataFrame(columns)
        if hours is not None:
            frame.index = pd.to_timedelta(frame.index * round(hours * 3600), "s")
        set_profile(names.nets[which], table_name, column_name, frame)
    return hours or 1.0


class _Names:
    def __init__(self, nets: tuple[Any, Any]) -> None:
        self.nets = nets
        self._known = [by_place(POWER_COLUMNS), by_place(GAS_COLUMNS)]
        self._labels: dict[tuple[int, str], dict[str, set[int]]] = {}

    def target(self, text: str) -> Target | None:
        table, _, column = _plain(text).partition(".")
        for which, net in enumerate(self.nets):
            frame = None if net is None else net.get(table)
            if (
                isinstance(frame, pd.DataFrame)
                and len(frame)
                and (column in frame or (table, column) in self._known[which])
            ):
                return which, table, column
        return None

    def element(self, cell: Any, default: Target | None) -> tuple[Target, set[int]] | None:
        """The column that a header fills, and the elements that it may mean."""
        qualified = _QUALIFIED.fullmatch(_plain(cell))
        target, text = default, _plain(cell)
        if qualified and self.target(qualified[1]):
            target, text = self.target(qualified[1]), qualified[2] or qualified[3]
        if target is None:
            return None
        labels = self._labels_of(*target[:2])
        table = target[1]
        for label in (text, _UNIT.sub("", text)):
            found = labels.get(label) or labels.get("#" + label.removeprefix(table).lstrip(" _#"))
            if found:
                return target, found | (labels.get(f"#{label}") or set())
        return None

    def _labels_of(self, which: int, table: str) -> dict[str, set[int]]:
        if (which, table) not in self._labels:
            frame, labels = self.nets[which][table], self._labels.setdefault((which, table), {})
            for index, name in zip(frame.index.tolist(), frame.get("name", [None] * len(frame)), strict=True):
                labels[f"#{index}"] = {index}
                if pd.notna(name) and _plain(name):
                    labels.setdefault(_plain(name), set()).add(index)
        return self._labels[which, table]


@dataclass
class _Header:
    sheet: Sheet
    row: int
    cells: list[Any]
    matches: list[tuple[Target, set[int]] | None]
    default: Target | None

    @property
    def line(self) -> int:
        return self.sheet.rows[self.row][0]

    @property
    def score(self) -> int:
        return sum(match is not None for match in self.matches)

    @property
    def first(self) -> int:
        """The first column of values."""
        return next(place for place, match in enumerate(self.matches) if match is not None)

    @property
    def elements(self) -> list[tuple[Target, int]]:
        return [(match[0], min(match[1])) for match in self.matches if match is not None]


def _find_header(sheet: Sheet, names: _Names, default: Target | None) -> _Header:
    """The first row that is as wide as the table. What stands above it is a title."""
    width = int(np.median([len(cells) for _, cells in sheet.rows[-_ROWS_ABOVE_HEADER:]] or [0]))
    headers = [
        _Header(sheet, row, cells, [names.element(cell, default) if cell != "" else None for cell in cells], default)
        for row, (_, cells) in enumerate(sheet.rows[:_ROWS_ABOVE_HEADER])
    ]
    wide = [header for header in headers if len(header.cells) >= width] or headers
    for header in wide:
        if header.score or not all(isinstance(cell, str) and np.isnan(number(cell, ".")) for cell in header.cells):
            return header
    return wide[0] if wide else _Header(sheet, 0, [], [], default)


def _values(header: _Header, decimal: str | None) -> tuple[Any, float | None]:
    """The values [steps, elements], and the hours per step if the file gives them."""
    sheet, table = header.sheet, header.default[1] if header.default else "element"
    if not header.score:
        raise sheet.error(f"no header row names a {table} by its name or index")
    first, rows = header.first, sheet.rows[header.row + 1 :]
    if rows and all(_UNIT.fullmatch(_plain(cell)) for cell in rows[0][1][first:]) and len(rows[0][1]) > first:
        rows = rows[1:]
    labelled = [place for place in range(first) if any(cells[place : place + 1] not in ([], [""]) for _, cells in rows)]
    for place, (cell, match) in enumerate(zip(header.cells, header.matches, strict=True)):
        if match is None and (place > first or place in labelled[2:]):
            raise sheet.error(f"the header {cell!r} is not the name or index of a {table}", header.line)
        if match is not None and len(match[1]) > 1:
            choices = " or ".join(f"'#{index}'" for index in sorted(match[1])[:5])
            raise sheet.error(
                f"the header {cell!r} could mean more than one {match[0][1]}: write {choices}", header.line
            )
    if not rows or len(rows) > MAX_STEPS:
        raise sheet.error(f"has {len(rows):,} rows of values, and must have 1 to {MAX_STEPS:,}")
    for line, cells in rows:
        if len(cells) != len(header.cells):
            hint = ": it is cut off, or a value is missing" if len(cells) < len(header.cells) else ""
            raise sheet.error(f"has {len(cells)} cells, but the header has {len(header.cells)}{hint}", line)
    mark = decimal_mark(sheet, [(line, cell) for line, cells in rows for cell in cells[first:]], decimal)
    values = np.array([[number(cell, mark) for cell in cells[first:]] for _, cells in rows])
    for row, place in np.argwhere(np.isnan(values))[:1]:
        line, cells = rows[row]
        raise sheet.error(f"{cells[first + place]!r} under {header.cells[first + place]!r} is not a number", line)
    if not labelled:
        return values, None
    try:
        order, hours = _order(sheet, rows, labelled)
    except InputError as error:
        name = header.cells[labelled[-1]]
        raise InputError(f"{error} (the header {name!r} names no {table}, so its column counts as the time)") from None
    return values[order], hours


def _order(sheet: Sheet, rows: list[tuple[int, list[Any]]], labelled: list[int]) -> tuple[Any, float | None]:
    """Two columns of labels are a date and a time of day, a date and an hour, or a counter and a time."""
    lines, last = [line for line, _ in rows], [cells[labelled[-1]] for _, cells in rows]
    if len(labelled) == 2 and all(re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", str(cell)) for cell in last):
        dates = [str(cells[labelled[0]]).removesuffix(" 00:00:00") for _, cells in rows]
        last = last if dates[0].isdecimal() else [f"{date} {time}" for date, time in zip(dates, last, strict=True)]
    return order_of_rows(sheet, lines, last)
