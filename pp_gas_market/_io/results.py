"""Results as CSV files, or as one workbook."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._results.result import Result
from .._results.terms import names_in, with_terms
from .cells import each_once, number_rows, number_texts, row_batches
from .files import bad_file
from .net_files import write_net
from .own_sheets import SUMMARY_HEADER
from .xlsx import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, Page, is_untouched, write_workbook

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LINE_END = os.linesep.encode()
_SEMICOLONS = bytes.maketrans(b",", b";")
_KIND = "pp_gas_market result"


def write_table(path: Path, table: pd.DataFrame) -> None:
    columns = [column.to_numpy() for _, column in table.items()]
    with open(path, "wb") as file:
        file.write(b",".join(map(_csv_cell, table.columns)) + _LINE_END)
        for rows in row_batches(*table.shape):
            texts = [
                number_texts(cells[rows]) if cells.dtype.kind in "iuf" else each_once(cells[rows], _csv_cell)
                for cells in columns
            ]
            file.write(_LINE_END.join(map(b",".join, zip(*texts, strict=True))) + _LINE_END)


def _csv_cell(cell: Any) -> bytes:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if pd.isna(cell) is True:
        return b""
    text = f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else str(cell)
    if any(mark in text for mark in ',"\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="replace")


def result_tables(result: Result) -> dict[str, pd.DataFrame]:
    """By the name of their file or sheet."""
    tables = {"offers": result.offers, "cost_by_unit": result.cost_by_unit, "profit_by_unit": result.profit_by_unit}
    if result._n_outages:
        tables["binding_outages"] = result.binding_outages
    tables = {name: with_terms(table, result.times, result._net, result._gas_net) for name, table in tables.items()}
    if len(result.scenarios):
        tables["scenarios"] = result.scenarios.reset_index()
    if result.validation is not None:
        tables["validation"] = with_terms(result.validation.errors, result.times, None, result._gas_net)
    return tables | {"steps": _steps(result), "elements": _elements(result)}


def _steps(result: Result) -> pd.DataFrame:
    return with_terms(pd.DataFrame({"time_step": np.arange(result.n_steps)}), result.times, None, None)


def _elements(result: Result) -> pd.DataFrame:
    """The names behind the indices that head the columns of the `res_*` files."""
    rows: dict[tuple[str, int], None] = {}
    for frames, prefix in [(result.power, ""), (result.gas, "gas_")]:
        for key, frame in frames.items():
            table = key.partition(".")[0].removeprefix("res_")
            rows |= dict.fromkeys((prefix * (table == "ext_grid") + table, each) for each in frame.columns.tolist())
    return with_terms(pd.DataFrame(list(rows), columns=["et", "element"]), None, result._net, result._gas_net)


def write_result(folder: Path, result: Result) -> None:
    """The tables, the result columns in the layout of pandapower's `OutputWriter`, and both nets."""
    for key, frame in (result.power | result.gas).items():
        table, _, column = key.partition(".")
        (folder / table).mkdir(exist_ok=True)
        _write_frame(folder / table / f"{column}.csv", frame)
    for name, rows in result_tables(result).items():
        write_table(folder / f"{name}.csv", rows)
    for name, net in [("net", result._net), ("gas_net", result._gas_net)]:
        if net is not None:
            write_net(folder / f"{name}.json", net)


def _write_frame(path: Path, frame: pd.DataFrame) -> None:
    """It gets no column of times, because programs take all behind the first column for numbers."""
    values = frame.to_numpy(float)
    with open(path, "wb") as file:
        file.write(";".join(["", *map(str, frame.columns)]).encode() + _LINE_END)
        for rows in row_batches(*frame.shape):
            numbered = enumerate(number_rows(values[rows]), rows.start)
            file.write(b"".join([b"%d,%b%b" % (*each, _LINE_END) for each in numbered]).translate(_SEMICOLONS))


def check_workbook_path(path: Path) -> None:
    """A slip of the name must not cost the user a template with edits."""
    if path.exists() and not is_untouched(path, _KIND):
        raise bad_file(path, "exists already, and is not a result as it was written: choose another name, or delete it")


def write_result_workbook(
    path: Path, summary: dict[str, Any], tables: dict[str, pd.DataFrame], result: Result | None
) -> None:
    def pages() -> Iterator[Page]:
        values = [each if np.isscalar(each) or each is None else str(each) for each in summary.values()]
        yield Page("summary", SUMMARY_HEADER, [list(summary), values])
        for name, table in tables.items():
            for first in range(0, len(table) or 1, MOST_ROWS - 1):
                part = table.iloc[first : first + MOST_ROWS - 1]
                yield Page(name, list(table.columns), [_sheet_cells(column) for _, column in part.items()])
        yield from () if result is None else _frame_pages(result)

    write_workbook(path, pages(), _KIND)


def _sheet_cells(column: pd.Series) -> Any:
    cells = column.to_numpy()
    return cells if cells.dtype.kind in "biuf" else column.astype(object).where(column.notna(), None).tolist()


def _frame_pages(result: Result) -> Iterator[Page]:
    """A title may be cut, so the corner holds the whole name."""
    keys = {name: _sheet_cells(column) for name, column in _steps(result).items()}
    width = min(MOST_COLUMNS, MOST_CELLS // result.n_steps) - len(keys)
    for net, frames in [(result._net, result.power), (result._gas_net, result.gas)]:
        for key, frame in frames.items():
            names = names_in(net, key.partition(".")[0].removeprefix("res_"))
            for first in range(0, frame.shape[1], width):
                part = frame.iloc[:, first : first + width]
                above = [key, *[""] * (len(keys) - 1), *(names.get(element, "") for element in part.columns)]
                header = [*keys, *(f"#{element}" for element in part.columns)]
                yield Page(key, header, list(keys.values()), above, n_keys=len(keys), numbers=part.to_numpy(float))
