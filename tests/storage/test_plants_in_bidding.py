"""Power-to-gas where it meets the offers, the scenarios and the check by pipeflow."""

import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest
from pandapipes.multinet.control.controller.multinet_control import P2GControlMultiEnergy
from pandapipes.multinet.create_multinet import add_nets_to_multinet, create_empty_multinet

import pp_gas_market as gm
from tests.support.gas import add_pipe, one_pipe
from tests.support.offers import blocks
from tests.support.power import add_gen, add_line, buses
from tests.support.storage import GJ_PER_H_PER_KG_PER_S, add_power_to_gas

QUICK = {"validate": False, "workers": 1}
GAS_EUR_PER_MWH = 0.7 * 3.6 * 14


def market(load_mw, town_mdot=3.0, **columns):
    """100 MW at 10 and 100 MW at 30, and a plant of 20 MW whose gas is worth more than either."""
    net, gas_net = buses(1, load_mw), one_pipe(town_mdot)
    gas_net.ext_grid[["price_eur_per_gj", "min_mdot_kg_per_s"]] = 14.0, 0.0
    for price in (10.0, 30.0):
        add_gen(net, 0, 100, price, strategic=False)
    add_power_to_gas(net, gas_net, 0, 1, 20.0, 0.7, **columns)
    return net, gas_net


@pytest.mark.parametrize(("own_mw", "scenarios"), [(0, None), (5, None), (0, {"same": {}})])
def test_a_plant_that_uses_up_the_cheap_power_keeps_its_price(own_mw, scenarios):
    net, gas_net = market(80.0 + own_mw, strategic=True, fuel_price_eur_per_gj=14.0)
    if own_mw:
        add_gen(net, 0, own_mw, 1.0, strategic=True)
    result = gm.optimize_offers(net, gas_net, offer_cap=100, scenarios=scenarios, **QUICK)
    assert result.replayed_profit == pytest.approx(20 * (GAS_EUR_PER_MWH - 10) + own_mw * 9, rel=1e-3)


@pytest.mark.parametrize("by_plant", [True, False])
def test_the_offers_burn_gas_that_nobody_else_can_take(by_plant):
    net, gas_net = market(90.0, town_mdot=0.1)
    net.load["controllable"], net.load.loc[1, "p_mw"] = False, 20.0
    if not by_plant:
        net.load = net.load.drop(columns=["gas_source", "gas_efficiency"])
        gas_net.source["mdot_kg_per_s"] = 50.4 / GJ_PER_H_PER_KG_PER_S
    add_gen(net, 0, 40, 12.0, strategic=True)
    gm.create_gas_unit(net, gas_net, 0, 1, 30.0, heat_c1_gj_per_mwh=7.0, fuel_price_eur_per_gj=6.0, strategic=True)
    offers = gm.optimize_offers(net, gas_net, offer_cap=100, **QUICK).offers
    surplus_mw = (50.4 - 0.1 * GJ_PER_H_PER_KG_PER_S) / 7
    day = gm.evaluate_offers(net, gas_net, offers=offers, **QUICK).table.iloc[0]
    assert (day.status, day.profit) == ("ok", pytest.approx(10 * 30 - surplus_mw * 42 - (10 - surplus_mw) * 12, 1e-2))


@pytest.mark.filterwarnings("error")
def test_a_plant_without_a_size_takes_what_the_town_needs():
    net, gas_net = market(10.0, town_mdot=1.0)
    net.load["max_p_mw"] = float("nan")
    made_gj = gm.clear_market(net, gas_net, validate=False).power["res_load.gas_gj_per_h"][1][0]
    assert made_gj == pytest.approx(GJ_PER_H_PER_KG_PER_S, rel=1e-5)


def test_a_plant_can_supply_a_part_without_an_ext_grid():
    net, gas_net = market(50.0)
    start, end = ppi.create_junctions(gas_net, 2, 30.0, 283.15, min_p_bar=20.0, max_p_bar=40.0)
    add_pipe(gas_net, start, end)
    ppi.create_sink(gas_net, end, 0.1)
    gas_net.source["junction"] = start
    assert gm.clear_market(net, gas_net).validation.passed


def test_the_utilitys_plant_at_a_set_point_is_paid_for_its_gas():
    net, gas_net = market(50.0, strategic=True)
    net.load["controllable"], net.load.loc[1, "p_mw"] = False, 20.0
    with pytest.raises(gm.InputError, match="load 1, fuel_price_eur_per_gj"):
        gm.optimize_offers(net, gas_net, offer_cap=100)
    net.load, both = net.load.drop(columns=["gas_source", "gas_efficiency"]), create_empty_multinet()
    add_nets_to_multinet(both, power=net, gas=gas_net)
    P2GControlMultiEnergy(both, 1, 0, 0.7)
    assert gm.clear_market(both, validate=False).profit == pytest.approx(20 * (GAS_EUR_PER_MWH - 10))


def test_a_rivals_plant_stops_without_its_source_and_is_named_without_room():
    net, gas_net = market(90.0, town_mdot=0.3)
    add_gen(net, 0, 5, 1.0, strategic=True)
    out = {"out": {"source.in_service": pd.DataFrame({0: [False]})}}
    assert gm.optimize_offers(net, gas_net, offer_cap=100, scenarios=out, **QUICK).expected_profit == pytest.approx(
        5 * 9, rel=1e-3
    )
    mild = {"mild": {"sink.mdot_kg_per_s": pd.DataFrame({0: [0.1]})}}
    with pytest.raises(gm.InfeasibleError, match="the least-cost schedule of load 1"):
        gm.optimize_offers(net, gas_net, offer_cap=100, scenarios=mild, **QUICK)


def test_a_dcline_that_only_a_scenario_has_points_to_the_dearer_end():
    net = buses(2, 50.0)
    add_line(net, 0, 1, 10.0)
    for bus, size_mw, price in [(0, 100, 10.0), (1, 100, 50.0), (1, 10, 20.0)]:
        add_gen(net, bus, size_mw, price, strategic=size_mw == 10)
    pp.create_dcline(net, 0, 1, 0.0, 2.0, 0.0, 1, 1, max_p_mw=60.0, reversible=True, in_service=False)
    built = {"built": {"dcline.in_service": pd.DataFrame({0: [True]})}}
    day = gm.evaluate_offers(net, offers=blocks((2, 10.0, 20.0)), scenarios=built).table.iloc[0]
    assert day.load_payment == pytest.approx(50 * 10.2)
