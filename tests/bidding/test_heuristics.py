"""Each primal heuristic on its own."""

from itertools import product

import numpy as np
import pytest

from pp_gas_market._case.power import PowerSolution
from pp_gas_market._limits.ramps import Ramps
from pp_gas_market._options import Options
from pp_gas_market._solve.bidding.heuristics.first_day import follow_dispatch, try_best_patterns
from pp_gas_market._solve.bidding.heuristics.pattern_milp import ColumnMilp, DisjunctiveMilp
from pp_gas_market._solve.bidding.heuristics.ramp_sweep import RampSweep
from pp_gas_market._solve.clearing import clear
from pp_gas_market._solve.deadline import Deadline
from tests.support.models import at_price, search_of, staircase
from tests.support.power import bidding_mesh


def prices(patterns):
    return [round(pattern.price[0]) for pattern in patterns]


def with_all_patterns(search):
    steps = search.lagrangian.subproblems
    return [
        [each.consider(at_price(each.market, price), Deadline()).pattern for price in (20, 30, 50)] for each in steps
    ]


def started(net):
    search = search_of(net)
    search.start(clear(search.lagrangian.case, Options(workers=1), Deadline()).power)
    search.lagrangian.seed()
    search.generation.run()
    return search


def test_the_incumbent_keeps_only_a_better_day_that_is_feasible():
    search = search_of(staircase([100.0, 100.0], max_energy_mwh=90.0))
    incumbent, (first, second), plan_mw = search.incumbent, with_all_patterns(search), np.zeros((2, 1))
    assert incumbent.try_own_plan([first[0], second[0]], plan_mw) is None
    assert incumbent.try_own_plan([first[1], second[2]], plan_mw).profit == pytest.approx(2000)
    assert incumbent.try_own_plan([first[2], second[2]], plan_mw).profit == pytest.approx(1600)
    assert (incumbent.profit, incumbent.tolerance) == pytest.approx((2000, 2))


def test_following_a_dispatch_takes_the_higher_of_two_valid_prices():
    search = search_of(staircase([100.0, 100.0]))
    p_mw = np.array([[60.0, 40, 0, 0], [20, 40, 40, 0]])
    follow_dispatch(search.lagrangian, search.incumbent, PowerSolution(p_mw, np.ones((2, 4), bool), (), ()))
    assert (prices(search.incumbent.best.patterns), search.incumbent.profit) == ([30, 50], pytest.approx(2000))


@pytest.mark.parametrize(("energy_mwh", "profit"), [(150.0, 2400), (80.0, 1600), (30.0, -np.inf)])
def test_the_best_patterns_make_a_day_if_the_limits_allow(energy_mwh, profit):
    search = search_of(staircase([100.0, 100.0], max_energy_mwh=energy_mwh))
    with_all_patterns(search)
    try_best_patterns(search.lagrangian, search.incumbent)
    assert search.incumbent.profit == pytest.approx(profit)


def test_the_milp_over_columns_takes_whole_patterns_and_skips_barred_days():
    search = search_of(staircase([100.0, 100.0], max_energy_mwh=80.0))
    with_all_patterns(search)
    milp, barred = ColumnMilp(search.generation.master()), []
    for expected in (2000, 2000, 1600):
        choice = milp.choose(None, barred, 0.0, Deadline())
        assert choice.profit == pytest.approx(expected)
        barred.append(choice.patterns)
    assert sorted(map(prices, barred)) == [[30, 50], [50, 30], [50, 50]]


def test_the_disjunctive_milp_finds_a_dispatch_that_no_column_has():
    search = search_of(staircase([100.0, 100.0], max_energy_mwh=70.0))
    lagrangian, pools = search.lagrangian, with_all_patterns(search)
    assert ColumnMilp(search.generation.master()).choose(None, [], 0.0, Deadline()).profit == pytest.approx(1600)
    choice = DisjunctiveMilp(lagrangian.case.limits, lagrangian.subproblems, pools).choose(None, [], 0.0, Deadline())
    assert (choice.profit, sorted(choice.linking.p[:, 0])) == (pytest.approx(1800), pytest.approx([20, 50]))


def test_the_pattern_choice_schedules_what_it_chooses():
    search = search_of(staircase([100.0, 100.0], max_energy_mwh=70.0))
    with_all_patterns(search)
    for patterns_per_step, profit in [(0, 1600), (3, 1800)]:
        search.choice.run(patterns_per_step)
        assert search.incumbent.profit == pytest.approx(profit)


@pytest.mark.parametrize("energy_mwh", [np.nan, 120.0])
@pytest.mark.parametrize("seed", range(4))
def test_a_swept_day_keeps_the_ramps_and_earns_what_it_promises(seed, energy_mwh):
    net, checked = bidding_mesh(seed, 6, ramps=True), []
    net.gen.loc[6, "max_energy_mwh"] = energy_mwh
    search = started(net)
    sweep, own = RampSweep(search.lagrangian, search.lagrangian.case.limits.find(Ramps)), [6, 7]
    draft = sweep.draft_of(search.incumbent.best)
    for window, forward in product([range(6), range(2, 5)], [True, False]):
        if swept := sweep.redone(draft, window, forward):
            assert (np.abs(np.diff(swept.own_mw, axis=0)) <= net.gen.ramp_up_mw_per_h[own].to_numpy() + 1e-6).all()
            assert (swept.own_mw[: window.start] == draft.own_mw[: window.start]).all()
            if not swept.own_mw[:, 0].sum() > energy_mwh:
                assert search.incumbent.try_own_plan(swept.day, swept.own_mw).profit >= swept.profit.sum() - 1e-4
            checked.append(window)
    assert checked


def test_the_ramp_heuristic_improves_a_first_day_under_tight_ramps():
    search = started(bidding_mesh(2, 8, ramps=True))
    first = search.incumbent.profit
    assert search.ramp_search.is_promising()
    search.ramp_search.run()
    assert first + 0.5 * (search.generation.solution.profit - first) < search.incumbent.profit


def test_an_energy_limits_price_is_not_taken_for_a_ramps():
    search = started(staircase([100.0, 100.0], max_energy_mwh=60.0, ramp_up_mw_per_h=90.0))
    assert search.lagrangian.multipliers.p.any()
    assert not search.ramp_search.is_promising()


@pytest.mark.parametrize("seed", [2, 3])
def test_windows_improve_a_long_day_and_keep_its_ramps(seed):
    net = bidding_mesh(seed, 18, ramps=True)
    search = started(net)
    first = search.incumbent.profit
    search.window_choice.run()
    moves_mw = np.abs(np.diff(search.incumbent.best.power.p_mw[:, [6, 7]], axis=0))
    assert (moves_mw <= net.gen.ramp_up_mw_per_h[[6, 7]].to_numpy() + 1e-6).all()
    assert first < search.incumbent.profit <= search.generation.solution.profit * (1 + 1e-3)
