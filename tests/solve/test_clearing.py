import copy

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from pandapower.converter.matpower import from_mpc
from scipy.optimize import minimize

import pp_gas_market as gm
from tests.support.power import add_gen, add_line, bidding_mesh, buses, every_element, profile

PGLIB = ["5_pjm", "14_ieee", "24_ieee_rts", "24_ieee_rts__api", "30_ieee", "57_ieee", "73_ieee_rts__api"]
PGLIB += ["118_ieee", "118_ieee__api", "300_ieee", "1354_pegase"]


def assert_matches_rundcopp(net):
    reference = copy.deepcopy(net)
    pp.rundcopp(reference)
    result = gm.clear_market(net)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(reference.res_cost, rel=1e-6)
    np.testing.assert_allclose(net.res_bus.lam_p, reference.res_bus.lam_p, atol=0.01)
    return reference


@pytest.mark.parametrize("name", PGLIB)
def test_pglib_matches_rundcopp(data_dir, name):
    assert_matches_rundcopp(from_mpc(str(data_dir / f"pglib/pglib_opf_case{name}.m")))


@pytest.mark.parametrize("seed", range(12))
def test_every_element_matches_rundcopp(seed):
    net = every_element(seed)
    reference = assert_matches_rundcopp(net)
    compared = {
        "bus": ["va_degree"],
        "line": ["p_from_mw", "p_to_mw", "loading_percent", "i_ka"],
        "trafo": ["p_hv_mw", "p_lv_mw", "loading_percent"],
        "trafo3w": ["p_hv_mw", "p_mv_mw", "p_lv_mw", "loading_percent"],
        "impedance": ["p_from_mw"],
        "dcline": ["p_from_mw", "p_to_mw"],
        **{table: ["p_mw"] for table in ("gen", "sgen", "ext_grid", "load", "storage", "ward", "motor")},
    }
    for table, columns in compared.items():
        np.testing.assert_allclose(
            net[f"res_{table}"][columns], reference[f"res_{table}"][columns], atol=0.02, err_msg=table
        )
    assert net.res_bus.p_mw.sum() == pytest.approx(0, abs=1e-6)


def test_pjm_five_bus_prices():
    net = pn.case5()
    assert gm.clear_market(net).cost == pytest.approx(17479.90, abs=0.01)
    np.testing.assert_allclose(net.res_bus.lam_p, [16.9774, 26.3845, 30, 39.9427, 10], atol=1e-4)


