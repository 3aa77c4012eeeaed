"""A profile stays with its element, or the next call says so."""

import copy
import pickle
import warnings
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
from tests.support.gas import compressor_line, one_pipe
from tests.support.power import add_gen, add_line, buses, profile

# By each load's own p_mw, which no test changes and which so tells the loads apart.
DAYS = {1.0: [10.0, 11.0], 2.0: [20.0, 22.0], 3.0: [30.0, 33.0]}
SWAP = {0: 1, 1: 0}


@pytest.fixture(scope="module")
def bare():
    net = buses(3)
    add_gen(net, 0, 1000.0, 10.0)
    for bus in (1, 2):
        add_line(net, 0, bus)
    pp.create_loads(net, [1, 1, 2], list(DAYS))
    return net


@pytest.fixture
def net(bare):
    net = copy.deepcopy(bare)
    profile(net, "load", "p_mw", dict(enumerate(DAYS.values())))
    return net


@pytest.fixture
def by_hand(bare):
    net = copy.deepcopy(bare)
    net["market_profiles"] = {"load.p_mw": pd.DataFrame(dict(enumerate(DAYS.values())))}
    return net


def assert_each_has_its_day(net, factor=1.0):
    served = gm.clear_market(net, workers=1).power["res_load.p_mw"]
    for load, p_mw in net.load.p_mw.items():
        np.testing.assert_allclose(served[load], np.multiply(DAYS[p_mw], factor) if p_mw in DAYS else [p_mw] * 2)


@pytest.mark.parametrize("seed", range(8))
def test_profiles_follow_any_sequence_of_edits(net, seed):
    rng, dropped = np.random.default_rng(seed), False
    for edit in rng.integers(8, size=7):
        if edit <= 1:
            toolbox.reindex_elements(net, "load", rng.permutation(len(net.load) + 1)[1:].tolist())
        elif edit == 2:
            toolbox.create_continuous_elements_index(net, start=int(rng.integers(2)))
        elif edit == 3:
            toolbox.reindex_buses(net, dict(zip(net.bus.index, rng.permutation(net.bus.index), strict=True)))
        elif edit == 4:
            pp.create_load(net, net.bus.index[0], 7.0)
        elif edit == 5 and len(net.load) > 1:
            toolbox.drop_elements(net, "load", [rng.choice(net.load.index)])
            dropped = True
        elif edit == 6:
            with warnings.catch_warnings():
                if dropped:
                    warnings.filterwarnings("ignore", ".* is gone, and so is its profile")
                profile(net, "load", "scaling", {net.load.index[0]: [1.0, 1.0]})
        else:
            net = pickle.loads(pickle.dumps(net))
    with warnings.catch_warnings():
        if dropped:
            warnings.filterwarnings("ignore", ".* is gone, and so is its profile")
        assert_each_has_its_day(net)


def test_profiles_follow_through_json_and_apply(net):
    toolbox.reindex_elements(net, "load", lookup=SWAP)
    net = pp.from_json_string(pp.to_json(net))
    assert_each_has_its_day(net)
    gm.load_result(net).apply(1)
    assert net.load.p_mw.to_dict() == {1: 11, 0: 22, 2: 33}


def test_a_new_element_does_not_inherit_the_profile_of_a_dropped_one(net):
    toolbox.drop_buses(net, [2])
    assert pp.create_load(net, 1, 7.0) == 2
    with pytest.warns(gm.MarketWarning, match="the former load 2 is gone"):
        assert_each_has_its_day(net)


def test_another_profile_does_not_settle_a_dropped_one_in_silence(net):
    toolbox.drop_elements(net, "load", [2])
    pp.create_load(net, 2, 7.0)
    with pytest.warns(gm.MarketWarning, match="load.p_mw: the former load 2 is gone"):
        profile(net, "load", "scaling", {0: [1.0, 1.0]})
    assert_each_has_its_day(net)


def test_gas_profiles_follow():
    gas_net = one_pipe()
    ppi.create_sink(gas_net, 1, 5.0)
    profile(gas_net, "sink", "mdot_kg_per_s", {0: [1.0, 2.0]})
    ppi.reindex_elements(gas_net, "sink", dict(SWAP))
    result = gm.clear_market(None, gas_net)
    assert result.gas["res_sink.mdot_kg_per_s"].to_dict("list") == {1: [1, 2], 0: [5, 5]}
    assert result.validation.passed


def test_a_study_follows_too(net):
    net.load["coupon_share"], net.gen["strategic"] = [1.0, 0.0, 0.0], True
    add_gen(net, 0, 1000.0, 50.0)
    toolbox.reindex_elements(net, "load", lookup=SWAP)
    response = pd.DataFrame({"coupon_eur_per_mwh": [5.0], "reduction": [0.5], "probability": [1.0]})
    study = gm.choose_coupon(net, None, response=response, settlement="load", offer_cap=100, workers=1)
    assert study.results[-1].power["res_load.p_mw"].loc[0].to_dict() == {1: 5, 0: 20, 2: 30}


