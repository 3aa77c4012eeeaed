"""Which cells are whose values: headers, long tables, totals, units and sheets."""

import zipfile

import openpyxl
import pandapipes
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._io import sheets
from pp_gas_market._io.tables import read_response_file
from tests.support.gas import plant_on_a_pipe
from tests.support.sheets import Reader, towns, write_rows

CASE = """mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 30 0 0 0 1 1 0 230 1 1.1 0.9; 3 1 30 0 0 0 1 1 0 230 1 1.1 0.9
           4 1 40 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 900 0];
mpc.gencost = [2 0 0 2 14 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360; 2 3 0 0.1 0 0 0 0 0 0 1 -360 360; 3 4 0 0.1 0 0 0 0 0 0 1 -360 360];
"""


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("time,name,p_mw\n01:00,South,4\n00:00,North,1\n01:00,North,2\n00:00,South,3\n", {}),
        ("Time,Zone,MW\n[h],[-],[MW]\n0,North,1\n0,South,3\n1,NORTH,2\n1,south,4\n", {}),
        ("Time,North,South\n,-,-\n00:00,1,3\n01:00,\uff12\uff0e0,4\n", {}),
        ("value;load;hour\n1;0;1\n3;1;1\n2;0;2\n4;1;2\n", {}),
        ("hour,et,element,p_mw\n1,load,0,1\n1,load,1,3\n2,load,0,2\n2,load,1,4\n", {}),
        ("hour,Zone,Load,Unit\n1,North,1000,kW\n1,South,3,MW\n2,North,2000,kW\n2,South,4,MW\n", {}),
        ("hour,zone,forecast,actual\n1,North,1,9\n1,South,3,9\n2,North,2,9\n2,South,4,\n", {"pick": "forecast"}),
        ("hour,zone,mw\n1,North,1\n1,East,9\n1,South,3\n2,North,2\n2,South,4\n", {"pick": ["north", "South"]}),
        ("hour,North actual,North forecast,Forecast South (MW)\n1,9,1,3\n2,9,2,4\n", {"pick": "forecast"}),
        ("hour,Model,North,South\n1,A3,9,9\n1,E,1,3\n2,A3,9,9\n2,E,2,4\n", {"pick": "E"}),
        ("time,North [kW],South (MWh)\n00:00,1000,1.5\n00:30,2000,2\n", {}),
        ("time,North,South\n,GW,kWh\n00:00,0.001,3000\n01:00,0.002,4000\n", {}),
        ("Load, tomorrow\nTime,0,1\n00:00,1,3\n01:00,2,4\n", {}),
        ("Load, tomorrow\n\n0,1\n1,3\n2,4\n", {}),
        ("Date:,2026-03-14,\nYear,2026,final\nHour,North,South\n1,1,3\n2,2,4\n", {}),
        ("2026-03-14,0,1\n00:00,1,3\n01:00,2,4\n", {}),
    ],
)
def test_layouts_of_the_same_values(read, text, keywords):
    read(text, **keywords)
    assert (read.values(0), read.values(1)) == ([1, 2], [3, 4])


