"""The visible sheets of an xlsx file."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from .._errors import InputError
from .._messages import warn_user
from .files import PathLike, bad_file, check_unpacked_size

Rows = TypeVar("Rows")

_CHUNK_BYTES = 1 << 22
_CELL_STARTS = (b"<c ", b"<c>", b"<c/", b":c ", b":c>", b":c/")
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format
_NO_VALUE = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_COLUMN = re.compile(rb' r=["\']([A-Z]{1,3})\d')


class Percentage(float):
    """Whoever types 80% into a spreadsheet gets 0.8."""


@dataclass(frozen=True)
class Uncomputed:
    """A formula that a script has written. It has no value, and would pass for an empty cell."""

    formula: str

    def __str__(self) -> str:
        return self.formula


def visible_sheets(
    path: PathLike, content: bytes, most_cells: int, keep: Callable[[Iterable[Any]], Rows], with_marks: bool
) -> dict[str, Rows]:
    """By title, what `keep` makes of each sheet's rows."""
    import openpyxl  # Slow to import, and most runs read no workbook.

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_unpacked_size(path, archive)
        if "xl/workbook.xml" not in archive.namelist() and "[Content_Types].xml" not in archive.namelist():
            raise bad_file(path, "is a zip or OpenDocument file: unpack it, or save it as xlsx or CSV")
        for member in archive.namelist():
            if "worksheets/" in member and member.endswith(".xml") and _exceeds(archive, member, most_cells):
                raise bad_file(path, f"has a sheet past the limit of {most_cells:,} cells")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # It warns of styles that it could not write back.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            formulas = _formulas(content, archive) if with_marks else {}
            sheets = {}
            for sheet in shown:
                sheet.reset_dimensions()
                rows = _marked(sheet, formulas) if with_marks else sheet.iter_rows(values_only=True)
                sheets[sheet.title] = keep(rows)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file.
        raise bad_file(path, f"is not a complete xlsx file ({type(error).__name__})") from None
    for sheet in book.worksheets:
        if sheet.sheet_state == "hidden":  # Those that are "veryHidden" belong to add-ins, and no user sees them.
            warn_user(f"{path}: sheet {sheet.title!r} is hidden; ignored")
    return sheets


def _formulas(content: bytes, archive: zipfile.ZipFile) -> dict[tuple[str, str], str]:
    """By sheet and cell. openpyxl reads either formulas or values, so this takes a pass of its own."""
    import openpyxl

    found: dict[tuple[str, str], str] = {}
    if any(_NO_VALUE.search(archive.read(member)) for member in archive.namelist() if "worksheets/" in member):
        for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets:
            sheet.reset_dimensions()
            cells = (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f")
            found |= {(sheet.title, cell.coordinate): str(cell.value) for cell in cells}
    return found


def _marked(sheet: Any, formulas: dict[tuple[str, str], str]) -> Iterable[Any]:
    def value(cell: Any) -> Any:
        if formulas and cell.value is None and cell.data_type == "n":  # A formula that gives "" is of the type "str".
            formula = formulas.get((sheet.title, getattr(cell, "coordinate", "")))
            return formula and Uncomputed(formula)
        is_share = type(cell.value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format)
        return Percentage(cell.value) if is_share else cell.value

    return ([value(cell) for cell in row] for row in sheet.iter_rows())


def _exceeds(archive: zipfile.ZipFile, member: str, most_cells: int) -> bool:
    """Counted in the raw bytes, as a sheet's stated size may be wrong. A row reaches as far as its last cell."""
    written = spanned = 0
    with archive.open(member) as file:
        while chunk := file.read(_CHUNK_BYTES):
            written += sum(map(chunk.count, _CELL_STARTS))
            for row in chunk.split(b"row>")[:-1]:
                if last := _COLUMN.match(row, max(row.rfind(b" r="), 0)):
                    spanned += sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last[1])))
            if max(written, spanned) > most_cells:
                return True
    return False
