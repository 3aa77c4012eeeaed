import copy

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from tests.support.checks import assert_same_tables
from tests.support.power import profile


@pytest.fixture(scope="module")
def six_bus():
    return gm.networks.six_bus()


def cell(which, table, index, column, value):
    def change(*nets):
        frame = nets[which][table]
        frame[column] = frame[column].astype(object) if column in frame else None
        frame.at[index, column] = value

    return change


def load_profile(values):
    return lambda net, _: net.market_profiles.update({"load.p_mw": pd.DataFrame(values)})


FAULTS = [
    (cell(0, "poly_cost", 0, "element", 99), "poly_cost 0, element: gen 99 does not exist"),
    (
        cell(0, "poly_cost", 0, "cp2_eur_per_mw2", -1.0),
        "poly_cost 0, cp2_eur_per_mw2: is negative, so the cost is not convex",
    ),
    (
        lambda net, _: pp.create_pwl_cost(net, 0, "gen", [[0, 10, 5], [10, 20, 3]]),
        "pwl_cost 0, points: the prices fall",
    ),
    (lambda net, _: pp.create_pwl_cost(net, 0, "gen", [[0, 10, 5], [15, 20, 6]]), "pwl_cost 0, points: each segment"),
    (cell(0, "gen", 0, "gas_sink", 77), "gen 0, gas_sink: sink 77 does not exist"),
    (cell(0, "gen", 2, "min_p_mw", 300.0), "gen 2, min_p_mw: is above max_p_mw"),
    (cell(0, "gen", 2, "max_p_mw", "big"), "gen 2, max_p_mw: is not a number"),
    (cell(0, "gen", 1, "max_p_mw", np.nan), "gen 1, max_p_mw: is needed"),
    (cell(0, "gen", 1, "strategic", 2), "gen 1, strategic: must be true or false"),
    (cell(0, "gen", 1, "ramp_up_mw_per_h", -1.0), "gen 1, ramp_up_mw_per_h: must be at least 0"),
    (cell(0, "gen", 1, "fuel_price_eur_per_gj", "dear"), "gen 1, fuel_price_eur_per_gj: is not a number"),
    (cell(0, "gen", 3, "bus", 42), "gen 3, bus: bus 42 does not exist"),
    (cell(0, "line", 3, "to_bus", 42), "line 3, to_bus: bus 42 does not exist"),
    (lambda net, _: net.line.update(pd.DataFrame({"x_ohm_per_km": [0.0]})), "line 0: its reactance is 0"),
    (lambda net, _: [net[table].pop("strategic") for table in ("gen", "sgen")], "no unit is strategic"),
    (
        lambda net, _: pp.create_storage(net, 0, 0, 9, soc_percent=50, controllable=True, strategic=True),
        "storage 0, min_p_mw",
    ),
    (lambda net, _: pp.create_tcsc(net, 0, 1, 1, -10, 5, 140), "tcsc 0: this kind of element is not modelled"),
    (load_profile({9: [1.0] * 24}), "load 9, p_mw: has a profile, but does not exist"),
    (load_profile({0: [1.0] * 23 + [np.nan]}), "load 0, p_mw: the profile holds 'nan' in step 23"),
    (load_profile({1: [1.0, "high"] * 12}), "load 1, p_mw: the profile holds 'high' in step 1"),
    (load_profile({0: [1.0] * 23}), "load, p_mw: the profile has a length of 23 steps, but"),
    (load_profile({0: {0: 1.0, 5: 1.0}}), "load, p_mw: the profile's rows must be the steps"),
    (
        lambda net, _: profile(net, "load", "pmw", {0: [1.0] * 24}),
        "load, pmw: has a profile, but there is no such column",
    ),
    (lambda net, _: profile(net, "gen", "strategic", {2: [True] * 24}), "gen 2, strategic: cannot have a profile"),
    (lambda _, gas: gas.fluid.all_properties.pop("hhv"), "fluid: has no higher heating value"),
    (lambda _, gas: ppi.create_fluid_from_lib(gas, "water"), "fluid: the net needs a fluid that is a gas"),
    (
        lambda _, gas: ppi.create_heat_exchanger(gas, 0, 1, 10, 100),
        "heat_exchanger 0: this kind of element is not modelled",
    ),
    (cell(1, "junction", 2, "min_p_bar", 99.0), "junction 2, min_p_bar: is above max_p_bar"),
    (cell(1, "pipe", 2, "inner_diameter_mm", 0.0), "pipe 2, inner_diameter_mm: must be above 0"),
    (cell(1, "pipe", 2, "flow_law", "guess"), "pipe 2, flow_law: must be one of"),
    (cell(1, "compressor", 0, "curve_k2", np.nan), "compressor 0, curve_k2: is missing"),
    (cell(1, "compressor", 0, "fuel_sink", 50), "compressor 0, fuel_sink: sink 50 does not exist"),
    (lambda _, gas: ppi.create_valve(gas, 0, 1, "ju", 500, controllable=True), "valve 0, max_mdot_kg_per_s: is needed"),
]


