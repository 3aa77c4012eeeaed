import copy

import numpy as np
import pandapipes as ppi
import pytest
from scipy.optimize import brentq, linprog

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._model.implied import implied_ranges
from pp_gas_market._model.problems import relaxed_gas_alone
from pp_gas_market._options import Options
from pp_gas_market._program import Program
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.gas.search import SpatialBranchAndBound
from tests.support.gas import add_pipe, coupled, every_element, one_pipe, pipeflow, plant_on_a_pipe, priced_mesh
from tests.support.power import profile

GJ_PER_H = 14.62197 * 3.6 * 3.6  # of 1 kg/s of hgas


def capacity_kg_per_s(min_p_bar):
    return brentq(lambda mdot: pipeflow(one_pipe(mdot)).res_junction.p_bar[1] - min_p_bar, 1, 70)


def test_coupled_day_clears_and_the_users_pipeflow_agrees(data_dir):
    net, gas_net = coupled(data_dir)
    result = gm.clear_market(net, gas_net)
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert result.cost == pytest.approx(6_432_110, rel=1e-6)
    assert result.gas["res_sink.curtailed_mdot_kg_per_s"].loc[7:10].sum().sum() == pytest.approx(117.9, abs=0.05)
    assert_pipeflow_continues(result, gas_net)


def assert_pipeflow_continues(result, gas_net):
    for step in range(result.n_steps):
        result.apply(step)
        ppi.pipeflow(gas_net, use_numba=False)
        np.testing.assert_allclose(gas_net.res_junction.p_bar, result.gas["res_junction.p_bar"].loc[step], atol=0.01)


def test_coupled_day_offers(data_dir):
    net, gas_net = coupled(data_dir, bidding=True)
    result = gm.optimize_offers(net, gas_net, offer_cap=100)
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert result.profit == pytest.approx(231_782, rel=1e-3)
    assert_pipeflow_continues(result, gas_net)


def test_coupled_day_with_binding_pressures(data_dir):
    result = gm.clear_market(*coupled(data_dir, tight=True))
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert result.bound <= result.cost <= 7_432_650 * (1 + 1e-4)
    assert result.gas["res_junction.p_bar"].min().min() == pytest.approx(50, abs=1e-6)


def test_coupled_offers_with_binding_pressures(data_dir):
    result = gm.optimize_offers(*coupled(data_dir, tight=True, bidding=True), offer_cap=100, gap=0.02)
    assert result.validation.passed
    assert result.replayed_profit >= result.profit - 0.005 * abs(result.profit)
    assert result.profit <= result.bound <= 231_782 * 1.01


@pytest.mark.parametrize("bidding", [False, True])
def test_a_pressure_limit_holds_a_unit_back(bidding):
    net, gas_net = plant_on_a_pipe(min_p_bar=48.0, strategic=True)
    result = gm.optimize_offers(net, gas_net, offer_cap=100) if bidding else gm.clear_market(net, gas_net)
    most_mw = (capacity_kg_per_s(48.0) - 10) * GJ_PER_H / 8
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert net.res_gen.p_mw[1] == pytest.approx(most_mw, rel=1e-5)
    assert result.profit == pytest.approx(most_mw * (80 - 40), rel=1e-5)


def test_gas_is_paid_for_once():
    net, gas_net = plant_on_a_pipe(strategic=True)
    gas_net.ext_grid["price_eur_per_gj"] = 3.0
    assert gm.clear_market(net, gas_net).cost == pytest.approx(3 * (400 * 8 + 10 * GJ_PER_H))
    assert net.res_bus.lam_p[0] == pytest.approx(24)
    assert gm.optimize_offers(net, gas_net, offer_cap=100).profit == pytest.approx(400 * (80 - 40))
    assert gas_net.res_junction.price_eur_per_gj.tolist() == pytest.approx([3, 3], abs=1e-4)


