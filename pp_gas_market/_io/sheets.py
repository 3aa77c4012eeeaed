"""The cells of CSV and xlsx files."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from .._errors import InputError
from .files import PathLike, bad_file, decoded, read_bytes
from .workbook import visible_sheets

MAX_ROWS = 2_000_000
MAX_CELLS = 50_000_000
ROWS_ABOVE_HEADER = 50
_DELIMITERS = "\t;,|"
_SAMPLE_CHARACTERS = 2_000_000
_GUARDED = re.compile(r"' ?[=+@-]")

Row = tuple[int, list[Any]]


@dataclass
class Sheet:
    """The rows that are not empty, each with its line number. Text is stripped, and an empty cell is ""."""

    path: PathLike
    name: str
    rows: list[Row]
    delimiter: str | None = None  # None in a workbook, and "" in a CSV file of one column
    result: tuple[str, float | None] | None = None  # in our own workbook: the "table.column", and the hours per step

    @property
    def title(self) -> str:
        return f"{self.path}" + (f", sheet {self.name!r}" if self.delimiter is None else "")

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = ([f"sheet {self.name!r}"] if self.delimiter is None else []) + ([f"line {line}"] if line else [])
        return bad_file(self.path, (", ".join(place) + ": " if place else "") + problem)


def read_sheets(
    path: PathLike, fit: Callable[[Sheet], Any], names: Collection[str] = (), *, with_marks: bool = False
) -> list[Sheet]:
    """A workbook's visible sheets that hold anything, or a CSV file's one.

    The delimiter is the one with which the first rows have the highest `fit`. `names` may be in the file, in lower
    case, and tell its code page. `with_marks` tells a workbook's `Percentage` and `Uncomputed` cells, and is slower.
    """
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise bad_file(path, "is an old or encrypted Excel file: save it as xlsx or CSV")
    try:
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            found = visible_sheets(
                path, content, MAX_CELLS, lambda rows: _kept(path, enumerate(rows, start=1)), with_marks
            )
            sheets = [Sheet(path, title, rows) for title, rows in found.items()]
        else:
            sheets = [_csv_sheet(path, decoded(path, content, names), fit)]
    except MemoryError:
        raise bad_file(path, "is too large for this computer's memory") from None
    if not any(sheet.rows for sheet in sheets):
        raise bad_file(path, "is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _csv_sheet(path: PathLike, text: str, fit: Callable[[Sheet], Any]) -> Sheet:
    n_lines = max(text.count("\n"), text.count("\r"))
    if n_lines > MAX_ROWS or n_lines + max(map(text.count, _DELIMITERS)) > MAX_CELLS:
        raise _too_large(path)
    start, failure, samples = text[:_SAMPLE_CHARACTERS], None, {}

    def sheet(rows: Iterable[tuple[int, Any]], delimiter: str) -> Sheet:
        return Sheet(path, Path(path).stem, _kept(path, rows), delimiter if delimiter in start else "")

    for delimiter in (each for each in _DELIMITERS if each in start or each == ";"):
        try:
            filled = (row for row in _split(path, start, delimiter) if any(row[1]))
            samples[delimiter] = sheet(islice(filled, 2 * ROWS_ABOVE_HEADER), delimiter)
        except InputError as error:  # With the wrong delimiter, a long row is one cell that is too long.
            failure = error
    if failure and not samples:
        raise failure
    delimiter = max(samples, key=lambda each: fit(samples[each]))
    return sheet(_split(path, text, delimiter), delimiter)


def _split(path: PathLike, text: str, delimiter: str) -> Iterator[Row]:
    reader, line = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise bad_file(path, f"line {line}: is not a row of a CSV file ({error})") from None


def _kept(path: PathLike, rows: Iterable[tuple[int, Any]]) -> list[Row]:
    kept, n_cells = [], 0
    for line, row in rows:
        n_cells += len(row)
        if n_cells > MAX_CELLS or line > MAX_ROWS:
            raise _too_large(path)
        cells = ["" if cell is None else cell_text(cell) if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append((line, cells))
    return kept


def cell_text(cell: str) -> str:
    """Without the apostrophe by which our own files keep a name from running as a formula."""
    text = " ".join(cell.replace("\u200b", "").split())
    return text[1:].lstrip() if text[:1] == "'" and _GUARDED.match(text) else text


def _too_large(path: PathLike) -> InputError:
    return bad_file(path, f"is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
