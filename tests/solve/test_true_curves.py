"""Offers against rivals whose quadratic costs count as they are."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

import pp_gas_market as gm
from tests.support.gas import one_pipe
from tests.support.models import slope
from tests.support.power import add_gen, buses, every_element
from tests.support.quadratic import PlainMarket, one_bus_market, sloped_mesh


def assert_prices_are_marginal_costs(net):
    """At each rival gen that is between its limits, of which there must be one."""
    rivals = net.poly_cost.query("et == 'gen'").set_index("element").drop(net.gen.index[net.gen.strategic])
    gen, p_mw = net.gen.loc[rivals.index], net.res_gen.p_mw[rivals.index]
    inside = ((p_mw > gen.min_p_mw + 1e-6) & (p_mw < gen.max_p_mw - 1e-6)).to_numpy()
    marginal = (rivals.cp1_eur_per_mw + 2 * rivals.cp2_eur_per_mw2 * p_mw).to_numpy()
    assert inside.any()
    assert net.res_bus.lam_p[gen.bus].to_numpy()[inside] == pytest.approx(marginal[inside], abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_one_bus_matches_the_closed_form(seed):
    net, expected = one_bus_market(seed)
    result = gm.optimize_offers(net, offer_cap=200)
    assert (result.status, result.profit) == ("optimal", pytest.approx(expected, rel=1e-7))
    assert expected <= result.bound <= 1.001 * expected


def test_a_gap_of_zero_ends_with_a_true_bound():
    result = gm.optimize_offers(slope([100.0, 90.0]), offer_cap=100, gap=0)
    assert result.profit == pytest.approx(1800 + 55**2 / 2)
    assert result.profit <= result.bound <= (1 + 1e-6) * result.profit


def assert_beats_a_grid(net):
    plain, result = PlainMarket(net), gm.optimize_offers(net, offer_cap=90, gap=1e-5)
    plain.assert_cleared(net.res_gen.p_mw.to_numpy(), net.res_bus.lam_p.to_numpy(), 90)
    on_a_grid = plain.profit_on_a_grid(90)
    assert result.status == "optimal"
    assert on_a_grid - 1e-4 <= result.bound
    assert result.profit == pytest.approx(on_a_grid, rel=0.01)


@pytest.mark.parametrize("seed", range(4, 7))
def test_a_mesh_matches_a_grid_over_the_offers(seed):
    assert_beats_a_grid(sloped_mesh(seed, square=seed % 2))


@pytest.mark.parametrize("seed", range(2))
def test_squares_from_tiny_to_huge(seed):
    net = sloped_mesh(seed)
    net.poly_cost.loc[:5, "cp2_eur_per_mw2"] = np.random.default_rng(seed).permutation(
        [1e-12, 1e-8, 1e-5, 0.1, 30, 1e5]
    )
    assert_beats_a_grid(net)


def test_rivals_whose_limits_are_far_away():
    net = sloped_mesh(1)
    net.gen.loc[[3, 4], ["min_p_mw", "max_p_mw"]] = -1e6, 1e6
    net.poly_cost.loc[[3, 4], "cp2_eur_per_mw2"] = 0.05, 0.5
    assert_beats_a_grid(net)


@pytest.mark.parametrize("seed", range(3))
def test_a_day_with_ramps_matches_dynamic_programming(seed):
    net = sloped_mesh(seed, 3, ramps=True)
    net.gen.loc[7, "strategic"] = False
    steps = [PlainMarket(net, load_mw) for load_mw in net.market_profiles["load.p_mw"].to_numpy()]
    best, last_mw = np.zeros(1), None
    for plain in steps:
        outcomes = [plain.outcome(np.array([cheap_mw]), 90) for cheap_mw in np.linspace(0, net.gen.max_p_mw[6], 150)]
        profit, own_mw = np.array([(profit, p_mw[0]) for profit, p_mw in outcomes]).T
        reached = True if last_mw is None else np.abs(own_mw[:, None] - last_mw) <= net.gen.ramp_up_mw_per_h[6]
        best, last_mw = profit + np.where(reached, best, -np.inf).max(axis=-1), own_mw

    result = gm.optimize_offers(net, offer_cap=90, gap=1e-4)
    assert result.status == "optimal"
    assert best.max() - 1e-4 <= result.bound
    assert result.profit == pytest.approx(best.max(), rel=0.02)
    for step, plain in enumerate(steps):
        plain.assert_cleared(*(result.power[key].loc[step].to_numpy() for key in ("res_gen.p_mw", "res_bus.lam_p")), 90)


@pytest.mark.parametrize(("load_mw", "rival_mw", "price"), [(150.0, 50, 35), (300.0, 100, 45)])
def test_a_rival_with_a_heat_curve_and_a_kink(load_mw, rival_mw, price):
    """It asks `10 + 0.2 p`, and 15 more beyond 50 MW. The first optimum is the top of that jump."""
    net = buses(1, load_mw)
    add_gen(net, 0, 400, 5.0, strategic=True)
    heat = {"heat_c1_gj_per_mwh": 5.0, "heat_c2_gj_per_mw2h": 0.05, "fuel_price_eur_per_gj": 2.0}
    rival = add_gen(net, 0, 400, None, strategic=False, **heat)
    pp.create_pwl_cost(net, rival, "gen", [[0, 50, 0.0], [50, 400, 15.0]])
    result = gm.optimize_offers(net, offer_cap=200)
    assert (net.res_gen.p_mw[rival], net.res_bus.lam_p[0]) == pytest.approx((rival_mw, price))
    assert (result.status, result.profit) == ("optimal", pytest.approx((price - 5) * (load_mw - rival_mw)))


def test_the_utility_may_withhold_only_what_a_rivals_pipe_can_replace():
    """The rival asks `20 + 0.2 p`. With gas to spare, the utility would leave it 450 MW of the 1,000."""
    net, gas_net = buses(1, 1000.0), one_pipe(10.0)
    gas_net.junction["min_p_bar"] = [0.0, 48.0]
    add_gen(net, 0, 1200, 0.0, strategic=True)
    heat = {"heat_c1_gj_per_mwh": 4.0, "heat_c2_gj_per_mw2h": 0.02, "fuel_price_eur_per_gj": 5.0}
    gm.create_gas_unit(net, gas_net, 0, 1, 1200.0, strategic=False, **heat)
    result = gm.optimize_offers(net, gas_net, offer_cap=300)
    rival_mw = net.res_gen.p_mw[1]
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert (gas_net.res_junction.p_bar[1], 0 < rival_mw < 400) == (pytest.approx(48, abs=1e-2), True)
    assert result.profit == pytest.approx((20 + 0.2 * rival_mw) * (1000 - rival_mw))


def test_a_fuel_limit_is_shared_so_that_marginal_revenues_are_equal():
    net = slope([70.0, 80.0])
    net.gen.loc[0, ["heat_c1_gj_per_mwh", "fuel_price_eur_per_gj"]] = 10.0, 0.0
    result = gm.optimize_offers(net, offer_cap=100, daily_fuel_limit_gj=650)
    assert result.power["res_gen.p_mw"][0].tolist() == pytest.approx([30, 35], abs=1e-4)
    assert (result.status, result.profit) == ("optimal", pytest.approx(30 * 30 + 35 * 32.5))


def test_a_vpp_runs_in_the_dearer_step():
    net = slope([70.0, 80.0])
    net.gen.loc[0, "max_p_mw"] = 10.0
    gm.create_interruptible_vpp(net, 0, 60.0, contract_price_eur_per_mwh=10.0, max_on_h=1, min_off_h=1)
    result = gm.optimize_offers(net, offer_cap=100)
    assert result.power["res_sgen.p_mw"][0].tolist()[0] == 0
    assert (result.status, result.profit) == ("optimal", pytest.approx(10 * 40 + 50 * 25))


def test_with_islands_and_a_dcline_blocks_promise_more_than_the_bound_and_earn_less():
    net = every_element(1)
    net.gen["strategic"] = net.gen.index.isin([3, 9, 17])
    with pytest.warns(gm.MarketWarning, match="true curves"):
        in_blocks = gm.optimize_offers(copy.deepcopy(net), offer_cap=120, blocks_per_curve=50)
    result = gm.optimize_offers(net, offer_cap=120)
    assert result.status == "optimal"
    assert in_blocks.true_curve_profit <= result.bound < in_blocks.profit
    assert result.replayed_profit == pytest.approx(result.profit, rel=5e-3)
    assert_prices_are_marginal_costs(net)


def test_a_market_without_room_is_refused():
    net = slope(280.0)
    with pytest.raises(gm.InputError, match="prices have no bound"):
        gm.optimize_offers(net, offer_cap=100)


@pytest.mark.parametrize(
    ("name", "own"), [("case9", [1]), ("case30", [0, 3]), ("case39", [2]), ("case118", [4, 27, 36])]
)
def test_matpowers_cases_are_proven(name, own):
    net = getattr(pandapower.networks, name)()
    net.gen["strategic"] = net.gen.index.isin(own)
    result = gm.optimize_offers(net, offer_cap=100)
    assert result.status == "optimal"
    assert_prices_are_marginal_costs(net)
    assert gm.clear_market(net, offers=result.offers).profit >= 0.995 * result.profit
