import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from tests.support.gas import coupled, one_pipe
from tests.support.power import buses


def text_of(frame, **options):
    return frame.to_csv(**{"index_label": "step", **options})


def named(frame):
    return frame.rename(columns=lambda index: f"Straße {index}")


def timed(frame, style=None):
    times = pd.date_range("2030-01-15", periods=len(frame), freq="h", tz=None if style else "Europe/Berlin")
    return frame.set_axis(times.strftime(style) if style else times)


SPELLINGS = {
    "clean": lambda f: text_of(f).encode(),
    "no time column": lambda f: text_of(f, index=False).encode(),
    "pandas' default": lambda f: f.to_csv().encode(),
    "byte-order mark": lambda f: text_of(named(f), index=False).encode("utf-8-sig"),
    "utf-16": lambda f: text_of(named(f), sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda f: text_of(named(f)).encode("utf-16-le"),
    "windows": lambda f: text_of(named(f), sep=";", decimal=",", lineterminator="\r\n").encode("cp1252"),
    "quoted decimal commas": lambda f: text_of(f, decimal=",").encode(),
    "title": lambda f: ("Load, tomorrow\nSource: forecast; v2\n\n" + text_of(f, sep=";")).encode(),
    "empty rows": lambda f: text_of(f).replace("\n", "\n\n,,\n").encode(),
    "case and spaces": lambda f: (
        text_of(f.rename(columns=lambda index: f"  STRASSE  {index} ")).replace(",", " , ").encode()
    ),
    "qualified headers": lambda f: text_of(f.add_prefix("load.p_mw:")).encode(),
    "hours from 1, shuffled": lambda f: text_of(
        f.set_axis(f.index + 1).sample(frac=1, random_state=0), index_label="Hour"
    ).encode(),
    "timestamps": lambda f: text_of(timed(f)).encode(),
    "german dates": lambda f: text_of(timed(f, "%d.%m.%Y %H:%M"), sep=";").encode(),
    "american dates": lambda f: text_of(timed(f, "%m/%d/%Y %I:%M %p")).encode(),
    "times of day": lambda f: text_of(timed(f, "%H:%M")).encode(),
}


@pytest.fixture(scope="module")
def coupled_day(data_dir):
    net, gas_net = coupled(data_dir)
    net.load["name"] = [f"Straße {index}" for index in net.load.index]
    return net, gas_net, net.market_profiles.pop("load.p_mw")


@pytest.mark.parametrize("spelling", [*SPELLINGS, "xlsx"])
def test_each_spelling_gives_the_coupled_days_cost(coupled_day, spelling, tmp_path):
    net, gas_net, load = copy.deepcopy(coupled_day)
    path = tmp_path / ("load.xlsx" if spelling == "xlsx" else "load.csv")
    timed(named(load), "%Y-%m-%d %H:%M").to_excel(path, startrow=2) if spelling == "xlsx" else path.write_bytes(
        SPELLINGS[spelling](load)
    )
    assert gm.read_profiles(path, net, gas_net) == 1
    assert gm.clear_market(net, gas_net, validate=False).cost == pytest.approx(6_432_110, rel=1e-6)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        read.net = buses(1)
        pp.create_loads(read.net, [0, 0, 0], 1.0, name=["A", "B", "0"])
        (tmp_path / "day.csv").write_text(text)
        hours = gm.read_profiles(tmp_path / "day.csv", read.net, **options)
        return read.net.market_profiles["load.p_mw"], hours

    return read


@pytest.mark.parametrize("with_zone", [True, False])
@pytest.mark.parametrize(("day", "hours"), [("2030-03-31", 23), ("2030-10-27", 25), ("2030-06-01", 24)])
@pytest.mark.parametrize("per_hour", [1, 4])
def test_quarter_hours_and_clock_changes(read, day, hours, per_hour, with_zone):
    times = pd.date_range(day, periods=hours * per_hour, freq=f"{60 // per_hour}min", tz="Europe/Berlin")
    frame, hours_per_step = read(
        text_of(pd.DataFrame({"A": range(len(times))}, times if with_zone else times.tz_localize(None)))
    )
    assert (frame[0].tolist(), hours_per_step) == (list(range(len(times))), 1 / per_hour)


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("t;A\n0;1.234,5\n1;2", {}, [1234.5, 2]),
        ('t,A\n0,"1,234.5"\n1,2', {}, [1234.5, 2]),
        ("t;A\n0;1,234\n1;2", {"decimal": ","}, [1.234, 2]),
        ("t;A\n0;1,234\n1;2000", {}, [1.234, 2000]),
        ("t,A\n0,1.234\n1,2", {}, [1.234, 2]),
        ("t,A\n0,1.5\n1,2", {"decimal": ","}, [1.5, 2]),
        ("t\tA\n0\t1,234\n1\t2", {"decimal": "."}, [1234, 2]),
        ("t;A [MW]\n;MW\n0;1 234,5\n1;\u22122e1", {}, [1234.5, -20]),
        ("A\n1,5\n2,25", {}, [1.5, 2.25]),
    ],
)
def test_numbers(read, text, options, values):
    assert read(text, **options)[0][0].tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t\tA\n0\t1,234\n1\t2", "line 2: '1,234' could have a decimal mark or a thousands mark"),
        ("t;A\n0;1.234\n1;900", "line 2: '1.234' could have a decimal mark or a thousands mark"),
        ("t;A\n0;1,5\n1;2.5", "'1,5' has a decimal comma, but '2.5' a decimal point"),
        ("t,0\n0,1\n1,2", "the header '0' could mean more than one load: write '#0' or '#2'"),
        ("t,A,C\n0,1,2", "the header 'C' is not the name or index of a load"),
        ("C,A\n5.5,1\n7.5,2", "the header 'C' names no load"),
        ("t,A,a\n0,1,2", "load 0 has more than one column"),
        ("t,A\n0,1\n1,n/a", "line 3: 'n/a' under 'A' is not a number"),
        ("t,A,B\n0,1,2\n1,1", "line 3: has 2 cells, but the header has 3"),
        ("t,A\n0,1\n2,1", "one is missing or repeated"),
        (
            "t,A\n" + "".join(f"2030-06-01 {hour:02}:00,1\n" for hour in (0, 1, 3, 4, 5)),
            "line 4: the times are not evenly spaced",
        ),
        ("t,A\n", "has 0 rows of values"),
        ("just some words", "no header row names a load"),
        ("t,A\n" + "1,1\n" * 300_000, "past the limit of 100,000 steps"),
    ],
    ids=lambda value: value[:25],
)
def test_what_is_unclear_is_refused_with_its_cause(read, text, message):
    with pytest.raises(gm.InputError, match=r"day\.csv") as caught:
        read(text)
    assert message in str(caught.value)
    assert "market_profiles" not in read.net