def through_sqlite(net, tmp_path):
    pp.to_sqlite(net, str(tmp_path / "net.db"))
    return pp.from_sqlite(str(tmp_path / "net.db"))


@pytest.mark.parametrize("lose", [lambda net, _: toolbox.select_subnet(net, [0, 1]), through_sqlite])
def test_a_day_that_was_left_behind_is_named(net, lose, tmp_path):
    day, net = net.market_profiles["load.p_mw"], lose(net, tmp_path)
    with pytest.warns(gm.MarketWarning, match="load 0, 1.*: has lost its profile"):
        assert gm.clear_market(net).n_steps == 1
    one_step, by_hand = copy.deepcopy(net), copy.deepcopy(net)
    gm.set_profile(one_step, "load", "p_mw", None)
    assert gm.clear_market(one_step).n_steps == 1
    by_hand["market_profiles"] = {"load.p_mw": day[net.load.index]}
    gm.set_profile(net, "load", "p_mw", day[net.load.index])
    for each in (net, by_hand):
        assert_each_has_its_day(each)


@pytest.mark.parametrize("merged", [False, True])
def test_a_day_that_is_copied_after_its_rows_follows_them(net, bare, merged):
    profile(net, "load", "in_service", {0: [1, 1]})
    if merged:
        bare = copy.deepcopy(bare)
        bare.load["p_mw"] = 7.0
        other = toolbox.merge_nets(bare, net, validate=False, net2_reindex_log_level=None)
    else:
        other = toolbox.select_subnet(net, net.bus.index)
        toolbox.reindex_elements(other, "load", lookup=SWAP)
    other["market_profiles"] = dict(reversed(net.market_profiles.items()))
    assert_each_has_its_day(other)


def test_a_copied_row_is_a_new_element(net):
    net.load = pd.concat([net.load, net.load.loc[[1]].assign(p_mw=7.0)], ignore_index=True)
    assert_each_has_its_day(net)
    # Elsewhere it could be the twin from a merged net. The remedy that is named leaves the others their profiles.
    net.load.loc[3, "bus"] = 0
    with pytest.warns(gm.MarketWarning, match="load 3: has lost its profile.* clear its market_profile_tag"):
        assert_each_has_its_day(net)
    net.load.loc[3, "market_profile_tag"] = None
    assert_each_has_its_day(net)


def test_read_net_tags_the_profiles_of_format_1():
    net = gm.read_net(Path(__file__).parents[1] / "stored/format_1_net.json")
    with pytest.warns(gm.MarketWarning) as caught:
        gm.clear_market(toolbox.select_subnet(net, net.bus.index))
    assert any("has lost its profile" in str(each.message) for each in caught)


@pytest.mark.parametrize("same_day", [True, False])
def test_the_second_net_of_a_merge_is_named(net, same_day):
    other = copy.deepcopy(net)
    if not same_day:
        profile(other, "load", "p_mw", {0: [5.0, 5.0]})
    merged = toolbox.merge_nets(net, other, validate=False, net2_reindex_log_level=None)
    with pytest.warns(gm.MarketWarning, match="load 3, 4, 5: has lost its profile"):
        assert gm.clear_market(merged).power["res_load.p_mw"].loc[1].tolist() == [11, 22, 33, 1, 2, 3]


def test_edits_by_hand_raise_no_alarm(net):
    net.market_profiles["load.p_mw"] *= 2
    pp.create_load(net, 2, 7.0)
    net.market_profiles["load.scaling"] = pd.DataFrame({3: [1.0, 1.0]})
    assert_each_has_its_day(net, 2)
    del net["market_profiles"]
    assert gm.clear_market(net).n_steps == 1


def test_headers_renamed_by_hand_are_not_renamed_again(net):
    toolbox.reindex_elements(net, "load", lookup=SWAP)
    net.market_profiles["load.p_mw"] = net.market_profiles["load.p_mw"].rename(columns=SWAP)
    assert_each_has_its_day(net)


def test_an_edit_by_hand_and_a_swap_in_unknown_order_are_refused_until_the_profile_is_set(net):
    net.market_profiles["load.p_mw"] *= 2
    toolbox.reindex_elements(net, "load", lookup=SWAP)
    for _ in range(2):
        with pytest.raises(gm.InputError, match="load, p_mw: the table was renumbered and the profile edited by hand"):
            gm.clear_market(net)
        profile(net, "load", "scaling", {0: [1.0, 1.0]})
    gm.set_profile(net, "load", "p_mw", net.market_profiles["load.p_mw"].rename(columns=SWAP))
    assert_each_has_its_day(net, 2)


