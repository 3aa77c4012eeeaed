"""The parts that shape offers, each against enumeration or a hand calculation."""

from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest

from pp_gas_market._options import Options
from pp_gas_market._solve.bidding.offers.form import Form
from pp_gas_market._solve.bidding.offers.limit_matrix import LimitMatrix
from pp_gas_market._solve.bidding.offers.longest_path import longest_path
from pp_gas_market._solve.bidding.offers.residual_demand import trace
from pp_gas_market._solve.bidding.offers.scenario_step import ScenarioStep
from pp_gas_market._solve.deadline import Deadline
from tests.support.models import case_of, market_of
from tests.support.power import add_gen, bidding_mesh, buses


@pytest.mark.parametrize("seed", range(20))
def test_the_longest_path_is_the_best_of_all_staircases(seed):
    rng, n_outputs, n_prices, n_blocks = np.random.default_rng(seed), 6, 5, 1 + seed % 4
    first_beyond = -np.sort(-rng.integers(0, n_prices + 1, (4, n_outputs)), axis=1)
    beyond, value = np.arange(n_prices) >= first_beyond[:, :, None], rng.normal(size=(4, n_outputs + n_prices))

    def crossing(scenario, ends, levels):
        for start, end, level in zip([0, *ends], ends, levels, strict=False):
            if beyond[scenario, start, level]:
                return start
            if beyond[scenario, end, level]:
                return n_outputs + level
        return n_outputs - 1

    best = max(
        sum(value[each, crossing(each, [*ends, n_outputs - 1], levels)] for each in range(4))
        for count in range(n_blocks)
        for ends in combinations(range(1, n_outputs - 1), count)
        for levels in combinations_with_replacement(range(n_prices), count + 1)
    )
    path = longest_path(beyond, value, np.zeros((n_outputs, n_prices)), 0.0, n_blocks)
    assert len(path.ends) <= n_blocks
    assert path.crossings(beyond).tolist() == [crossing(each, path.ends, path.levels) for each in range(4)]
    assert value[range(4), path.crossings(beyond)].sum() == pytest.approx(best)


def test_the_residual_demand_is_the_rivals_merit_order_backwards():
    net = buses(1, 100.0)
    add_gen(net, 0, 100, 0.0, strategic=True)
    for size, price in [(30, 20.0), (25, 45.0), (25, 60.0)]:
        add_gen(net, 0, size, price)
    case, market = market_of(net)
    scenario = ScenarioStep(case, market, 1.0, 1, np.zeros(1))
    scenario.offer(np.array([[0, 100.0]]), np.array([[50.0]]), np.ones(1, bool))
    demand = trace(scenario, 0, (100.0, 0.0), 20, Deadline())
    assert demand.price_of_output(np.array([10.0, 21, 44, 46, 69, 71, 99])) == pytest.approx(
        [np.inf, 60, 60, 45, 45, 20, 20]
    )
    assert demand.at(demand.place_of_price(np.array([80.0, 50, 30, 10]))).p_mw[:, 0] == pytest.approx([20, 45, 70, 100])


@pytest.mark.parametrize("seed", range(5))
def test_every_day_within_the_box_keeps_the_limits(seed):
    case = case_of(bidding_mesh(seed, 6, ramps=True, fuel=True), offer_cap=90, daily_fuel_limit_gj=3200.0)
    units, rng = case.power.units, np.random.default_rng(seed)

    def day(p_mw):
        values = case.limits.layout.zeros(case.n_steps)
        values.p[:], values.heat[:] = p_mw, units.heat_gj.at(p_mw)
        return values

    plan = day(20 + rng.uniform(0, 4, units.max_p_mw.shape))
    least, most = LimitMatrix(case).box(plan, day(units.min_p_mw), day(units.max_p_mw))
    own = units.strategic
    assert (most.p[:, own] > plan.p[:, own]).all()
    for _ in range(30):
        corner = plan.copy()
        corner.all[:] = np.where(rng.random(plan.all.shape) < 0.5, least.all, most.all)
        assert not case.limits.breaches(corner, 1e-9)
    assert case.limits.breaches(day(np.where(np.arange(6)[:, None] % 2, least.p - 1, most.p + 1)), 1e-9)


def test_too_many_blocks_are_joined_where_that_changes_least():
    net = buses(1, 50.0)
    add_gen(net, 0, 100, 10.0, strategic=True)
    ends_mw, prices = np.array([20.0, 40, 60, 80, 100]), np.array([10, 30, 31, 32, 90.0])

    def joined(max_blocks):
        form = Form([case_of(net, offer_cap=100)], Options(offer_cap=100, max_blocks=max_blocks), 10.0)
        return np.array(form.staircase(0, 0, ends_mw, prices, kept_mw=60.0)).tolist()

    assert joined(4) == [[20, 60, 80, 100], [10, 31, 32, 90]]
    assert joined(2) == [[60, 100], [31, 90]]
    assert joined(1) == [[100], [31]]