@pytest.mark.parametrize(("change", "message"), FAULTS, ids=[message[:40] for _, message in FAULTS])
def test_a_fault_is_named_and_changes_nothing(six_bus, change, message):
    nets = copy.deepcopy(six_bus)
    change(*nets)
    before = copy.deepcopy(nets)
    with pytest.raises(gm.InputError) as caught:
        gm.optimize_offers(*nets, offer_cap=100)
    assert message in str(caught.value)
    for old, new in zip(before, nets, strict=True):
        assert_same_tables(old, new, with_results=True)


def test_all_faults_come_at_once(six_bus):
    nets, chosen = copy.deepcopy(six_bus), [FAULTS[number] for number in (0, 4, 5, 19, 25, 28)]
    for change, _ in chosen:
        change(*nets)
    with pytest.raises(gm.InputError) as caught:
        gm.optimize_offers(*nets, offer_cap=100)
    assert len(caught.value.faults) == len(chosen)
    assert ("gen", 0, "gas_sink") in [fault[:3] for fault in caught.value.faults]


@pytest.mark.parametrize(
    "option",
    [
        {"gap": -1},
        {"time_limit": 0},
        {"hours_per_step": "1"},
        {"gas_model": "fast"},
        {"workers": 1.5},
        {"offer_floor": 200},
        {"offer_cap": np.inf},
    ],
)
def test_a_bad_option_is_named(six_bus, option):
    with pytest.raises(gm.InputError, match=next(iter(option))):
        gm.optimize_offers(*six_bus, **{"offer_cap": 100, **option})


def test_nets_in_the_wrong_order(six_bus):
    with pytest.raises(gm.InputError, match="net must be a pandapowerNet"):
        gm.clear_market(*six_bus[::-1])


def test_times_in_a_profile_must_agree_with_the_step_length(six_bus):
    net = copy.deepcopy(six_bus[0])
    quarter_hours = pd.date_range("2030-01-01", periods=24, freq="15min")
    gm.set_profile(net, "load", "p_mw", net.market_profiles["load.p_mw"].set_axis(quarter_hours))
    with pytest.raises(gm.InputError, match=r"0\.25 h apart, but hours_per_step is 1"):
        gm.clear_market(net, six_bus[1])


def test_set_profile_keeps_other_elements_and_can_remove(six_bus):
    net = copy.deepcopy(six_bus[0])
    profile(net, "load", "p_mw", {1: [7.0] * 24})
    assert sorted(net.market_profiles["load.p_mw"].columns) == [0, 1, 2]
    assert net.market_profiles["load.p_mw"][1].tolist() == [7] * 24
    gm.set_profile(net, "load", "p_mw", None)
    assert "load.p_mw" not in net.market_profiles


def test_a_failed_create_leaves_both_nets(six_bus):
    nets = copy.deepcopy(six_bus)
    with pytest.raises(gm.InputError, match="junction 99: does not exist"):
        gm.create_gas_unit(*nets, 0, 99, 10.0, heat_c1_gj_per_mwh=8)
    assert_same_tables(six_bus[0], nets[0])


def test_the_libraries_can_still_add_rows_beside_our_flags(six_bus):
    net, gas_net = copy.deepcopy(six_bus)
    assert len(pp.create_gens(net, [0, 1], 1.0)) == len(ppi.create_ext_grids(gas_net, [0, 1], 10.0, 280.0)) == 2
