import copy
from functools import partial

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandapipes.multinet.control.controller.multinet_control import P2GControlMultiEnergy
from pandapipes.multinet.create_multinet import add_nets_to_multinet, create_empty_multinet

import pp_gas_market as gm
from tests.support.checks import assert_same_tables, solve_with_pyomo
from tests.support.gas import add_pipe, junctions, one_pipe, pipeflow
from tests.support.power import add_gen, buses
from tests.support.storage import (
    GJ_PER_H_PER_KG_PER_S,
    add_power_to_gas,
    battery_market,
    least_cost_by_milp,
    with_gas,
)


def plant(mdot=10.0, **columns):
    """Power costs 10 and then 50. Gas costs 8 a GJ, so one MWh makes gas for 0.7 * 3.6 * 8 = 20.16."""
    net, gas_net = buses(1, [70.0, 150.0]), one_pipe(mdot)
    add_gen(net, 0, 100, 10.0)
    add_gen(net, 0, 100, 50.0)
    gas_net.ext_grid["price_eur_per_gj"] = 8.0
    add_power_to_gas(net, gas_net, 0, 1, 40.0, 0.7, **columns)
    return net, gas_net


def test_it_runs_while_its_gas_is_worth_more_than_its_power():
    net, gas_net = plant()
    result = gm.clear_market(net, gas_net)
    assert result.validation.passed
    assert result.power["res_load.p_mw"][1].tolist() == pytest.approx([30, 0])
    assert result.power["res_load.gas_gj_per_h"][1].tolist() == pytest.approx([75.6, 0])
    assert result.power["res_bus.lam_p"][0].tolist() == pytest.approx([20.16, 50])
    assert result.cost == pytest.approx(200 * 10 + 50 * 50 + 8 * (20 * GJ_PER_H_PER_KG_PER_S - 75.6))
    result.apply(0)
    assert pipeflow(gas_net).res_ext_grid.mdot_kg_per_s[0] == pytest.approx(75.6 / GJ_PER_H_PER_KG_PER_S - 10)


def test_gas_that_nobody_can_take_is_worth_the_power_that_makes_it():
    net, gas_net = plant(mdot=0.1)
    gas_net.ext_grid["min_mdot_kg_per_s"] = 0.0
    result = gm.clear_market(net, gas_net)
    assert result.power["res_load.p_mw"][1][0] == pytest.approx(0.1 * GJ_PER_H_PER_KG_PER_S / 2.52)
    assert result.gas["res_junction.price_eur_per_gj"][1].tolist() == pytest.approx([10 / 2.52, 8])


@pytest.mark.parametrize("own", [False, True])
def test_with_linepack_it_makes_the_whole_days_gas_in_the_cheap_step(own):
    net, gas_net = plant(mdot=0.1, strategic=own, fuel_price_eur_per_gj=8.0)
    gas_net.ext_grid[["min_mdot_kg_per_s", "controllable"]] = 0.0, True
    gas_net.junction[["min_p_bar", "max_p_bar"]] = 40.0, 60.0
    solve = partial(gm.optimize_offers, offer_cap=100) if own else gm.clear_market
    result = solve(net, gas_net, linepack=True)
    assert result.validation.passed
    assert result.power["res_load.p_mw"][1].tolist() == pytest.approx([0.2 * GJ_PER_H_PER_KG_PER_S / 2.52, 0], abs=1e-3)


def behind_a_thin_pipe(**columns):
    net, gas_net = plant(**columns)[0], junctions(2, max_p_bar=50.5)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15, price_eur_per_gj=8.0)
    ppi.create_sink(gas_net, 0, 10.0)
    add_pipe(gas_net, 0, 1, 20.0, 100.0)
    ppi.create_source(gas_net, 1, 0.0)
    return net, gas_net


def test_a_pressure_limit_holds_it_back():
    net, gas_net = behind_a_thin_pipe()
    result = gm.clear_market(net, gas_net)
    assert result.status == "optimal"
    assert 1 < result.power["res_load.p_mw"][1][0] < 29
    result.apply(0)
    assert pipeflow(gas_net).res_junction.p_bar[1] == pytest.approx(50.5, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_cost_is_that_of_a_milp(seed):
    net = battery_market(seed, 1 + seed // 2 * 3, 6, negative=seed % 2)
    gas_net = with_gas(net, seed)
    result = gm.clear_market(net, gas_net, gap=1e-7, validate=False)
    assert result.power["res_load.gas_gj_per_h"].any(axis=None)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least_cost_by_milp(net, gas_net)))


def test_without_a_gas_net_it_earns_its_fuel_price():
    net, _ = plant(fuel_price_eur_per_gj=5.0)
    with pytest.warns(gm.MarketWarning, match="load 1: no gas net, so gas_source is ignored"):
        result = gm.clear_market(net)
    assert result.power["res_bus.lam_p"][0].tolist() == pytest.approx([5 * 2.52, 50])