def test_price_parts_and_shadow_price():
    net = buses(2, 100.0)
    add_gen(net, 0, 200, 10.0)
    add_gen(net, 1, 200, 50.0)
    add_line(net, 1, 0, 60.0)
    gm.clear_market(net)
    assert net.res_bus.lam_p_energy.tolist() == pytest.approx([10, 10])
    assert net.res_bus.lam_p_congestion.tolist() == pytest.approx([0, 40])
    assert net.res_line.loc[0, ["p_from_mw", "loading_percent", "mu_eur_per_mwh"]].tolist() == pytest.approx(
        [-60, 100, 40]
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_day_without_links_is_a_loop_of_rundcopp(seed):
    net = bidding_mesh(seed, 30)
    result = gm.clear_market(net)
    for step in (0, 14, 29):
        alone = copy.deepcopy(net)
        alone.load["p_mw"] = net.market_profiles["load.p_mw"].loc[step]
        pp.rundcopp(alone)
        np.testing.assert_allclose(result.power["res_bus.lam_p"].loc[step], alone.res_bus.lam_p, atol=0.01)


def test_ramps_from_the_initial_output_in_half_hours():
    net = buses(1, [100.0, 100.0, 20.0])
    add_gen(net, 0, 200, 10.0, ramp_up_mw_per_h=60.0, ramp_down_mw_per_h=80.0, p_initial_mw=10.0)
    add_gen(net, 0, 200, 50.0)
    result = gm.clear_market(net, hours_per_step=0.5)
    assert result.power["res_gen.p_mw"][0].tolist() == pytest.approx([40, 60, 20])
    assert result.cost == pytest.approx((120 * 10 + 100 * 50) / 2)
    assert result.power["res_bus.lam_p"][0].tolist() == pytest.approx([50, 50, -30])


def test_ramps_hold_across_a_long_horizon():
    net = buses(1, np.where(np.arange(100) % 20 < 10, 100.0, 10.0))
    add_gen(net, 0, 200, 10.0, ramp_up_mw_per_h=15.0, ramp_down_mw_per_h=15.0)
    add_gen(net, 0, 200, 50.0)
    assert gm.clear_market(net).power["res_gen.p_mw"][0].diff().abs().max() == pytest.approx(15)


def test_a_start_and_a_stop_may_move_by_the_minimum_output():
    net = buses(1, [100.0] * 5)
    add_gen(net, 0, 200, 10.0, 30.0, ramp_up_mw_per_h=10.0, ramp_down_mw_per_h=10.0)
    add_gen(net, 0, 200, 50.0)
    net.poly_cost.loc[0, "cp0_eur"] = 7.0
    profile(net, "gen", "in_service", {0: [False, True, True, True, False]})
    result = gm.clear_market(net)
    assert result.power["res_gen.p_mw"][0].tolist() == pytest.approx([0, 30, 40, 30, 0])
    assert result.cost == pytest.approx(100 * 10 + 400 * 50 + 3 * 7)


def test_a_priced_load_is_shed():
    net = buses(1, [50.0, 120.0])
    net.load["curtail_price_eur_per_mwh"] = 500.0
    add_gen(net, 0, 100, 10.0)
    result = gm.clear_market(net)
    assert result.power["res_load.curtailed_p_mw"][0].tolist() == pytest.approx([0, 20])
    assert net.res_load.p_mw[0] == pytest.approx(100)
    assert result.cost == pytest.approx(150 * 10 + 20 * 500)
    assert net.res_bus.lam_p[0] == pytest.approx(500)


def test_a_line_outage_profile_changes_the_network():
    net = buses(2, [100.0] * 3)
    add_gen(net, 0, 200, 10.0)
    add_gen(net, 1, 200, 50.0)
    add_line(net, 0, 1, 60.0)
    add_line(net, 0, 1, 60.0)
    profile(net, "line", "in_service", {0: [True, False, False], 1: [True, True, False]})
    result = gm.clear_market(net)
    assert result.power["res_gen.p_mw"][0].tolist() == pytest.approx([100, 60, 0])
    assert result.power["res_bus.lam_p"][1].tolist() == pytest.approx([10, 50, 50])


@pytest.mark.parametrize("square", [0.0, 0.05])
def test_a_vpp_runs_in_the_best_steps_that_its_times_allow(square):
    load = [60.0, 100.0, 110.0, 105.0, 90.0, 120.0]
    net = buses(1, load)
    add_gen(net, 0, 200, 30.0, square=square)
    profile(net, "poly_cost", "cp1_eur_per_mw", {0: load})
    gm.create_interruptible_vpp(net, 0, 10.0, contract_price_eur_per_mwh=5.0, max_on_h=2, min_off_h=2, initial_off_h=1)
    result = gm.clear_market(net, gap=1e-6)
    assert result.status == "optimal"
    assert result.power["res_sgen.on"][0].tolist() == [0, 1, 1, 0, 0, 1]


def test_the_fuel_limit_on_a_quadratic_heat_curve_matches_scipy():
    prices = np.array([60.0, 90.0, 75.0])
    net = buses(1, [100.0] * 3)
    add_gen(net, 0, 200, 0.0)
    profile(net, "poly_cost", "cp1_eur_per_mw", {0: prices})
    heat = {"heat_c0_gj_per_h": 10.0, "heat_c1_gj_per_mwh": 6.0, "heat_c2_gj_per_mw2h": 0.05}
    add_gen(net, 0, 100, None, strategic=True, fuel_price_eur_per_gj=2.0, **heat)

    def burnt(p):
        return (10 + 6 * p + 0.05 * p**2).sum()

    limit = {"type": "ineq", "fun": lambda p: 1200 - burnt(p)}
    expected = minimize(lambda p: 2 * burnt(p) + prices @ (100 - p), np.full(3, 30.0), constraints=limit, tol=1e-10)
    result = gm.clear_market(net, daily_fuel_limit_gj=1200, gap=1e-6)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(expected.fun, rel=1e-6)
    assert result.power["res_gen.heat_gj_per_h"][1].sum() == pytest.approx(1200, abs=1e-4)


def test_a_fuel_limit_over_several_days_is_pointed_out():
    net = buses(1, [10.0, 10.0])
    add_gen(net, 0, 20, 50.0)
    add_gen(net, 0, 20, None, strategic=True, heat_c1_gj_per_mwh=10.0, fuel_price_eur_per_gj=1.0)
    with pytest.warns(gm.MarketWarning, match="once for all 48 h"):
        result = gm.clear_market(net, hours_per_step=24, daily_fuel_limit_gj=2400)
    assert result.cost == pytest.approx(240 * 10 + 240 * 50)
