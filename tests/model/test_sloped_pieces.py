"""Each piece of the bidding models among sloped offer curves. `tests.support.models.slope` has the figures."""

import numpy as np
import pytest

from pp_gas_market._case.units import Curves
from pp_gas_market._model.bidding.box import Box
from pp_gas_market._model.bidding.disjunct import Disjunct
from pp_gas_market._model.bidding.kkt_hull import KktHull
from pp_gas_market._model.bidding.market import cost_curves, padded_kinks
from pp_gas_market._model.bidding.schedule import most_profit
from pp_gas_market._model.bidding.utility import Utility
from pp_gas_market._model.network import Network
from tests.support.models import TRUE_CURVES, at_price, market_of, slope, solved

# The marginal cost is `10 + 0.2 p`, and 15 more beyond 50 MW. The kink at 20 MW has a rise only in the second step.
KINKED = Curves(
    *np.array([0, 10, 0.1])[:, None, None] * np.ones((2, 1)),
    np.array([0, 0]),
    np.array([20.0, 50.0]),
    np.array([[0.0, 15.0], [5.0, 15.0]]),
)
CURVE = cost_curves(KINKED, 0, np.array([-30.0]), np.array([100.0]), None)


@pytest.fixture
def case_and_market():
    return market_of(slope(), rules=TRUE_CURVES)


def boxed(market, cheapest, dearest):
    box = Box.around(market, np.arange(1), market.lowest, market.high, np.zeros(3, bool))
    box.price[:] = [[cheapest], [dearest]]
    return box.settled()


def hull_of(case, box, near_mw=()):
    utility = Utility(case, box.market, 5).program(case.limits.layout.zeros(), proven=True)
    return KktHull(utility, box, near_mw, integer=True)


def test_a_kink_without_a_rise_is_left_out_of_its_step():
    assert [padded_kinks(KINKED, step)[0].tolist() for step in (0, 1)] == [[[50]], [[20, 50]]]


@pytest.mark.parametrize(
    ("price", "p_mw"), [(-np.inf, -30), (6, -20), (15, 25), (20, 50), (34, 50), (41, 80), (99, 100)]
)
def test_the_output_at_a_price(price, p_mw):
    assert np.ravel(CURVE.outputs_between(*np.full((2, 1), price))) == pytest.approx([p_mw, p_mw])


@pytest.mark.parametrize(("p_mw", "prices"), [(-30, [-np.inf, 4]), (25, [15, 15]), (50, [20, 35]), (100, [45, np.inf])])
def test_the_prices_at_an_output(p_mw, prices):
    assert np.ravel(CURVE.prices_between(*np.full((2, 1), p_mw))) == pytest.approx(prices)


def test_chords_lie_above_the_cost_and_tangents_below_and_both_touch_it():
    p_mw, points_mw = np.arange(-30.0, 101), np.array([[30.0, 70.0]])
    cost = 10 * p_mw + 0.1 * p_mw**2 + 15 * np.maximum(p_mw - 50, 0)
    for sign, staircase in [(1, CURVE.chords(points_mw)), (-1, CURVE.tangents(points_mw))]:
        _, zero_mw, lower, upper, price, _ = staircase.pieces()
        error = sign * (np.clip(p_mw[:, None] - zero_mw, lower, upper) @ price - cost)
        assert error.min() > -1e-9
        assert p_mw[error < 1e-9].tolist() == [-30, 0, 30, 50, 70, 100]


def test_a_pattern_is_the_same_all_along_a_sloped_piece(case_and_market):
    keys = [at_price(case_and_market[1], price).key for price in (21, 59, 61, 89, 90)]
    assert keys[0] == keys[1] != keys[2] == keys[3] != keys[4]


@pytest.mark.parametrize(("price", "best_price", "own_mw"), [(25, 40, 60), (55, 40, 60), (70, 90, 20)])
def test_a_scheduled_pattern_slides_to_its_best_price(case_and_market, price, best_price, own_mw):
    (case, market), units = case_and_market, case_and_market[0].power.units
    pattern, own_case = at_price(market, price), case.with_costs(units.cost_eur.only(units.strategic))
    problem = most_profit(own_case, Network(case.power), [market], [pattern])
    x = solved(problem.day.program).x
    assert (problem.duals(0, pattern, x)[0], x[problem.day.linking.p[0, 0]]) == pytest.approx((best_price, own_mw))
    assert -problem.day.cost_eur_per_h(x) == pytest.approx((best_price - 10) * own_mw)


@pytest.mark.parametrize(("price", "chosen", "least"), [(40, 1.0, 1800), (40, 0.25, 1800), (33, 1.0, 1780)])
def test_a_disjunct_never_overstates_and_is_exact_at_its_own_prices(case_and_market, price, chosen, least):
    case, market = case_and_market
    disjunct = Disjunct(Utility(case, market, 5), at_price(market, price), np.empty(0, int), [])
    disjunct.program.fix(disjunct.chosen, chosen)
    outcome = solved(disjunct.program)
    own_mw = disjunct.output_mw(outcome.x)[0]
    assert least - 1e-6 <= -outcome.objective / chosen <= (60 - 0.5 * own_mw) * own_mw + 1e-6


def test_a_box_follows_the_slope_both_ways_and_stays_settled(case_and_market):
    box = boxed(case_and_market[1], 30.1, 50.3)
    assert box.output[:, 1] == pytest.approx([20.2, 60.6])
    box.output[:, 1] = 30, 70
    box = box.settled()
    assert (box.price[:, 1], box.output[:, 1]) == (pytest.approx([35, 50.3]), pytest.approx([30, 60.6]))
    assert (box.settled().output == box.output).all()


def test_a_sloped_piece_needs_no_binary_and_its_bound_tightens_with_the_box(case_and_market):
    case, market = case_and_market
    excess = []
    for cheapest, dearest in [(21, 56), (37, 44)]:
        hull = hull_of(case, boxed(market, cheapest, dearest))
        outcome = solved(hull.program)
        own_mw = outcome.x[hull.output[0]]
        assert hull.count_binaries() == 0
        assert -outcome.objective - hull.overstated(outcome.x) == pytest.approx((60 - 0.5 * own_mw) * own_mw)
        excess.append(-outcome.objective - 1800)
    assert 0 < 10 * excess[1] < excess[0]


def test_a_tangent_at_the_optimum_makes_the_hull_exact(case_and_market):
    case, market = case_and_market
    hull = hull_of(case, boxed(market, 0, 100), [np.array([60.0, 40, 0])])
    assert -solved(hull.program).objective == pytest.approx(1800)
