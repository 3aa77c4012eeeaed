"""The header row of a profile file, and the elements that it names."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._convert.variants import Target, find_target
from .._messages import listed, warn_user
from .sheets import Sheet, number

ROWS_ABOVE_HEADER = 50
UNIT = re.compile(r"\s*[\[(]?\b(mw|kg/s)[\])]?$")
_TIME = re.compile(r"(date|time|hour|step|period|stamp|datum|uhr|zeit|stunde|[ _])+")
_QUALIFIED = re.compile(r"((?:gas_net\.)?\w+\.\w+)\s*(?:[.:/ ]\s*(.+)|\[(.+)\])")


def plain(text: Any) -> str:
    """A spreadsheet may have turned the index 3 into 3.0."""
    words = " ".join(unicodedata.normalize("NFKC", str(text)).split()).casefold()
    return re.sub(r"^(\d+)[.,]0$", r"\1", words)


class Names:
    def __init__(self, nets: tuple[Any, Any]) -> None:
        self.nets = nets
        self._labels: dict[tuple[int, str], dict[str, set[int]]] = {}

    def all_names(self) -> set[str]:
        tables = [table for net in self.nets for table in (net or {}).values() if isinstance(table, pd.DataFrame)]
        return {plain(name) for table in tables for name in table.get("name", ()) if isinstance(name, str)}

    def target(self, text: str) -> Target | None:
        return find_target(self.nets, plain(text))

    def element(self, cell: Any, default: Target | None) -> tuple[Target, set[int]] | None:
        """The column that a header fills, and the elements that it may mean."""
        qualified = _QUALIFIED.fullmatch(plain(cell))
        target, text = default, plain(cell)
        if qualified and self.target(qualified[1]):
            target, text = self.target(qualified[1]), qualified[2] or qualified[3]
        if target is None:
            return None
        labels = self._labels_of(*target[:2])
        table = target[1]
        for label in (text, UNIT.sub("", text)):
            found = labels.get(label) or labels.get("#" + label.removeprefix(table).lstrip(" _#"))
            if found:
                return target, found | (labels.get(f"#{label}") or set())
        return None

    def _labels_of(self, which: int, table: str) -> dict[str, set[int]]:
        if (which, table) not in self._labels:
            frame, labels = self.nets[which][table], self._labels.setdefault((which, table), {})
            for index, name in zip(frame.index.tolist(), frame.get("name", [None] * len(frame)), strict=True):
                labels[f"#{index}"] = {index}
                if pd.notna(name) and plain(name):
                    labels.setdefault(plain(name), set()).add(index)
        return self._labels[which, table]


@dataclass
class Header:
    sheet: Sheet
    row: int
    cells: list[Any]
    matches: list[tuple[Target, set[int]] | None]
    default: Target | None

    @property
    def line(self) -> int:
        return self.sheet.rows[self.row][0]

    @property
    def score(self) -> int:
        return sum(match is not None for match in self.matches)

    @property
    def first(self) -> int:
        """The first column of values."""
        return next(place for place, match in enumerate(self.matches) if match is not None)

    @property
    def elements(self) -> list[tuple[Target, int]]:
        return [(match[0], min(match[1])) for match in self.matches if match is not None]


def header_in(sheet: Sheet, row: int, names: Names, default: Target | None) -> Header:
    cells = sheet.rows[row][1]
    return Header(sheet, row, cells, [names.element(cell, default) if cell != "" else None for cell in cells], default)


def find_header(sheet: Sheet, names: Names, default: Target | None) -> Header:
    """The first row that is as wide as the table. What stands above it is a title."""
    width = int(np.median([len(cells) for _, cells in sheet.rows[-ROWS_ABOVE_HEADER:]] or [0]))
    headers = [header_in(sheet, row, names, default) for row in range(min(len(sheet.rows), ROWS_ABOVE_HEADER))]
    wide = [header for header in headers if len(header.cells) >= width] or headers
    for header in wide:
        if header.score or not all(isinstance(cell, str) and np.isnan(number(cell, ".")) for cell in header.cells):
            return header
    return wide[0] if wide else Header(sheet, 0, [], [], default)


def tidied(header: Header) -> Header:
    """With a column of times moved to the front, and without columns of remarks."""
    sheet, rows = header.sheet, header.sheet.rows[header.row + 1 :]
    strays = [place for place, match in enumerate(header.matches) if match is None and place > header.first]
    times = [place for place in strays if _TIME.fullmatch(plain(header.cells[place]))]
    remarks = [
        place
        for place in strays
        if place not in times and not any(re.search(r"\d", str(cells[place : place + 1])) for _, cells in rows)
        if np.isnan([number(cells[place], ".") for _, cells in rows if place < len(cells)]).all()
    ]
    if not times and not remarks:
        return header
    if remarks:
        warn_user(f"{sheet.path}: no number under {listed(repr(header.cells[place]) for place in remarks)}; ignored")
    order = times + [place for place in range(len(header.cells)) if place not in times + remarks]

    def arranged(cells: list[Any]) -> list[Any]:
        return [cells[place] if place < len(cells) else "" for place in order] + cells[len(header.cells) :]

    sheet = replace(sheet, rows=[(line, arranged(cells)) for line, cells in sheet.rows[header.row :]])
    return Header(sheet, 0, arranged(header.cells), arranged(header.matches), header.default)
