import copy
import json
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pp_gas_market as gm
from pp_gas_market._cli import main
from tests.support.checks import solve_with_pyomo
from tests.support.commitment import Fleet, peaker
from tests.support.gas import plant_on_a_pipe
from tests.support.offers import blocks
from tests.support.power import add_gen, buses, profile

LOAD_MW = [40.0, 130.0, 130.0]


def market(reserve_start_eur=1e5):
    """At cost the utility's gen 1 runs in the last two steps. The reserve, gen 2, stays off, and so sets no price."""
    net = buses(1, LOAD_MW)
    add_gen(net, 0, 100.0, 10.0, strategic=False)
    rules = {"committable": True, "p_initial_mw": 0.0, "min_on_h": 2.0}
    add_gen(net, 0, 50.0, 20.0, 10.0, strategic=True, start_cost_eur=300.0, no_load_cost_eur_per_h=50.0, **rules)
    add_gen(net, 0, 50.0, 30.0, 10.0, strategic=False, start_cost_eur=reserve_start_eur, **rules)
    add_gen(net, 0, 100.0, 90.0, strategic=False)
    return net


def test_offers_are_made_on_the_least_cost_commitment():
    net = market()
    result = gm.optimize_offers(net, offer_cap=100)
    assert result.power["res_gen.on"][[1, 2]].to_numpy().T.tolist() == [[0, 1, 1], [0, 0, 0]]
    assert result.profit == pytest.approx(2 * (30 * 70 - 50) - 300, rel=1e-3)
    assert result.profit_by_unit.start_cost_eur.tolist() == [0, 300, 0]
    assert sorted(set(result.offers.time_step)) == [1, 2]
    assert result.recommitted_profit == pytest.approx(result.profit, rel=1e-3)
    assert "Recommitted" in str(result)
    assert gm.load_result(net).recommitted_profit == result.recommitted_profit
    assert gm.evaluate_offers(net, offers=result.offers).expected_profit == pytest.approx(result.replayed_profit)
    model = gm.build_model(net, offer_cap=100)
    solve_with_pyomo(model)
    assert model.profit() == pytest.approx(result.profit, rel=1e-3)


def test_a_new_commitment_of_the_rivals_takes_the_profit():
    """The reserve then serves all but the utility's minimum, at 30."""
    net = market(reserve_start_eur=800.0)
    with pytest.warns(gm.MarketWarning, match="if the operator commits the rivals again"):
        result = gm.optimize_offers(net, offer_cap=100)
    expected = pytest.approx(2 * (10 * 10 - 50) - 300)
    assert result.recommitted_profit == expected
    assert gm.evaluate_offers(net, offers=result.offers, operator="day").expected_profit == expected
    cleared = gm.clear_market(net, offers=result.offers)
    assert (cleared.profit, cleared.power["res_gen.on"][2].tolist()) == (expected, [0, 1, 1])


def test_scenarios_share_the_forecasts_commitment():
    net = market()
    days = {name: {"load.p_mw": pd.DataFrame({0: [40.0, mw, mw]})} for name, mw in [("low", 120.0), ("high", 140.0)]}
    result = gm.optimize_offers(net, offer_cap=100, scenarios=days, workers=1)
    assert result.scenarios.profit.tolist() == pytest.approx([2 * (mw * 70 - 50) - 300 for mw in (20, 40)], rel=1e-3)
    again = gm.evaluate_offers(net, offers=result.offers, scenarios=days)
    pd.testing.assert_frame_equal(again.table, result.scenarios)
    assert result.recommitted_profit == pytest.approx(result.profit, rel=1e-3)


def test_own_offers_switch_the_utilitys_unit():
    net, offers = market(), blocks((1, 50.0, 25.0), steps=(0, 1, 2))
    cleared = gm.clear_market(net, offers=offers)
    assert cleared.power["res_gen.on"][1].tolist() == [1, 1, 1]
    assert cleared.profit == pytest.approx(-10 * 10 + 2 * 30 * 5 - 3 * 50 - 300)
    for operator in ("step", "day"):
        assert gm.evaluate_offers(net, offers=offers, operator=operator).expected_profit == pytest.approx(
            cleared.profit
        )


def test_own_offers_must_keep_the_minimum_times():
    net, offers = market(), blocks((1, 50.0, 25.0), steps=(1,))
    with pytest.raises(gm.InputError, match="min_on_h of gen 1 is broken"):
        gm.evaluate_offers(net, offers=offers)
    with pytest.raises(gm.InfeasibleError, match="min_on_h of gen 1 is broken"):
        gm.clear_market(net, offers=offers)


