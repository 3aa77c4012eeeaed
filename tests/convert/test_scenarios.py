import copy

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest
from pandapipes.multinet.control.controller.multinet_control import P2GControlMultiEnergy
from pandapipes.multinet.create_multinet import add_nets_to_multinet, create_empty_multinet
from pandapower.control import ConstControl
from pandapower.timeseries import DFData
from pandapower.toolbox import reindex_elements

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._convert.scenarios import convert_scenarios
from pp_gas_market._options import Options
from tests.support.checks import assert_same_tables
from tests.support.gas import plant_on_a_pipe
from tests.support.power import add_gen, add_line, buses, profile

F = pd.DataFrame


def converted(net, gas_net, scenarios, probabilities=None):
    nets = unpack_nets(net, gas_net)
    return convert_scenarios(nets, Options(), convert(nets, Options()), scenarios, probabilities)


def cost(scenario):
    return gm.clear_market(*copy.deepcopy(scenario.nets.readable)).cost


@pytest.fixture
def net():
    net = buses(2, [100.0, 200.0])
    add_line(net, 0, 1)
    add_line(net, 0, 1, 120.0)
    net.line.loc[1, "in_service"] = False
    add_gen(net, 0, 500, 10.0)
    add_gen(net, 1, 500, 50.0)
    ConstControl(net, "load", "p_mw", pp.create_load(net, 1, 0), "a", DFData(F({"a": [1.0, 2.0]})))
    return net


def test_a_frame_replaces_its_own_elements_profiles_and_no_others(net):
    gm.clear_market(net)
    before = copy.deepcopy(net)
    days = {
        "forecast": {},
        "profile": {"load.p_mw": F({0: [10.0, 20.0]})},
        "controller": {"load.p_mw": F({1: [5.0, 5.0]})},
        "price": {"poly_cost.cp1_eur_per_mw": F({0: [20.0, 60.0]})},
        "outage": {"line.in_service": F({0: [True, False], 1: [False, True]})},
    }
    found = converted(net, None, days)
    assert [(each.label, each.probability) for each in found] == [(label, 0.2) for label in days]
    assert [cost(each) for each in found] == pytest.approx([3030, 330, 3100, 2020 + 10100, 1010 + 1200 + 82 * 50])
    assert [float(each.case.power.demand_mw[1].sum()) for each in found] == [202, 22, 205, 202, 202]
    assert len({grid for each in found for grid in each.case.power.grids}) == 2
    assert_same_tables(before, net, with_results=True)
    assert len(net.controller) == 1


def test_a_scenario_names_elements_by_todays_indices(net):
    net.controller = net.controller.iloc[:0]
    reindex_elements(net, "load", [1, 0])
    (day,) = converted(net, None, {0: {"load.p_mw": F({0: [7.0, 8.0]})}})
    assert np.sum(day.case.power.demand_mw, axis=1).tolist() == [107, 208]


def test_a_table_that_both_nets_have_is_told_apart_by_its_column_or_a_prefix():
    net, gas_net = plant_on_a_pipe([50.0, 50.0])
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, max_p_mw=10, min_p_mw=0), "ext_grid", 1)
    ppi.create_ext_grid(gas_net, 0, gas_net.ext_grid.p_bar[0], 288.0)
    off = F({0: [True, False]})
    days = [{"ext_grid.in_service": off}, {"gas_net.ext_grid.in_service": off}, {"ext_grid.p_bar": F({0: [40, 41]})}]
    power, gas, pressure = (each.case for each in converted(net, gas_net, dict(enumerate(days))))
    assert (power.power.units.active.all(), power.gas.terminals.in_service.all()) == (False, True)
    assert (gas.power.units.active.all(), gas.gas.terminals.in_service.all()) == (True, False)
    assert np.diff(pressure.gas.nodes.held_bar[:, 0]) == pytest.approx(0.5)  # The mean of the two ext_grids.


def test_power_to_gas_follows_its_load():
    (net, gas_net), both = plant_on_a_pipe([100.0, 50.0]), create_empty_multinet()
    add_nets_to_multinet(both, power=net, gas=gas_net)
    P2GControlMultiEnergy(both, pp.create_load(net, 0, 100.0), ppi.create_source(gas_net, 1, 0), 0.7)
    (day,) = converted(both, None, {0: {"load.p_mw": F({1: [50.0, 0.0]})}})
    terminals = day.case.gas.terminals
    assert terminals.max_mdot[:, terminals.of("source")].ravel() == pytest.approx([1.329810 / 2, 0], rel=1e-6)
    with pytest.raises(gm.InputError, match="derives it from load 1"):
        converted(both, None, {0: {"source.mdot_kg_per_s": F({0: [1.0, 1.0]})}})