def test_a_workbook_fills_both_nets_by_its_sheet_names(tmp_path):
    net, gas_net = buses(1, 1.0), one_pipe()
    with pd.ExcelWriter(tmp_path / "day.xlsx") as book:
        pd.DataFrame({0: [5.0, 6.0]}).to_excel(book, sheet_name="load.p_mw")
        pd.DataFrame({0: [True, False]}).to_excel(book, sheet_name="pipe.in_service")
    gm.read_profiles(tmp_path / "day.xlsx", net, gas_net)
    np.testing.assert_array_equal(net.market_profiles["load.p_mw"], [[5], [6]])
    np.testing.assert_array_equal(gas_net.market_profiles["pipe.in_service"], [[1], [0]])


@pytest.mark.parametrize("text", ["A,B,Hour\n7,1,2\n5,1,1", "hour,B,A\n1,1,5\n2,1,7", "hour,1.0,#0\n1,1,5\n2,1,7"])
def test_columns_in_any_order(read, text):
    assert read(text)[0][0].tolist() == [5, 7]


def test_remarks_and_sheets_of_notes_are_left_out(read, tmp_path):
    with pytest.warns(gm.MarketWarning, match="no number under 'Remarks'"):
        assert read("t,A,Remarks\n0,5,checked\n1,7")[0][0].tolist() == [5, 7]
    with pd.ExcelWriter(tmp_path / "day.xlsx") as book:
        pd.DataFrame({"Source": ["a forecast"]}).to_excel(book, sheet_name="Read me", index=False)
        pd.DataFrame({"A": [8.0, 9.0]}).to_excel(book, sheet_name="Tuesday")
    with pytest.warns(gm.MarketWarning, match="sheet 'Read me' names no element"):
        gm.read_profiles(tmp_path / "day.xlsx", read.net)
    assert read.net.market_profiles["load.p_mw"][0].tolist() == [8, 9]


@pytest.mark.parametrize(("name", "code_page"), [("Łódź", "cp1250"), ("Київ", "cp1251"), ("東京", "cp932")])
def test_the_code_page_is_the_one_that_spells_the_names(name, code_page, tmp_path):
    net = buses(1, 1.0)
    net.load["name"] = name
    (tmp_path / "day.csv").write_text(f"t;{name}\n0;5\n1;7", encoding=code_page)
    gm.read_profiles(tmp_path / "day.csv", net)
    assert net.market_profiles["load.p_mw"][0].tolist() == [5, 7]
