"""Tables with named columns from CSV and xlsx files: offers, and the customers' answer to coupons."""

import pandas as pd

from .._convert.offers import AVAILABLE_COLUMN, COLUMNS
from .files import PathLike, bad_file
from .sheets import Sheet, decimal_mark, holds_units, number, read_sheets


def read_offers_file(path: PathLike, decimal: str | None = None) -> pd.DataFrame:
    """A file like the command's offers.csv, with its lines as the index. `read_offers` checks the values."""
    table = read_table(path, COLUMNS, (*(name for name in COLUMNS if name != "et"), AVAILABLE_COLUMN), decimal)
    return table.assign(et=[str(cell).casefold() for cell in table["et"]])


def read_table(path: PathLike, needed: tuple[str, ...], numeric: tuple[str, ...], decimal: str | None) -> pd.DataFrame:
    """The first table whose header has the `needed` columns. In the `numeric` ones, what is no number becomes NaN."""
    missing = list(needed)
    for sheet in (sheet for readings in read_sheets(path) for sheet in readings):
        for place, (_, cells) in enumerate(sheet.rows):
            header = [str(cell).casefold().replace(" ", "_") for cell in cells]
            missing = min(missing, [name for name in needed if name not in header], key=len)
            if not missing:
                return _below(sheet, place, header, numeric, decimal)
    raise bad_file(path, f"has no header with {', '.join(missing)}")


def _below(sheet: Sheet, place: int, header: list[str], numeric: tuple[str, ...], decimal: str | None) -> pd.DataFrame:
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
    return table.drop(columns="", errors="ignore").assign(
        **{name: [number(cell, mark) for cell in table[name]] for name in names}
    )