def test_a_long_table_fills_the_columns_that_its_headers_name(read):
    read("hour,name,p_mw,scaling\n1,North,5,90%\n2,North,6,1\n")
    assert (read.values(), read.values(key="load.scaling")) == ([5, 6], [0.9, 1])
    read("hour,name,sgen.max_p_mw\n1,Wind 1,7\n2,Wind 1,8\n", "wind.csv")
    assert read.values(key="sgen.max_p_mw") == [7, 8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,Solar\n2026-03-14 00:00,0\n2026-03-14 01:00,12\n", "line 1: no header row names a load.*not 'Solar'"),
        ("Solar,Hydro\n0,1\n5,6\n", "line 1: no header row names a load.*not 'Solar', 'Hydro'"),
        ("Forecast\nHour,Solar\n,MW\n0,1\n1,0\n", "line 2: no header row names a load.*not 'Solar'"),
        ("00:00,0\n01:00,1\n02:00,1\n", "line 1: no header row names a load"),
        ("Time,Wind 1\n00:00,0\n01:00,1\n", "not 'Wind 1'; it names a sgen"),
        ("Nort,Time,South\n300,00:00,5\n301,01:00,5\n", "line 1: the header 'Nort' is not.*did you mean 'North'"),
        ("Nort,South\n1,5\n2,5\n", "line 1: the header 'Nort' is not"),
        ("Time,NO,South\n00:00,300,5\n01:00,305.5,5\n", "line 1: the header 'NO' is not"),
        ("Time,,South\n00:00,300,5\n", "line 1: the header of column 2 is empty"),
        ("Time,North,South forecast\n00:00,3,5\n", "the columns with 'forecast', give that to --pick"),
        ("Time;North\n00:00;12.300\n01:00;12.450\n", "line 2: '12.300' could have a decimal mark or a thousands"),
        ("Time;North\n00:00;950\n01:00;1,050\n", "line 3: '1,050' could have a decimal mark or a thousands"),
        ("North\n12.300\n12.450\n", "line 2: '12.300' could have a decimal mark or a thousands"),
        ("Time,North\n00:00,1,5\n01:00,2,5\n", "line 2: has 3 cells, but the header has 2"),
        ("Time,North\n00:00,10%\n", "line 2: '10%' under 'North' is not a number"),
        ("North [MWh]\n5\n6\n", "is in mwh, but no times tell the length of a step"),
        ("Time,North [kg/s]\n00:00,5\n", "p_mw needs power or energy"),
        ("Date," + ",".join(f"HE{hour:02}" for hour in range(1, 25)) + "\n2026-03-14" + ",5" * 24, "transpose it"),
        ("name,0,1\nNorth,5,6\nSouth,7,8\n", "has a row per load, but needs a row per step"),
        ("time,name,mw\n00:00,North,1\n00:00,Suoth,2\n", "line 3: 'Suoth' is not the name.*did you mean 'South'"),
        ("time,name,mw\n00:00,North,1\n00:00,South,2\n01:00,North,1\n", r"for load 1 \(South\) has 1 step"),
        ("hour,name,mw\n1,North,1\n1,South,2\n1,North,1\n", r"line 4: .*missing or repeated \(for 'North'\)"),
        ("hour,name,mw\n1,North,1\n1,,2\n", "line 3: names no load under 'name'"),
    ],
)
def test_nothing_is_guessed(read, text, message):
    with pytest.raises(gm.InputError, match=f"day.csv.*{message}"):
        read(text)
    assert "market_profiles" not in read.net


def test_a_days_hours_are_not_taken_for_indices(tmp_path):
    read = Reader(tmp_path, towns(*(f"Town {index}" for index in range(30))))
    with pytest.raises(gm.InputError, match="line 1: has a column per step, but needs a row per step"):
        read([("Date", *range(1, 25)), ("2026-03-14", *[5] * 24), ("2026-03-15", *[6] * 24)])
    with pytest.raises(gm.InputError, match="line 1: has no header above its values"):
        read("45000\n46000\n", column="load.total")


def test_an_unknown_header_over_a_short_count_is_pointed_out(read):
    with pytest.warns(gm.MarketWarning, match="'Hydro' names no load, so its column is taken to count the rows"):
        read("Hydro,North\n1,5\n2,6\n")


def test_a_total_is_what_the_fixed_loads_draw(tmp_path):
    read = Reader(tmp_path, towns("A", "B", "Idle", "Free"))
    read.net.load.loc[1, "scaling"], read.net.load.loc[2, "in_service"] = 1.5, False
    read.net.load.loc[3, ["controllable", "min_p_mw", "max_p_mw"]] = True, 0, 0
    for text, keywords in [("Hour,Demand\n1,800\n2,40\n", {"column": "load.total"}), ("load.total\n800\n40\n", {})]:
        read(text, **keywords)
        assert read.net.market_profiles["load.p_mw"].to_dict("list") == {0: [200, 10], 1: [400, 20]}
    assert gm.clear_market(read.net).power["res_load.p_mw"].sum(axis=1).tolist() == pytest.approx([800, 40])
    read.net.load["p_mw"] = 0.0
    with pytest.raises(gm.InputError, match=r"the total cannot be spread, because the p_mw .* adds up to 0"):
        read("Demand\n5\n", column="load.total")


@pytest.mark.parametrize("header", ["Total load,Forecast", "Revised forecast,Actual"])
def test_a_total_among_several_values_is_the_users_choice(read, header):
    with pytest.raises(gm.InputError, match="has several columns of values"):
        read(f"Time,{header}\n00:00,5,6\n", column="load.total")


def test_a_gas_total_leaves_out_the_sinks_of_units(tmp_path):
    net, gas_net = plant_on_a_pipe()
    gas_net.sink["mdot_kg_per_s"] = 5.0
    gas_net.sink.loc[0, "mdot_kg_per_s"], town = 1.0, pandapipes.create_sink(gas_net, 1, 3.0)
    gm.read_profiles(write_rows(tmp_path / "gas.csv", "Flow (t/h)\n14.4\n7.2\n"), net, gas_net, column="sink.total")
    assert gas_net.market_profiles["sink.mdot_kg_per_s"].round(9).to_dict("list") == {0: [1, 0.5], town: [3, 1.5]}
    with pytest.raises(gm.InputError, match="is in kwh/h, but mdot_kg_per_s needs a mass flow"):
        gm.read_profiles(write_rows(tmp_path / "gas.csv", "Flow (kWh/h)\n14\n"), net, gas_net, column="sink.total")


