"""What `optimize_offers` makes of the offers that its search has found for scenarios, and how that is stored."""

import copy
import datetime
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._case import Ending
from pp_gas_market._convert.offers import read_offers
from pp_gas_market._solve.bidding.scenario_offers import ScenarioOffers
from tests.support.checks import assert_same_tables
from tests.support.gas import plant_on_a_pipe
from tests.support.offers import OFFERS, blocks, loads, market

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def finds(monkeypatch):
    """Makes the search return given offers and a given bound."""

    def set_answer(frame, bound_eur=1e6):
        def search(forecast, *_):
            ending, step_gap_eur = Ending.WORK_LIMIT, np.ones(forecast.n_steps)
            offers = read_offers(frame, forecast)
            return ScenarioOffers(offers, bound_eur, ending, step_gap_eur, rests_on_ties=False, unproven=None)

        monkeypatch.setattr("pp_gas_market._run.scenario_offers.best_scenario_offers", search)

    return set_answer


def test_the_tables_are_the_forecasts_and_the_gap_is_the_objectives(finds):
    finds(OFFERS, 2100.0)
    given = {"scenarios": loads(low=70, high=150), "probabilities": {"low": 0.25, "high": 0.75}, "risk_share": 0.25}
    net = market()
    result = gm.optimize_offers(net, offer_cap=100, risk_weight=0.7, **given)
    assert (result.profit, result.replayed_profit, result.gain) == pytest.approx((2800, 2800, 2800 - 1600))
    assert (result.expected_profit, result.cvar) == pytest.approx((150 + 4800, 600))
    assert (result.status, result.ended_by, result.gap) == ("feasible", "work limit", pytest.approx(2100 / 1905 - 1))
    assert result.power["res_gen.p_mw"].to_numpy().tolist() == [[40, 60, 0]] * 2
    pd.testing.assert_frame_equal(result.scenarios, gm.evaluate_offers(net, offers=OFFERS, **given).table)
    pd.testing.assert_frame_equal(result.offers, OFFERS, check_dtype=False)
    assert repr(result).startswith(
        "Gain             1,200.00 over offering at cost\nDemand -2%       1,060.00 (88% of it)"
    )
    assert "Range of profit  600.00 to 6,400.00 in 2 scenarios" in repr(result)
    assert gm.optimize_offers(net, offer_cap=100, risk_weight=0.7, gap=0.2, **given).status == "optimal"
    with pytest.raises(gm.SolverError, match=r"objective of 4,950\.00 is beyond its own bound"):
        gm.optimize_offers(net, offer_cap=100, **given)


def test_a_limit_is_an_error_in_a_given_scenario_and_a_warning_in_the_forecast(finds):
    finds(OFFERS)
    net = market(ramp_up_mw_per_h=20.0, p_initial_mw=10.0)
    before = copy.deepcopy(net)
    with pytest.raises(gm.SolverError, match=r"in scenario 'rise', .*step 1: ramp_up_mw_per_h of gen 0"):
        gm.optimize_offers(net, offer_cap=100, scenarios=loads(flat=70, rise=[70, 150]))
    assert_same_tables(before, net, with_results=True)
    with pytest.warns(gm.MarketWarning, match=r"forecast day, 10 MWh cannot be delivered.* step 0: ramp_up_mw_per_h"):
        assert gm.optimize_offers(net, offer_cap=100, scenarios=loads(flat=70)).expected_profit == pytest.approx(600)


def test_the_forecasts_gas_is_priced_or_else_that_of_the_nearest_day(finds):
    net, gas_net = plant_on_a_pipe(500.0, 47.0, strategic=True)
    gas_net.ext_grid["price_eur_per_gj"] = 3.0
    given = {"offer_cap": 100, "scenarios": {"mild": {"sink.mdot_kg_per_s": pd.DataFrame({0: [1.0]})}}}
    finds(blocks((1, 300, 50)))
    result = gm.optimize_offers(net, gas_net, **given)
    assert (result.profit, result.validation.passed) == (pytest.approx(300 * 40), True)
    assert result.gas["res_junction.price_eur_per_gj"].loc[0].tolist() == pytest.approx([3, 3])
    finds(blocks((1, 490, 50)))
    with pytest.warns(gm.MarketWarning, match=r"min_p_bar \(47 bar\).*those of the nearest day"):
        result = gm.optimize_offers(net, gas_net, **given)
    assert result.gas["res_junction.p_bar"].loc[0, 1] == pytest.approx(47)
    with pytest.raises(gm.InputError, match="gas_model: 'taylor'"):
        gm.optimize_offers(net, gas_net, **given, gas_model="taylor")


def test_an_impossible_scenario_is_named():
    with pytest.raises(
        gm.InfeasibleError, match=r"(?s)in scenario 'short', .*step 1: .*too little generation.*by 60 MW"
    ):
        gm.optimize_offers(market(), offer_cap=100, scenarios=loads(mid=100, short=[100, 300]))


@pytest.mark.parametrize(
    "labels",
    [
        [3, np.int64(1)],
        ["1", "2020-07-06"],
        [("wind", 1), ("wind", (2, 0.5))],
        list(pd.date_range("2020-07-06", periods=2, tz="Europe/Berlin")),
        [datetime.date(2020, 7, 6), pd.Timestamp("2020-07-06 12:00")],
        [0, "0"],
    ],
)
def test_labels_survive_json(labels, finds):
    finds(OFFERS)
    net = market()
    result = gm.optimize_offers(
        net, offer_cap=100, scenarios=dict(zip(labels, loads(a=70, b=150).values(), strict=True))
    )
    net.market_results = pp.from_json_string(pp.to_json(net.market_results))  # The rest is slow, and has no labels.
    loaded = gm.load_result(net)
    assert loaded.scenarios.index.tolist() == labels
    pd.testing.assert_frame_equal(loaded.scenarios, result.scenarios)
    pd.testing.assert_frame_equal(loaded._scenario_points, result._scenario_points)
    assert loaded._scenario_points.scenario.tolist() == [labels[0]] * 2 + [labels[1]] * 2
    assert repr(loaded) == repr(result)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_stored_format_opens_whole(version):
    nets = [gm.read_net(STORED / f"format_{version}_{name}.json") for name in ("net", "gas_net")]
    result = gm.load_result(*nets)
    assert nets[0].market_results["format_version"] == version
    assert (result.profit, result.validation.passed) == (pytest.approx(28_000, rel=1e-3), True)
    assert result.offers.columns[-1] == "side"
    assert set(result.offers.side) == {"sell"}
    assert gm.evaluate_offers(*nets, offers=result.offers).expected_profit == pytest.approx(result.replayed_profit)
    if version < 3:
        assert np.isnan([result.gain, result.true_curve_profit, result.expected_profit, result.cvar]).all()
        assert result.scenarios.empty
        assert repr(result).startswith("Status")
    else:
        assert result.scenarios.index.tolist() == ["low", ("high", 2)]
        assert result.scenarios.profit.tolist() == pytest.approx([630 * 40, 770 * 40], rel=1e-3)
        assert (result.expected_profit, result.cvar) == pytest.approx((28_000, 630 * 40), rel=1e-3)
        assert len(result._scenario_points) == 6