def test_all_faults_come_at_once_and_name_their_scenarios(net):
    two = F({0: [1.0, 2.0]})
    days = {
        "long": {"load.p_mw": F({0: [1.0, 2.0, 3.0]})},
        "who": {"load.p_mw": F({9: [1.0, 2.0]}), "lod.p_mw": two, "load.pmw": two, 5: two},
        "who too": {"load.p_mw": F({9: [1.0, 2.0]})},
        "blank": {"load.p_mw": F({0: [1.0, np.nan]})},
        "list": {"load.p_mw": [1.0, 2.0]},
        "frame": two,
        "crossed": {"gen.min_p_mw": F({0: [0.0, 600.0]}), "gen.strategic": F({0: [True, True]})},
        "times": {"load.p_mw": two.set_axis(pd.to_timedelta([0, 15], "min"))},
    }
    with pytest.raises(gm.InputError) as caught:
        converted(net, None, days, dict.fromkeys(days, 0.1))
    assert list(map(str, caught.value.faults)) == [
        "probabilities: they add up to 0.8, not to 1",
        "load, p_mw: in scenario 'long', the profile has a length of 3 steps, but the forecast has 2",
        "load 9, p_mw: in scenario 'who', 'who too', has a profile, but does not exist",
        "lod, p_mw: in scenario 'who', the nets have no lod",
        "load, pmw: in scenario 'who', there is no such column",
        "in scenario 'who', the key 5 is not of the form \"table.column\"",
        "load 0, p_mw: in scenario 'blank', the profile holds 'nan' in step 1, which is not a finite number",
        "load, p_mw: in scenario 'list', a profile is a DataFrame of steps by element index, not a list",
        "scenarios: in scenario 'frame', there must be a dict from \"table.column\" to a DataFrame, not a DataFrame",
        "gen 0, min_p_mw: in scenario 'crossed', is above max_p_mw in step 1",
        "gen 0, strategic: in scenario 'crossed', cannot have a profile",
        "load, p_mw: in scenario 'times', the profile's times are 0.25 h apart, but hours_per_step is 1",
    ]


def test_a_net_without_profiles_has_one_step():
    net = buses(1, 10.0)
    add_gen(net, 0, 50, 1.0)
    assert cost(converted(net, None, {0: {"load.p_mw": F({0: [20.0]})}})[0]) == 20
    with pytest.raises(gm.InputError, match="length of 2 steps, but the forecast has 1"):
        converted(net, None, {0: {"load.p_mw": F({0: [20.0, 30.0]})}})


@pytest.mark.parametrize(
    ("days", "probabilities", "message"),
    [
        ({}, None, "not an empty one"),
        ([{}], None, "not a list"),
        ({"a": {}, "b": {}}, [0.5, 0.5], "by the scenarios' labels, not a list"),
        ({"a": {}, "b": {}}, {"a": 1.0}, "there is none for scenario 'b'"),
        ({"a": {}}, {"a": 1.0, "c": 0.0}, "there is no scenario 'c'"),
        ({"a": {}, "b": {}}, {"a": 1.5, "b": -0.5}, "scenario 'b' must have one number"),
        ({"a": {}}, {"a": "1"}, "scenario 'a' must have one number"),
        ({"a": {}}, pd.Series([1.0, 1.0], ["a", "a"]), "more than once"),
    ],
)
def test_bad_scenarios_and_probabilities(net, days, probabilities, message):
    with pytest.raises(gm.InputError, match=message):
        converted(net, None, days, probabilities)


def test_probabilities_go_by_label(net):
    found = converted(net, None, {"a": {}, "b": {}}, pd.Series({"b": 0.75, "a": 0.25}))
    assert [each.probability for each in found] == [0.25, 0.75]


def test_each_warning_is_given_once(net):
    pp.create_sgen(net, 0, 5.0, max_p_mw=9.0)
    profile(net, "gen", "vm_pu", {0: [1.0, 1.0]})
    day = {"load.q_mvar": F({0: [1.0, 2.0]}), "sgen.max_p_mw": F({0: [1.0, 2.0]}), "gen.p_mw": F({0: [1.0, 2.0]})}
    with pytest.warns(gm.MarketWarning) as caught:
        converted(net, None, {1: day, 2: day})
    assert [str(each.message) for each in caught] == [
        "the profile of gen.vm_pu has no effect on the market",
        "in scenario 1, 2, sgen.max_p_mw has no effect, because sgen 0 is not controllable: vary its p_mw",
        "in scenario 1, 2, gen.p_mw has no effect, because gen 0 is controllable: vary its max_p_mw",
        "in scenario 1, 2, the profile of load.q_mvar has no effect on the market",
    ]
