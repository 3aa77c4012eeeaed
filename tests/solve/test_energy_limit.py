"""`max_energy_mwh` in both solving calls."""

import copy

import numpy as np
import pandapower as pp
import pytest
from scipy.optimize import linprog

import pp_gas_market as gm
from tests.support.checks import solve_with_pyomo
from tests.support.models import staircase
from tests.support.power import add_gen, bidding_mesh, buses


def hydro(**columns):
    net = buses(1, [60.0, 140.0, 100.0])
    add_gen(net, 0, 100, 0.0, max_energy_mwh=30.0, **columns)
    add_gen(net, 0, 500, 10.0, square=0.1)
    return net


def test_water_goes_to_the_dearest_steps_and_levels_their_prices():
    result = gm.clear_market(hydro(), hours_per_step=0.5)
    assert result.power["res_gen.p_mw"][0].tolist() == pytest.approx([0, 50, 10], abs=1e-3)
    assert result.power["res_bus.lam_p"][0].tolist() == pytest.approx([22, 28, 28], abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_clearing_matches_a_plain_lp(seed):
    rng = np.random.default_rng(seed)
    load_mw, prices, energy_mwh = rng.uniform(50, 150, 20), rng.uniform(5, 40, 3), rng.uniform(200, 900, 3)
    net = buses(1, load_mw)
    pp.create_poly_cost(
        net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=80, max_energy_mwh=energy_mwh[0]), "ext_grid", prices[0]
    )
    pp.create_poly_cost(
        net, pp.create_sgen(net, 0, 0, max_p_mw=80, controllable=True, max_energy_mwh=energy_mwh[1]), "sgen", prices[1]
    )
    add_gen(net, 0, 80, prices[2], max_energy_mwh=energy_mwh[2])
    add_gen(net, 0, 200, 60.0)
    totals, balances = np.tile(np.eye(4)[:3], 20), np.kron(np.eye(20), np.ones(4))
    bounds = [(0, 80)] * 3 + [(0, 200)]
    expected = linprog(np.tile([*prices, 60], 20), totals, energy_mwh, balances, load_mw, bounds * 20).fun
    assert gm.clear_market(net).cost == pytest.approx(expected)


@pytest.mark.parametrize(("energy_mwh", "profit"), [(30, 1200), (60, 1600), (70, 1800), (500, 2400)])
def test_offers_by_hand(energy_mwh, profit):
    result = gm.optimize_offers(staircase([100.0, 100.0], max_energy_mwh=energy_mwh), offer_cap=100)
    assert (result.status, result.profit) == ("optimal", pytest.approx(profit))
    assert result.replayed_profit == pytest.approx(profit, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_offers_agree_with_the_one_level_model_beside_the_other_limits(seed):
    net = bidding_mesh(200 + seed, 3, vpp=seed % 2 == 1, ramps=True, fuel=True)
    options = {"offer_cap": 90, "daily_fuel_limit_gj": 2500}
    free = gm.optimize_offers(copy.deepcopy(net), **options).power["res_gen.p_mw"][[6, 7]].sum()
    net.gen["max_energy_mwh"] = 0.7 * free
    result = gm.optimize_offers(net, gap=2e-5, **options)
    assert result.profit == pytest.approx(solve_with_pyomo(gm.build_model(net, **options)), rel=1e-4)
    assert (result.power["res_gen.p_mw"][[6, 7]].sum() <= 0.7 * free + 1e-6).all()


def test_a_rivals_limit_holds_in_bidding():
    net = staircase([100.0, 100.0])
    net.gen.loc[1, "max_energy_mwh"] = 80.0
    assert gm.optimize_offers(net, offer_cap=100).profit == pytest.approx(2400)
    net.gen.loc[1, "max_energy_mwh"] = 79.0
    least_cost_mw = gm.clear_market(net).power["res_gen.p_mw"][1]
    assert gm.optimize_offers(net, offer_cap=100).power["res_gen.p_mw"][1].tolist() == pytest.approx(least_cost_mw)
    assert least_cost_mw.sum() <= 79 + 1e-6


def test_a_fixed_output_beyond_its_limit_is_infeasible():
    net = hydro()
    pp.create_sgen(net, 0, 10.0, controllable=False, max_energy_mwh=25.0)
    with pytest.raises(gm.InfeasibleError, match="by step 2: max_energy_mwh of sgen 0 cannot be met, by 5 MWh"):
        gm.clear_market(net)


def test_bad_values_are_refused_and_several_days_are_warned_of():
    with pytest.warns(gm.MarketWarning, match="max_energy_mwh holds once for all 36 h"):
        gm.clear_market(hydro(), hours_per_step=12)
    net = hydro()
    net.gen.loc[0, "max_energy_mwh"] = -1.0
    with pytest.raises(gm.InputError, match="gen 0, max_energy_mwh: must be at least 0"):
        gm.clear_market(net)
