"""Linepack in bidding, in the studies, in the stored result and in the report."""

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pp_gas_market as gm
from pp_gas_market._cli import main
from pp_gas_market._report import steps
from tests.support.checks import solve_with_pyomo
from tests.support.linepack import cleared, peaking_plant, pipe_with_demand, small_ring
from tests.support.power import add_gen, buses, profile

OPTIONS = {"linepack": True, "workers": 1}


@pytest.mark.parametrize("curtail_price", [np.nan, 20.0])
def test_offers_against_the_best_day_at_known_prices(curtail_price):
    """The dear rival sets 90 at the peak, and the other 60 before it, whatever the utility sells."""
    nets = peaking_plant(curtail_price=curtail_price, strategic=True)
    result = gm.optimize_offers(*nets, offer_cap=100, **OPTIONS)
    least_cost = cleared(*peaking_plant(curtail_price=curtail_price), gap=1, validate=False).cost
    best = 60 * (150 + 200) + 2 * 60 * 300 + 90 * (600 + 550) - least_cost
    assert result.validation.passed
    assert result.profit == pytest.approx(best, rel=1e-3)
    assert best - 1e-3 <= result.bound <= 1.03 * best
    assert result.replayed_profit == pytest.approx(result.profit, rel=1e-3)
    row = gm.evaluate_offers(*nets, offers=result.offers, **OPTIONS).table.iloc[0]
    assert (row.status, row.profit) == ("ok", pytest.approx(result.replayed_profit))
    steady = gm.evaluate_offers(*nets, offers=result.offers, workers=1).table.iloc[0]
    assert steady.status == "undeliverable" or steady.profit < row.profit - 100


@pytest.mark.parametrize("seed", [1, 2])
def test_the_bound_on_the_profit_holds_on_a_ring(seed):
    """The one rival always sets the price, so the most profitable day is the cheapest."""

    def nets(**unit_columns):
        net, gas_net = buses(1, np.array([450.0, 900.0, 700.0])), small_ring(seed)
        gas_net.ext_grid["price_eur_per_gj"] = gas_net.source["price_eur_per_gj"] = np.nan
        if seed == 1:
            gas_net.junction["p_initial_bar"] = [50.0, 47.0, 47.0]
        else:
            profile(gas_net, "pipe", "in_service", {1: [True, False, True]})
        add_gen(net, 0, 2000.0, 200.0)
        fuel = {"heat_c1_gj_per_mwh": 8.0, "fuel_price_eur_per_gj": 4.0}
        gm.create_gas_unit(net, gas_net, 0, 2, 400.0, **fuel, **unit_columns)
        return net, gas_net

    best = 200 * 2050 - cleared(*nets(), gap=1, validate=False).cost
    result = gm.optimize_offers(*nets(strategic=True), offer_cap=300, gap=0.02, validate=False, **OPTIONS)
    assert result.profit <= best + 0.1 <= result.bound + 0.2
    assert result.gap <= 0.03


def test_the_one_level_model_bounds_the_profit():
    model = gm.build_model(*peaking_plant(strategic=True), offer_cap=100, linepack=True)
    assert len(model.linepack_balance) == 4
    assert solve_with_pyomo(model) == pytest.approx((60 - 32) * 350 + (90 - 32) * 1150)


def test_offers_are_delivered_in_every_scenario():
    net, gas_net = peaking_plant((200, 900, 850), strategic=True)
    days = gm.sample_scenarios(net, 2, errors={"load.p_mw": 0.05, "sink.mdot_kg_per_s": 0.03}, gas_net=gas_net)
    result = gm.optimize_offers(net, gas_net, offer_cap=100, scenarios=days, gap=0.5, **OPTIONS)
    assert (result.scenarios.status == "ok").all()
    assert result.expected_profit <= result.bound
    assert result.gain > 0