def test_a_multinets_controller_on_a_controllable_load_is_a_plant():
    net, gas_net = plant()
    cost, both = gm.clear_market(*copy.deepcopy((net, gas_net)), validate=False).cost, create_empty_multinet()
    net.load = net.load.drop(columns=["gas_source", "gas_efficiency"])
    add_nets_to_multinet(both, power=net, gas=gas_net)
    P2GControlMultiEnergy(both, 1, 0, 0.7)
    before = copy.deepcopy(net)
    result = gm.clear_market(both, validate=False)
    assert result.cost == pytest.approx(cost)
    assert_same_tables(before, net)
    result.apply(0)
    both.controller.object[0].control_step(both)
    assert gas_net.source.mdot_kg_per_s[0] == pytest.approx(result.gas["res_source.mdot_kg_per_s"][0][0])


@pytest.mark.parametrize(
    ("table", "column", "value", "text"),
    [
        ("load", "gas_source", 7, "source 7 does not exist"),
        ("load", "gas_source", 0.5, ""),
        ("load", "gas_efficiency", 1.2, "must be"),
        ("load", "gas_efficiency", 0.0, "must be"),
        ("load", "gas_efficiency", np.nan, "is missing"),
        ("load", "min_p_mw", -5.0, "must be 0 or more"),
        ("load", "curtail_price_eur_per_mwh", 100.0, "cannot be shed"),
        ("source", "price_eur_per_gj", 2.0, "a load makes its gas"),
    ],
)
def test_bad_input_is_named(table, column, value, text):
    net, gas_net = plant()
    frame = gas_net.source if table == "source" else net.load
    frame.loc[frame.index[-1], column] = value
    with pytest.raises(gm.InputError, match=f"{table} {frame.index[-1]}, {column}: .*{text}"):
        gm.clear_market(net, gas_net)


def test_a_link_to_renumbered_sources_is_refused():
    net, gas_net = plant()
    ppi.create_source(gas_net, 0, 1.0)
    gm.clear_market(net, gas_net, validate=False)
    gas_net.source.index = [1, 0]
    with pytest.raises(gm.InputError, match="load 1, gas_source: is still 0, but the sources were renumbered"):
        gm.clear_market(net, gas_net)


def test_gas_that_must_be_made_and_cannot_be_taken_is_explained():
    net, gas_net = plant(mdot=0.1)
    gas_net.ext_grid["min_mdot_kg_per_s"], net.load["min_p_mw"] = 0.0, [np.nan, 20.0]
    with pytest.raises(gm.InfeasibleError, match="step 0"):
        gm.clear_market(net, gas_net)


def test_a_stored_result_opens_whole(tmp_path):
    net, gas_net = plant(strategic=True)
    result = gm.clear_market(net, gas_net, validate=False)
    pp.to_json(net, str(tmp_path / "net.json"))
    ppi.to_json(gas_net, str(tmp_path / "gas.json"))
    loaded = gm.load_result(gm.read_net(tmp_path / "net.json"), gm.read_net(tmp_path / "gas.json"))
    pd.testing.assert_frame_equal(loaded.power["res_load.gas_gj_per_h"], result.power["res_load.gas_gj_per_h"])
    assert loaded.profit == pytest.approx(0, abs=1e-6)


def test_the_utilitys_plant_buys_no_more_than_keeps_the_price_low():
    net, gas_net = plant(strategic=True, fuel_price_eur_per_gj=8.0)
    result = gm.optimize_offers(net, gas_net, offer_cap=100)
    assert result.validation.passed
    assert result.profit == pytest.approx(30 * (20.16 - 10))
    assert result.gain == pytest.approx(result.profit, rel=1e-3)
    assert set(result.offers.side) == {"buy"}
    assert result.offers.price_eur_per_mwh.max() < 20.17
    assert [each.get_text() for each in gm.plot.profit(result, Figure().subplots()).get_yticklabels()] == ["load 1"]
    assert solve_with_pyomo(gm.build_model(net, gas_net, offer_cap=100)) == pytest.approx(result.profit)
    cleared = gm.clear_market(net, gas_net, offers=result.offers, validate=False)
    assert cleared.profit == pytest.approx(result.profit, rel=1e-3)


def test_its_bids_keep_the_pressure_in_every_scenario():
    net, gas_net = behind_a_thin_pipe(strategic=True, fuel_price_eur_per_gj=8.0)
    most_mw = gm.clear_market(net, gas_net, validate=False).power["res_load.p_mw"][1][0]
    days = {mw: {"load.p_mw": pd.DataFrame({0: [mw, mw + 40]})} for mw in (30.0, 70.0)}
    result = gm.optimize_offers(net, gas_net, offer_cap=100, scenarios=days, gap=0.02, workers=1, validate=False)
    assert (result.scenarios.status == "ok").all()
    assert result.expected_profit == pytest.approx(1.5 * most_mw * 10.16, rel=0.01)


def test_the_utilitys_plant_needs_a_price_for_its_gas():
    with pytest.raises(gm.InputError, match="load 1, fuel_price_eur_per_gj"):
        gm.optimize_offers(*plant(strategic=True), offer_cap=100)


def test_a_rivals_plant_follows_the_least_cost_day():
    net, gas_net = plant()
    add_gen(net, 0, 5, 0.0, strategic=True)
    result = gm.optimize_offers(net, gas_net, offer_cap=100, validate=False)
    assert result.power["res_load.p_mw"][1].tolist() == pytest.approx([35, 0])
    assert result.profit == pytest.approx(2 * 5 * 50)
