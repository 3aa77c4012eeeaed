"""A result is refused once it no longer fits its nets, and only then."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest
from pandapower import toolbox
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import pp_gas_market as gm
from tests.support.gas import add_pipe, one_pipe, plant_on_a_pipe
from tests.support.power import add_gen, add_line, buses, profile

STORED = Path(__file__).parents[1] / "stored"
NO_FIT = "the result no longer fits the nets"


@pytest.fixture(scope="module")
def solved_once():
    """Nothing has a name. Two gens differ only in cost, two loads in power, two lines in a switch."""
    net = buses(3)
    for bus, price in [(0, 10.0), (0, 20.0), (2, 50.0)]:
        add_gen(net, bus, 60.0, price)
    net.gen["slack"] = [False, False, True]
    for ends in [(0, 1), (0, 1), (1, 2)]:
        add_line(net, *ends, 70.0)
    pp.create_switch(net, 0, 1, "l", closed=False)
    pp.create_loads(net, [1, 1, 2], [10.0, 30.0, 50.0])
    profile(net, "load", "p_mw", {2: [50.0, 5.0]})
    return gm.clear_market(net)


@pytest.fixture
def result(solved_once):
    return copy.deepcopy(solved_once)


def swap(table, first=0, second=1):
    return lambda net: toolbox.reindex_elements(net, table, lookup={first: second, second: first})


def drop_and_make_anew(net):
    toolbox.drop_elements(net, "load", [2])
    pp.create_load(net, 0, 50.0)


def drop_and_close_the_gap(net):
    toolbox.drop_elements(net, "load", [0])
    pp.create_load(net, 0, 5.0)
    toolbox.create_continuous_elements_index(net)


def make_room_for_another(net):
    toolbox.reindex_elements(net, "load", lookup={0: 7})
    pp.create_load(net, 1, 99.0, index=0)


@pytest.mark.parametrize(
    "change",
    [
        swap("bus"),
        swap("gen"),
        swap("gen", 0, 2),
        swap("load"),
        swap("line"),
        lambda net: (swap("load")(net), net.load.sort_index(inplace=True)),
        lambda net: toolbox.create_continuous_bus_index(net, start=1),
        lambda net: (toolbox.drop_lines(net, [2, 0]), toolbox.create_continuous_elements_index(net)),
        lambda net: (toolbox.drop_elements(net, "load", [0, 2]), toolbox.create_continuous_elements_index(net)),
        lambda net: (toolbox.drop_buses(net, [0]), toolbox.create_continuous_bus_index(net)),
        drop_and_make_anew,
        drop_and_close_the_gap,
        make_room_for_another,
    ],
)
def test_a_renumbering_is_refused_and_changes_nothing(result, change):
    net = result._net
    change(net)
    before = net.res_bus.copy(), net.load.copy()
    for call in (lambda: gm.load_result(net), lambda: result.write(1), lambda: result.apply(1)):
        with pytest.raises(gm.InputError, match=NO_FIT):
            call()
    assert net.res_bus.equals(before[0])
    assert net.load.equals(before[1])


@pytest.mark.parametrize("drop", [lambda net: toolbox.drop_buses(net, [2]), lambda net: toolbox.drop_lines(net, [0])])
def test_a_result_outlives_elements_that_are_only_dropped(result, drop):
    """As when a day is compared with the same day without a line."""
    net = result._net
    drop(net)
    gm.load_result(net).apply(0)
    assert net.res_line.p_from_mw.to_dict() == result.power["res_line.p_from_mw"].loc[0, net.line.index].to_dict()
    assert net.gen.p_mw.tolist() == pytest.approx(result.power["res_gen.p_mw"].loc[0, net.gen.index].tolist())
    assert gm.plot.lmps(result).has_data()
    assert gm.plot.power_network(result).has_data()


def test_a_dropped_unit_or_pipe_leaves_the_offers_and_fails_the_simulation():
    net, gas_net = plant_on_a_pipe(300.0, strategic=True)
    add_pipe(gas_net, 0, 1)
    result = gm.optimize_offers(net, gas_net, offer_cap=100)
    toolbox.drop_elements(net, "gen", [1])
    gas_net.pipe = gas_net.pipe.drop(1)
    assert gm.plot.offers(result).has_data()
    assert gm.plot.gas_network(result).has_data()
    assert not gm.validate_gas(result).passed


def test_pictures_are_refused_too(result, tmp_path):
    swap("bus")(result._net)
    for draw in (gm.plot.lmps, gm.plot.power_network, lambda result: gm.write_report(result, tmp_path / "page.html")):
        with pytest.raises(gm.InputError, match=NO_FIT):
            draw(result)


@pytest.mark.parametrize("seed", range(6))
def test_ordinary_edits_raise_no_alarm(result, seed):
    rng, net = np.random.default_rng(seed), result._net
    expected = result.power["res_gen.p_mw"].loc[1]

    def fill(table, column, values):
        net[table][column] = values

    edits = [
        lambda: result.apply(int(rng.integers(2))),
        lambda: fill("load", "p_mw", net.load.p_mw * 3),
        lambda: fill("load", "name", [f"Load {number}" for number in range(len(net.load))]),
        lambda: fill("bus", "name", rng.permutation(3)),
        lambda: fill("line", "in_service", rng.random(3) < 0.5),
        lambda: fill("poly_cost", "cp1_eur_per_mw", 20.0),
        lambda: net.gen.sort_index(ascending=False, inplace=True),
        lambda: pp.create_load(net, 1, 10.0),
        lambda: add_gen(net, 0, 60.0, 10.0),
        lambda: profile(net, "load", "scaling", {0: [1.0, 2.0]}),
    ]
    for edit in rng.choice(edits, 8):
        edit()
        result.write(1)
    again = pickle.loads(pickle.dumps(net)) if seed else pp.from_json_string(pp.to_json(net))
    gm.load_result(again).write(1)
    assert again.res_gen.index.equals(again.gen.index)
    pd.testing.assert_series_equal(again.res_gen.p_mw.dropna().sort_index(), expected, check_names=False)


@pytest.mark.parametrize("by_controller", [False, True])
@pytest.mark.parametrize(("table", "column", "days"), [("load", "p_mw", [10.0, 30.0]), ("line", "in_service", [1, 0])])
def test_twins_that_take_turns_have_not_swapped(result, table, column, days, by_controller):
    net, turns = result._net, pd.DataFrame({0: days, 1: days[::-1]})
    net.switch["closed"], net.line["in_service"] = True, [True, False, True]
    if by_controller:
        ConstControl(net, table, column, [0, 1], [0, 1], DFData(turns))
    else:
        net.market_profiles[f"{table}.{column}"] = turns
    first = gm.clear_market(net)
    for step in (1, 0, 1):
        first.apply(step)
    assert gm.clear_market(net).cost == pytest.approx(first.cost)
    swap(table)(net)
    with pytest.raises(gm.InputError, match=NO_FIT):
        gm.load_result(net)


def test_a_flag_may_pass_from_one_twin_to_the_other(result):
    net = result._net
    net.load["p_mw"], net.load["in_service"] = 10.0, [True, False, True]
    cost = gm.clear_market(net).cost
    net.load["in_service"] = [False, True, True]
    assert gm.load_result(net).cost == cost


def test_a_table_may_hold_anything_beside_its_inputs(result):
    net = result._net
    net.load["name"] = pd.Series([np.arange(3), (1, 2), np.nan])
    net.load["meter"] = pd.Series([1, 10**400, None], dtype=object)
    assert gm.clear_market(net).cost == gm.load_result(net).cost == pytest.approx(result.cost)


def test_a_merged_net_keeps_the_result_of_the_first(result):
    merged = toolbox.merge_nets(result._net, result._net, validate=False, net2_reindex_log_level=None)
    gm.load_result(merged).write(0)
    np.testing.assert_array_equal(merged.res_bus.lam_p, [*result.power["res_bus.lam_p"].loc[0], *[np.nan] * 3])


def test_apply_refuses_a_step_that_the_profiles_no_longer_have(result):
    profile(result._net, "load", "p_mw", {2: [50.0]})
    with pytest.raises(gm.InputError, match="load, p_mw: the profile has changed, and has no step 1"):
        result.apply(1)


@pytest.mark.parametrize("table", ["junction", "sink"])
def test_a_renumbered_gas_net_is_refused(table):
    gas_net = one_pipe()
    ppi.create_sink(gas_net, 1, 5.0)
    result = gm.clear_market(None, gas_net, validate=False)
    ppi.reindex_elements(gas_net, table, {0: 1, 1: 0})
    for call in (lambda: gm.load_result(None, gas_net), lambda: result.write(0), lambda: gm.validate_gas(result)):
        with pytest.raises(gm.InputError, match=NO_FIT):
            call()


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_file_opens_and_is_checked(version):
    net, gas_net = (gm.read_net(STORED / f"format_{version}_{name}.json") for name in ("net", "gas_net"))
    assert net.market_results["format_version"] == version
    result = gm.load_result(net, gas_net)
    assert (result.profit, result.validation.passed) == (pytest.approx(28_000), True)
    assert result.power["res_gen.p_mw"][1].tolist() == pytest.approx([200, 400, 100])
    swap("gen")(net)
    for call in (lambda: gm.load_result(net, gas_net), lambda: result.write(0)):
        with pytest.raises(gm.InputError, match=NO_FIT):
            call()


def test_the_tags_of_format_2_are_followed():
    net, gas_net = (gm.read_net(STORED / f"format_2_{name}.json") for name in ("net", "gas_net"))
    toolbox.reindex_elements(net, "load", [5])
    assert gm.clear_market(net, gas_net, validate=False).power["res_load.p_mw"][5].tolist() == [200, 400, 100]
    ppi.reindex_elements(gas_net, "sink", {0: 1, 1: 0})
    with pytest.raises(gm.InputError, match="its sink was renumbered"):
        gm.clear_market(net, gas_net)


def test_format_1_is_refused_where_a_gap_may_have_been_closed():
    net, gas_net = (gm.read_net(STORED / f"format_1_{name}.json") for name in ("net", "gas_net"))
    toolbox.drop_elements(net, "gen", [0])
    toolbox.create_continuous_elements_index(net)
    with pytest.raises(gm.InputError, match="gen 1 is gone"):
        gm.load_result(net, gas_net)
