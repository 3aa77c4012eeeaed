"""The master, the multipliers and the bound, on two steps of the staircase that share 60 MWh.

Mixing 20 MW at 800 with 60 MW at 1,200 would earn 1,800, at a multiplier of 10. No true day earns more than 1,600.
"""

from itertools import product

import numpy as np
import pytest

import pp_gas_market as gm
from pp_gas_market._solve.bidding.decomposition.day_bound import Effort
from pp_gas_market._solve.bidding.decomposition.restricted_master import RestrictedMaster
from pp_gas_market._solve.bidding.subproblem.pool import Column
from pp_gas_market._solve.bidding.subproblem.proof import Proof
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.gas.cuts import cut_near, prove
from tests.support.checks import solve_with_pyomo
from tests.support.gas import plant_on_a_pipe
from tests.support.models import at_price, case_of, search_of, staircase
from tests.support.power import bidding_mesh


@pytest.fixture
def search():
    return search_of(staircase([100.0, 100.0], max_energy_mwh=60.0))


def master_of(search, *points):
    limits, columns = search.lagrangian.case.limits, []
    for own_mw, profit in points:
        linking = limits.layout.zeros()
        linking.p[0] = own_mw
        columns.append(Column(None, linking, profit))
    return RestrictedMaster(limits, [columns, columns])


def test_the_master_mixes_columns_and_its_duals_are_the_multipliers(search):
    solution = master_of(search, (20, 800), (60, 1200), (100, 1000)).solve(1e3, Deadline())
    assert (solution.profit, solution.linking.p.sum(), solution.keeps_limits) == (
        pytest.approx(1800),
        pytest.approx(60),
        True,
    )
    assert solution.multipliers_by_limit[0, :, 0] == pytest.approx([10, 10])
    assert sorted(map(len, solution.columns)) == [1, 2]


def test_a_master_without_a_feasible_mix_pays_the_penalty(search):
    solution = master_of(search, (60, 1200)).solve(1e3, Deadline())
    assert (solution.profit, solution.keeps_limits) == (pytest.approx(2400 - 60 * 1e3), False)


@pytest.mark.parametrize(("multiplier", "expected"), [(0, 2400), (10, 1800), (25, 2 * 300 + 25 * 60)])
def test_the_lagrangian_at_given_multipliers(search, multiplier, expected):
    lagrangian = search.lagrangian
    by_limit = np.zeros(lagrangian.by_limit.shape)
    by_limit[0, :, 0] = multiplier
    lagrangian.set_multipliers(by_limit)
    search.bound.prove_subproblems()
    assert (search.bound.value, lagrangian.estimate()) == pytest.approx((expected, expected), rel=1e-3)


def test_column_generation_finds_the_best_multipliers(search):
    for step, price in product(search.lagrangian.subproblems, (20, 30, 50)):
        step.consider(at_price(step.market, price), Deadline())
    search.generation.run()
    assert search.generation.solution.profit == pytest.approx(1800)
    assert search.lagrangian.estimate() == pytest.approx(1800, rel=1e-3)
    assert search.lagrangian.multipliers.p[:, 0] == pytest.approx([10, 10], rel=0.02)


def test_a_window_milp_closes_the_duality_gap(search):
    patterns = [at_price(each.market, 50) for each in search.lagrangian.subproblems]
    day = search.incumbent.try_own_plan(patterns, np.zeros((2, 1)))
    search.lagrangian.seed()
    search.generation.run()
    search.bound.prove_subproblems()
    assert (day.profit, search.bound.closed) == (pytest.approx(1600), False)
    assert search.bound.gap_by_step(day).sum() == pytest.approx(search.bound.value - 1600)
    search.bound.close_windows()
    assert search.bound.closed
    assert 1600 <= search.bound.value <= 1600 * 1.001


def test_a_first_bound_takes_one_lp_in_each_step(search):
    search.bound.prove_subproblems(Effort.ONE_LP)
    assert search.bound.value == pytest.approx(2 * 2000)


def test_refinement_adds_a_tangent_where_a_plan_was_overrated():
    net = staircase()
    net.poly_cost.loc[0, "cp2_eur_per_mw2"] = 0.3
    search = search_of(net, gap=0.05)
    (step,), pattern = search.lagrangian.subproblems, at_price(search.lagrangian.subproblems[0].market, 50)
    promised, day = (
        step.consider(pattern, Deadline()).profit,
        search.incumbent.try_own_plan([pattern], np.zeros((1, 1))),
    )
    assert promised > day.profit + 10
    assert search.refinement.learn(day.linking, day)
    assert step.consider(pattern, Deadline()).profit == pytest.approx(day.profit) == pytest.approx(800 - 0.3 * 20**2)
    assert not search.refinement.learn(day.linking, day)


def test_a_benders_cut_ends_where_the_pipe_is_full():
    net, gas_net = plant_on_a_pipe(400.0, 48.0)
    case, full_gj = case_of(net, gas_net), gm.clear_market(net, gas_net).power["res_gen.heat_gj_per_h"][1][0]
    plan = case.limits.layout.zeros()
    plan.heat[1] = full_gj + 100
    cut = cut_near(case, 0, plan, 2.0, Deadline())
    assert cut.at(plan) == pytest.approx(200, rel=1e-4)
    assert cut.level - 5 <= prove(cut, case, 0, 1.0, Deadline()) <= cut.level


@pytest.mark.usefixtures("by_search")
@pytest.mark.parametrize("seed", range(3))
def test_a_gap_that_is_just_missed_is_closed_by_proving_some_steps_again(seed, monkeypatch):
    def sharper(proof, deadline, sharper=Proof.sharper):
        again.append(proof.subproblem.step)
        return sharper(proof, deadline)

    monkeypatch.setattr("pp_gas_market._tolerances.PROOF_ROOM_SHARE", 1.5)
    monkeypatch.setattr(Proof, "sharper", sharper)
    net, again = bidding_mesh(seed, 5), []
    expected = solve_with_pyomo(gm.build_model(net, offer_cap=90))
    result = gm.optimize_offers(net, offer_cap=90)
    assert 0 < len(again) < 5
    assert result.profit <= expected * (1 + 1e-6)
    assert expected * (1 - 1e-6) <= result.bound <= 1.001 * result.profit
