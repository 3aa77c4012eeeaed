"""Checked access to one net's columns, with their profiles."""

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Bools, Floats, Ints, as_numbers
from .._errors import Fault
from .._schema import Column, by_place
from .findings import Findings
from .profiles import Profiles

REQUIRED = None
_NO_TABLE = pd.DataFrame()


class Reader:
    """Reads columns as arrays of steps by rows. A bad value is recorded as a fault and reading goes on."""

    def __init__(
        self, net: Any, schema: tuple[Column, ...], profiles: Profiles, n_steps: int, findings: Findings
    ) -> None:
        self.net, self.profiles, self.n_steps, self.findings = net, profiles, n_steps, findings
        self.used: set[tuple[str, str]] = set()  # the columns whose profiles count
        self.columns_read: set[tuple[str, str]] = set()
        self.schema = by_place(schema)

    def table(self, table: str) -> pd.DataFrame:
        frame = self.net.get(table)
        return frame if isinstance(frame, pd.DataFrame) else _NO_TABLE

    def index(self, table: str) -> Ints:
        return self.table(table).index.to_numpy(np.int64)

    def fault(self, table: str, wrong: Bools, column: str | None, problem: str) -> None:
        """Record a fault for each row marked in `wrong`, which is [rows] or [T, rows]."""
        if not wrong.any():
            return
        by_step = np.atleast_2d(wrong)
        for row in np.flatnonzero(by_step.any(axis=0)):
            when = "" if by_step[:, row].all() else f" in step {by_step[:, row].argmax()}"
            self.findings.faults.append(Fault(table, self.table(table).index.tolist()[row], column, problem + when))

    def constants(self, table: str, column: str, default: Any = np.nan) -> Floats:
        """A column [rows] that holds for the whole day."""
        for profile in self.profiles.get((table, column), []):
            self.used.add((table, column))
            self.fault(table, np.isin(np.arange(len(self.table(table))), profile.rows), column, "cannot have a profile")
        return self._checked(table, column, self._given(table, column), default)

    def tabled(self, table: str, column: str, default: float = np.nan) -> Floats:
        """The table's own values [rows] of a column that may have profiles."""
        values = self._given(table, column)
        return np.where(np.isnan(values), default, values)

    def series(self, table: str, column: str, default: Any = np.nan) -> Floats:
        """A column [T, rows]. With `default=REQUIRED`, a missing value is a fault."""
        self.used.add((table, column))
        values = np.tile(self._given(table, column), (self.n_steps, 1))
        for profile in self.profiles.get((table, column), []):
            values[:, profile.rows] = profile.values
        return self._checked(table, column, values, default)

    def flags(self, table: str, column: str, default: bool, *, per_step: bool = True) -> Bools:
        values = (self.series if per_step else self.constants)(table, column, float(default))
        self.fault(table, (values != 0) & (values != 1), column, "must be true or false")
        return values != 0

    def texts(self, table: str, column: str, default: str) -> Any:
        self.columns_read.add((table, column))
        frame = self.table(table)
        given = frame[column].tolist() if column in frame else [None] * len(frame)
        return np.array([default if pd.isna(text) or text == "" else str(text) for text in given], object)

    def rows_in(self, table: str, column: str, target: pd.Index, kind: str, *, needed: Any = True) -> Ints:
        """The positions in `target` of the labels in a column, and -1 where there is none."""
        labels = self.constants(table, column)
        rows = target.get_indexer(labels).astype(np.int64) if len(labels) else np.empty(0, np.int64)
        self.fault(table, np.isnan(labels) & needed, column, "is missing")
        for label in np.unique(labels[(rows < 0) & ~np.isnan(labels)]):
            self.fault(table, labels == label, column, f"{kind} {label:g} does not exist")
        return rows

    def ordered(self, table: str, low: Floats, high: Floats, columns: tuple[str, str], where: Any = True) -> None:
        wrong = ((low > high) | (low == np.inf) | (high == -np.inf)) & where
        self.fault(table, wrong, columns[0], f"is above {columns[1]}")

    def refuse(self, tables: tuple[str, ...]) -> None:
        for table in tables:
            if len(self.table(table)):
                self.fault(table, self.flags(table, "in_service", True), None, "this kind of element is not modelled")

    def check_indices(self, tables: tuple[str, ...]) -> None:
        for table in tables:
            index = self.table(table).index
            if len(index) and not pd.api.types.is_integer_dtype(index):
                self.findings.faults.append(Fault(table, None, None, "the index must hold whole numbers"))
            elif not index.is_unique:
                self.fault(table, index.duplicated(), None, "the index occurs more than once")

    def check_unused_profiles(self) -> None:
        for (table, column), parts in self.profiles.items():
            if (table, column) in self.used or not any(len(part.rows) for part in parts):
                continue
            if column in self.table(table) or (table, column) in self.schema:
                self.findings.warn(f"the profile of {table}.{column} has no effect on the market")
            else:
                self.findings.faults.append(Fault(table, None, column, "has a profile, but there is no such column"))

    def _given(self, table: str, column: str) -> Floats:
        self.columns_read.add((table, column))
        frame = self.table(table)
        if not len(frame.index) or column not in frame.columns:
            return np.full(len(frame.index), np.nan)
        cells = frame[column].to_numpy()
        values = as_numbers(cells)
        if cells.dtype.kind not in "biuf":
            self.fault(table, np.isnan(values) & ~pd.isna(cells), column, "is not a number")
        return values

    def _checked(self, table: str, column: str, values: Floats, default: Any) -> Floats:
        if not values.size:
            return values
        rule = self.schema.get((table, column))
        if rule is not None:
            self.fault(table, values < rule.least, column, f"must be at least {rule.least:g}")
            self.fault(table, values > rule.most, column, f"must be at most {rule.most:g}")
        if not column.startswith(("min_", "max_", "ramp_")):
            self.fault(table, np.isinf(values), column, "must be finite")
            values = np.where(np.isinf(values), 1.0, values)
        if default is REQUIRED:
            self.fault(table, np.isnan(values), column, "is missing")
            default = 1.0
        return np.where(np.isnan(values), default, values)
