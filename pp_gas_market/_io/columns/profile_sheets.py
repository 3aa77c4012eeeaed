"""The profiles in a workbook of market data."""

from dataclasses import replace
from typing import Any

from ..names import Names
from ..own_sheets import filled_profile_sheets, is_sheet_of_profiles
from ..sheets import Sheet
from ..workbook import Uncomputed
from .elements import Elements


def holds_profiles(sheet: Sheet, names: Names) -> bool:
    return is_sheet_of_profiles(sheet) or (sheet.delimiter is None and names.target(sheet.name) is not None)


def readable_profiles(sheets: list[Sheet], elements: Elements) -> list[Sheet]:
    """Those that hold values. The template wrote its headers before the workbook gave any element a new name."""
    found = []
    for sheet in filled_profile_sheets(sheets):
        (line, header), *below = [(line, list(map(_shown, row))) for line, row in sheet.rows]
        found.append(replace(sheet, rows=[(line, [_after_renaming(cell, elements) for cell in header]), *below]))
    return found


def _shown(cell: Any) -> Any:
    """As text, a formula without a value is refused like any other word among numbers."""
    return str(cell) if isinstance(cell, Uncomputed) else cell


def _after_renaming(header: Any, elements: Elements) -> Any:
    key, _, name = str(header).partition(":")
    tables = elements.tables_called(key.rpartition(".")[0])
    meant = elements.referred_to(min(tables), name) if tables else []
    return f"{key}:#{meant[0].label}" if len(meant) == 1 and meant[0] in elements.renamed else header
