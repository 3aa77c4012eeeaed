"""What we do in situations that users have reported to the libraries. Each test is named after its report."""

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandapower.networks as pn
import pytest

import pp_gas_market as gm
from tests.support.gas import compressor_line, one_pipe, pipeflow
from tests.support.power import add_gen, add_line, buses, profile


def with_bidding_load(price=10.0):
    net = buses(1)
    add_gen(net, 0, 200, price)
    pp.create_load(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=40)
    return net


def test_pandapower_1020_sheddable_load_after_a_bus_outage():
    net = buses(3, [30.0, 30.0])
    add_gen(net, 0, 100, 10.0)
    add_line(net, 0, 1), add_line(net, 1, 2)
    profile(net, "bus", "in_service", {1: [True, False]})
    with pytest.raises(
        gm.InfeasibleError, match="step 1: the island of bus 2 has too little generation for the load, by 30 MW"
    ):
        gm.clear_market(net)
    net.load["curtail_price_eur_per_mwh"] = 1000.0
    assert gm.clear_market(net).cost == pytest.approx(30 * 10 + 30 * 1000)


def test_pandapower_2954_signs_of_a_loads_cost():
    net = with_bidding_load()
    pp.create_poly_cost(net, 0, "load", -30.0, cp0_eur=5.0, cp2_eur_per_mw2=0.5)
    cost = 5 - 30 * 20 + 0.5 * 20**2 + 10 * 20
    assert gm.clear_market(net).cost == pytest.approx(cost)
    net.poly_cost.loc[1, "cp2_eur_per_mw2"] = -0.5
    with pytest.warns(gm.MarketWarning, match="sign flipped"):
        assert gm.clear_market(net).cost == pytest.approx(cost)


def test_pandapower_28_stepped_demand_bid():
    net = with_bidding_load()
    pp.create_pwl_cost(net, 0, "load", [[0, 20, -30], [20, 40, -5]])
    assert gm.clear_market(net).cost == pytest.approx(20 * (10 - 30))
    assert net.res_load.p_mw[0] == pytest.approx(20)


def test_pandapower_493_ignored_and_duplicate_costs():
    net = buses(1, 50.0)
    add_gen(net, 0, 100, 10.0)
    pp.create_poly_cost(net, 0, "load", 7.0)
    with pytest.warns(gm.MarketWarning, match="load 0: not controllable, so no cost counts"):
        assert gm.clear_market(net).cost_by_unit[["et", "element", "cost_eur"]].to_numpy().tolist() == [["gen", 0, 500]]
    pp.create_poly_cost(net, 0, "gen", 11.0, check=False)
    with pytest.raises(gm.InputError, match="gen 0 has a duplicate cost row"):
        gm.clear_market(net)


def test_pandapower_1101_cost_names_the_wrong_table():
    net = buses(1, 50.0)
    pp.create_ext_grid(net, 0)
    pp.create_poly_cost(net, pp.create_sgen(net, 0, 5, controllable=True), "gen", 3.0)
    with pytest.raises(gm.InputError, match="poly_cost 0, element: gen 0 does not exist"):
        gm.clear_market(net)


def test_pandapower_2190_nothing_stale_from_an_ac_run():
    net = pn.case9()
    pp.runpp(net, numba=False)
    gm.clear_market(net)
    assert (net.res_bus.vm_pu == 1).all()
    assert net.res_gen.q_mvar.isna().all()
    assert net.res_line.q_from_mvar.isna().all()


def test_pandamodels_107_an_unknown_price_is_not_zero():
    net = buses(1, 50.0)
    pp.create_poly_cost(net, pp.create_gen(net, 0, 50.0, controllable=False, slack=True), "gen", 10.0)
    gm.clear_market(net)
    assert np.isnan(net.res_bus.lam_p[0])


