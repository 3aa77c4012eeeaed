"""Profiles from CSV and xlsx files, as people save them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._convert.multinet import unpack_nets
from .._convert.variants import Target
from .._errors import InputError
from .._messages import warn_user
from .._profiles import set_profile
from .._schema import MAX_STEPS
from .files import PathLike, bad_file
from .headers import UNIT, Header, Names, find_header, plain, tidied
from .sheets import Sheet, decimal_mark, number, read_sheets
from .times import order_of_rows


def read_profiles(
    path: PathLike, net: Any, gas_net: Any = None, *, column: str | None = None, decimal: str | None = None
) -> float:
    """Set profiles on the nets from a CSV or xlsx file, with a row per step and a column per element.

    A header is an element's name or index, or says which column it fills, as in `sgen.max_p_mw:Wind 1`. A further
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
    names, headers = names_for(path, net, gas_net, column, decimal), []
    for readings in read_sheets(path, names.all_names()):
        default = default_target(names, column, readings[0])
        headers.append(max((find_header(sheet, names, default) for sheet in readings), key=lambda each: each.score))
    if not headers:
        raise bad_file(path, "is empty")
    frames, hours = as_profiles([(header, decimal) for header in _with_profiles(headers)])
    for (which, table, column_name), frame in frames.items():
        set_profile(names.nets[which], table, column_name, frame)
    return hours or 1.0


def names_for(path: PathLike, net: Any, gas_net: Any, column: str | None, decimal: str | None) -> Names:
    """The nets' names, once the arguments of a reader are checked."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be '.' or ',', not {decimal!r}")
    unpacked = unpack_nets(net, gas_net)
    names = Names((unpacked.net, unpacked.gas_net))
    if column is not None and names.target(column) is None:
        raise bad_file(path, f"{column!r} is not a table.column of the nets")
    return names


def default_target(names: Names, column: str | None, sheet: Sheet) -> Target | None:
    return names.target(column or sheet.name) or names.target("load.p_mw") or names.target("sink.mdot_kg_per_s")


def as_profiles(headers: Sequence[tuple[Header, str | None]]) -> tuple[dict[Target, pd.DataFrame], float | None]:
    """The frames of some sheets, each with its decimal mark, and the hours per step if the sheets give them."""
    values: dict[Target, dict[int, Any]] = {}
    shapes = set()
    for header, decimal in headers:
        table, hours = _values(header, decimal)
        shapes.add((len(table), hours))
        for (target, element), series in zip(header.elements, table.T, strict=True):
            if element in values.setdefault(target, {}):
                raise header.sheet.error(f"{target[1]} {element} has more than one column for {target[2]}", header.line)
            values[target][element] = series
    known_hours = {hours for _, hours in shapes} - {None}
    if len({length for length, _ in shapes}) != 1 or len(known_hours) > 1:
        raise bad_file(headers[0][0].sheet.path, "its sheets have different steps")
    hours = known_hours.pop() if known_hours else None
    frames = {target: pd.DataFrame(columns) for target, columns in values.items()}
    if hours is not None:
        for frame in frames.values():
            frame.index = pd.to_timedelta(frame.index * round(hours * 3600), "s")
    return frames, hours


def _with_profiles(headers: list[Header]) -> list[Header]:
    """A sheet that names no element holds notes, unless it is named after a column or is all there is."""
    notes = [header for header in headers if not header.score and not re.fullmatch(r"\w+\.\w+", header.sheet.name)]
    if len(notes) == len(headers):
        return headers
    for header in notes:
        warn_user(f"{header.sheet.path}: sheet {header.sheet.name!r} names no element; ignored")
    return [tidied(header) if header.score else header for header in headers if header not in notes]


def rows_of_values(header: Header) -> list[tuple[int, list[Any]]]:
    """Those below the header and any row of units."""
    sheet, table = header.sheet, header.default[1] if header.default else "element"
    if not header.score:
        raise sheet.error(f"no header row names a {table} by its name or index")
    first, rows = header.first, sheet.rows[header.row + 1 :]
    has_units = rows and all(UNIT.fullmatch(plain(cell)) for cell in rows[0][1][first:]) and len(rows[0][1]) > first
    return rows[1:] if has_units else rows


def _values(header: Header, decimal: str | None) -> tuple[Any, float | None]:
    """The values [steps, elements], and the hours per step if the file gives them."""
    sheet, table = header.sheet, header.default[1] if header.default else "element"
    rows, first = rows_of_values(header), header.first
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
