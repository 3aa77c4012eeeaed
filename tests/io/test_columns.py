"""Market data from a sheet with a row per element."""

import copy

import openpyxl
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest
from pandapipes.multinet.create_multinet import add_nets_to_multinet, create_empty_multinet

import pp_gas_market as gm
from tests.support.gas import one_pipe
from tests.support.power import add_gen, buses
from tests.support.sheets import assert_same_nets, write_rows


def plant_nets():
    net, gas_net = buses(1, 400.0), one_pipe(10.0)
    add_gen(net, 0, 1000.0, 80.0, name="Rival")
    add_gen(net, 0, 500.0, None, name="Plant")
    ppi.create_sink(gas_net, 1, 0.0, name="Plant")
    return net, gas_net


_NETS = plant_nets()


@pytest.fixture
def nets():
    return copy.deepcopy(_NETS)


@pytest.fixture
def read(nets, tmp_path):
    return lambda rows, name="data.csv", **keywords: gm.read_columns(
        write_rows(tmp_path / name, rows), *nets, **keywords
    )


def test_a_plant_is_linked_and_owned_by_a_sheet(nets, read):
    read("name,strategic,gas_sink,heat_c1_gj_per_mwh,fuel_price_eur_per_gj\nPlant,yes,Plant,8,5\n")
    result = gm.optimize_offers(*nets, offer_cap=100, validate=False)
    assert result.profit == pytest.approx(400 * (80 - 8 * 5))
    assert result.gas["res_sink.mdot_kg_per_s"].loc[0, 1] == pytest.approx(400 * 8 / 3.6 / 3.6 / 14.62197)
    nets[1].sink.index = [1, 0]
    with pytest.raises(gm.InputError, match="its sink was renumbered"):
        gm.clear_market(*nets)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("name,max_p_mw\nPlant,1250.5\n", "data.csv"),
        ("table,index,max_p_mw\ngen,1,1250.5\ngen,0,\n", "data.csv"),
        ("et,element,max_p_mw\ngen,1.0,1250.5\n", "data.csv"),
        ("element,max_p_mw\nplant,1250.5\n", "data.csv"),
        ("name,max_p_mw\ngen 1,1250.5\n", "data.csv"),
        ("index,max_p_mw\n1,1250.5\n", "gen.csv"),
        ("Our units\n\nMax P MW;Name;Note\n1.250,5; PLANT ;rebuilt\n", "data.csv"),
        (",name,max_p_mw\n0,Plant,1250.5\n", "data.csv"),
        ("name,note,max_p_mw,note\nPlant,a,1250.5,b\n", "data.csv"),
        ("name,max_p_mw,cp1_eur_per_mw (EUR/MW)\nPlant,1250.5\nRival,,80\n", "data.csv"),
        ("name,max_p_mw [kW]\nPlant,1250500\n", "data.csv"),
        ("name,bus,max_p_mw\n,,GW\nPlant,0,1.2505\n", "data.csv"),
        ([("name", "max_p_mw"), ("Plant", 1250.5)], "data.xlsx"),
    ],
)
def test_forms_of_one_change(nets, read, text, name):
    read(text, name)
    assert nets[0].gen.max_p_mw.tolist() == pytest.approx([1000, 1250.5])
    nets[0].gen.loc[1, "max_p_mw"] = 500.0
    for net, before in zip(nets, _NETS, strict=True):
        assert_same_nets(net, before)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,strategic\nPlant,1", "line 1: has no header with a column 'name' or 'index'"),
        ("name,stratgic\nPlant,1", "line 1: 'stratgic' is not an input column of these nets: did you mean strategic"),
        ("name,ramp_up\nPlant,1", "did you mean ramp_up_mw_per_h"),
        ("name,strategic,strategic\nPlant,1,0", "more than one column strategic"),
        ("name,strategic\nRival,1\nPlamt,1", "line 3: no element has the name 'Plamt': did you mean 'Plant'"),
        ("table,name,strategic\ngen,1,1", "line 2: no gen has the name '1': put an index under 'index'"),
        ("name,in_service\nPlant,0", "line 2: 'Plant' could mean gen 1, sink 1: give its table"),
        ("index,strategic\n1,1", "line 2: an index needs its table"),
        ("table,index,name,strategic\ngen,0,Plant,1", "line 2: .* as gen 0 is 'Rival'.* new_name"),
        ("name,strategic\n,yes\nRival,no", "line 2: has values, but neither a name nor an index"),
        ("name,strategic\nRival,maybe", "line 2: 'maybe' under strategic is not true or false"),
        ("name,strategic\nRival,1\nRival,0", "line 3: gen 0 has another strategic in line 2"),
        ("name,ramp_up_mw_per_h\nRival,-1", "line 2: '-1' under ramp_up_mw_per_h must be at least 0"),
        ("name,ramp_up_mw_per_h (MW/min)\nRival,1", "line 1: ramp_up_mw_per_h is in MW/min, but must be in MW/h"),
        ("name,max_p_mw\nRival,80%", "line 2: '80%' under max_p_mw is not a number"),
        ("name,max_p_mw\nRival,-", "line 2: '-' under max_p_mw is unclear"),
        ("name;max_p_mw\nRival;12.300", "decimal"),
        ("name,max_p_mw\nRival,1,5", "line 2: has 3 cells, but the header has 2"),
        ("name,p_mw\nRival,none", "line 2: .* the column needs a value"),
        ("name,bus,max_p_mw\nRival,7,1", "line 2: '7' under bus cannot be set by a sheet"),
        ("name,gas_sink\nRival,Plantt", "line 2: 'Plantt' under gas_sink is not the name or index of a sink"),
        ("name,min_p_bar\nRival,3", "line 2: '3' under min_p_bar has no meaning for a gen"),
        ("table,index,flow_law\npipe,0,darcy", "line 2: 'darcy' under flow_law is not one of"),
        ("name,cp1_eur_per_mw,pwl_0_mw\nRival,1,0", "line 2: gen 0 has both a polynomial and a piecewise cost"),
        ("name,pwl_0_mw,pwl_1_mw\nRival,0,9", "line 2: gen 0 has a piecewise cost without pwl_1_eur_per_mwh"),
        ("name,new_name\nRival,#N/A", "line 2: '#N/A' under new_name is the error of a formula"),
        (",name,strategic\n1,Rival,1\n1,Plant,1", "line 2: '1' is in a column without a header"),
        ("name\nRival", "sets nothing"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(nets, read, text, message):
    with pytest.raises(gm.InputError, match=f"data.csv: .*{message}"):
        read(text)
    for net, before in zip(nets, _NETS, strict=True):
        assert_same_nets(net, before)


def test_the_faults_of_all_sheets_come_together(nets, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        pd.DataFrame({"name": ["Rival", "Plant"], "max_p_mw": [7, "=2*3"]}).to_excel(
            book, sheet_name="gen", index=False
        )
        pd.DataFrame({"index": [5], "min_p_bar": [1]}).to_excel(book, sheet_name="Junctions", index=False)
    with pytest.raises(gm.InputError) as caught:
        gm.read_columns(path, *nets)
    formula, junction = (fault.problem for fault in caught.value.faults)
    assert "sheet 'gen', line 3: '=2*3' under max_p_mw is a formula that was never computed" in formula
    assert "sheet 'Junctions', line 2: no junction has the index '5'" in junction
    assert_same_nets(nets[0], _NETS[0])


def test_a_point_in_its_title_does_not_hide_a_sheet(nets, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        for title, name in [("gen", "Rival"), ("gen.new", "Plant")]:
            pd.DataFrame({"name": [name], "max_p_mw": [7]}).to_excel(book, sheet_name=title)
    gm.read_columns(path, *nets)
    assert nets[0].gen.max_p_mw.tolist() == [7, 7]


def test_costs_are_made_changed_swapped_and_cleared(nets, read):
    def cost():
        return gm.clear_market(copy.deepcopy(nets[0])).cost

    read("name,cp0_eur,cp1_eur_per_mw\nPlant,5,20\n")
    assert cost() == pytest.approx(5 + 400 * 20)
    read("name,cp1_eur_per_mw\nPlant,30\n")
    assert cost() == pytest.approx(5 + 400 * 30)
    with pytest.warns(gm.MarketWarning, match="the cost of gen 1 replaces one of the other kind"):
        read("name,pwl_0_mw,pwl_1_eur_per_mwh,pwl_1_mw,pwl_2_eur_per_mwh,pwl_2_mw\nPlant,0,10,100,90,500\n")
    assert cost() == pytest.approx(100 * 10 + 300 * 80)
    read("name,pwl_2_eur_per_mwh,pwl_2_mw\nPlant,none,none\n")
    assert nets[0].pwl_cost.points.tolist() == [[[0, 100, 10]]]


@pytest.mark.parametrize(("table", "column"), [("gen", "max_p_mw"), ("poly_cost", "cp1_eur_per_mw")])
def test_a_profile_that_hides_a_value_is_pointed_out_before_any_change(nets, read, table, column):
    gm.set_profile(nets[0], table, column, pd.DataFrame({0: [1.0]}))
    before = copy.deepcopy(nets[0])
    with pytest.raises(gm.MarketWarning, match=f"a profile for {column} of gen 0"):
        read(f"name,{column}\nRival,7\n")
    assert_same_nets(nets[0], before)


def test_a_sheet_renames_and_still_fits_afterwards(nets, read):
    for text in [
        "table,index,name,new_name,max_p_mw\ngen,0,Rival,007,7\n",
        "name,new_name,max_p_mw\nRival,007,7\n",
    ] * 2:
        read(text)
        assert nets[0].gen[["name", "max_p_mw"]].to_numpy().tolist() == [["007", 7], ["Plant", 500]]
    assert "new_name" not in nets[0].gen


def test_a_new_flag_lets_the_library_add_rows(nets, read):
    read("name,strategic\nPlant,x\n")
    pp.create_gen(nets[0], 0, 1.0)
    assert nets[0].gen.strategic.fillna(False).tolist() == [False, True, False]


def test_what_a_workbook_shows_as_a_percentage(nets, tmp_path):
    nets[0].load["name"] = "Town"
    pp.create_storage(nets[0], 0, 0.0, 10.0, name="Cell")
    book = openpyxl.Workbook()
    for row in [("name", "coupon_share", "soc_percent"), ("Town", 0.25), ("Cell", None, 0.8)]:
        book.active.append(row)
    book.active["B2"].number_format = book.active["C3"].number_format = "0%"
    book.save(tmp_path / "data.xlsx")
    gm.read_columns(tmp_path / "data.xlsx", *nets)
    assert (nets[0].load.coupon_share[0], nets[0].storage.soc_percent[0]) == (0.25, 80)


def test_a_multinet_or_one_net_alone(nets, tmp_path):
    path = write_rows(tmp_path / "data.csv", "table,index,price_eur_per_gj,max_p_mw\next_grid,0,4,\ngen,0,,9\n")
    both = create_empty_multinet()
    add_nets_to_multinet(both, power=nets[0], gas=nets[1])
    gm.read_columns(path, both)
    assert (nets[1].ext_grid.price_eur_per_gj[0], nets[0].gen.max_p_mw[0]) == (4, 9)
    with pytest.raises(gm.InputError, match="line 2: 'Plant' under gas_sink needs the gas net"):
        gm.read_columns(write_rows(path, "name,gas_sink\nRival,Plant\n"), nets[0])
    with pytest.raises(gm.InputError, match="line 2: a gen is part of the electric net, which is not given"):
        gm.read_columns(write_rows(path, "table,index,in_service\ngen,0,1\n"), None, nets[1])


def test_a_load_feeds_a_source_by_name(nets, read):
    pp.create_load(nets[0], 0, 50.0, name="Electrolyser")
    ppi.create_source(nets[1], 1, 0.0, name="Inlet")
    read("name,gas_source,gas_efficiency\nElectrolyser,Inlet,70%\n")
    result = gm.clear_market(*nets, validate=False)
    assert result.gas["res_source.mdot_kg_per_s"].loc[0, 0] == pytest.approx(50 * 0.7 / 3.6 / 14.62197)
    assert "market_sink_tag" not in nets[0].load


def test_a_name_that_looks_like_an_index_is_the_name(nets, read):
    nets[0].gen["name"], nets[1].sink["name"] = ["Gen 1", "Gen 2"], ["Sink 1", "0"]
    read("name,gas_sink\nGen 1,Sink 1\n")
    assert nets[0].gen.gas_sink.dropna().to_dict() == {0: 0}
    with pytest.raises(gm.InputError, match="'0' under gas_sink could mean more than one sink: write '#1' or '#0'"):
        read("name,gas_sink\nGen 2,0\n")
