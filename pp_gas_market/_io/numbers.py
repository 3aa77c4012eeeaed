"""The numbers in the cells of a sheet."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Any

from .sheets import Sheet

_FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
_TO_ASCII = {0x2212: "-", 0xFF0B: "+", 0xFF0C: ",", 0xFF0D: "-", 0xFF0E: "."}  # The true minus, and full-width signs.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\u2019 ]\d{3})+")
_DOUBTFUL = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")


def number(cell: Any, decimal: str, percent: float = math.nan) -> float:
    """NaN if the cell is not a finite number or a flag. `percent` is the worth of 1%, where that sign is allowed."""
    if not isinstance(cell, str):
        return math.nan if isinstance(cell, datetime.date | datetime.time | datetime.timedelta) else float(cell)
    if decimal != "." or not _NUMBER.fullmatch(cell):
        if cell.casefold() in _FLAGS:
            return _FLAGS[cell.casefold()]
        if cell.endswith("%"):
            return number(cell[:-1].strip(), decimal) / (1 / percent)
        whole, mark, fraction = cell.translate(_TO_ASCII).partition(decimal)
        if _GROUPED.fullmatch(whole):
            whole = re.sub(r"[^\d+-]", "", whole)
        elif "." in whole or "," in whole:
            return math.nan
        cell = whole + ("." if mark else "") + fraction
        if not _NUMBER.fullmatch(cell):
            return math.nan
    return value if math.isfinite(value := float(cell)) else math.nan


def is_number(cell: Any) -> bool:
    """With either decimal mark."""
    return not math.isnan(number(cell, ".", 1)) or not math.isnan(number(cell, ",", 1))


def decimal_mark(sheet: Sheet, cells: Iterable[tuple[int, Any]], given: str | None) -> str:
    """The mark that the numbers themselves show, and otherwise the given one. 1,234 alone could be either."""
    proof: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    shortest_doubtful, longest_whole = math.inf, 0
    for line, cell in cells:
        if not isinstance(cell, str):
            continue
        text = cell.rstrip("% ")
        points, commas = text.count("."), text.count(",")
        if not points and not commas:
            longest_whole = max(longest_whole, len(text) * text.isdecimal())
            continue
        last = "." if text.rfind(".") > text.rfind(",") else ","
        if points + commas == 1 and _DOUBTFUL.fullmatch(text):
            doubtful.setdefault(last, (line, text))
            shortest_doubtful = min(shortest_doubtful, len(text.lstrip("+-\u2212")) - 1)
            continue
        mark = ",."[last == ","] if points + commas > 1 and not (points and commas) else last
        if mark not in proof and not math.isnan(number(text, mark)):
            proof[mark] = line, text
    if len(proof) == 2 and given is None:
        problem = f"{proof[','][1]!r} has a decimal comma, but {proof['.'][1]!r} a decimal point"
        raise sheet.error(problem, max(line for line, _ in proof.values()))
    if len(proof) == 1:
        return next(iter(proof))
    if given is not None or not doubtful:
        return given or "."
    mark, (line, text) = next(iter(doubtful.items()))
    # Commas as delimiters go with decimal points, and a number as long as 1234 shows that thousands have no mark.
    if len(doubtful) == 1 and ((sheet.delimiter, mark) == (",", ".") or longest_whole >= shortest_doubtful):
        return mark
    raise sheet.error(
        f"{text!r} could have a decimal mark or a thousands mark: give --decimal, or decimal= in Python", line
    )


def holds_units(cells: list[Any]) -> bool:
    """Whether the row below a header has only words such as MW or EUR/MWh."""
    return all(isinstance(cell, str) and not re.search(r"\d", cell) and cell.casefold() not in _FLAGS for cell in cells)