def test_a_rivals_offers_keep_its_start_and_no_load_costs():
    net, cheap = market(reserve_start_eur=100.0), blocks((2, 50.0, 15.0), steps=(0, 1, 2))
    assert gm.clear_market(net, rival_offers=cheap).power["res_gen.on"][2].tolist() == [0, 1, 1]
    net.gen.loc[2, "no_load_cost_eur_per_h"] = 400.0
    assert gm.clear_market(net, rival_offers=cheap).power["res_gen.on"][2].tolist() == [0, 0, 0]


def test_a_utility_whose_units_stay_off_has_nothing_to_offer():
    net = market()
    net.gen.loc[1, "start_cost_eur"] = 1e6
    result = gm.optimize_offers(net, offer_cap=100)
    assert (result.status, result.profit, len(result.offers), result.recommitted_profit) == ("optimal", 0, 0, 0)


@pytest.mark.parametrize(("seed", "gas"), [(1, False), (2, False), (5, False), (12, False), (101, True)])
def test_bidding_is_that_of_the_same_commitment_given_by_hand(seed, gas):
    fleet = Fleet(seed, gas=gas)
    fleet.battery_mw, options = 0, {"hours_per_step": fleet.hours, "validate": False}
    net, gas_net = fleet.nets()
    net.gen["strategic"], net.gen["start_heat_gj"] = net.gen.index == 0, 0.0
    least = gm.clear_market(net, gas_net, **options)
    by_hand, on = copy.deepcopy(net), least.power["res_gen.on"]
    profile(by_hand, "gen", "in_service", on > 0)
    by_hand.gen["committable"] = False
    if "initial_off_h" in net.gen:
        by_hand.gen.loc[net.gen.initial_off_h > 0, "p_initial_mw"] = 0.0
    with warnings.catch_warnings(action="ignore", category=gm.MarketWarning):
        ours, theirs = (gm.optimize_offers(each, gas_net, offer_cap=300, **options) for each in (net, by_hand))
    own = least.profit_by_unit
    np.testing.assert_array_equal(ours.power["res_gen.on"], on)
    switching_eur = own.start_cost_eur.sum() + own.stop_cost_eur.sum()
    assert ours.profit + switching_eur == pytest.approx(theirs.profit, abs=2e-3 * abs(theirs.profit) + 1e-3)


def test_a_unit_that_is_off_in_one_step_cannot_stay_off_in_the_next():
    """Without gen 1's minimum output, the rival at 90 would set the price for gen 2."""
    net = buses(1, [150.0] * 3)
    add_gen(net, 0, 100.0, 10.0, strategic=False)
    add_gen(net, 0, 60.0, 30.0, 55.0, strategic=True)
    add_gen(net, 0, 40.0, 5.0, strategic=True)
    add_gen(net, 0, 100.0, 90.0, strategic=False)
    profile(net, "gen", "in_service", {1: [False, True, False]})
    result = gm.optimize_offers(net, offer_cap=100, gap=0)
    assert result.profit == pytest.approx(2 * 40 * 85 + 40 * 5 - 55 * 20)


