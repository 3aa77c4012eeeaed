"""One sheet with a row per element."""

import difflib
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ..._errors import InputError
from ..._identity.tags import PLACE_COLUMNS
from ..._messages import listed
from ..names import plain
from ..numbers import decimal_mark, is_number
from ..own_sheets import NEW_NAME
from ..sheets import ROWS_ABOVE_HEADER, Sheet
from .elements import Element, Elements, Unreadable, name_key
from .fields import MARKET_TABLES, Table, is_label, is_market_column, linked_table, listed_fields, name_field
from .values import NO_UNIT, is_same, unit_factor, value_of

_KEYS = {"name": "name", "index": "index", "element": "index", "table": "table", "et": "table"}
_REMARKS = re.compile(r"(note|comment|remark)s?(_?\d+)?")
_INDEX = re.compile(r"#?-?[\d.,]+")
_WITH_UNIT = re.compile(r"(.+?)\s*[\[(](.*)[\])]")


class Entry(NamedTuple):
    """One filled cell."""

    element: Element
    column: str
    value: Any  # None clears
    sheet: Sheet
    line: int


def _header(cells: list[Any]) -> list[tuple[str, str]]:
    """Each column's name, and the unit in brackets behind it."""
    parts = (found.groups() if (found := _WITH_UNIT.fullmatch(str(cell))) else (cell, "") for cell in cells)
    names = [(re.sub(r"[ -]", "_", plain(name)), unit) for name, unit in parts]
    return [(_KEYS.get(name, name), unit) for name, unit in names]


def find_header(sheet: Sheet, elements: Elements) -> tuple[int, int] | None:
    """How many known columns the best row with `name` or `index` has, and its place."""
    found = []
    for place, (_, cells) in enumerate(sheet.rows[:ROWS_ABOVE_HEADER]):
        names = [name for name, _ in _header(cells)]
        if "name" in names or "index" in names:
            known = [name in _KEYS or any(elements.field(table, name) for table in elements.tables) for name in names]
            found.append((sum(known), len(names) > 1, -place))
    return (max(found)[0], -max(found)[2]) if found else None