@pytest.mark.parametrize("forward", [True, False])
def test_pandapower_1733_dcline_loses_energy_both_ways(forward):
    net = buses(2, 56.0)
    net.sn_mva = 100
    add_gen(net, 0, 200, 10.0)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 1, min_p_mw=0), "ext_grid", 50.0)
    pp.create_dcline(net, *((0, 1, 0.0) if forward else (1, 0, -1.0)), 5.0, 1.0, 1, 1, max_p_mw=100)
    gm.clear_market(net)
    ends = [56 * 1.05 + 1, -56][:: 1 if forward else -1]
    assert net.res_dcline.loc[0, ["p_from_mw", "p_to_mw"]].tolist() == pytest.approx(ends)
    assert net.res_bus.lam_p.tolist() == pytest.approx([10, 10.5])


def test_pandapower_1494_one_call_for_all_steps_that_rejects_bad_arguments():
    net = buses(1, [10.0, 20.0])
    add_gen(net, 0, 100, 10.0)
    assert gm.clear_market(net).power["res_bus.lam_p"].shape == (2, 1)
    with pytest.raises(TypeError, match="run"):
        gm.clear_market(net, run="rundcopp")


def test_pandapower_61_a_battery_carries_its_charge():
    net = buses(1, [50.0] * 3)
    add_gen(net, 0, 200, 10.0)
    profile(net, "poly_cost", "cp1_eur_per_mw", {0: [10.0, 90.0, 50.0]})
    pp.create_storage(net, 0, 0, 30, soc_percent=20, min_e_mwh=3, controllable=True, min_p_mw=-20, max_p_mw=40)
    result = gm.clear_market(net)
    assert result.power["res_storage.p_mw"][0].tolist() == pytest.approx([24, -20, -7])
    assert result.power["res_storage.e_mwh"][0].tolist() == pytest.approx([30, 10, 3])
    net.market_profiles.clear()
    gm.clear_market(net)
    assert net.res_storage.p_mw[0] == pytest.approx(-3)


def test_pandapipes_562_signs_and_direction_around_a_compressor():
    gas_net = compressor_line()
    gm.clear_market(None, gas_net)
    assert gas_net.res_ext_grid.mdot_kg_per_s[0] == pytest.approx(-30)
    gas_net.compressor[["from_junction", "to_junction"]] = 2, 1
    with pytest.raises(gm.InfeasibleError, match="the one-way flow of compressor 0 cannot be met, by 30 kg/s"):
        gm.clear_market(None, gas_net)


def test_pandapipes_545_parallel_pumps():
    gas_net = one_pipe(1.0)
    outlet = ppi.create_junction(gas_net, 50, 283.15)
    gas_net.sink["junction"] = outlet
    ppi.create_pump(gas_net, 1, outlet, "P1"), ppi.create_pump(gas_net, 1, outlet, "P1")
    assert gm.clear_market(None, gas_net).validation.passed
    assert gas_net.res_pump.mdot_from_kg_per_s.tolist() == pytest.approx([0.5, 0.5])


def test_pandapipes_337_no_negative_pressure():
    with pytest.raises(gm.InfeasibleError, match=r"step 0: .*sink 0"):
        gm.clear_market(None, one_pipe(100.0))


def test_pandapipes_542_compressor_power_at_low_pressure():
    gas_net = compressor_line(0.2)
    gas_net.ext_grid["p_bar"] = 0.5
    gm.clear_market(None, gas_net)
    assert gas_net.res_compressor.compr_power_mw[0] == pytest.approx(pipeflow(gas_net).res_compressor.compr_power_mw[0])
    assert gas_net.res_junction.p_bar[2] + 1.01325 == pytest.approx(1.3 * (gas_net.res_junction.p_bar[1] + 1.01325))


def test_pandapipes_506_profile_for_a_missing_sink():
    gas_net = one_pipe()
    profile(gas_net, "sink", "mdot_kg_per_s", {5: [1.0, 2.0]})
    with pytest.raises(gm.InputError, match="sink 5, mdot_kg_per_s: has a profile, but does not exist"):
        gm.clear_market(None, gas_net)


def test_pandapipes_399_a_stray_diameter_m():
    gas_net = one_pipe()
    gas_net.pipe["diameter_m"] = 2.0
    with pytest.warns(gm.MarketWarning, match="diameter_m is ignored"):
        gm.clear_market(None, gas_net)
    assert gas_net.res_junction.p_bar[1] == pytest.approx(46.368093)
