"""How the readers know the sheets of the workbooks that we write."""

import re

from .sheets import Sheet

# They are in users' files, so their wording is fixed.
TEMPLATE_NOTE = "Market data for pp-gas-market --columns."
PROFILES_TITLE = "profiles"
PROFILES_NOTE = (
    "A row per step, with its start, such as 06:00. Empty columns are not read. Add any as table.column:name."
)
SUMMARY_HEADER = ["pp_gas_market", "result"]

_TABLE_AND_COLUMN = re.compile(r"(gas_net\.)?(?!gas_net)[a-z]\w+\.[a-z]\w+")


def is_template_sheet(sheet: Sheet) -> bool:
    return sheet.rows[0][1][0] == TEMPLATE_NOTE


def is_profile_sheet(sheet: Sheet) -> bool:
    """In a workbook that also has market data."""
    is_named = sheet.name.casefold() == PROFILES_TITLE or _TABLE_AND_COLUMN.fullmatch(sheet.name)
    return sheet.delimiter is None and bool(is_named or sheet.rows[0][1][0] == PROFILES_NOTE)


def filled_profile_sheets(sheets: list[Sheet]) -> list[Sheet]:
    """Without a template's market data, and without the columns of its profiles that are left empty."""
    kept = []
    for sheet in (each for each in sheets if not is_template_sheet(each)):
        if sheet.rows[0][1][0] != PROFILES_NOTE:
            kept.append(sheet)
        elif filled := sorted({place for _, row in sheet.rows[2:] for place, cell in enumerate(row) if cell != ""}):
            rows = [(line, [row[place] for place in filled if place < len(row)]) for line, row in sheet.rows[1:]]
            kept.append(Sheet(sheet.path, sheet.name, rows, sheet.delimiter))
    return kept


def is_result_workbook(sheets: list[Sheet]) -> bool:
    return sheets[0].rows[0][1] == SUMMARY_HEADER
