"""`evaluate_offers`, and clearing under given offers."""

import copy
import multiprocessing
import pickle
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._io.tables import read_offers_file
from tests.support.checks import assert_same_tables
from tests.support.gas import plant_on_a_pipe
from tests.support.offers import BOTH, OFFERS, blocks, loads, market
from tests.support.power import add_gen, profile


def test_the_table_by_hand():
    net = market()
    before, chances = copy.deepcopy(net), {"low": 0.05, "mid": 0.75, "high": 0.2}
    days = loads(low=70, mid=100, high=150)
    check = gm.evaluate_offers(net, offers=OFFERS, scenarios=days, probabilities=chances, hours_per_step=0.5)
    expected = {
        "probability": [0.05, 0.75, 0.2],
        "profit": [30 * 10.0, 40 * 35, 80 * 40],
        "at_cost_profit": [0.0, 80 * 10, 80 * 40],
        "load_payment": [70 * 20.0, 100 * 45, 150 * 50],
        "at_cost_load_payment": [70 * 10.0, 100 * 20, 150 * 50],
        "undeliverable_mwh": 0.0,
        "status": "ok",
        "reason": "",
    }
    pd.testing.assert_frame_equal(check.table, pd.DataFrame(expected, pd.Index(list(days), name="scenario")))
    assert (check.expected_profit, check.cvar) == pytest.approx((15 + 1050 + 640, (300 + 1400) / 2))
    assert check._scenario_points.iloc[3].tolist() == ["mid", 1, "gen", 0, 40, 45]
    assert "Expected profit  1,705.00\nExpected gain    465.00" in repr(check)
    assert "Worst 10%" in check._repr_html_()
    assert repr(pickle.loads(pickle.dumps(check))) == repr(check)
    assert_same_tables(before, net, with_results=True)


@pytest.mark.parametrize("operator", ["step", "day"])
def test_a_day_that_does_not_clear_loses_no_other_and_leaves_the_mean_unknown(operator):
    given = {
        "offers": blocks((0, 30, 15), steps=BOTH),
        "scenarios": loads(mid=100, short=[100, 200]),
        "operator": operator,
    }
    check = gm.evaluate_offers(market(), **given)
    assert check.table.status.tolist() == ["ok", "infeasible"]
    assert "step 1: the net has too little generation for the load, by 10 MW" in check.table.reason["short"]
    assert check.table.profit.tolist() == pytest.approx([2400, np.nan], nan_ok=True)
    assert check.table.at_cost_profit["short"] == pytest.approx(800 + 3200)
    assert np.isnan([check.expected_profit, check.cvar]).all()
    assert "unknown, because scenario short has no profit" in repr(check)
    check = gm.evaluate_offers(market(), **given, probabilities={"mid": 1, "short": 0})
    assert (check.expected_profit, check.cvar) == pytest.approx((2400, 2400))


def test_a_figure_that_is_unknown_has_a_reason():
    net = market()
    island = pp.create_bus(net, 110.0)
    pp.create_load(net, island, 5.0)
    pp.create_gen(net, island, 5.0, slack=True, controllable=False, strategic=False)
    check = gm.evaluate_offers(net, offers=OFFERS)
    assert check.table[["profit", "load_payment"]].iloc[0].tolist() == pytest.approx([2800, np.nan], nan_ok=True)
    assert "an island in which no unit can move has no price" in repr(check)


def test_a_loss_by_rounding_is_blamed_on_the_ticks():
    net = market()
    profile(net, "load", "p_mw", {0: [200.0]})
    with pytest.warns(gm.MarketWarning, match="rounded to the market's ticks"):
        gm.optimize_offers(net, offer_cap=45, mw_tick=30)


def test_curtailed_load_counts_against_the_profit_and_pays_nothing():
    net = market()
    net.load["curtail_price_eur_per_mwh"] = 300.0
    row = gm.evaluate_offers(net, offers=OFFERS, scenarios=loads(short=250)).table.iloc[0]
    assert (row.profit, row.load_payment) == pytest.approx((2 * (80 * 290 - 10 * 300), 2 * 240 * 300))


def test_only_the_day_operator_keeps_ramps_and_carries_a_charge():
    net, given = market(ramp_up_mw_per_h=20.0), {"offers": OFFERS, "scenarios": loads(rise=[70, 150])}
    row = gm.evaluate_offers(net, **given).table.iloc[0]
    assert (row.status, row.undeliverable_mwh, row.profit) == ("undeliverable", pytest.approx(30), pytest.approx(3500))
    assert row.reason == "step 1: ramp_up_mw_per_h of gen 0 is broken, by 30 MW"
    row = gm.evaluate_offers(net, **given, operator="day").table.iloc[0]
    assert (row.status, row.undeliverable_mwh, row.profit) == ("ok", 0, pytest.approx(30 * 10 + 50 * 40))
    pp.create_storage(net, 0, 0.0, 10.0, min_p_mw=-10, max_p_mw=10, soc_percent=0, controllable=True)
    net.gen["ramp_up_mw_per_h"] = np.nan
    row = gm.evaluate_offers(net, offers=OFFERS, scenarios=loads(rise=[70, 145]), operator="day").table.iloc[0]
    assert row.profit == pytest.approx(30 * 10 + 75 * 35)