class ColumnSheet:
    """A fault of the header is raised. Those of the rows are gathered in `faults`."""

    def __init__(self, sheet: Sheet, place: int, elements: Elements, decimal: str | None) -> None:
        self.sheet, self.elements, self.line = sheet, elements, sheet.rows[place][0]
        self.faults: list[InputError] = []
        self.left_empty: list[tuple[Element, str]] = []  # although the nets have a value
        header, below = _header(sheet.rows[place][1]), sheet.rows[place + 1 :]
        self.names, self.units = [name for name, _ in header], dict(header)
        counting = [name for name in self.names if name and not _REMARKS.fullmatch(name)]
        if twice := [name for name in counting if counting.count(name) > 1]:
            raise sheet.error(f"has more than one column {twice[0]}", self.line)
        self.rows = {line: self._filled(line, cells) for line, cells in below}
        if below and self._holds_units(first := self.rows[below[0][0]]):
            self.units |= {name: str(unit) for name, unit in first.items()}
            del self.rows[below[0][0]]
        self.tables = [] if "table" in self.names else elements.tables_called(sheet.name)
        used = {name for row in self.rows.values() for name in row}
        self.shown = [name for name in counting if name not in _KEYS]
        self.inputs = [name for name in self.shown if not is_label(name) and name in used]
        self._check_header()
        self.decimal = decimal_mark(sheet, self._numbers(), decimal)

    def _filled(self, line: int, cells: list[Any]) -> dict[str, Any]:
        if len(cells) > len(self.names):
            raise self.sheet.error(f"has {len(cells)} cells, but the header has {len(self.names)}", line)
        row = {name: cell for name, cell in zip(self.names, cells, strict=False) if cell != ""}
        if "" in row:
            raise self.sheet.error(f"{str(row[''])!r} is in a column without a header", line)
        return row

    def _holds_units(self, row: dict[str, Any]) -> bool:
        """Not a row that only lacks its name."""
        wordy = [cell for name, cell in row.items() if name in _KEYS or self._holds_words(name)]
        is_plain = all(plain(cell).strip("[]()") in (*NO_UNIT, "unit", "units") for cell in wordy)
        return is_plain and not any(map(is_number, row.values()))

    def _holds_words(self, name: str) -> bool:
        fields = (self.elements.field(table, name) for table in self.elements.tables)
        return any(field.unit in ("flag", "text", "index") for field in fields if field)

    def _check_header(self) -> None:
        if self.tables and self.rows and not any(table in self.elements.tables for table in self.tables):
            raise self.sheet.error(self._no_table(self.tables[0]), self.line)
        tables = self.tables or self.elements.tables
        for name in self.inputs:
            fields = [field for table in tables if (field := self.elements.field(table, name))]
            if not fields and not any(name in self.elements.frame(table) for table in tables):
                raise self.sheet.error(self._no_column(name, tables), self.line)
            try:
                if fields and not self._holds_words(name):
                    unit_factor(self.units[name], fields[0])
            except Unreadable as problem:
                raise self.sheet.error(f"{name} {problem}", self.line) from None

    def _no_table(self, table: Table) -> str:
        net = ("the electric net", "the gas net")[table.which]
        is_given = self.elements.nets[table.which] is not None
        return f"{net} has no {table.name}" if is_given else f"{table.one} is part of {net}, which is not given"

    def _no_column(self, name: str, tables: list[Table]) -> str:
        whose = tables[0].one if len({table.name for table in tables}) == 1 else "these nets"
        known = {field.name for table in tables for field in listed_fields(table, 2)}
        close = [each for each in sorted(known) if each.startswith(f"{name}_")] or difflib.get_close_matches(
            name, known
        )
        if is_market_column(name):
            owners = [table.title for table in MARKET_TABLES if self.elements.field(table, name)]
            return f"{name} is not an input column of {whose}, but of {listed(owners)}"
        hint = f"did you mean {close[0]}?" if close else "head it 'note' if it is not to be read"
        return f"{name!r} is not an input column of {whose}: {hint}"

    def _numbers(self) -> Iterator[tuple[int, Any]]:
        """A name such as "1.200" says nothing of the decimal mark."""
        for name in self.inputs:
            fields = [field for table in self.elements.tables if (field := self.elements.field(table, name))]
            if fields and fields[0].unit != "text" and not linked_table(fields[0]):
                yield from ((line, row[name]) for line, row in self.rows.items() if name in row)

    def note_new_names(self) -> None:
        """Before the `entries` of any sheet, which may refer to these elements, and which tell the faults."""
        for row in (each for each in self.rows.values() if NEW_NAME in each):
            with suppress(Unreadable):
                element = self._element(row)
                former = row.get("name", self.elements.value(element, "name"))
                if new := value_of(row[NEW_NAME], name_field(element.table), None, "", self.decimal, self.elements):
                    self.elements.note_new_name(element, former, new)

    def entries(self) -> Iterator[Entry]:
        for line, row in self.rows.items():
            if not any(name in row for name in self.inputs) and not ("name" in row or "index" in row):
                continue
            try:
                element = self._element(row)
            except Unreadable as problem:
                self.faults.append(self.sheet.error(str(problem), line))
                continue
            for name in self.shown:
                field, present = self.elements.field(element.table, name), self.elements.value(element, name)
                try:
                    if name not in row:
                        self.left_empty += [(element, name)] * (field is not None and present not in (None, ""))
                    elif field is None:
                        self._check_label(element, name, row[name], present)
                    else:
                        value = value_of(row[name], field, present, self.units[name], self.decimal, self.elements)
                        yield Entry(element, name, value, self.sheet, line)
                except Unreadable as problem:
                    self.faults.append(self.sheet.error(f"{str(row[name])!r} under {name} {problem}", line))

    def _check_label(self, element: Element, name: str, cell: Any, present: Any) -> None:
        """A bus and the like may be shown, and must then be the element's own."""
        if name not in self.elements.frame(element.table) or is_market_column(name):
            if plain(cell) not in ("-", "n/a", "none"):
                raise Unreadable(f"has no meaning for {element.table.one}")
            return
        readings = [present]
        if name in PLACE_COLUMNS and present is not None:
            node = Element(Table(element.table.which, ("bus", "junction")[element.table.which]), present)
            readings = [self.elements.reference(node.table, present), present, f"#{present}"]
            readings += [self.elements.value(node, label) for label in ("name", "matpower_bus")]
            readings += self.elements.renamed.get(node, ())
        if not any(is_same(cell, each) for each in readings):
            raise Unreadable(f"cannot be set by a sheet, and {element} has {readings[0]!r} there")

    def _element(self, row: dict[str, Any]) -> Element:
        tables = self.elements.tables_called(row["table"]) if "table" in row else self.tables
        if "table" in row and not tables:
            raise Unreadable(f"{str(row['table'])!r} is not a table of the nets, such as gen or sink")
        if tables and not any(table in self.elements.tables for table in tables):
            raise Unreadable(self._no_table(tables[0]))
        if "name" not in row and "index" not in row:
            raise Unreadable("has values, but neither a name nor an index")
        if "name" not in row and not _INDEX.fullmatch(plain(row["index"])):  # Under `element` there may be names.
            row = {"name" if name == "index" else name: cell for name, cell in row.items()}
        found = self._by_index(row, tables) if "index" in row else self._by_name(row, tables)
        # A unit and its sink often share a name, but not their columns.
        columns = [name for name in self.inputs if name in row]
        fitting = [each for each in found if all(self.elements.field(each.table, name) for name in columns)] or found
        if tables and "name" not in row:
            return min(fitting)  # As in profile files, a plain ext_grid is the electric net's.
        if len(fitting) > 1:
            key = "index" if len({each.table for each in fitting}) == 1 else "table"
            raise Unreadable(f"{str(row.get('name', row.get('index')))!r} could mean {listed(fitting)}: give its {key}")
        return fitting[0]

    def _by_name(self, row: dict[str, Any], tables: list[Table]) -> list[Element]:
        """Also for "#3" and "gen 3". A bare 3 that is no name may be an index, a row or a bus, and so is none."""
        among, name = tables or self.elements.tables, row["name"]
        found = [each for table in among for each in self.elements.named(table, name)]
        if str(name).startswith("#") or not (found or is_number(name)):
            found = [each for table in among for each in self.elements.meant_by(table, name)]
        if not found and NEW_NAME in row:  # The nets may be those of an earlier run with this sheet.
            found = [each for table in among for each in self.elements.named(table, row[NEW_NAME])]
        if not found:
            hint = ": put an index under 'index'" if is_number(name) else self.elements.hint(among, name)
            raise Unreadable(f"no {tables[0].title if tables else 'element'} has the name {str(name)!r}{hint}")
        return found

    def _by_index(self, row: dict[str, Any], tables: list[Table]) -> list[Element]:
        if not tables and "name" not in row:
            raise Unreadable("an index needs its table: add a column 'table', or name the sheet after it")
        found = [
            each for table in tables or self.elements.tables for each in self.elements.indexed(table, row["index"])
        ]
        if not found:
            raise Unreadable(f"no {tables[0].title if tables else 'element'} has the index {str(row['index'])!r}")
        if "name" not in row:
            return found
        names = [name_key(row[column]) for column in ("name", NEW_NAME) if column in row]
        if not (both := [each for each in found if name_key(self.elements.value(each, "name")) in names]):
            called = self.elements.value(found[0], "name")
            actual = f"{found[0]} is {called!r}" if name_key(called) else f"{found[0]} has no name"
            raise Unreadable(
                f"the name {str(row['name'])!r} and the index {row['index']} are not one element's"
                + f", as {actual}" * bool(tables)
                + f". The sheet may be of other nets. To rename an element, use the column {NEW_NAME}"
            )
        return both
