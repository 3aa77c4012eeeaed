"""Profiles from CSV and xlsx files, as people save them and as operators publish them.

A sheet's `header` and `columns` give its `layout`, and with its times a `table` of series. Those of all files are put
on the same steps by `align`, and on the nets by `store`.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..._convert.variants import key_of
from ..._errors import InputError
from ..columns import profiles_of_template
from ..files import PathLike, bad_file
from ..names import TOTAL
from ..own_sheets import PROFILES_TITLE, filled_profile_sheets, holds_market_data, is_result_workbook
from ..sheets import ROWS_ABOVE_HEADER, Sheet, read_sheets
from .header import TRANSPOSED, find_header, fit, is_row_of_steps
from .layout import NoProfiles
from .request import Day, Picks, Request
from .results import result_sheets
from .store import store
from .table import Part, Table

_AS_COLUMNS = "give its market data to --columns, or to read_columns"


def read_profiles(
    path: PathLike,
    net: Any,
    gas_net: Any = None,
    *,
    column: str | None = None,
    decimal: str | None = None,
    day: Day = None,
    pick: Picks = None,
) -> float:
    """Set profiles on the nets from a CSV or xlsx file, with a column per element or a row per time and element.

    A header is an element's name or index, or says which column it fills, as in `sgen.max_p_mw:Wind 1`. Further
    columns may hold steps, hours or times. The file must cover the same period as those read before, and the values of
    longer steps are held over the shorter ones. On any error the nets stay as they were.

    Parameters
    ----------
    path : path
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet, optional
    column : str, optional
        The "table.column" for plain headers. The default is the sheet's or the file's name if it has that form, and
        otherwise "load.p_mw", or "sink.mdot_kg_per_s" without an electric net. "load.total" and "sink.total" spread
        one series in proportion to the table's own values.
    decimal : {".", ","}, optional
        Needed only where the numbers do not show it.
    day : str or date, optional
        Read only this day of a longer file, such as "2020-07-06".
    pick : str or list of str, optional
        Where the file offers a choice: words from the header of the values to read, such as "forecast", or a cell that
        marks the rows to read, such as an area.

    Returns
    -------
    float
        The hours per step that the times of this file and of earlier ones give, or 1. Pass it on as `hours_per_step`.
    """
    request = Request.of(net, gas_net, decimal, day, pick)
    parts = _parts(path, column, request)
    request.check_picks([path])
    return store(parts, request, replaces_any=False).hours or 1.0


def read_profile_files(
    files: Sequence[tuple[PathLike, str | None]], request: Request, sheets: Sequence[Sheet] = ()
) -> None:
    """Files, each with its column, and `sheets` that belong together. They replace the profiles that the nets had."""
    parts = [part for sheet in sheets for part in _table(sheet, None, request).parts()]
    parts += [part for path, column in files for part in _parts(path, column, request)]
    store(parts, request, replaces_any=True)


def _parts(path: PathLike, column: str | None, request: Request) -> list[Part]:
    """A sheet that names no element holds notes, unless it is named after a column or is all there is."""
    names, default = request.names, request.default_target(path, column, Path(path).stem)
    tables, notes = [], []
    sheets = read_sheets(path, lambda sheet: fit(sheet, names, default), names.all_names())
    if any(map(holds_market_data, sheets)):
        request.templates.append(path)
        sheets = profiles_of_template(path, names.nets)
    elif is_result_workbook(sheets):
        sheets = result_sheets(sheets, default, request.picks)
        request.used_picks.add(sheets[0].name)
        column = column or (default and key_of(names.nets, default))  # The sheet's title names no input.
    else:
        sheets = filled_profile_sheets(sheets)
    if not sheets:
        raise bad_file(path, f"is a template whose sheet {PROFILES_TITLE!r} has no values: {_AS_COLUMNS}")
    for sheet in sheets:
        try:
            tables.append(_table(sheet, column, request))
        except NoProfiles as error:
            if re.fullmatch(r"\w+\.\w+", sheet.name):
                raise InputError(error.faults) from None
            notes.append((sheet, error))
    if not tables:
        raise InputError(max(notes, key=lambda note: len(note[0].rows))[1].faults)
    for sheet, _ in notes:
        request.notes[f"{path}: sheet {sheet.name!r} names no element; ignored"] = None
    return [part for table in tables for part in table.parts()]


def _table(sheet: Sheet, column: str | None, request: Request) -> Table:
    default = request.default_target(sheet.path, column, sheet.name)
    if (header := find_header(sheet, request.names, default)) is None:
        problem = f"no header row names a {default.table if default else 'element'} by its name or index"
        if any(map(is_row_of_steps, (cells for _, cells in sheet.rows[:ROWS_ABOVE_HEADER]))):
            problem = TRANSPOSED
        elif default and default.column == TOTAL:
            problem = "has no header above its values: add one, such as 'Time,Total'"
        raise NoProfiles(sheet.error(problem, sheet.rows[0][0]).faults)
    return Table(header, request, is_told=column is not None)