def test_a_profile_without_tags_is_held_against_the_last_solve(by_hand):
    assert_each_has_its_day(by_hand)
    toolbox.reindex_elements(by_hand, "load", lookup=SWAP)
    with pytest.raises(gm.InputError, match="load 0, p_mw: the table was renumbered since the last solve"):
        gm.clear_market(by_hand)
    by_hand.market_profiles["load.p_mw"].rename(columns=SWAP, inplace=True)
    assert_each_has_its_day(by_hand)


def test_like_loads_whose_buses_swap_have_not_swapped(by_hand):
    by_hand.load["p_mw"] = 1.0
    before = gm.clear_market(by_hand).power["res_load.p_mw"]
    toolbox.reindex_buses(by_hand, {1: 2, 2: 1})
    pd.testing.assert_frame_equal(gm.clear_market(by_hand).power["res_load.p_mw"], before)


def test_a_controller_is_held_against_the_last_solve(bare):
    net = copy.deepcopy(bare)
    ConstControl(net, "load", "p_mw", [0], ["a"], DFData(pd.DataFrame({"a": DAYS[1.0]})))
    gm.clear_market(net)
    toolbox.reindex_elements(net, "load", lookup=SWAP)
    with pytest.warns(gm.MarketWarning, match="controller 0: still writes to load 0"):
        gm.clear_market(net)


@pytest.fixture
def plant():
    net, gas_net = buses(1, 100.0), one_pipe()
    add_gen(net, 0, 200.0, 90.0)
    gm.create_gas_unit(net, gas_net, 0, 1, 200.0, heat_c1_gj_per_mwh=8.0, fuel_price_eur_per_gj=3.0)
    return net, gas_net


def test_a_unit_whose_sink_was_renumbered_is_refused_until_it_is_linked_again(plant):
    net, gas_net = plant
    ppi.reindex_elements(gas_net, "sink", dict(SWAP))
    with pytest.raises(gm.InputError, match="gen 1, gas_sink: is 1, but its sink was renumbered to 0"):
        gm.clear_market(net, gas_net)
    net.gen.loc[1, "gas_sink"] = 0
    assert gm.clear_market(net, gas_net).gas["res_sink.mdot_kg_per_s"].loc[0, 1] == 30


def test_a_unit_may_be_given_another_sink_but_not_slip_into_one(plant):
    net, gas_net = plant
    net.gen.loc[1, "gas_sink"] = ppi.create_sink(gas_net, 0, 0.0)
    gm.clear_market(net, gas_net, validate=False)
    net.gen.loc[1, "gas_sink"] = 1
    gas_net.sink = gas_net.sink.drop(1).reset_index(drop=True)
    with pytest.warns(gm.MarketWarning, match="gen 1: its gas_sink 1 is another sink"):
        gm.clear_market(net, gas_net, validate=False)


def test_a_link_without_a_tag_is_held_against_the_last_solve():
    gas_net = compressor_line(fuel_c1_gj_per_mwh=10.0)
    gas_net.compressor["fuel_sink"] = ppi.create_sink(gas_net, 1, 0.0)
    gm.clear_market(None, gas_net, validate=False)
    ppi.reindex_elements(gas_net, "sink", dict(SWAP))
    with pytest.raises(gm.InputError, match="compressor 0, fuel_sink: is still 1, but the sinks were renumbered"):
        gm.clear_market(None, gas_net)
    gas_net.compressor["fuel_sink"] = 0
    assert gm.clear_market(None, gas_net, validate=False).gas["res_sink.mdot_kg_per_s"].loc[0, 1] == 30


@pytest.mark.parametrize("damage", ["{", "7", '{"stamp": "%s", "checksums": 1, "unsure": null}', None])
def test_a_damaged_record_is_made_anew_or_refused(damage):
    net = buses(1, [10.0, 20.0])
    add_gen(net, 0, 100.0, 1.0)
    stamp = net.load.market_profile_tag[0].partition("@")[2]
    net["market_profile_tags"] = 5 if damage is None else {"load": damage.replace("%s", stamp)}
    assert gm.clear_market(net).cost == pytest.approx(30)
    net["market_profile_tags"] = 5 if damage is None else {"load": damage.replace("%s", stamp)}
    net.market_profiles["load.p_mw"] *= 2
    with pytest.raises(gm.InputError, match="market_profile_tags: the record of load is damaged: delete it"):
        gm.clear_market(net)
    del net["market_profile_tags"]
    assert gm.clear_market(net).cost == pytest.approx(60)
