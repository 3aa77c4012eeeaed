"""Ties between offers, on which no limit may depend."""

import numpy as np
import pytest

import pp_gas_market as gm
from pp_gas_market import _tolerances as tol
from pp_gas_market._solve.bidding.offers.scenario_step import ScenarioStep
from pp_gas_market._solve.deadline import Deadline
from tests.support.models import market_of
from tests.support.offers import one_step_loads
from tests.support.power import add_gen, buses


@pytest.mark.parametrize(
    ("prices", "outcomes"),
    [
        ((41 - 5e-6, 90), {(10, 0), (40, 0)}),  # within the search's own tie-break of a rival
        ((41, 90), {(10, 0), (40, 0)}),
        ((30, 30), {(40, 20), (20, 40)}),
        ((40.99, 90), {(40, 0)}),
        ((30, 30.01), {(40, 20)}),
    ],
)
def test_a_trial_finds_each_outcome_of_a_tie(prices, outcomes):
    net = buses(1, 60.0)
    for _ in range(2):
        add_gen(net, 0, 40, 10.0, strategic=True)
    add_gen(net, 0, 50, 41.0)
    step = ScenarioStep(*market_of(net), 1.0, 1, np.array([0, 0.5]))
    step.offer(np.array([[0, 40.0]] * 2), np.array(prices, float)[:, None], np.ones(2, bool))
    point, others = step.clear_every_way(Deadline())
    assert {tuple(each.p_mw.round(3)) for each in (point, *others)} == outcomes


def three_like_units(limited):
    """The market needs 30 to 50 MW of them at any price, and one may give only 10."""
    net = buses(1, 100.0)
    for unit in range(3):
        add_gen(net, 0, 40, 10.0, strategic=True, max_energy_mwh=10.0 if unit == limited else np.nan)
    add_gen(net, 0, 60, 25.0)
    return net, one_step_loads(low=90, high=110)


@pytest.mark.parametrize("limited", range(2))
def test_limits_hold_whichever_unit_the_operator_prefers(limited):
    net, days = three_like_units(limited)
    result = gm.optimize_offers(net, offer_cap=100, scenarios=days, price_tick=10, workers=1)
    assert result.expected_profit >= 40 * (80 - 10)
    offers = result.offers
    for unit in range(3):
        preferred = offers.assign(price_eur_per_mwh=offers.price_eur_per_mwh - 0.01 * (offers.element == unit))
        assert not gm.evaluate_offers(net, offers=preferred, scenarios=days).table.undeliverable_mwh.any()


def test_a_search_that_clears_otherwise_than_the_final_check_is_corrected(monkeypatch):
    """With so wide a tie-break, the search believes that the rival goes before the unit's cheaper block."""
    monkeypatch.setattr(tol, "OFFER_TIE_BREAK", 1.0)
    net = buses(1, 100.0)
    add_gen(net, 0, 80, 10.0, strategic=True, max_energy_mwh=45.0)
    for price in (41.0, 60.0):
        add_gen(net, 0, 90, price)
    result = gm.optimize_offers(net, offer_cap=100, scenarios=one_step_loads(low=95, high=125), max_blocks=1, workers=1)
    assert result.scenarios.profit.tolist() == pytest.approx([5 * 50, 35 * 50], rel=1e-3)


def test_limits_that_rest_on_a_tie_are_warned_of():
    net = buses(1, 100.0)
    add_gen(net, 0, 80, 10.0, strategic=True, max_energy_mwh=55.0)
    add_gen(net, 0, 60, 50.0)
    with pytest.warns(UserWarning, match="however the operator breaks ties"):
        result = gm.optimize_offers(net, offer_floor=50, offer_cap=50, scenarios=one_step_loads(low=90, high=110))
    assert result.scenarios.profit.tolist() == pytest.approx([30 * 40, 50 * 40])
