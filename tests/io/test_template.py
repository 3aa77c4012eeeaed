"""The workbook of market data, written and read back."""

import copy

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pp_gas_market as gm
from pp_gas_market._io.columns import read_column_file
from pp_gas_market._io.columns.template import write_template
from pp_gas_market._report.batteries import batteries
from pp_gas_market._schema import FLOW_LAWS, GAS_COLUMNS, POWER_COLUMNS
from tests.support import gas, power
from tests.support.sheets import assert_same_nets, edit_template, fill_profiles, towns

ODD_NAMES = [
    "=1+1",
    "007",
    "2026-07-14",
    "1e3",
    "TRUE",
    "none",
    "#1",
    "0",
    " two  words ",
    "<&>",
    "_x0041_",
    "Łódź\x07",
]
ODD_NAMES += ["gen 1", "Sink 0", "-", "'=A1", "twin", "Twin", "", None, np.nan, 5]


@pytest.fixture(scope="module")
def every_element():
    return power.every_element(0), gas.every_element(0)


def assert_unedited_template_changes_nothing(path, *nets):
    before = copy.deepcopy(nets)
    write_template(path, *nets)
    gm.read_columns(path, *nets)
    for net, old in zip(nets, before, strict=True):
        assert_same_nets(net or {}, old or {})


def random_market(nets, rng):
    """Copies with a value in each column of the schema, for some rows."""
    nets = copy.deepcopy(nets)
    for net, columns in zip(nets, (POWER_COLUMNS, GAS_COLUMNS), strict=True):
        for column in columns:
            for frame in (net[table] for table in column.tables.split() if table in net):
                values = rng.uniform(max(column.least, -1e3), min(column.most, 1e3), len(frame))
                if column.unit == "index":
                    values = rng.choice(nets[1][column.name.rpartition("_")[2]].index, len(frame))
                elif column.unit in ("flag", "text"):
                    values = rng.choice([True, False] if column.unit == "flag" else FLOW_LAWS, len(frame))
                frame[column.name] = pd.Series(values.tolist(), frame.index).where(rng.random(len(frame)) < 0.8)
    return nets


@pytest.mark.parametrize("seed", range(4))
def test_every_column_goes_through_a_template_whatever_the_names(every_element, seed, tmp_path, recwarn):
    rng, bare = np.random.default_rng(seed), copy.deepcopy(every_element)
    for frame in (each for net in bare for each in net.values() if isinstance(each, pd.DataFrame) and "name" in each):
        frame["name"] = rng.choice(np.array(ODD_NAMES, object), len(frame))
    filled = random_market(bare, rng)
    assert_unedited_template_changes_nothing(tmp_path / "market.xlsx", *filled)
    assert not recwarn.list
    gm.read_columns(tmp_path / "market.xlsx", *bare)
    for net, source, columns in zip(bare, filled, (POWER_COLUMNS, GAS_COLUMNS), strict=True):
        for column in columns:
            for table in (each for each in column.tables.split() if each in net):
                if len(given := source[table][column.name].dropna()):
                    assert net[table][column.name][given.index].tolist() == given.tolist(), (table, column.name)
    for sheet in openpyxl.load_workbook(tmp_path / "market.xlsx").worksheets[:-1]:
        names = [row[1] for row in sheet.iter_rows(min_row=4)]
        assert {(cell.data_type, cell.number_format) for cell in names if cell.value} <= {("s", "@")}


def test_an_unedited_template_of_a_solved_day_changes_nothing(tmp_path):
    nets = gm.networks.six_bus()
    gm.clear_market(*nets, validate=False)
    assert_unedited_template_changes_nothing(tmp_path / "market.xlsx", *nets)


@pytest.mark.parametrize("name", ["matpower/case_RTS_GMLC.m", "matpower/case30pwl.m", "coupled/gaslib40.json"])
def test_an_unedited_template_of_a_public_case_changes_nothing(name, data_dir, tmp_path):
    net = gm.read_net(data_dir / name)
    assert_unedited_template_changes_nothing(tmp_path / "market.xlsx", *((None, net) if "gas" in name else (net, None)))


def test_an_emptied_cell_is_pointed_out_and_none_clears(tmp_path):
    net, gas_net = gas.plant_on_a_pipe()
    write_template(path := tmp_path / "market.xlsx", net, gas_net)
    edit_template(path, {"gen": {1: {"gas_sink": "none", "max_p_mw": None}}})
    with pytest.warns(gm.MarketWarning, match="an empty cell keeps the nets' value, for max_p_mw of gen 1: write none"):
        gm.read_columns(path, net, gas_net)
    assert (net.gen.max_p_mw[1], net.gen.gas_sink.count()) == (500, 0)


