"""Listed patterns, the VPPs' joint states and the tree, against enumeration and the one-level model."""

import copy
from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import pp_gas_market as gm
from pp_gas_market._limits.run_times import RunStates, RunTimes
from pp_gas_market._program import Program
from pp_gas_market._solve.bidding.decomposition.joint_runs import JointRuns
from pp_gas_market._solve.bidding.small_markets import SmallMarkets
from pp_gas_market._solve.branch_and_bound import BranchAndBound
from pp_gas_market._solve.deadline import Deadline
from tests.support.checks import profit_by_enumeration, solve_with_pyomo
from tests.support.gas import plant_on_a_pipe
from tests.support.models import case_of
from tests.support.power import add_gen, add_line, bidding_mesh, buses, profile


@pytest.fixture
def closed(monkeypatch):
    """For each search, whether the method for small markets closed its gap."""

    def run(self, run=SmallMarkets.run):
        is_small = run(self)
        verdicts.append(self._bound.settled)
        return is_small

    verdicts = []
    monkeypatch.setattr(SmallMarkets, "run", run)
    return verdicts


def triangle(seed, n_steps):
    """One weak line, a ramped unit, and two VPPs with times of their own."""
    rng, net = np.random.default_rng(seed), buses(3, 0.0)
    for start, end, limit_mw in [(0, 1, rng.uniform(25, 45)), (1, 2, None), (0, 2, None)]:
        add_line(net, start, end, limit_mw)
    net.load["bus"] = 1
    profile(net, "load", "p_mw", rng.uniform(50, 130, (n_steps, 1)))
    for bus, size_mw, price in [(0, 70, 25), (2, 40, 45), (1, 200, 70)]:
        add_gen(net, bus, size_mw, price + rng.uniform(-5, 5), strategic=False)
    ramps = dict.fromkeys(["ramp_up_mw_per_h", "ramp_down_mw_per_h"], rng.uniform(8, 25))
    add_gen(net, rng.integers(3), 70, rng.uniform(15, 35), strategic=True, **ramps)
    for bus in (1, 2):
        times = {"max_on_h": rng.integers(1, 4), "min_off_h": rng.integers(1, 4), "initial_off_h": rng.integers(2)}
        gm.create_interruptible_vpp(net, bus, 30.0, contract_price_eur_per_mwh=10.0, min_p_mw=5.0 * bus, **times)
    return net


@pytest.mark.parametrize("seed", range(6))
def test_one_step_matches_enumeration(seed, closed):
    net = bidding_mesh(seed)
    net.line.loc[net.line.max_loading_percent.dropna().index[1:], "max_loading_percent"] = np.nan
    expected = profit_by_enumeration(net, 0.0, 90)
    result = gm.optimize_offers(net, offer_cap=90, gap=1e-6)
    assert closed == [True]
    assert (result.profit, result.bound) == pytest.approx((expected, expected), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("seed", "gap"), [(0, 1e-6), (1, 1e-6), (2, 1e-6), (3, 1e-6), (4, 0.02), (5, 0.05), (6, 0.1)])
def test_a_day_agrees_with_the_one_level_model(seed, gap, closed, monkeypatch):
    if seed % 2:  # HiGHS takes over at once.
        monkeypatch.setattr("pp_gas_market._tolerances.SMALL_MARKET_NODES", 0)
    net = triangle(seed, 7)
    expected = solve_with_pyomo(gm.build_model(net, offer_cap=90))
    result = gm.optimize_offers(net, offer_cap=90, gap=gap)
    assert closed == [True]
    assert result.profit <= expected * (1 + 1e-6)
    assert expected * (1 - 1e-6) <= result.bound <= result.profit * (1 + gap) + 1e-5


def test_pressures_that_bind_give_the_profit_of_the_general_search(closed, request):
    nets = plant_on_a_pipe(min_p_bar=49.0, strategic=True, fuel_price_eur_per_gj=1.0, ramp_up_mw_per_h=40.0)
    profile(nets[0], "load", "p_mw", [[150.0], [400.0], [300.0]])
    listed = gm.optimize_offers(*copy.deepcopy(nets), offer_cap=200)
    request.getfixturevalue("by_search")
    searched = gm.optimize_offers(*nets, offer_cap=200)
    assert closed == [True, False]
    assert listed.gas["res_junction.p_bar"].min(axis=None) == pytest.approx(49, abs=1e-3)
    assert listed.profit <= searched.bound * (1 + 1e-6)
    assert searched.profit <= listed.bound * (1 + 1e-6)


def test_a_market_without_room_is_left_to_the_proof(closed):
    net = buses(1, 100.0)
    add_gen(net, 0, 60, 10.0)
    add_gen(net, 0, 40, 20.0, strategic=True)
    with pytest.raises(gm.InputError, match="prices have no bound"):
        gm.optimize_offers(net, offer_cap=100)
    assert closed == [False]


@pytest.mark.parametrize("seed", range(8))
def test_joint_runs_find_the_best_of_all_settings_that_keep_the_times(seed):
    rng, n_steps = np.random.default_rng(seed), 5
    net = buses(1, [10.0] * n_steps)
    add_gen(net, 0, 100, 50.0)
    for _ in range(2):
        times = {"max_on_h": rng.choice([1, 2, 9]), "min_off_h": rng.choice([0, 1, 3, 9])}
        gm.create_interruptible_vpp(net, 0, 5.0, contract_price_eur_per_mwh=1.0, **times)
    case, reward = case_of(net), rng.normal(size=(n_steps, 4)) + np.array([0, 1, 1, 1])
    times, units = case.limits.find(RunTimes), np.flatnonzero(case.power.units.interruptible)
    expected = np.full(reward.shape, -np.inf)
    for settings in product(range(4), repeat=n_steps):
        day = case.limits.layout.zeros(n_steps)
        day.on[:, units] = np.array(settings)[:, None] >> np.arange(2) & 1
        if not case.limits.breaches(day, 1e-6):
            places = np.arange(n_steps), settings
            expected[places] = np.maximum(expected[places], reward[places].sum())
    settings, through = JointRuns([RunStates.of(times, unit) for unit in units]).solve(reward)
    np.testing.assert_allclose(through, expected)
    assert reward[np.arange(n_steps), settings].sum() == pytest.approx(expected.max())


@pytest.mark.parametrize("seed", range(4))
def test_the_tree_solves_a_knapsack_and_its_bound_always_holds(seed):
    rng, program = np.random.default_rng(seed), Program()
    values, weights = rng.uniform(1, 9, 12), rng.uniform(1, 9, (2, 12))
    taken = program.add_columns(12, 0, 1, cost=-values)
    program.add_terms(program.add_rows(2, upper=25)[:, None], taken, weights)
    least = milp(-values, constraints=LinearConstraint(weights, ub=25), integrality=1, bounds=(0, 1)).fun

    class Goal:
        cutoff = worth_having = np.inf

    tree = BranchAndBound(program, [taken[:5], taken[5:]], Goal, Deadline())
    for whole in tree.solutions(10_000):
        assert tree.bound <= least + 1e-9
        if whole is not None:
            Goal.cutoff = Goal.worth_having = whole.objective - 1e-9
    assert (Goal.cutoff, tree.bound) == pytest.approx((least, least))
