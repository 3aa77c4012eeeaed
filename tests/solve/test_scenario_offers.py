"""One set of offers for several scenarios."""

import copy
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement

import numpy as np
import pandapipes
import pandas as pd
import pytest
from loky import ProcessPoolExecutor

import pp_gas_market as gm
from tests.support.checks import profit_under_rundcopp
from tests.support.gas import plant_on_a_pipe
from tests.support.offers import one_step_loads
from tests.support.power import add_gen, bidding_mesh, buses, profile

CAP = 100.0


def one_bus(seed):
    """A unit of 60 MW, three rivals and a backstop. All sizes and loads are multiples of 10 MW."""
    rng = np.random.default_rng(seed)
    net, cost = buses(1, 100.0), rng.uniform(5, 30)
    sizes_mw, prices = np.append(10.0 * rng.integers(1, 5, 3), 200), np.append(np.sort(rng.uniform(10, 90, 3)), 150)
    add_gen(net, 0, 60, cost, strategic=True)
    for size_mw, price in zip(sizes_mw, prices, strict=True):
        add_gen(net, 0, size_mw, price, strategic=False)
    return net, cost, sizes_mw, prices, 10.0 * rng.choice(np.arange(3, 13), 3, replace=False), rng.dirichlet([2] * 3)


def profits_by_brute_force(cost, sizes_mw, prices, loads_mw):
    """[staircases, scenarios] for every rising choice of a price for each 10 MW, with ties in the utility's favour."""
    levels = np.unique([0, *(prices[:-1] - 1e-9), CAP])
    rival_cells = np.repeat(prices, (sizes_mw / 10).astype(int))
    found = []
    for own_cells in map(np.array, combinations_with_replacement(levels, 6)):
        order = np.argsort(np.append(own_cells, rival_cells), kind="stable")
        merit_order = np.append(own_cells, rival_cells)[order]
        taken = (loads_mw / 10).astype(int)
        found.append((merit_order[taken - 1] - cost) * 10 * np.cumsum(order < 6)[taken - 1])
    return np.array(found)


def cvar(profit, probability, share):
    return max(level - probability @ np.maximum(level - profit, 0) / share for level in profit)


def solved(seed, **options):
    net, *market, probability = one_bus(seed)
    days = one_step_loads(**{f"day {place}": load_mw for place, load_mw in enumerate(market[-1])})
    given = {"scenarios": days, "probabilities": dict(zip(days, probability, strict=True))}
    return gm.optimize_offers(net, offer_cap=CAP, **given, **options), profits_by_brute_force(*market), probability


@pytest.mark.parametrize("seed", range(12))
def test_one_unit_matches_brute_force(seed):
    result, profits, probability = solved(seed)
    assert result.expected_profit >= (profits @ probability).max() * (1 - 5e-4) - 0.1
    assert result.expected_profit <= result.bound + 1e-6
    assert result.bound >= profits.max(axis=0) @ probability - 1e-6
    net, *_, loads_mw, _ = one_bus(seed)
    for load_mw, profit in zip(loads_mw, result.scenarios.profit, strict=True):
        net.load["p_mw"] = load_mw
        # On the edge of a block rundcopp takes a price in the middle, and we take the lowest.
        assert profit_under_rundcopp(net, result) >= profit * (1 - 2e-3) - 0.1


@pytest.mark.parametrize("seed", range(6))
def test_weight_on_the_worst_cases_matches_brute_force_and_raises_cvar(seed):
    last = -np.inf
    for weight in (0.0, 0.5, 1.0):
        result, profits, probability = solved(seed, risk_weight=weight, risk_share=0.3)
        best = max((1 - weight) * each @ probability + weight * cvar(each, probability, 0.3) for each in profits)
        assert (1 - weight) * result.expected_profit + weight * result.cvar >= best * (1 - 1e-3) - 0.1
        assert result.cvar >= last - 1e-3 * abs(last) - 0.1
        last = result.cvar


