"""How the readers know the sheets of the workbooks that we write, also after they have been through pandas."""

import re
from dataclasses import replace

from .sheets import Row, Sheet

# They are in users' files, so their wording is fixed.
TEMPLATE_NOTE = "Market data for pp-gas-market --columns."
NEW_NAME = "new_name"
PROFILES_TITLE = "profiles"
PROFILES_NOTE = (
    "A row per step, with its start, such as 06:00. Empty columns are not read. Add any as table.column:name."
)
TIME_HEADER = "time"
SUMMARY_HEADER = ["pp_gas_market", "result"]

_SERIES_HEADER = re.compile(r"[a-z][\w.]*\.(total|[a-z]\w*:.+)")


def is_template_sheet(sheet: Sheet) -> bool:
    return TEMPLATE_NOTE in sheet.rows[0][1]


def holds_market_data(sheet: Sheet) -> bool:
    """A template's sheet, even without its notes."""
    return is_template_sheet(sheet) or (sheet.delimiter is None and any(NEW_NAME in row for _, row in sheet.rows[:2]))


def is_sheet_of_profiles(sheet: Sheet) -> bool:
    return sheet.delimiter is None and (sheet.name.casefold() == PROFILES_TITLE or PROFILES_NOTE in sheet.rows[0][1])


def filled_profile_sheets(sheets: list[Sheet]) -> list[Sheet]:
    """Without a template's market data, and without the columns of its profiles that are left empty."""
    kept = []
    for sheet in (each for each in sheets if not holds_market_data(each)):
        if not (rows := _template_rows(sheet)):
            kept.append(sheet)
            continue
        header = dict(enumerate(rows[0][1]))
        filled = sorted({place for _, row in rows[1:] for place, cell in enumerate(row) if cell != ""})
        if filled == list(header) and PROFILES_NOTE not in sheet.rows[0][1]:
            rows = sheet.rows  # What is above the header may be a title of the user's own.
        else:
            rows = [(line, [row[place] for place in filled if place < len(row)]) for line, row in rows]
        if any(header.get(place) != TIME_HEADER for place in filled):
            kept.append(replace(sheet, rows=rows))
    return kept


def _template_rows(sheet: Sheet) -> list[Row]:
    """Those of a template's profiles from the header on, and none of any other sheet."""
    if PROFILES_NOTE in sheet.rows[0][1]:
        return without_row_numbers(sheet).rows[1:]
    for place, (_, row) in enumerate(sheet.rows[:2]) if is_sheet_of_profiles(sheet) else ():
        if any(_SERIES_HEADER.fullmatch(str(cell)) for cell in row):
            return sheet.rows[place:]
    return []


def without_row_numbers(sheet: Sheet) -> Sheet:
    """pandas writes them first, without a header. They may count the rows, and so say nothing of the elements."""
    corner, *numbers = (str(row[0]) for _, row in sheet.rows)
    if corner not in ("", "Unnamed: 0") or not all(map(str.isdecimal, numbers)) or len(set(numbers)) < len(numbers):
        return sheet
    return replace(sheet, rows=[(line, row[1:]) for line, row in sheet.rows if row[1:]] or sheet.rows)


def is_result_workbook(sheets: list[Sheet]) -> bool:
    return sheets[0].rows[0][1] == SUMMARY_HEADER