def test_a_battery_and_power_to_gas_lower_the_cost():
    net, gas_net = peaking_plant()
    profile(net, "sgen", "max_p_mw", {pp.create_sgen(net, 0, 0.0, controllable=True, min_p_mw=0.0): [0, 500.0, 0, 0]})
    pp.create_poly_cost(net, 0, "sgen", 0.0)
    costs = [cleared(net, gas_net, gap=1, validate=False).cost]
    source = ppi.create_source(gas_net, 1, 0.0)
    plant = {"gas_source": source, "gas_efficiency": 0.6, "fuel_price_eur_per_gj": 0.0}
    pp.create_load(net, 0, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=200.0, **plant)
    costs.append(cleared(net, gas_net, gap=1, validate=False).cost)
    limits = {"min_p_mw": -50.0, "max_p_mw": 50.0, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    pp.create_storage(net, 0, 0.0, 100.0, soc_percent=0.0, controllable=True, **limits)
    result = cleared(net, gas_net)
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert result.cost + 100 < costs[1] < costs[0] - 100  # Only the pipe carries that gas to the peak.
    assert result.power["res_load.p_mw"][1][1] == pytest.approx(200)
    net.gen["strategic"], net.load["strategic"], net.storage["strategic"] = [False, False, True], [False, True], True
    offered = gm.optimize_offers(net, gas_net, offer_cap=100, gap=0.05, **OPTIONS)
    assert offered.validation.passed
    assert offered.replayed_profit == pytest.approx(offered.profit, rel=1e-2)


def test_the_studies_use_it():
    gas_net = pipe_with_demand([5.0, 5.0], 30.0, curtail_price_eur_per_gj=50.0)
    ppi.create_source(gas_net, 1, 0.0, controllable=True, max_mdot_kg_per_s=2.0, price_eur_per_gj=9.0)
    gas_net.junction["p_initial_bar"] = [50.0, 49.9]
    table = gm.screen_outages(None, gas_net, validate=False, **OPTIONS).set_index("et")
    assert table.cost_change["ext_grid"] == pytest.approx(2 * 189.5 * (2 * 9 + 3 * 50 - 5 * 4), rel=0.05)
    net, gas_net = peaking_plant(strategic=True)
    net.load["coupon_share"] = 0.1
    response = pd.DataFrame({"coupon_eur_per_mwh": [0.0], "reduction": [0.0], "probability": [1.0]})
    study = gm.choose_coupon(net, gas_net, response, offer_cap=100, settlement="load", gap=0.05, **OPTIONS)
    assert "res_pipe.linepack_kg" in study.results[0].gas


def test_the_result_is_stored_and_drawn(monkeypatch):
    gas_net = pipe_with_demand([24, 30, 34])
    result = cleared(None, gas_net)
    again = gm.load_result(None, ppi.from_json_string(ppi.to_json(gas_net)))
    held_kg = again.gas["res_pipe.linepack_kg"]
    pd.testing.assert_frame_equal(held_kg, result.gas["res_pipe.linepack_kg"])
    assert gm.validate_gas(again).passed
    drawn_t = gm.plot.linepack(again, Figure().subplots()).lines[0].get_ydata()
    assert drawn_t == pytest.approx(held_kg[0][[2, 0, 1, 2]] / 1e3)
    monkeypatch.setattr(steps, "_MOST_DRAWN", 2)
    drawn_t = gm.plot.linepack(again, Figure().subplots()).lines[0].get_ydata()
    assert drawn_t == pytest.approx([held_kg[0][:2].mean() / 1e3, held_kg[0][2] / 1e3])


def test_the_command_reports_it(tmp_path):
    ppi.to_json(pipe_with_demand([24, 30, 34]), str(tmp_path / "gas.json"))
    assert not main(["clear", str(tmp_path / "gas.json"), "--linepack", "--out", str(tmp_path / "out")])
    assert "<h2>Linepack</h2>" in (tmp_path / "out/report.html").read_text()


def test_a_total_is_not_spread_over_the_sinks_of_the_packing(tmp_path):
    gas_net = pipe_with_demand([30.0, 10.0])
    town = gas_net.sink.index[0]
    cleared(None, gas_net).apply(1)
    assert len(gas_net.sink) > 1
    (tmp_path / "total.csv").write_text("step,demand\n0,12\n1,20\n")
    gm.read_profiles(tmp_path / "total.csv", None, gas_net, column="sink.total")
    assert gas_net.market_profiles["sink.mdot_kg_per_s"].to_dict("list") == {town: pytest.approx([12, 20])}