def gas_days(*mdot):
    return {each: {"sink.mdot_kg_per_s": pd.DataFrame({0: [each]})} for each in mdot}


@pytest.mark.parametrize("operator", ["step", "day"])
def test_neither_operator_sees_the_gas_net_the_wells_or_the_fuel_limit(operator):
    net, gas_net = plant_on_a_pipe(400.0, 47.0, strategic=True)
    gas_net.ext_grid["price_eur_per_gj"] = 30.0
    given = {"offers": blocks((1, 300, 50)), "operator": operator}
    table = gm.evaluate_offers(net, gas_net, **given, scenarios=gas_days(10.0, 20.0, 40.0)).table
    assert table.profit.tolist() == pytest.approx([300 * 40] * 3)
    assert table.at_cost_profit.tolist() == pytest.approx([0] * 3, abs=1e-6)
    assert table.status.tolist() == ["ok", "undeliverable", "undeliverable"]
    assert 0 < table.undeliverable_mwh[20.0] < 300
    assert np.isnan(table.undeliverable_mwh[40.0])
    assert table.reason[[20.0, 40.0]].str.contains("step 0: .*min_p_bar .47 bar. of junction 1").all()
    row = gm.evaluate_offers(net, gas_net, **given, daily_fuel_limit_gj=2000).table.loc["forecast"]
    assert (row.profit, row.undeliverable_mwh) == pytest.approx((300 * 40, 50))


def test_curtailed_gas_counts_as_in_the_plan():
    net, gas_net = plant_on_a_pipe(600.0, 47.0, strategic=True)
    gas_net.sink.loc[0, "curtail_price_eur_per_gj"] = 1.0
    result = gm.optimize_offers(net, gas_net, offer_cap=100)
    assert result.gas["res_sink.curtailed_mdot_kg_per_s"].loc[0, 0] > 1
    assert gm.evaluate_offers(net, gas_net, offers=result.offers).expected_profit == pytest.approx(
        result.profit, rel=1e-3
    )


def test_gas_flows_that_pipeflow_refutes_show_in_the_status():
    net, gas_net = plant_on_a_pipe(400.0, strategic=True)
    given = {"offers": blocks((1, 300, 50)), "flow_law": "weymouth"}
    with pytest.warns(gm.MarketWarning, match="in scenario forecast, the check of the gas flows by pipeflow FAILED"):
        assert gm.evaluate_offers(net, gas_net, **given).table.status.tolist() == ["failed validation"]
    assert gm.evaluate_offers(net, gas_net, **given, validate=False).table.status.tolist() == ["ok"]


def test_other_processes_give_the_same_table():
    nets, given = plant_on_a_pipe(400.0, 47.0, strategic=True), {"offers": blocks((1, 300, 50))}
    expected = gm.evaluate_offers(*nets, **given, scenarios=gas_days(10.0, 20.0), workers=1).table
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        found = gm.evaluate_offers(*nets, **given, scenarios=gas_days(10.0, 20.0), executor=executor).table
    pd.testing.assert_frame_equal(found, expected)


def test_a_lost_worker_or_a_passed_time_limit_fails_the_scenario_alone():
    class LosesTheFirst(ThreadPoolExecutor):
        def submit(self, *arguments):
            self.submit, lost = super().submit, Future()
            lost.set_exception(OSError("gone"))
            return lost

    with LosesTheFirst(1) as executor:
        table = gm.evaluate_offers(market(), offers=OFFERS, scenarios=loads(a=70, b=100), executor=executor).table
    assert table[["status", "reason"]].to_numpy().tolist() == [["failed", "OSError: gone"], ["ok", ""]]
    row = gm.evaluate_offers(market(), offers=OFFERS, time_limit=1e-9).table.iloc[0]
    assert (row.status, row.reason) == ("failed", "the time limit of 1e-09 s has passed")


def test_bad_input_is_named_at_once():
    net, days = market(), {"short": {"load.p_mw": pd.DataFrame({0: [1.0]})}}
    with pytest.raises(gm.InputError) as raised:
        gm.evaluate_offers(net, offers=blocks((0, 30, 45), (0, 30, 15)), scenarios=days)
    assert [fault.column for fault in raised.value.faults] == ["p_mw", "price_eur_per_mwh"]
    with pytest.raises(gm.InputError, match="probabilities: need scenarios"):
        gm.evaluate_offers(net, offers=OFFERS, probabilities={0: 1.0})
    with pytest.raises(gm.InputError, match="probabilities: need scenarios"):
        gm.optimize_offers(net, offer_cap=100, probabilities={0: 1.0})
    with pytest.warns(gm.MarketWarning, match="risk_weight has no effect"):
        gm.optimize_offers(net, offer_cap=100, risk_weight=0.5)
    net.gen["strategic"] = False
    with pytest.raises(gm.InputError, match="strategic unit"):
        gm.evaluate_offers(net, offers=OFFERS, operator="day")
    with pytest.raises(gm.InputError, match="offers: need an electric net"):
        gm.clear_market(None, plant_on_a_pipe()[1], offers=OFFERS)


