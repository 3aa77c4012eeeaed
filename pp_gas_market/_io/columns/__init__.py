"""Market data from CSV and xlsx files with a row per element, and the `template` of such a file.

Each `sheet` finds its rows' `elements` and reads the `values` of their `fields`. The `edits` of all go into the nets.
"""

from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from ..._convert.multinet import unpack_nets
from ..._errors import Fault, InputError
from ..._messages import listed, warn_user
from ..files import PathLike, bad_file
from ..names import Names
from ..own_sheets import holds_market_data, is_result_workbook, is_template_sheet, without_row_numbers
from ..sheets import Sheet, read_sheets
from .edits import Edits
from .elements import Elements
from .fields import is_cost
from .profile_sheets import holds_profiles, readable_profiles
from .sheet import ColumnSheet, find_header
from .values import CLEAR

_MOST_FAULTS = 20


class ColumnFile(NamedTuple):
    changes: Counter[str]  # how many values, by "table.column"
    profile_sheets: list[Sheet]  # those that hold values


def read_columns(path: PathLike, net: Any, gas_net: Any = None, *, decimal: str | None = None) -> None:
    """Set input columns of the nets from a CSV or xlsx file with a row per element.

    A row's element is found by `name` or `index`. Its `table` is a column or the sheet's name, and may be left out
    where names are unique. Each other header is an input column or a term of the cost. A link such as `gas_sink` takes
    a name or an index. An empty cell leaves a value as it is, and "none" clears it. On any error the nets stay as they
    were.

    Call it before `read_profiles`, which spreads totals by these values, and which reads a template's sheet "profiles".

    Parameters
    ----------
    path : path
        Such as the workbook of `pp-gas-market template`.
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet, optional
    decimal : {".", ","}, optional
        Needed only where the numbers do not show it.
    """
    read_column_file(path, net, gas_net, decimal)


def read_column_file(path: PathLike, net: Any, gas_net: Any, decimal: str | None) -> ColumnFile:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be '.' or ',', not {decimal!r}")
    nets = unpack_nets(net, gas_net)
    elements = Elements((nets.net, nets.gas_net))
    names, sheets = Names(elements.nets), _sheets(path, elements)
    if is_result_workbook(sheets):
        raise bad_file(path, "holds results, and no market data: the command 'template' writes those")
    read, faults, notes = [], [], []
    for sheet in (without_row_numbers(each) for each in sheets if not holds_profiles(each, names)):
        header = find_header(sheet, elements)
        if header is None and len(sheets) > 1 and not elements.tables_called(sheet.name):
            notes.append(f"sheet {sheet.name!r} has no header with name or index; ignored")
            continue
        try:
            if header is None:
                raise sheet.error("has no header with a column 'name' or 'index'", sheet.rows[0][0])
            read.append(ColumnSheet(sheet, header[1], elements, decimal))
            read[-1].note_new_names()
        except InputError as error:
            faults.append(error)
    edits = Edits((entry for sheet in read for entry in sheet.entries()), elements)
    _raise(faults + [fault for sheet in read for fault in sheet.faults] + edits.faults)
    if not any(sheet.inputs for sheet in read) and not any(map(holds_market_data, sheets)):
        raise bad_file(path, "sets nothing: it needs a column 'name' or 'index', and values under input columns")
    # Warnings come first: where they are errors, the nets must stay as they were.
    for message in [*notes, *_emptied(read, edits), *edits.doubts()]:
        warn_user(f"{path}: {message}")
    profile_sheets = readable_profiles([each for each in sheets if holds_profiles(each, names)], elements)
    edits.apply()
    changes = Counter(f"{each.element.table.title}.{each.column}" for each in edits.changes)
    return ColumnFile(changes, profile_sheets)


def profiles_of_template(path: PathLike, nets: tuple[Any, Any]) -> list[Sheet]:
    """Its sheets that may hold profiles, whether or not the nets have its market data yet."""
    elements = Elements(nets)
    sheets = _sheets(path, elements)
    for sheet in map(without_row_numbers, filter(holds_market_data, sheets)):
        with suppress(InputError):  # A sheet that is refused has renamed nothing.
            if header := find_header(sheet, elements):
                ColumnSheet(sheet, header[1], elements, ".").note_new_names()
    return readable_profiles(sheets, elements)


def _sheets(path: PathLike, elements: Elements) -> list[Sheet]:
    names = Names(elements.nets).all_names()
    return read_sheets(path, lambda sheet: find_header(sheet, elements) or (0, 0), names, with_marks=True)


def _raise(errors: list[InputError]) -> None:
    if faults := [fault for error in errors for fault in error.faults]:
        more = len(faults) - _MOST_FAULTS
        raise InputError(faults[:_MOST_FAULTS] + [Fault(None, None, None, f"and {more} more")] * (more > 0))


def _emptied(read: list[ColumnSheet], edits: Edits) -> list[str]:
    """A template shows every value, so whoever empties a cell there may mean to clear it."""
    swapped = set(edits.of_other_kind)
    cells = [
        f"{column} of {element}"
        for each in read
        if is_template_sheet(each.sheet)
        for element, column in each.left_empty
        if not (is_cost(column) and element in swapped)
    ]
    return [f"an empty cell keeps the nets' value, for {listed(cells)}: write {CLEAR} to clear it"] * bool(cells)