@pytest.mark.filterwarnings("ignore:.*cannot be delivered")
@pytest.mark.parametrize("seed", range(4))
def test_one_scenario_gives_the_plain_answer(seed):
    net = bidding_mesh(seed, 4, ramps=True, vpp=seed % 2 == 1)
    other = copy.deepcopy(net)
    profile(other, "load", "p_mw", net.market_profiles["load.p_mw"] * 1.03)
    plain = gm.optimize_offers(other, offer_cap=90)
    result = gm.optimize_offers(
        net, offer_cap=90, scenarios={"only": {"load.p_mw": other.market_profiles["load.p_mw"]}}
    )
    assert result.expected_profit == pytest.approx(plain.profit, rel=2e-3)
    assert result.bound == pytest.approx(plain.bound, rel=2e-3)


def sampled(net, count=4, error=0.05):
    return gm.sample_scenarios(net, count, errors={"load.p_mw": error}, seed=1)


@pytest.mark.parametrize("seed", range(6))
def test_every_scenario_keeps_ramps_fuel_and_the_times_of_a_vpp(seed):
    net = bidding_mesh(seed, 5, ramps=True, fuel=True, vpp=seed % 2 == 1)
    days, own = sampled(net), net.gen[net.gen.strategic]
    form = {"price_tick": 0.5, "mw_tick": 1.0, "max_blocks": 3} if seed >= 4 else {}
    options = {"offer_cap": 140, "daily_fuel_limit_gj": 1500.0, "gap": 0.2}
    result = gm.optimize_offers(copy.deepcopy(net), scenarios=days, **options, **form)
    # The least-cost day under these offers, without the limits, shares nothing with the search.
    free = copy.deepcopy(net)
    free.gen = free.gen.drop(columns=["ramp_up_mw_per_h", "ramp_down_mw_per_h"])
    for day in days.values():
        profile(free, "load", "p_mw", day["load.p_mw"])
        cleared = gm.clear_market(free, offers=result.offers).power
        assert (cleared["res_gen.p_mw"][own.index].diff().abs().max() <= own.ramp_up_mw_per_h + 1e-3).all()
        assert cleared["res_gen.heat_gj_per_h"].sum().sum() <= 1500.01
    if not form:
        for_forecast = gm.evaluate_offers(net, offers=gm.optimize_offers(net, **options).offers, scenarios=days)
        assert result.expected_profit >= for_forecast.expected_profit - 0.01 * abs(result.bound)


def test_an_outage_of_an_own_unit_leaves_the_other_to_set_the_price():
    net = buses(1, 100.0)
    for cost in (10.0, 20.0):
        add_gen(net, 0, 50, cost, strategic=True)
    add_gen(net, 0, 60, 25.0)
    add_gen(net, 0, 100, 80.0)
    days = {"sound": {}, "outage": {"gen.in_service": pd.DataFrame({0: [False]})}}
    result = gm.optimize_offers(net, offer_cap=CAP, scenarios=days)
    assert result.scenarios.profit.tolist() == pytest.approx([40 * 70, 40 * 60], rel=1e-3)
    assert result.status == "optimal"


def test_a_vpp_is_on_where_any_scenario_needs_it():
    net = buses(1, [90.0] * 5)
    add_gen(net, 0, 100, 30.0)
    gm.create_interruptible_vpp(net, 0, 40.0, contract_price_eur_per_mwh=35.0, max_on_h=1, min_off_h=2, min_p_mw=5)

    def peak_in(step):
        return {"load.p_mw": pd.DataFrame({0: 90.0 + 20 * (np.arange(5) == step)})}

    result = gm.optimize_offers(net, offer_cap=CAP, scenarios={"early": peak_in(0), "late": peak_in(4)})
    assert set(result.offers.time_step) == {0, 4}
    assert result.expected_profit == pytest.approx(10 * (CAP - 35) - 5 * 5, rel=1e-3)
    with pytest.raises(gm.SolverError, match=r"in scenario '(early|next)', no offers were found.*does not clear"):
        gm.optimize_offers(net, offer_cap=CAP, scenarios={"early": peak_in(0), "next": peak_in(1)})