def test_clearing_keeps_cost_and_profit_on_the_true_curves_and_bounds_the_cost_as_offered():
    net = market()
    result = gm.clear_market(net, offers=OFFERS)
    assert (result.cost, result.profit) == pytest.approx((2 * (400 + 1200), 2 * 40 * 35))
    assert (result.status, result.gap, result.bound) == ("optimal", 0, pytest.approx(2 * (450 + 450 + 1200)))
    assert "Cost as offered  4,200.00" in repr(result)
    assert repr(gm.load_result(pp.from_json_string(pp.to_json(net)))) == repr(result)


def test_clearing_refuses_offers_that_keep_a_vpp_on_for_too_long():
    net = market()
    gm.create_interruptible_vpp(net, 0, 30.0, contract_price_eur_per_mwh=5.0, max_on_h=1)
    with pytest.raises(gm.InfeasibleError, match="step 1: max_on_h of sgen 0"):
        gm.clear_market(net, offers=blocks((0, 30, 5), steps=BOTH, et="sgen"))


def test_the_gas_of_an_offering_unit_is_paid_once():
    """At 70 the unit beats the rival's 80, unless the operator adds 32 for the wells."""
    net, gas_net = plant_on_a_pipe(400.0, strategic=True)
    gas_net.ext_grid["price_eur_per_gj"] = 6.0
    ppi.create_source(gas_net, 1, 0.0, controllable=True, max_mdot_kg_per_s=100.0, price_eur_per_gj=4.0)
    result = gm.clear_market(net, gas_net, offers=blocks((1, 300, 70)))
    assert (result.cost, result.profit) == pytest.approx((300 * 40 + 100 * 80, 300 * 40))
    assert result.gas["res_junction.price_eur_per_gj"].loc[0, 1] == pytest.approx(4)
    net.gen["fuel_price_eur_per_gj"] = np.nan
    with pytest.raises(gm.InputError, match="gen 1, fuel_price_eur_per_gj: beside offers"):
        gm.clear_market(net, gas_net, offers=blocks((1, 300, 70)))
    # Where no named unit draws gas, the wells are paid as ever.
    assert gm.clear_market(net, gas_net, offers=blocks((0, 500, 90))).cost == pytest.approx(
        gm.clear_market(net, gas_net).cost
    )


@pytest.mark.parametrize("call", [partial(gm.evaluate_offers, operator="day"), gm.clear_market])
def test_a_rival_that_draws_gas_may_offer_where_the_wells_are_not_paid(call):
    net, gas_net = plant_on_a_pipe(350.0, strategic=True)
    rival = add_gen(net, 0, 100, None, strategic=False, **net.gen.loc[1].filter(regex="heat|fuel|gas"))
    gas_net.ext_grid["price_eur_per_gj"] = 6.0
    found = call(net, gas_net, offers=blocks((1, 300, 50)), rival_offers=blocks((rival, 100, 60)), validate=False)
    assert (found.profit if call is gm.clear_market else found.expected_profit) == pytest.approx(300 * (60 - 40))


def test_offers_made_for_windier_days_clear_on_the_forecast_day(tmp_path):
    net, path = market(), tmp_path / "offers.csv"
    pp.create_sgen(net, 0, 0.0, min_p_mw=0.0, max_p_mw=10.0, controllable=True, strategic=True)
    days = {mw: {"sgen.max_p_mw": pd.DataFrame({0: [mw, mw]})} for mw in (5.0, 30.0)}
    result = gm.optimize_offers(net, offer_cap=45, scenarios=days)
    gm.load_result(pp.from_json_string(pp.to_json(net))).offers.to_csv(path, index=False)
    offers = read_offers_file(path)
    assert offers.query("et == 'sgen'").groupby("time_step").p_mw.sum().tolist() == pytest.approx([30, 30], abs=0.1)
    assert gm.evaluate_offers(net, offers=offers).expected_profit == pytest.approx(result.profit)
    assert gm.clear_market(net, offers=offers).profit == pytest.approx(result.profit, rel=1e-3)
    with pytest.raises(gm.InputError, match=r"(?s)it can sell 80 MW.*it can sell 30 MW"):
        gm.clear_market(net, offers=offers.assign(p_mw=offers.p_mw * 2))


def test_every_call_takes_the_rivals_offers_for_their_costs():
    known, net = blocks((1, 60, 30), steps=BOTH), market()
    same = copy.deepcopy(net)
    profile(same, "poly_cost", "cp1_eur_per_mw", {1: [30.0, 30.0]})
    for figure in [
        lambda *nets, **more: gm.clear_market(*nets, **more).profit,
        lambda *nets, **more: gm.optimize_offers(*nets, offer_cap=45, **more).gain,
        lambda *nets, **more: gm.evaluate_offers(*nets, offers=OFFERS, scenarios=loads(a=70), **more).expected_profit,
    ]:
        assert figure(net, rival_offers=known) == pytest.approx(figure(same), abs=1) != figure(net)
