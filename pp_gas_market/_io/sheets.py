"""The cells of CSV and xlsx files, and the numbers in them."""

import csv
import datetime
import io
import math
import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._schema import MAX_STEPS
from .files import PathLike, bad_file, check_unpacked_size, decoded, extra, read_bytes

_MAX_ROWS = 2 * MAX_STEPS + 100
_MAX_CELLS = 50_000_000
_FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass
class Sheet:
    """The rows that are not empty, each with its line number. Text is stripped, and an empty cell is ""."""

    path: PathLike
    name: str
    rows: list[tuple[int, list[Any]]]
    delimiter: str | None = None

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = ([f"sheet {self.name!r}"] if self.delimiter is None else []) + ([f"line {line}"] if line else [])
        return bad_file(self.path, (", ".join(place) + ": " if place else "") + problem)


def read_sheets(path: PathLike, names: Collection[str] = ()) -> list[list[Sheet]]:
    """For each sheet, the ways to read it: one for xlsx, and one per delimiter for CSV. `names` may be in it."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise bad_file(path, "is an old or encrypted Excel file: save it as xlsx or CSV")
    if content.startswith(b"PK"):
        return [[sheet] for sheet in _workbook(path, content) if sheet.rows]
    text = decoded(path, content, names)
    readings = []
    for delimiter in [each for each in "\t;,|" if each in text or each == ";"]:
        try:
            rows = _kept(path, csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise bad_file(path, f"is not a CSV file ({error})") from None
        readings.append(Sheet(path, Path(path).stem, rows, delimiter if delimiter in text else ""))
    return [readings]


def _workbook(path: PathLike, content: bytes) -> list[Sheet]:
    openpyxl = extra("openpyxl", path)
    try:
        check_unpacked_size(path, zipfile.ZipFile(io.BytesIO(content)))
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        return [Sheet(path, sheet.title, _kept(path, sheet.iter_rows(values_only=True))) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file.
        raise bad_file(path, f"is not a complete xlsx file ({type(error).__name__})") from None


def _kept(path: PathLike, rows: Iterator[Any]) -> list[tuple[int, list[Any]]]:
    kept, n_cells = [], 0
    for line, row in enumerate(islice(rows, 10 * _MAX_ROWS), start=1):
        cells = [
            "" if cell is None else " ".join(cell.replace("\u200b", "").split()) if isinstance(cell, str) else cell
            for cell in row
        ]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append((line, cells))
        n_cells += len(row)
        if len(kept) > _MAX_ROWS or n_cells > _MAX_CELLS or line == 10 * _MAX_ROWS:
            raise bad_file(path, f"is past the limit of {MAX_STEPS:,} steps or {_MAX_CELLS:,} cells")
    return kept


def decimal_mark(sheet: Sheet, cells: list[tuple[int, Any]], given: str | None) -> str:
    """The mark that the numbers themselves show. 1,234 alone could be either."""
    if given is not None:
        return given
    texts = [
        (line, cell) for line, cell in cells if isinstance(cell, str) and re.fullmatch(r"[-+\u2212\d.,' eE]+", cell)
    ]
    proof: dict[str, tuple[int, str]] = {}
    doubtful = {}
    for line, text in texts:
        marks = re.sub(r"[^.,]", "", text)
        if len(marks) == 1 and re.fullmatch(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}", text):
            doubtful[marks] = line, text
        elif marks:
            repeated = len(marks) > 1 and len(set(marks)) == 1
            proof.setdefault(",."[marks[0] == ","] if repeated else marks[-1], (line, text))
    if len(proof) == 2:
        raise sheet.error(
            f"{proof[','][1]!r} has a decimal comma, but {proof['.'][1]!r} a decimal point", proof[","][0]
        )
    if proof or not doubtful:
        return next(iter(proof), ".")
    mark, (line, text) = next(iter(doubtful.items()))
    usual = {",": ".", ";": ",", "": "."}.get(sheet.delimiter or "")
    if len(doubtful) == 1 and (mark == usual or (mark == "." and all("." in text for _, text in texts))):
        return mark
    raise sheet.error(
        f"{text!r} could have a decimal mark or a thousands mark: give --decimal, or decimal= in Python", line
    )


def holds_units(cells: list[Any]) -> bool:
    """Whether the row below a header has only words such as MW or EUR/MWh."""
    return all(isinstance(cell, str) and not re.search(r"\d", cell) and cell.casefold() not in _FLAGS for cell in cells)


def number(cell: Any, decimal: str) -> float:
    """NaN if the cell is not a finite number or a flag."""
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return math.nan
    if not isinstance(cell, str):
        return float(cell)
    if cell.casefold() in _FLAGS:
        return _FLAGS[cell.casefold()]
    whole, mark, fraction = cell.replace("\u2212", "-").partition(decimal)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,' ]\d{3})+", whole):
        whole = re.sub(r"[.,' ]", "", whole)
    elif re.search(r"[.,]", whole):
        return math.nan
    text = whole + ("." if mark else "") + fraction
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else math.nan
