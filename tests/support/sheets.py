"""Profile files for a net of named loads."""

import copy
from functools import cache

import openpyxl
import pandapower as pp
import pandas as pd

import pp_gas_market as gm
from pp_gas_market._convert.profiles import step_times
from tests.support.power import add_gen, buses


@cache
def _towns(names):
    net = buses(1)
    pp.create_loads(net, [0] * len(names), [100.0 * (place + 1) for place in range(len(names))], name=list(names))
    pp.create_sgen(net, 0, 0.0, name="Wind 1")
    add_gen(net, 0, 1e5, 10.0)
    return net


def towns(*names):
    """Loads of 100, 200, ... MW, an sgen "Wind 1", and a gen at a price of 10."""
    return copy.deepcopy(_towns(names or ("North", "South")))


def write_rows(path, rows):
    """As a workbook or as CSV, by the suffix. Text is written as it is."""
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(list(row))
        book.save(path)
    else:
        text = rows if isinstance(rows, str) else "".join(",".join(map(str, row)) + "\n" for row in rows)
        path.write_text(text, encoding="utf-8")
    return path


class Reader:
    """Reads one file after another into `net`."""

    def __init__(self, folder, net=None):
        self.folder, self.net = folder, towns() if net is None else net

    def __call__(self, rows, name="day.csv", **keywords):
        return gm.read_profiles(write_rows(self.folder / name, rows), self.net, **keywords)

    def values(self, element=0, key="load.p_mw"):
        return self.net.market_profiles[key][element].tolist()

    @property
    def times(self):
        return step_times(self.net, None)


def local_steps(day, zone, minutes=60, days=1):
    """The starts of the steps of whole days, with their zone."""
    end = pd.Timestamp(day) + pd.Timedelta(days=days)
    return pd.date_range(day, end, freq=f"{minutes}min", tz=zone, inclusive="left")


def assert_same_nets(one, other):
    """Every table with its types, and all else that is plain data."""
    assert list(one) == list(other)
    for key, value in one.items():
        if isinstance(value, pd.DataFrame) and key != "controller":
            pd.testing.assert_frame_equal(value, other[key], check_exact=True, obj=key)
        elif isinstance(value, dict) and not key.startswith("_"):
            assert_same_nets(value, other[key])
        elif isinstance(value, str | int | float):
            assert repr(value) == repr(other[key])


def fill_profiles(path, columns):
    """`columns` is `{header: values}`, for headers that the template has."""
    book = openpyxl.load_workbook(path)
    for cell in book["profiles"][2]:
        for line, value in enumerate(columns.pop(cell.value, ()), start=3):
            book["profiles"].cell(line, cell.column, value)
    assert not columns
    book.save(path)


def edit_template(path, cells):
    """`cells` is `{sheet: {name: {column: value}}}`, or with an index in place of the name."""
    book = openpyxl.load_workbook(path)
    for title, edits in cells.items():
        header, _, *rows = book[title].iter_rows(min_row=2)
        places = {cell.value: place for place, cell in enumerate(header)}
        for key, values in edits.items():
            (row,) = (row for row in rows if row[isinstance(key, str)].value == key)
            for column, value in values.items():
                row[places[column]].value = value
    book.save(path)