def test_a_scenario_that_no_offers_can_serve_is_named():
    net = buses(1, [100.0] * 2)
    add_gen(net, 0, 80, 10.0, strategic=True, ramp_up_mw_per_h=10.0, p_initial_mw=20.0)
    add_gen(net, 0, 90, 50.0)
    days = {"calm": {}, "surge": {"load.p_mw": pd.DataFrame({0: [100.0, 150.0]})}}
    with pytest.raises(gm.InfeasibleError, match=r"(?s)in scenario 'surge'.*ramp_up_mw_per_h of gen 0"):
        gm.optimize_offers(net, offer_cap=CAP, scenarios=days)


def test_the_offers_leave_enough_pressure_in_the_scenario_with_most_gas_demand():
    net, gas_net = plant_on_a_pipe(900.0, min_p_bar=46.5, strategic=True)
    town = pandapipes.create_sink(gas_net, 1, 5.0)
    days = {mdot: {"sink.mdot_kg_per_s": pd.DataFrame({town: [float(mdot)]})} for mdot in (2, 5, 9)}
    result = gm.optimize_offers(net, gas_net, offer_cap=500, scenarios=days)
    gas_net.sink.loc[town, "mdot_kg_per_s"] = 9.0
    tightest = gm.optimize_offers(net, gas_net, offer_cap=500)
    assert result.scenarios.status.tolist() == ["ok"] * 3
    assert result.scenarios.profit.tolist() == pytest.approx([tightest.profit] * 3, rel=5e-3)


def test_single_blocks_keep_ramps_that_need_several_steps_to_move_together():
    net = bidding_mesh(1, 2, ramps=True)
    result = gm.optimize_offers(net, offer_cap=140, scenarios=sampled(net, 2), gap=1, workers=1, max_blocks=1)
    assert result.expected_profit > 0
    assert result.scenarios.status.tolist() == ["ok", "ok"]


def test_a_scenario_that_cannot_be_bounded_does_not_lose_the_offers(monkeypatch):
    def improve(_):
        raise gm.SolverError("no luck")

    monkeypatch.setattr("pp_gas_market._solve.bidding.search.Search.improve", improve)
    with pytest.warns(UserWarning, match="the bound could not be narrowed: in scenario 'day 0', no luck"):
        result, profits, probability = solved(0, workers=1)
    assert result.expected_profit == pytest.approx((profits @ probability).max(), rel=1e-3)
    assert result.bound == np.inf


def test_workers_and_executors_give_the_same_offers():
    net = bidding_mesh(2, 3, ramps=True)
    options = {"offer_cap": 140, "scenarios": sampled(net, 3), "gap": 0.05}
    expected = gm.optimize_offers(net, workers=1, **options)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1) as process:
        for more in ({"workers": 3}, {"executor": threads}, {"executor": process}):
            result = gm.optimize_offers(net, **options, **more)
            assert result.offers.equals(expected.offers)
            assert result.bound == expected.bound


def test_a_run_that_is_cut_short_keeps_the_limits_and_a_true_bound(monkeypatch):
    net = bidding_mesh(7, 4, ramps=True)
    options = {"offer_cap": 140, "scenarios": sampled(net, 3), "workers": 1}
    full, endings = gm.optimize_offers(net, **options), set()
    for ticks in (4_000, 10_000):
        # Time advances with each look at the clock, so that the run is cut at the same point on any machine.
        clock = iter(range(10**9))
        monkeypatch.setattr("pp_gas_market._solve.deadline.monotonic", lambda clock=clock: 100.0 * next(clock))
        result = gm.optimize_offers(net, time_limit=100 * ticks, **options)
        assert result.expected_profit <= full.bound
        assert result.bound >= full.expected_profit
        assert not result.scenarios.undeliverable_mwh.any()
        endings.add(result.ended_by)
    assert "time limit" in endings
