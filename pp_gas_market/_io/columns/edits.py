"""What the sheets change, and how that is put into the nets."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._convert.findings import Findings
from ..._convert.profiles import read_profiles
from ..._errors import InputError
from ..._identity.links import tag_link
from ..._messages import listed
from ..._schema import Column
from ..own_sheets import NEW_NAME
from .costs import Cells, edited_cost, is_polynomial, write_cost
from .elements import Element, Elements
from .fields import Table, is_cost, linked_table
from .sheet import Entry
from .values import is_same


class Edits:
    """Only values that differ are written, so that a sheet of present values leaves even the types as they are."""

    def __init__(self, entries: Iterable[Entry], elements: Elements) -> None:
        self.elements = elements
        self.faults: list[InputError] = []
        given: dict[tuple[Element, str], Entry] = {}
        for entry in entries:
            first = given.setdefault((entry.element, entry.column), entry)
            if not is_same(first.value, entry.value):
                place = f"line {first.line}" + f" of sheet {first.sheet.name!r}" * (first.sheet is not entry.sheet)
                problem = f"{entry.element} has another {entry.column} in {place}"
                self.faults.append(entry.sheet.error(problem, entry.line))
        self.changes = list(filter(self._differs, given.values()))
        self.costs: dict[Element, Cells] = {}
        cost_cells: dict[Element, dict[str, Any]] = {}
        for entry in (each for each in given.values() if is_cost(each.column)):
            cost_cells.setdefault(entry.element, {})[entry.column] = entry.value
        for element, entry in {each.element: each for each in self.changes if is_cost(each.column)}.items():
            try:
                self.costs[element] = edited_cost(self._cost_of(element), cost_cells[element])
            except ValueError as problem:
                self.faults.append(entry.sheet.error(f"{element} {problem}", entry.line))

    def _differs(self, entry: Entry) -> bool:
        if entry.column == NEW_NAME:
            return entry.value not in (None, self.elements.value(entry.element, "name"))
        return not is_same(entry.value, self.elements.value(entry.element, entry.column))

    def _cost_of(self, element: Element) -> Cells:
        return self.elements.costs.of(element.table.name, element.label)

    @property
    def of_other_kind(self) -> list[Element]:
        """The elements whose polynomial cost gives way to a piecewise one, or the other way round."""
        pairs = ((element, self._cost_of(element), new) for element, new in self.costs.items())
        return [element for element, old, new in pairs if old and new and is_polynomial(old) != is_polynomial(new)]

    def doubts(self) -> Iterator[str]:
        if swapped := self.of_other_kind:
            levels = [each for each in swapped if self.elements.value(each, "no_load_cost_eur_per_h")]
            stays = f". The no_load_cost_eur_per_h of {listed(levels)} still adds to it" * bool(levels)
            yield f"the cost of {listed(swapped)} replaces one of the other kind, polynomial or piecewise{stays}"
        profiled = set(self._profiled()) if self.changes else set()
        if hidden := [f"{each.column} of {each.element}" for each in self.changes if each[:2] in profiled]:
            yield f"the nets have a profile for {listed(hidden)}, which counts in place of the sheet's value"

    def _profiled(self) -> Iterator[tuple[Element, str]]:
        for which, net in enumerate(self.elements.nets):
            for (table, column), parts in read_profiles(net, Findings()).items() if net is not None else ():
                for rows in (net[table].iloc[part.rows] for part in parts if len(part.rows)):
                    is_cost_row = table == "poly_cost"
                    tables, labels = (rows.et, rows.element) if is_cost_row else ([table] * len(rows), rows.index)
                    for name, label in zip(tables, labels.tolist(), strict=True):
                        yield Element(Table(which, name), label), column

    def apply(self) -> None:
        """The tables are made anew, and put into the nets only when all are whole."""
        staged: dict[Table, pd.DataFrame] = {}

        def frame(table: Table) -> pd.DataFrame:
            if table not in staged:
                staged[table] = self.elements.frame(table).copy()
            return staged[table]

        by_column: dict[tuple[Table, str], dict[int, Any]] = {}
        for entry in (each for each in self.changes if not is_cost(each.column)):
            by_column.setdefault((entry.element.table, entry.column), {})[entry.element.label] = entry.value
        for (table, column), values in by_column.items():
            field = self.elements.field(table, column)
            assert field is not None
            field = field._replace(name="name") if column == NEW_NAME else field
            frame(table)[field.name] = _with_values(frame(table), field, values)
            if (linked := linked_table(field)) and linked.name == "sink":  # Only sinks have tags.
                for label in (label for label, value in values.items() if value is not None):
                    tag_link(frame(table), label, frame(linked), values[label])
        if self.costs:
            net = copy.copy(self.elements.nets[0])
            net.poly_cost, net.pwl_cost = net.poly_cost.copy(), net.pwl_cost.copy()
            for element, cells in self.costs.items():
                write_cost(net, element.table.name, element.label, cells)
            staged |= {Table(0, name): net[name] for name in ("poly_cost", "pwl_cost")}
        for table, whole in staged.items():
            self.elements.nets[table.which][table.name] = whole


def _with_values(frame: pd.DataFrame, field: Column, values: dict[int, Any]) -> pd.Series:
    """The column keeps its type where the values fit. A new flag is nullable, as the libraries need to add rows."""
    old = frame.get(field.name, pd.Series(np.nan, frame.index))
    cells = [values.get(label, cell) for label, cell in zip(frame.index.tolist(), old.tolist(), strict=True)]
    new = pd.Series([None if pd.isna(cell) is True else cell for cell in cells], frame.index, object)
    given, is_whole = new.dropna().tolist(), not new.hasnans
    if field.unit == "text" or not all(isinstance(cell, int | float | np.number | np.bool_) for cell in given):
        return new
    if field.unit == "flag" and set(given) <= {0, 1}:
        return new.map(bool, na_action="ignore").astype(bool if old.dtype == bool and is_whole else "boolean")
    numbers = new.astype(float)
    fits = old.dtype.kind in "iu" and is_whole and all(cell % 1 == 0 and 0 <= cell < 2**31 for cell in given)
    return numbers.astype(old.dtype) if fits else numbers
