"""One step among sloped offer curves: the operator's clearing, a pattern's optimum, and the proof."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pp_gas_market._program import Program
from pp_gas_market._solve.bidding.subproblem import local_search
from pp_gas_market._solve.bidding.subproblem.initial_bounds import InitialBounds
from pp_gas_market._solve.bidding.subproblem.market_lp import OperatorLp
from pp_gas_market._solve.bidding.subproblem.proof import Proof
from pp_gas_market._solve.bidding.subproblem.simplicial import minimise
from pp_gas_market._solve.bidding.subproblem.subproblem import Subproblem
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.highs import LiveProgram
from tests.support.models import TRUE_CURVES, at_price, market_of, slope
from tests.support.quadratic import PlainMarket, sloped_mesh


def step_of(net):
    return Subproblem(*market_of(net, rules=TRUE_CURVES), 5)


def assert_clears_as_a_qp_solver(seed):
    net, rng = sloped_mesh(seed), np.random.default_rng(seed)
    market, plain = market_of(net, rules=TRUE_CURVES)[1], PlainMarket(net)
    operator, constants = OperatorLp(market, 3), []
    for _ in range(15):
        sizes_mw, prices = rng.dirichlet(np.ones(3), 2) * market.high[:2, None], np.sort(rng.uniform(0, 100, (2, 3)))
        operator.offer(slice(None), np.pad(sizes_mw.cumsum(axis=1), ((0, 0), (1, 0))), prices)
        cleared, (p_mw, price) = operator.solve(Deadline()), plain.clear(sizes_mw, prices)
        assert cleared.output_mw == pytest.approx(p_mw[market.unit], abs=1e-5)
        assert cleared.y @ market.matrix == pytest.approx(price[market.unit], abs=1e-5)
        taken_mw = np.clip(p_mw[plain.own, None] - sizes_mw.cumsum(axis=1) + sizes_mw, 0, sizes_mw)
        rivals_cost = ((plain.c1 + plain.c2 * p_mw) * p_mw)[~plain.own].sum()
        constants.append(cleared.cost - (taken_mw * prices).sum() - rivals_cost)
    assert np.ptp(constants) < 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_the_operator_clears_the_true_curves_by_its_active_set_method(seed, monkeypatch):
    monkeypatch.delattr(OperatorLp, "_refine_chords")
    assert_clears_as_a_qp_solver(seed)


def test_the_operator_refines_its_chords_where_that_method_stalls(monkeypatch):
    monkeypatch.setattr("pp_gas_market._tolerances.ACTIVE_SET_STEPS", 0)
    assert_clears_as_a_qp_solver(0)


@pytest.mark.parametrize(("own_mw", "price"), [(100, 20), (60, 40), (20.001, 59.9995), (20, 90)])
def test_offering_just_under_an_output_gets_the_price_on_the_slope(own_mw, price):
    pattern = step_of(slope()).pattern_below(np.array([float(own_mw)]), np.array([True]), Deadline())
    assert pattern.price[0] == pytest.approx(price, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_simplicial_decomposition_finds_the_minimum_over_a_polytope(seed):
    rng, program = np.random.default_rng(seed), Program()
    cost, matrix, square, centre = rng.normal(size=6), rng.normal(size=(4, 6)), rng.uniform(1, 3, 3), rng.normal(size=3)
    columns = program.add_columns(6, -2, 2, cost=cost, name="x")
    program.add_terms(program.add_rows(4, upper=1, name="side")[:, None], columns, matrix)
    live = LiveProgram(program)

    def solve(more):
        live.set_costs(columns[:3], cost[:3] + more)
        return live.solve(Deadline())

    def objective(x):
        return cost @ x + square @ (x[:3] - centre) ** 2

    sides = {"type": "ineq", "fun": lambda x: 1 - matrix @ x}
    expected = minimize(objective, np.zeros(6), bounds=[(-2, 2)] * 6, constraints=sides, tol=1e-12).fun
    least = minimise(solve, columns[:3], square, centre)
    assert (least.objective, objective(least.x)) == pytest.approx((expected, expected), abs=1e-4)


@pytest.mark.parametrize(("price", "best"), [(25, (1800, 60, 40)), (55, (1800, 60, 40)), (70, (1600, 20, 90))])
def test_the_optimum_of_a_pattern_has_its_own_price(price, best):
    step = step_of(slope())
    optimum = step.consider(at_price(step.market, price), Deadline())
    assert (optimum.profit, optimum.own_mw[0], optimum.pattern.price[0]) == pytest.approx(best)


def test_the_initial_bound_is_no_less_than_what_the_utility_saves_the_operator():
    net = slope()
    net.poly_cost.loc[0, "cp1_eur_per_mw"] = 33.0
    saved = 20 * 90 + (80 - 26) * (60 + 33) / 2 - 74 * 33  # At a price of 33 the first rival keeps 26 MW.
    assert saved <= InitialBounds(step_of(net), Deadline()).bound <= 1.01 * saved


@pytest.mark.parametrize("seed", range(2))
def test_the_proof_finds_the_optimum_from_an_empty_pool(seed):
    net = sloped_mesh(seed)
    step, on_a_grid = step_of(net), PlainMarket(net).profit_on_a_grid(100)
    proof = Proof(step, 0.01, Deadline())
    while not proof.finished:
        proof.advance(Deadline())
    assert on_a_grid <= proof.bound <= step.pool.best_profit + 0.02
    assert step.pool.best_profit == pytest.approx(on_a_grid, rel=1e-3)


@pytest.mark.parametrize("seed", [9, 72])
def test_filling_one_more_line_finds_the_optimum_that_moves_of_single_units_miss(seed):
    net = sloped_mesh(seed)
    step, on_a_grid = step_of(net), PlainMarket(net).profit_on_a_grid(100)
    local_search.seed(step, Deadline())
    local_search.search(step, Deadline())
    assert step.pool.best_profit < 0.95 * on_a_grid
    local_search.congest(step, Deadline())
    assert step.pool.best_profit == pytest.approx(on_a_grid, rel=3e-3)
