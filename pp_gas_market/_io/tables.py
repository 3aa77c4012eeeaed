"""Tables with named columns from CSV and xlsx files: offers, and the customers' answer to coupons."""

import math
from typing import Any

import pandas as pd

from .._convert.offers import AVAILABLE_COLUMN, COLUMNS
from .._messages import listed, warn_user
from .files import PathLike, bad_file
from .numbers import decimal_mark, holds_units, number
from .sheets import Sheet, read_sheets

_RESPONSE = ("coupon_eur_per_mwh", "reduction", "probability")
_SHARES = ("reduction", "probability")
_NO_VALUE = ("", "-", "all", "n/a", "na", "nan", "none", "null")


def read_offers_file(path: PathLike, decimal: str | None = None) -> pd.DataFrame:
    """A file like the command's offers.csv, with its lines as the index. `read_offers` checks the values."""
    table = read_table(path, COLUMNS, (*(name for name in COLUMNS if name != "et"), AVAILABLE_COLUMN), decimal)
    return table.assign(et=[str(cell).casefold() for cell in table["et"]])


def read_response_file(path: PathLike, decimal: str | None = None) -> pd.DataFrame:
    table = read_table(path, _RESPONSE, (*_RESPONSE, "time_step"), decimal)
    # A misspelt time_step would make a row count all day.
    if others := [name for name in table.columns if name not in (*_RESPONSE, "time_step", "scenario")]:
        warn_user(f"{path}: the column {listed(map(repr, others))} is not time_step or scenario; ignored")
    return table.rename("line {}".format)


def read_table(path: PathLike, needed: tuple[str, ...], numeric: tuple[str, ...], decimal: str | None) -> pd.DataFrame:
    """The first table whose header has the `needed` columns. An empty cell of a `numeric` one is NaN."""

    def header_of(sheet: Sheet) -> tuple[list[str], int]:
        """The columns that the best row lacks, and its place."""
        best = list(needed), 0
        for place, (_, cells) in enumerate(sheet.rows):
            names = _names(cells)
            if len(missing := [name for name in needed if name not in names]) < len(best[0]):
                best = missing, place
            if not missing:
                break
        return best

    lacking = list(needed)
    for sheet in read_sheets(path, lambda sheet: -len(header_of(sheet)[0])):
        missing, place = header_of(sheet)
        if not missing:
            return _below(sheet, place, numeric, decimal)
        lacking = min(lacking, missing, key=len)
    raise bad_file(path, f"has no header with {', '.join(lacking)}")


def _names(cells: list[Any]) -> list[str]:
    return [str(cell).casefold().replace(" ", "_") for cell in cells]


def _below(sheet: Sheet, place: int, numeric: tuple[str, ...], decimal: str | None) -> pd.DataFrame:
    header = _names(sheet.rows[place][1])
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise sheet.error(f"has more than one column {twice[0]}", sheet.rows[place][0])
    below = sheet.rows[place + 1 :]
    rows = dict(below[1:] if below and holds_units(below[0][1]) else below)
    for line, cells in rows.items():
        if len(cells) > len(header):
            raise sheet.error(f"has {len(cells)} cells, but the header has {len(header)}", line)
    table = pd.DataFrame(
        [cells + [""] * (len(header) - len(cells)) for cells in rows.values()], list(rows), header, object
    )
    names = [name for name in numeric if name in header]
    mark = decimal_mark(sheet, [each for name in names for each in table[name].items()], decimal)

    def value(name: str, line: int, cell: Any) -> float:
        found = number(cell, mark, 0.01 if name in _SHARES else math.nan)
        if math.isnan(found) and str(cell).casefold() not in _NO_VALUE:
            wanted = "the number of a step, counted from 0" if name == "time_step" else "a number"
            raise sheet.error(f"{str(cell)!r} under {name} is not {wanted}", line)
        return found

    return table.drop(columns="", errors="ignore").assign(
        **{name: [value(name, *each) for each in table[name].items()] for name in names}
    )