@pytest.mark.parametrize(
    ("text", "load", "warning"),
    [
        ("Hour,Bus 2\n1,5\n", 0, None),
        ("Hour/Bus,2\n1,5\n", 0, None),
        ("hour,bus,p_mw\n1,3,5\n", 1, None),
        ("Hour,#2\n1,5\n", 2, None),
        ("Hour,2\n1,5\n", 2, "'2' is taken for the index of a load, but a bus has that number too"),
        ("Hour,4,2\n1,6,5\n", 0, "all are taken for buses"),
        ("Hour,1,2\n1,5,6\n", 1, "count from 0, and not for areas"),
    ],
)
def test_the_bus_numbers_of_a_matpower_case(text, load, warning, tmp_path, recwarn):
    read = Reader(tmp_path, gm.read_net(write_rows(tmp_path / "case.m", CASE)))
    read(text)
    assert read.values(load) == [5]
    assert [warning in str(each.message) for each in recwarn if each.category is gm.MarketWarning] == [True] * bool(
        warning
    )


def test_a_bus_with_two_loads_names_neither(read):
    with pytest.raises(gm.InputError, match="'bus 0' could mean more than one load: write '#0' or '#1'"):
        read("Hour,bus 0\n1,5\n")


def test_a_result_fills_its_own_column(read, tmp_path):
    read.net.sgen["scaling"] = 0.5
    pp.create_sgen(read.net, 0, 0.0, name="0")
    for folder in ("res_sgen", "res_bus"):
        (tmp_path / folder).mkdir()
    read(";0\n0;10.125\n1;20.125\n", "res_sgen/p_mw.csv", decimal=",")
    assert {key: frame.to_dict("list") for key, frame in read.net.market_profiles.items()} == {
        "sgen.p_mw": {0: [20.25, 40.25]}
    }
    assert read(";time;0\n0;06:00;1\n1;06:30;2\n", "res_sgen/p_mw.csv") == 0.5
    with pytest.raises(gm.InputError, match=r"holds the result bus\.lam_p, which is no input"):
        read(";0\n0;10.0\n1;20.0\n", "res_bus/lam_p.csv")


def test_hidden_sheets_are_not_read(read, tmp_path):
    book = openpyxl.load_workbook(write_rows(tmp_path / "day.xlsx", [["North"], [5]]))
    for title, state in [("Last year", "hidden"), ("Add-in", "veryHidden")]:
        sheet = book.create_sheet(title)
        sheet.sheet_state, sheet["A1"], sheet["A2"] = state, "South", 9
    book.save(tmp_path / "day.xlsx")
    with pytest.warns(gm.MarketWarning, match="sheet 'Last year' is hidden; ignored"):
        gm.read_profiles(tmp_path / "day.xlsx", read.net)
    assert read.net.market_profiles["load.p_mw"].to_dict("list") == {0: [5]}


@pytest.mark.parametrize("kind", ["csv", "full sheet", "far cells"])
def test_an_oversized_sheet_is_refused_unparsed(read, kind, tmp_path, monkeypatch):
    path = tmp_path / ("day.csv" if kind == "csv" else "day.xlsx")
    if kind == "far cells":
        rows = "".join(f'<row r="{row}"><c r="XFD{row}"><v>1</v></c></row>' for row in range(1, 3100))
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("xl/workbook.xml", "")
            archive.writestr("xl/worksheets/sheet1.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")
    else:
        write_rows(path, [[1] * 30] * 40)
        monkeypatch.setattr(sheets, "MAX_CELLS", 1000)
    for module, parser in [(openpyxl, "load_workbook"), (sheets.csv, "reader")]:
        monkeypatch.setattr(module, parser, lambda *_, **__: pytest.fail("it was parsed"))
    with pytest.raises(gm.InputError, match=r"past the limit of .*000 cells"):
        gm.read_profiles(path, read.net)


def test_the_answer_to_coupons(tmp_path):
    def read(row, more=""):
        return read_response_file(
            write_rows(tmp_path / "answer.csv", f"coupon_eur_per_mwh,reduction,probability{more}\n{row}\n")
        )

    assert read("2,10%,100 %").to_numpy().tolist() == [[2, 0.1, 1]]
    assert pd.isna(read("2,0.1,1,", ",time_step").time_step).all()
    for row, more, message in [
        ("2,0.1,1,18:00", ",time_step", "line 2: '18:00' under time_step is not the number of a step"),
        ("2,0,1,1", "", "line 2: has 4 cells, but the header has 3"),
        ("2%,0.1,1", "", "line 2: '2%' under coupon_eur_per_mwh is not a number"),
    ]:
        with pytest.raises(gm.InputError, match=message):
            read(row, more)
    with pytest.warns(gm.MarketWarning, match="the column 'hour' is not time_step"):
        read("2,0.1,1,18", ",hour")