def test_the_sheet_of_profiles(tmp_path):
    net, gas_net = gas.plant_on_a_pipe()
    write_template(path := tmp_path / "market.xlsx", net, gas_net)
    with pytest.raises(gm.InputError, match="is a template whose sheet 'profiles' has no values"):
        gm.read_profiles(path, net, gas_net)
    book = openpyxl.load_workbook(path)
    for row in [("06:00", 100), ("06:30", 120)]:
        book["profiles"].append(row)
    book.save(path)
    assert gm.read_profiles(path, net, gas_net) == 0.5
    assert net.market_profiles["load.p_mw"][0].tolist() == [100, 120]
    assert "market_profiles" not in gas_net


@pytest.mark.parametrize("names", [("Upper", "Lower"), ("South", "North")])
def test_the_sheet_of_profiles_outlives_new_names(names, tmp_path):
    write_template(path := tmp_path / "market.xlsx", net := towns(), None)
    edit_template(path, {"load": {"North": {"new_name": names[0]}, "South": {"new_name": names[1]}}})
    fill_profiles(path, {"time": ["06:00", "07:00"], "load.p_mw:North": [1, 2], "load.p_mw:South": [3, 4]})
    for expected in [("North", "South"), names, names]:
        gm.read_profiles(path, net)
        assert tuple(net.load.name) == expected
        assert net.market_profiles["load.p_mw"].to_dict("list") == {0: [1, 2], 1: [3, 4]}
        gm.read_columns(path, net)


@pytest.mark.parametrize("link", ["Plant", "Gate", "none"])
def test_links_and_places_outlive_new_names(link, tmp_path):
    net, gas_net = gas.plant_on_a_pipe()
    gas_net.junction["name"], gas_net.sink["name"] = ["West", "East"], ["Town", "Plant"]
    write_template(path := tmp_path / "market.xlsx", net, gas_net)
    renamed = {"Town": {"new_name": "Plant" if link == "Plant" else "none"}, "Plant": {"new_name": "Gate"}}
    edit_template(path, {"gen": {1: {"gas_sink": link}}, "sink": renamed, "junction": {"East": {"new_name": "End"}}})
    gm.read_columns(path, net, gas_net)
    assert not read_column_file(path, net, gas_net, None).changes
    assert net.gen.gas_sink.dropna().tolist() == [1] * (link != "none")


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("reading", [{}, {"header": 1}])
def test_a_template_that_has_been_through_pandas(reading, index, tmp_path):
    write_template(path := tmp_path / "market.xlsx", net := towns(), None)
    edit_template(path, {"load": {"South": {"new_name": "Lower"}}})
    fill_profiles(path, {"time": ["06:00", "06:30"], "load.p_mw:South": [3, 4]})
    frames = pd.read_excel(path, sheet_name=None, **reading)
    with pd.ExcelWriter(path) as book:
        for title, frame in frames.items():
            frame.to_excel(book, sheet_name=title, index=index)
    assert read_column_file(path, net, None, None).changes == {"load.new_name": 1}
    assert gm.read_profiles(path, net) == 0.5
    assert net.market_profiles["load.p_mw"].to_dict("list") == {1: [3, 4]}


def test_times_alone_are_no_profile_and_formulas_are_no_empty_column(tmp_path):
    write_template(path := tmp_path / "market.xlsx", net := towns(), None)
    fill_profiles(path, {"time": ["06:00", "07:00"]})
    assert not read_column_file(path, net, None, None).profile_sheets
    fill_profiles(path, {"load.p_mw:North": [1, 2], "load.p_mw:South": ["=C3", "=C4"]})
    with pytest.raises(gm.InputError, match=r"line 3: '=C3' under .*South.* is not a number"):
        gm.read_profiles(path, net)


def test_a_vpp_is_asked_for_its_limit(tmp_path):
    net = towns()
    net.sgen["contract_price_eur_per_mwh"] = 0.0
    write_template(path := tmp_path / "market.xlsx", net, None)
    assert openpyxl.load_workbook(path)["profiles"][2][-1].value == "sgen.max_p_mw:Wind 1"


def test_a_battery_from_a_template_to_its_chart(tmp_path):
    net = power.buses(1, 1.0)
    for max_mw, price in [(100.0, 10.0), (100.0, 50.0)]:
        power.add_gen(net, 0, max_mw, price)
    pp.create_storage(net, 0, 0.0, 100.0, name="Cell")
    write_template(path := tmp_path / "market.xlsx", net, None)
    cells = {"strategic": "yes", "controllable": "yes", "min_p_mw": -10, "max_p_mw": 10, "soc_percent": 0}
    edit_template(path, {"storage": {"Cell": cells | {"charge_efficiency": "90%", "discharge_efficiency": 0.8}}})
    gm.read_columns(path, net)
    gm.set_profile(net, "load", "p_mw", pd.DataFrame({0: [50, 150]}, pd.date_range("2026-07-14", periods=2, freq="h")))
    result = gm.clear_market(net)
    assert result.profit == pytest.approx(10 * 0.9 * 0.8 * 50 - 10 * 10)
    ax = batteries(result, Figure().subplots())
    assert [ax.lines[0].get_label(), *(each.get_text() for each in ax.get_xticklabels())] == ["Cell", "00:00", "01:00"]
