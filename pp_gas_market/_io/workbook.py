"""The visible sheets of an xlsx file."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from .._errors import InputError
from .._messages import warn_user
from .files import PathLike, bad_file, check_unpacked_size

Rows = TypeVar("Rows")

_CHUNK_BYTES = 1 << 22
_CELL_STARTS = (b"<c ", b"<c>", b"<c/", b":c ", b":c>", b":c/")
_COLUMN = re.compile(rb' r=["\']([A-Z]{1,3})\d')


def visible_sheets(
    path: PathLike, content: bytes, most_cells: int, keep: Callable[[Iterable[Any]], Rows]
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
            for sheet in shown:
                sheet.reset_dimensions()
            sheets = {sheet.title: keep(sheet.iter_rows(values_only=True)) for sheet in shown}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file.
        raise bad_file(path, f"is not a complete xlsx file ({type(error).__name__})") from None
    for sheet in book.worksheets:
        if sheet.sheet_state == "hidden":  # Those that are "veryHidden" belong to add-ins, and no user sees them.
            warn_user(f"{path}: sheet {sheet.title!r} is hidden; ignored")
    return sheets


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
