"""Angle limits, zero reactance, two-way dclines, no-load costs and rounded cost curves, in any net."""

import copy

import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from tests.support.power import KV, add_gen, add_line, bidding_mesh, buses, profile

MW_PER_DEGREE = KV**2 / 10 * np.pi / 180


def two_towns(load_mw=100.0, n_buses=2):
    """Power at 10 on the first bus, and at 50 beside the load on the last."""
    net = buses(n_buses, load_mw)
    add_gen(net, 0, 200, 10.0)
    add_gen(net, n_buses - 1, 200, 50.0)
    return net


def cleared(net):
    return gm.clear_market(net, workers=1)


@pytest.mark.parametrize(
    ("ends", "column", "sign"), [((0, 1), "max_angle_degree", 1), ((1, 0), "min_angle_degree", -1)]
)
def test_an_angle_limit_holds_one_way_and_per_step(ends, column, sign):
    net = two_towns([100.0] * 3)
    add_line(net, *ends, 70)
    pp.create_load(net, 0, 50.0)
    profile(net, "line", column, {0: sign * np.array([2, 9, -1])})
    flow_mw = sign * cleared(net).power["res_line.p_from_mw"][0]
    assert flow_mw.tolist() == pytest.approx([2 * MW_PER_DEGREE, 70, -MW_PER_DEGREE])


def test_an_angle_limit_does_not_hold_across_an_open_switch():
    net = two_towns()
    add_line(net, 0, 1)
    pp.create_switch(net, 1, add_line(net, 0, 1), "l", closed=False)
    net.line["min_angle_degree"] = [np.nan, 20]
    assert cleared(net).cost == pytest.approx(1000)


def test_an_angle_limit_that_the_rating_rules_out():
    net = two_towns()
    add_line(net, 0, 1, 10)
    net.line["min_angle_degree"] = 5.0
    with pytest.raises(gm.InputError, match="line 0: no flow within its rating keeps to its angle limits"):
        cleared(net)


def test_parallel_branches_without_reactance_fill_up_together():
    net = two_towns()
    for limit_mw, x_ohm in [(20, 0), (40, 0), (99, 10)]:
        add_line(net, 0, 1, limit_mw, x_ohm)
    net.line["zero_reactance"] = [True, True, False]
    cleared(net)
    assert net.res_line.p_from_mw.tolist() == pytest.approx([20, 40, 0], abs=1e-9)
    assert net.res_bus.va_degree.tolist() == pytest.approx([0, 0], abs=1e-12)
    assert net.res_bus.lam_p.tolist() == pytest.approx([10, 50])


def test_rings_without_reactance():
    net = two_towns(n_buses=3)
    for ends in [(0, 1), (1, 2), (0, 2)]:
        add_line(net, *ends, 100, 0)
    net.line["zero_reactance"] = True
    with pytest.warns(gm.MarketWarning, match="line 0, line 1, line 2: a ring without reactance"):
        cleared(net)
    assert net.res_line.p_from_mw.tolist() == pytest.approx([100 / 3, 100 / 3, 200 / 3])

    net.line["max_loading_percent"] = np.nan
    assert cleared(net).cost == pytest.approx(1000)
    pp.create_transformer_from_parameters(net, 0, 1, 50, KV, KV, 0, 10, 0, 0, shift_degree=3, zero_reactance=True)
    with pytest.raises(gm.InputError, match="the phase shifts around a loop without reactance do not cancel"):
        cleared(net)


@pytest.mark.parametrize("seed", [1, 2])
def test_bidding_sees_zero_reactance_and_angle_limits(seed):
    """The same market can be had from a tiny reactance and from a rating."""
    plain = bidding_mesh(seed)
    rigid, angled, _ = plain.line.index[plain.line.max_loading_percent > 0]
    plain.line.loc[rigid, "x_ohm_per_km"] = 1e-5
    net = copy.deepcopy(plain)
    limit_degree = np.rad2deg(net.line.max_i_ka[angled] * 3**0.5 * net.line.x_ohm_per_km[angled] / KV)
    net.line.loc[angled, ["max_loading_percent", "min_angle_degree", "max_angle_degree"]] = (
        0,
        -limit_degree,
        limit_degree,
    )
    net.line.loc[rigid, ["x_ohm_per_km", "zero_reactance"]] = 0.0, True
    result, expected = (gm.optimize_offers(each, offer_cap=200, workers=1) for each in (net, plain))
    assert result.profit == pytest.approx(expected.profit, rel=1e-4)
    assert result.replayed_profit == pytest.approx(expected.replayed_profit, rel=1e-4)


def test_a_dcline_with_a_negative_limit_runs_either_way():
    net = two_towns([100.0, 100.0])
    pp.create_load(net, 0, 60)
    net.gen["slack"] = True
    pp.create_dcline(net, 0, 1, -1.0, 0, 0, 1, 1, max_p_mw=30, min_p_mw=-20, no_load_cost_eur_per_h=7.0)
    profile(net, "poly_cost", "cp1_eur_per_mw", {0: [10, 90]})
    result = cleared(net)
    assert result.power["res_dcline.p_from_mw"][0].tolist() == pytest.approx([30, -20])
    assert result.cost == pytest.approx(90 * 10 + 70 * 50 + 40 * 90 + 120 * 50 + 2 * 7)


def test_the_no_load_cost_is_paid_while_in_service():
    net = two_towns([100.0, 100.0], n_buses=1)
    net.gen["no_load_cost_eur_per_h"] = [5.0, 300.0]
    net.poly_cost["cp0_eur"] = [1.0, 0.0]
    pp.create_sgen(net, 0, 10.0, no_load_cost_eur_per_h=40.0)
    profile(net, "gen", "in_service", {1: [True, False]})
    assert gm.clear_market(net, hours_per_step=0.5, workers=1).cost == pytest.approx((2 * (900 + 6 + 40) + 300) / 2)

    net = two_towns(n_buses=1)
    net.gen[["strategic", "no_load_cost_eur_per_h"]] = [[True, 25.0], [False, 999.0]]
    assert gm.optimize_offers(net, offer_cap=200, workers=1).profit == pytest.approx(100 * (50 - 10) - 25)


def with_points(mw, eur):
    net = buses(1, 298.0)
    add_gen(net, 0, 400, None)
    pp.create_pwl_cost(net, 0, "gen", np.column_stack([mw[:-1], mw[1:], np.diff(eur) / np.diff(mw)]).tolist())
    return net


@pytest.mark.parametrize("decimals", [2, 5])
def test_a_straight_line_of_rounded_points_is_convex(decimals):
    mw = np.linspace(296, 300, 4)
    net = with_points(mw.round(decimals), (9.37 * mw).round(decimals))
    assert np.diff(np.array(net.pwl_cost.points[0])[:, 2]).min() < 0
    cleared(net)
    assert net.res_bus.lam_p[0] == pytest.approx(9.37, abs=5 * 10**-decimals)


@pytest.mark.parametrize(("mw", "prices"), [([0, 200, 400], [20, 19.98]), ([0, 200, 200.001, 400], [20, 15, 20])])
def test_a_real_fall_in_price_is_refused_unless_the_unit_is_off(mw, prices):
    net = with_points(np.array(mw), np.append(0, np.cumsum(np.diff(mw) * prices)))
    with pytest.raises(gm.InputError, match="the prices fall"):
        cleared(net)
    add_gen(net, 0, 400, 30.0)
    net.gen["in_service"] = [False, True]
    assert cleared(net).cost == pytest.approx(298 * 30)