def test_the_report_shows_the_commitment(tmp_path):
    result = gm.optimize_offers(market(), offer_cap=100)
    assert gm.plot.commitment(result, Figure().subplots()).images[0].get_array().tolist() == [[0, 2, 2]]
    gm.write_report(result, tmp_path / "offers.html")
    assert "Recommitted" in (tmp_path / "offers.html").read_text()
    gm.write_report(gm.clear_market(market()), tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    assert "<h2>Commitment</h2>" in page
    assert "<td>400.000</td>" in page.partition("Make-whole payments")[2]


def test_the_outage_study_commits_each_day_anew():
    net, gas_net = plant_on_a_pipe([400.0] * 2, min_p_mw=200.0)
    net.gen.loc[1, ["committable", "p_initial_mw", "start_cost_eur"]] = True, 0.0, 1000.0
    gas_net.sink.loc[0, "mdot_kg_per_s"] = 0.0
    table = gm.screen_outages(net, gas_net, elements=[("pipe", 0)], workers=1)
    assert table.cost.tolist() == pytest.approx([800 * 80])
    assert gm.clear_market(net, gas_net).cost == pytest.approx(800 * 40 + 1000)


def test_format_4_opens_whole():
    net = gm.read_net(Path(__file__).parents[1] / "stored/format_4_net.json")
    result = gm.load_result(net)
    assert net.market_results["format_version"] == 4
    assert result.power["res_gen.on"][1].tolist() == [0, 1, 1]
    assert result.profit_by_unit.start_cost_eur.tolist() == [0, 300, 0]
    assert result.recommitted_profit == pytest.approx(2 * (30 * 70 - 50) - 300, rel=1e-3)
    assert set(result.binding_outages.limit_mw.round()) == {100}
    assert gm.optimize_offers(net, offer_cap=100, nminus1_cases="all").profit == pytest.approx(result.profit)


@pytest.mark.parametrize("argument", ["offers", "rival_offers"])
@pytest.mark.parametrize(("owed_h", "expected"), [(0.0, [0, 1, 0]), (1.0, [1, 1, 0])])
def test_a_rival_is_off_where_it_offers_nothing(argument, owed_h, expected):
    net = peaker([60, 130, 60], start_cost_eur=0.0, min_on_h=0.0, p_initial_mw=np.nan, initial_on_h=owed_h)
    offers = pd.concat([blocks((1, 0.0, 40.0), steps=(0, 2)), blocks((1, 50.0, 40.0), steps=(1,))])
    assert gm.clear_market(net, **{argument: offers}).power["res_gen.on"][1].tolist() == expected


def test_a_unit_without_capacity_is_off_in_the_plan_as_in_its_offers():
    net = market()
    net.gen.loc[1, ["min_p_mw", "min_on_h"]] = 0.0, 0.0
    profile(net, "load", "p_mw", {0: [130.0] * 3})
    profile(net, "gen", "max_p_mw", {1: [50.0, 0.0, 50.0]})
    result = gm.optimize_offers(net, offer_cap=100)
    expected = pytest.approx(2 * (30 * 70 - 50 - 300), rel=1e-3)
    assert (result.profit, result.recommitted_profit) == (expected, expected)
    assert gm.evaluate_offers(net, offers=result.offers).expected_profit == expected


def test_a_unit_rests_after_an_outage_in_a_scenario():
    net = market()
    net.gen.loc[1, "min_off_h"] = 2.0
    profile(net, "load", "p_mw", {0: [130.0] * 4})
    days = {"trip": {"gen.in_service": pd.DataFrame({1: [True, False, True, True]})}}
    result = gm.optimize_offers(net, offer_cap=100, scenarios=days, workers=1)
    expected = pytest.approx(2 * (30 * 70 - 50 - 300), rel=1e-3)
    assert result.expected_profit == expected
    for operator in ("step", "day"):
        assert (
            gm.evaluate_offers(net, offers=result.offers, scenarios=days, operator=operator).expected_profit == expected
        )


@pytest.mark.parametrize("has_column", [True, False])
def test_the_report_needs_no_names(tmp_path, has_column):
    net = market()
    net.gen = net.gen.assign(name=pd.NA) if has_column else net.gen.drop(columns="name")
    gm.write_report(gm.clear_market(net), tmp_path / "day.html")
    assert "<td>400.000</td>" in (tmp_path / "day.html").read_text().partition("Make-whole payments")[2]


def test_the_command_writes_the_recommitted_profit(tmp_path):
    pp.to_json(market(), str(tmp_path / "net.json"))
    main(["offers", str(tmp_path / "net.json"), "--offer-cap", "100", "--out", str(tmp_path / "out")])
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["recommitted_profit"] == pytest.approx(2 * (30 * 70 - 50) - 300, rel=1e-3)


def test_a_no_load_cost_that_offers_replace_is_not_itemised():
    net = peaker([60.0])
    add_gen(net, 0, 10.0, 5.0, no_load_cost_eur_per_h=70.0)
    row = gm.clear_market(net, rival_offers=blocks((2, 10.0, 6.0))).cost_by_unit.iloc[2]
    assert (row.cost_eur, row.no_load_cost_eur) == (pytest.approx(60), 0)


def test_a_scenario_that_the_commitment_cannot_serve_says_so():
    days = {"peak": {"load.p_mw": pd.DataFrame({0: [40.0, 260.0, 130.0]})}}
    with pytest.raises(gm.InfeasibleError, match=r"(?s)by 10 MW.*commitment of gen 1, gen 2 was settled"):
        gm.optimize_offers(market(), offer_cap=100, scenarios=days, workers=1)
