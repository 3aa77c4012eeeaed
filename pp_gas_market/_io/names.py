"""The elements that the words in a sheet name."""

import difflib
import re
import unicodedata
from typing import Any, NamedTuple

import pandas as pd

from .._convert.variants import Target, find_target
from .._messages import given_name, listed
from .units import without_unit

TOTAL = "total"  # It stands in the place of a column.
SPREAD_COLUMNS = {"load": "p_mw", "sink": "mdot_kg_per_s"}
_QUALIFIED = re.compile(r"((?:gas_net\.)?\w+\.\w+)\s*(?:[.:/ ]\s*(.+)|\[(.+)\])")
_BUS = re.compile(r"(?:bus|node|junction)[ _]?(?:no\.?|number|#)?[ _]?(\d+)")
_HINTED_TABLES = ("load", "sgen", "gen", "storage", "ext_grid", "sink", "source")


def plain(text: Any) -> str:
    """A spreadsheet may have turned the index 3 into 3.0."""
    words = " ".join(unicodedata.normalize("NFKC", str(text)).split()).casefold()
    return re.sub(r"^(\d+)[.,]0$", r"\1", words)


class Match(NamedTuple):
    target: Target
    elements: frozenset[int]  # all that the words may mean; none for a total
    unit: str = ""


class Names:
    def __init__(self, nets: tuple[Any, Any]) -> None:
        self.nets = nets
        self._labels: dict[tuple[int, str], dict[str, set[int]]] = {}
        self._places: dict[tuple[int, str], dict[Any, set[int]]] = {}

    def all_names(self) -> set[str]:
        tables = [table for net in self.nets for table in (net or {}).values() if isinstance(table, pd.DataFrame)]
        return {plain(name) for table in tables for name in table.get("name", ()) if isinstance(name, str)}

    def target(self, text: str) -> Target | None:
        key, _, column = plain(text).rpartition(".")
        if key.removeprefix("gas_net.").startswith("res_"):  # A solved net has such tables, but they are no input.
            return None
        if column == TOTAL and (spread := SPREAD_COLUMNS.get(key.removeprefix("gas_net."))):
            found = find_target(self.nets, f"{key}.{spread}")
            return found and found._replace(column=TOTAL)
        return find_target(self.nets, plain(text))

    def element(self, cell: Any, default: Target | None) -> Match | None:
        """The column that a header fills, and the elements that it may mean."""
        target, text = default, plain(cell)
        bare, unit = without_unit(text)
        if bare.endswith(f".{TOTAL}") and (total := self.target(bare)):
            return Match(total, frozenset(), unit)
        if (qualified := _QUALIFIED.fullmatch(text)) and (named := self.target(qualified[1])):
            target, text = named, qualified[2] or qualified[3]
        if target is None or target.column == TOTAL or not text:
            return None
        labels, readings = self._labels_of(*target[:2]), [(text, ""), without_unit(text)]
        for label, unit in readings:
            if found := labels.get(label) or labels.get("#" + label.removeprefix(target.table).lstrip(" _#")):
                return Match(target, frozenset(found | labels.get(f"#{label}", set())), unit)
        for label, unit in readings:
            if found := self._at_named_bus(target, label):
                return Match(target, frozenset(found), unit)
        return None

    def at_matpower_bus(self, target: Target, number: int) -> set[int]:
        """Empty for a net from any other source."""
        return self._by_place(target, "matpower_bus").get(number, set()) if target.which == 0 else set()

    def name_of(self, target: Target, index: int) -> str:
        name = given_name(self.nets[target.which], target.table, index)
        return f"{target.table} {index}" + (f" ({name})" if name else "")

    def similar(self, cell: Any, target: Target) -> str | None:
        """The name of which the words may be a misspelling."""
        names = self.nets[target.which][target.table].get("name", ())
        known = {plain(name): name for name in names if isinstance(name, str)}
        return next((known[each] for each in difflib.get_close_matches(plain(cell), known, 1, 0.75)), None)

    def hint(self, cell: Any, target: Target) -> str:
        """What may have been meant by words that name no element, or ""."""
        for table in _HINTED_TABLES:
            for which, net in enumerate(self.nets):
                if isinstance((net or {}).get(table), pd.DataFrame) and plain(cell) in self._labels_of(which, table):
                    return f"it names a {table}, so give its column, as in {table}.COLUMN=FILE or column= in Python"
        number = re.match(r"\d{1,9}", plain(cell))
        if number and (found := self.at_matpower_bus(target, int(number[0]))):
            there = listed(self.name_of(target, index) for index in sorted(found))
            return f"at bus {number[0]} there is {there}"
        return f"did you mean {name!r}?" if (name := self.similar(cell, target)) else ""

    def _at_named_bus(self, target: Target, label: str) -> set[int]:
        """The number in "bus 2" is that of the MATPOWER file, or else the bus's name or index."""
        table, net = ("bus", "junction")[target.which], self.nets[target.which]
        if target.table == table or table not in net[target.table]:
            return set()
        labels, number = self._labels_of(target.which, table), _BUS.fullmatch(label)
        buses = set() if re.fullmatch(r"#?\d+", label) else labels.get(label, set())
        if number and not buses:
            digits = number[1].lstrip("0") or "0"
            if "matpower_bus" in net[table]:
                return self.at_matpower_bus(target, int(digits))
            buses = labels.get(digits, set()) | labels.get(f"#{digits}", set())
            if len(buses) > 1:  # Either reading would be a guess, even if only one of the buses has an element.
                found = {index for bus in buses for index in self._by_place(target, table).get(bus, ())}
                return found if len(found) > 1 else set()
        return {index for bus in buses for index in self._by_place(target, table).get(bus, ())}

    def _by_place(self, target: Target, column: str) -> dict[Any, set[int]]:
        key, net = (target.which, f"{target.table}.{column}"), self.nets[target.which]
        if key not in self._places:
            frame = net[target.table]
            places = frame.get(column, pd.Series())
            if column == "matpower_bus" and "bus" in frame and column in net.bus and net.bus.index.is_unique:
                places = frame.bus.map(net.bus[column])  # Elements that were added later have no number of their own.
            self._places[key] = {}
            for index, place in places.dropna().items():
                self._places[key].setdefault(place, set()).add(index)
        return self._places[key]

    def _labels_of(self, which: int, table: str) -> dict[str, set[int]]:
        if (which, table) not in self._labels:
            frame, labels = self.nets[which][table], self._labels.setdefault((which, table), {})
            for index, name in zip(frame.index.tolist(), frame.get("name", [None] * len(frame)), strict=True):
                labels[f"#{index}"] = {index}
                if pd.notna(name) and plain(name):
                    labels.setdefault(plain(name), set()).add(index)
        return self._labels[which, table]
