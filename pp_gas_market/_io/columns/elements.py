"""The nets' elements as a sheet knows them: by name or index, with their present values."""

import difflib
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._convert.variants import GAS_PREFIX
from ..._errors import Fault, InputError
from ..._schema import Column
from ..names import plain
from ..numbers import is_number
from ..sheets import cell_text
from ..xlsx import writable
from .costs import Costs
from .fields import MARKET_TABLES, Table, element_tables, find_field, frame_of, is_cost


class Unreadable(Exception):
    """What is wrong with a cell or a row. The caller knows the line."""


class Element(NamedTuple):
    table: Table
    label: int

    def __str__(self) -> str:
        return f"{self.table.title} {self.label}"


def name_key(name: Any) -> str:
    """What is left of a name once it has been through a sheet."""
    return "" if name is None or pd.isna(name) is True else plain(cell_text(writable(str(name))))


class Elements:
    def __init__(self, nets: tuple[Any, Any]) -> None:
        self.nets, self.tables, self.costs = nets, element_tables(nets), Costs(nets[0])
        self.renamed: dict[Element, tuple[Any, Any]] = {}  # the names before and after the file
        self._former: dict[tuple[Table, str], list[Element]] = {}
        self._new: dict[tuple[Table, str], list[Element]] = {}
        self._names: dict[Table, dict[str, list[int]]] = {}
        self._values: dict[tuple[Table, str], dict[int, Any]] = {}
        self._fields: dict[tuple[Table, str], Column | None] = {}

    def frame(self, table: Table) -> pd.DataFrame:
        frame = frame_of(self.nets, table)
        if len(frame) and not (frame.index.is_unique and pd.api.types.is_integer_dtype(frame.index)):
            raise InputError([Fault(table.name, None, None, "the index must hold whole numbers, each once")])
        return frame

    def field(self, table: Table, name: str) -> Column | None:
        if (table, name) not in self._fields:
            self._fields[table, name] = find_field(self.frame(table), table, name)
        return self._fields[table, name]

    def value(self, element: Element, column: str) -> Any:
        """None where there is none."""
        table, label = element
        if table.has_costs and is_cost(column):
            return self.costs.of(table.name, label).get(column)
        if (table, column) not in self._values:
            given = self.frame(table).get(column, pd.Series()).dropna()
            cells = (cell.item() if isinstance(cell, np.generic) else cell for cell in given.tolist())
            self._values[table, column] = dict(zip(given.index.tolist(), cells, strict=True))
        return self._values[table, column].get(label)

    def tables_called(self, words: Any) -> list[Table]:
        """`ext_grid` may be of either net. Tables of the market count even without rows."""
        text = plain(words).replace(" ", "_")
        return [
            table
            for table in dict.fromkeys([*self.tables, *MARKET_TABLES])
            if text in (table.name, f"{table.name}s")
            or (table.which == 1 and text in (GAS_PREFIX + table.name, f"gas_{table.name}"))
        ]

    def named(self, table: Table, name: Any) -> list[Element]:
        return [Element(table, label) for label in self._names_in(table).get(name_key(name), [])]

    def indexed(self, table: Table, cell: Any) -> list[Element]:
        """For 3, "#3" and "gen 3"."""
        found = re.fullmatch(rf"(?:#|{re.escape(table.name)} ?#?)?(-?\d{{1,18}})(?:[.,]0)?", plain(cell))
        return [Element(table, int(found[1]))] if found and int(found[1]) in self.frame(table).index else []

    def meant_by(self, table: Table, cell: Any) -> list[Element]:
        """By name, or else by index. "#3" is always index 3, and a bare 3 may be either."""
        named, indexed = self.named(table, cell), self.indexed(table, cell)
        if is_number(cell):
            return list(dict.fromkeys(named + indexed))
        return indexed or named if str(cell).startswith("#") else named or indexed

    def note_new_name(self, element: Element, former: Any, new: Any) -> None:
        if element not in self.renamed:
            self.renamed[element] = former, new
            for known, name in [(self._former, former), (self._new, new)]:
                known.setdefault((element.table, name_key(name)), []).append(element)

    def referred_to(self, table: Table, cell: Any) -> list[Element]:
        """From a link or a header: by the name before the file, which the nets may have lost, or else the new one."""
        found, key = self.meant_by(table, cell), (table, name_key(cell))
        if not key[1] or (str(cell).startswith("#") and self.indexed(table, cell)):
            return found
        if former := self._former.get(key):
            rivals = [each for each in self.named(table, cell) if each not in self.renamed]
            return list(dict.fromkeys(former + rivals + (self.indexed(table, cell) if is_number(cell) else [])))
        return found or self._new.get(key, [])

    def reference(self, table: Table, label: Any) -> Any:
        """The words for an element in another's row: its name, if that means no other."""
        if not isinstance(label, int | float) or not float(label).is_integer():
            return label
        element = Element(table, int(label))
        name = self.value(element, "name")
        return name if isinstance(name, str) and self.meant_by(table, name) == [element] else f"#{element.label}"

    def hint(self, tables: list[Table], name: Any) -> str:
        """For a name that none of the tables has."""
        if elsewhere := [table for table in self.tables if table not in tables and self.named(table, name)]:
            return f": it is the name of {elsewhere[0].one}"
        known = {key: Element(table, labels[0]) for table in tables for key, labels in self._names_in(table).items()}
        if close := difflib.get_close_matches(name_key(name), known, 1, 0.75):
            return f": did you mean {self.value(known[close[0]], 'name')!r}?"
        return ""

    def _names_in(self, table: Table) -> dict[str, list[int]]:
        if table not in self._names:
            self._names[table] = {}
            for label, name in self.frame(table).get("name", pd.Series()).items():
                if key := name_key(name):
                    self._names[table].setdefault(key, []).append(int(label))
        return self._names[table]
