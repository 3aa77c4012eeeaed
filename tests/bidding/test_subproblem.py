"""One step on its own. The staircase's figures are in `tests.support.models`."""

import numpy as np
import pytest

from pp_gas_market._solve.bidding.subproblem.bound_tightening import Tightening
from pp_gas_market._solve.bidding.subproblem.initial_bounds import InitialBounds
from pp_gas_market._solve.bidding.subproblem.local_search import climb, search, seed
from pp_gas_market._solve.bidding.subproblem.proof import Proof, boxed
from pp_gas_market._solve.bidding.subproblem.subproblem import Subproblem
from pp_gas_market._solve.deadline import Deadline
from tests.support.checks import profit_by_enumeration
from tests.support.models import at_price, market_of, staircase
from tests.support.power import bidding_mesh

ON = np.array([True])


@pytest.fixture
def step():
    return Subproblem(*market_of(staircase()), 5)


def charged(step, per_mw):
    multipliers = step.case.limits.layout.zeros()
    multipliers.p[0] = per_mw
    step.set_multipliers(multipliers, Deadline())


def proven(step):
    proof = Proof(step, 1e-3, Deadline())
    while not proof.finished:
        last = proof.bound
        proof.advance(Deadline())
        assert proof.bound <= last + 1e-9 or proof.bound == proof.target
    return proof


@pytest.mark.parametrize(("own_mw", "price"), [(100, 20), (60, 30), (20, 50)])
def test_offering_just_under_a_step_of_the_price_gets_the_higher_one(step, own_mw, price):
    assert step.pattern_below(np.array([float(own_mw)]), ON, Deadline()).price[0] == pytest.approx(price)


@pytest.mark.parametrize(("price", "profit", "own_mw"), [(20, 1000, 100), (30, 1200, 60), (50, 800, 20)])
def test_the_optimum_of_a_pattern(step, price, profit, own_mw):
    optimum = step.consider(at_price(step.market, price), Deadline())
    assert (optimum.profit, optimum.own_mw[0]) == pytest.approx((profit, own_mw))


def test_a_pattern_without_a_dispatch_has_no_profit(step):
    assert step.consider(at_price(step.market, 60), Deadline()).profit == -np.inf


def test_multipliers_change_the_best_pattern_but_not_the_columns_profit(step):
    for price in (20, 30, 50):
        step.consider(at_price(step.market, price), Deadline())
    charged(step, 15.0)
    assert [optimum.profit for optimum in step.pool.ranked(3)] == pytest.approx([500, 300, -300])
    columns = step.pool.best_columns(10, step.multipliers)
    assert sorted(column.profit for column in columns) == pytest.approx([600, 800, 1000, 1200])


def test_climbing_ends_at_a_local_optimum_and_the_search_goes_on(step):
    climb(step, np.array([70.0]), ON, Deadline())
    assert step.pool.best_profit == pytest.approx(1000)
    climb(step, np.array([10.0]), ON, Deadline())
    charged(step, 6.0)
    assert step.pool.best_profit == pytest.approx(680)
    search(step, Deadline())
    assert (step.pool.best_profit, step.pool.searched) == (pytest.approx(840), True)


def test_seeding_tries_both_ends_of_the_staircase(step):
    seed(step, Deadline())
    assert {20, 50} <= {round(optimum.pattern.price[0]) for optimum in step.pool.ranked(10)}


def test_the_initial_bound_is_what_the_utility_saves_the_operator(step):
    assert InitialBounds(step, Deadline()).bound == pytest.approx(40 * 20 + 40 * 30 + 20 * 50 - 100 * 10)


def test_tightening_keeps_the_optimum_and_narrows_the_box(step):
    box = InitialBounds(step, Deadline()).box(1190.0, Deadline())
    widths = []
    for _ in range(6):
        tightening = Tightening(step.utility.program(step.multipliers, proven=True), box, Deadline())
        assert tightening.most_profit >= 1200 - 1e-6
        box = tightening.tightened(1190.0)
        assert box.output[0, 0] <= 60 <= box.output[1, 0]
        assert box.price[0, 0] <= 30 <= box.price[1, 0]
        widths.append(np.ptp(box.price[:, 0]))
    assert widths == sorted(widths, reverse=True)
    assert widths[-1] < 1


def test_a_box_without_a_target_holds_every_outcome(step):
    box = boxed(step, -np.inf, Deadline()).box(Deadline())
    assert box.output[:, 0] == pytest.approx([0, 100])
    assert box.price[0, 0] <= 0 < 50 <= box.price[1, 0] < np.inf


@pytest.mark.parametrize("case", range(6))
def test_the_proof_finds_the_optimum_from_an_empty_pool(case):
    net = bidding_mesh(case)
    step, expected = Subproblem(*market_of(net), 5), profit_by_enumeration(net, 0, 100)
    assert proven(step).bound == pytest.approx(expected, abs=2e-3)
    assert step.pool.best_profit == pytest.approx(expected, abs=2e-3)