def test_no_gas_is_burnt_for_nothing():
    net, gas_net = plant_on_a_pipe(heat_c2_gj_per_mw2h=0.02, fuel_price_eur_per_gj=30.0)
    gas_net.ext_grid["min_mdot_kg_per_s"] = 20.0
    gm.clear_market(net, gas_net)
    p_mw = net.res_gen.p_mw[1]
    assert 8 * p_mw + 0.02 * p_mw**2 == pytest.approx(10 * GJ_PER_H, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_prices_are_the_cost_of_a_little_more_demand(seed):
    gas_net = priced_mesh(seed)
    base = gm.clear_market(None, gas_net, gap=1)
    assert gas_net.res_junction.p_bar.min() == pytest.approx(42, abs=1e-6)
    for junction in gas_net.junction.index:
        more = copy.deepcopy(gas_net)
        ppi.create_sink(more, junction, 0.01)
        change = (gm.clear_market(None, more, gap=1, validate=False).cost - base.cost) / (0.01 * GJ_PER_H)
        assert gas_net.res_junction.price_eur_per_gj[junction] == pytest.approx(change, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_the_relaxation_never_cuts_off_a_physical_state(seed):
    """The search is told of no solution, so it would show a bound that is too high."""
    gas_net = priced_mesh(seed) if seed < 5 else every_element(seed)
    cost = gm.clear_market(None, gas_net, gap=1).cost
    case = convert(unpack_nets(None, gas_net), Options())
    search = SpatialBranchAndBound(relaxed_gas_alone(case, 0), cost + 0.05 * abs(cost) + 1)
    for _ in range(25):
        if not search.finished:
            search.advance(Deadline())
    assert cost - 0.02 * abs(cost) - 1e-6 <= search.bound <= cost + 1e-6 * abs(cost) + 1e-9


def with_storage(gas_net, **columns):
    ppi.create_mass_storage(
        gas_net, 1, 0.0, init_m_stored_kg=3600.0, max_m_stored_kg=5 * 3600.0, controllable=True, **columns
    )
    return gas_net


@pytest.mark.parametrize(("final_kg", "flows"), [(np.nan, [4, -4]), (0.0, [4, -5])])
def test_storage_buys_cheap(final_kg, flows):
    gas_net = with_storage(one_pipe(10.0), final_m_stored_kg=final_kg)
    profile(gas_net, "ext_grid", "price_eur_per_gj", {0: [2.0, 6.0]})
    result = gm.clear_market(None, gas_net)
    assert result.gas["res_mass_storage.mdot_kg_per_s"][0].tolist() == pytest.approx(flows)
    assert result.gas["res_mass_storage.m_stored_kg"][0].tolist() == pytest.approx(
        3600 * (1 + np.cumsum(flows)), abs=1e-3
    )
    assert result.cost == pytest.approx(GJ_PER_H * (2 * (10 + flows[0]) + 6 * (10 + flows[1])))


def test_storage_carries_gas_to_the_dear_step_in_bidding():
    net, gas_net = plant_on_a_pipe([400.0, 400.0], strategic=True)
    with_storage(gas_net).ext_grid["max_mdot_kg_per_s"] = 15.0
    profile(net, "poly_cost", "cp1_eur_per_mw", {0: [50.0, 90.0]})
    result = gm.optimize_offers(net, gas_net, offer_cap=100)
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert result.profit == pytest.approx(GJ_PER_H / 8 * (1 * 10 + 9 * 50), rel=1e-6)


@pytest.mark.parametrize("table", ["pipe", "ext_grid"])
def test_demand_that_is_cut_off_is_curtailed_or_named(table):
    gas_net = one_pipe()
    profile(gas_net, table, "in_service", {0: [True, False, True]})
    with pytest.raises(gm.InfeasibleError, match="step 1: no supply reaches the firm gas demand of sink 0"):
        gm.clear_market(None, gas_net)
    gas_net.sink["curtail_price_eur_per_gj"] = 10.0
    result = gm.clear_market(None, gas_net)
    assert result.validation.passed
    assert result.gas["res_sink.curtailed_mdot_kg_per_s"][0].tolist() == pytest.approx([0, 30, 0])
    assert result.cost == pytest.approx(10 * 30 * GJ_PER_H)
    assert result.gas["res_junction.p_bar"][1].isna().tolist() == [False, True, False]


def test_a_priced_ext_grid_is_not_paid_for_the_gas_that_it_takes():
    gas_net = one_pipe(5.0)
    add_pipe(gas_net, 1, ppi.create_junction(gas_net, 45, 283.15))
    ppi.create_ext_grid(gas_net, 2, 45.0, 283.15)
    gas_net.ext_grid["price_eur_per_gj"] = [2.0, 9.0]
    result, flows = gm.clear_market(None, gas_net), pipeflow(gas_net).res_ext_grid.mdot_kg_per_s
    assert flows[1] > 0
    assert (result.status, result.cost) == ("optimal", pytest.approx(-2 * flows[0] * GJ_PER_H, rel=1e-6))


def test_the_bound_knows_a_vpps_times_where_pressures_bind():
    net, gas_net = plant_on_a_pipe([400.0] * 4, 48.0)
    gm.create_interruptible_vpp(net, 0, 50.0, contract_price_eur_per_mwh=20.0, max_on_h=1, min_off_h=1)
    result = gm.clear_market(net, gas_net)
    assert result.gas["res_junction.p_bar"][1].tolist() == pytest.approx([48] * 4)
    assert result.power["res_sgen.on"][0].sum() == 2
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(5))
def test_implied_ranges_hold_every_solution_and_are_exact_on_a_tree(seed):
    rng, program = np.random.default_rng(seed), Program()
    parent = np.array([rng.integers(child) for child in range(1, 12)])
    balance, flow = program.add_rows(12, 0, 0), program.add_columns(11, -np.inf)
    program.add_terms(balance[parent], flow, -1)
    program.add_terms(balance[1:], flow)
    program.add_terms(balance[1:], program.add_columns(11, rng.uniform(0, 1, 11), rng.uniform(1, 2, 11)), -1)
    program.add_terms(balance[0], program.add_columns(1, 0, 14))
    rows, bounds = program.matrix().toarray(), np.column_stack([program.lower, program.upper])
    ends = [
        [sign * linprog(sign * cost, None, None, rows, np.zeros(12), bounds).fun for cost in np.eye(23)]
        for sign in (1, -1)
    ]
    np.testing.assert_allclose(implied_ranges(program, balance), ends, atol=1e-5)
