"""Gas prices against finite differences of the cost, and against hand calculations."""

import numpy as np
import pandapipes as ppi
import pytest
from scipy.optimize import linprog

import pp_gas_market as gm
from pp_gas_market._program import Program
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.gas.prices import with_marginal_prices
from pp_gas_market._solve.gas.sensitivity import Sensitivity, tangent_cone
from pp_gas_market._solve.sequential import SequentialLp
from tests.support.gas import (
    SPURS,
    add_pipe,
    add_spur,
    gas_step,
    idle_and_saturated,
    junctions,
    one_pipe,
    plant_on_a_pipe,
)
from tests.support.power import add_gen, add_line, buses, profile

GJ_PER_H = 14.62197 * 3.6 * 3.6  # of 1 kg/s of hgas
NAN = np.nan


def prices(net, gas_net, solve=gm.clear_market, **options):
    result = solve(net, gas_net, workers=1, **options)
    assert result.validation.passed
    return result.gas["res_junction.price_eur_per_gj"].to_numpy()


def near(expected):
    return pytest.approx(np.atleast_2d(expected), rel=2e-3, abs=1e-4, nan_ok=True)


def priced_pipe(price=3.0):
    gas_net = one_pipe(10.0)
    gas_net.ext_grid["price_eur_per_gj"] = price
    return gas_net


def finite_differences(gas_net, n_steps, mdot=2e-3):
    def cost():
        try:
            return gm.clear_market(None, gas_net, gap=1, validate=False, workers=1).cost
        except gm.InfeasibleError:
            return NAN

    base, probe = cost(), ppi.create_sink(gas_net, 0, 0.0)
    changes = np.empty((n_steps, len(gas_net.junction)))
    for step, junction in np.ndindex(changes.shape):
        gas_net.sink.loc[probe, "junction"] = junction
        profile(gas_net, "sink", "mdot_kg_per_s", {probe: mdot * np.eye(n_steps)[step]})
        changes[step, junction] = cost() - base
    return changes / (mdot * GJ_PER_H)


@pytest.mark.parametrize("seed", range(8))
def test_prices_match_finite_differences(seed):
    gas_net, n_steps = idle_and_saturated(seed), 2 if seed < 2 else 1
    if n_steps > 1:
        ppi.create_mass_storage(gas_net, 2, 0.0, init_m_stored_kg=0.0, max_m_stored_kg=7200.0, controllable=True)
        profile(gas_net, "ext_grid", "price_eur_per_gj", {0: [2.0, 3.5]})
    assert prices(None, gas_net, gap=1) == near(finite_differences(gas_net, n_steps))


@pytest.mark.parametrize("bidding", [False, True])
def test_every_idle_or_saturated_element_at_once(bidding):
    net, gas_net = plant_on_a_pipe(strategic=True)
    gas_net.ext_grid["price_eur_per_gj"] = 3.0
    end = {kind: add_spur(gas_net, kind, 1) for kind in SPURS}
    found = prices(net, gas_net, gm.optimize_offers, offer_cap=100) if bidding else prices(net, gas_net)
    expected = dict.fromkeys(["full compressor", "full pipe", "flow control", "closed valve"], NAN)
    expected["full pipe and idle well"] = 40.0
    work_mj_per_kg = 2149e-6 * 283.15 * 0.894 * (1.5 ** (8314 / 16.6 / 2149) - 1)
    expected["fuelled idle compressor"] = 3 * (1 + 40 * work_mj_per_kg / GJ_PER_H)
    assert found[:, list(end.values())] == near([expected.get(kind, 3.0) for kind in end])


def test_a_pipe_that_is_just_full_in_a_loop():
    """The pipe from 1 to 2 is just full. More demand at 1 relieves it, and more at 2 would overload it."""
    gas_net = junctions(3)
    gm.create_well(gas_net, 0, price_eur_per_gj=3.0, p_bar=50.0)
    for start, end in [(0, 1), (0, 2), (1, 2)]:
        add_pipe(gas_net, start, end, 20.0, 300.0)
    ppi.create_sinks(gas_net, [1, 2], [4.0, 12.0], curtail_price_eur_per_gj=20.0)
    gm.clear_market(None, gas_net, validate=False)
    gas_net.pipe["max_mdot_kg_per_s"] = [NAN, NAN, gas_net.res_pipe.mdot_from_kg_per_s[2]]
    found = prices(None, gas_net, gap=1)
    assert found == near([3, 3, 20])
    assert found == near(finite_differences(gas_net, 1))


def test_an_idle_pipe_between_equal_held_pressures_brings_no_cheap_gas():
    gas_net = one_pipe(10.0)
    ppi.create_ext_grid(gas_net, 1, 50.0, 283.15)
    gas_net.ext_grid["price_eur_per_gj"], gas_net.ext_grid["min_mdot_kg_per_s"] = [3.0, 5.0], 0.0
    assert prices(None, gas_net, flow_law="weymouth") == near([3, 5])


def test_an_empty_store_carries_a_cheap_price_forward_but_not_back():
    gas_net = priced_pipe()
    end = add_spur(gas_net, "idle compressor", 1)
    ppi.create_mass_storage(gas_net, end, 0.0, init_m_stored_kg=0.0, max_m_stored_kg=1e5, controllable=True)
    profile(gas_net, "ext_grid", "price_eur_per_gj", {0: [7.0, 2.0, 6.0]})
    assert prices(None, gas_net) == near([[7, 7, 7], [2, 2, 2], [6, 6, 2]])


def test_valves_in_series_open_only_in_the_steps_in_which_they_can():
    gas_net = priced_pipe()
    last = add_spur(gas_net, "closed valve that may open", add_spur(gas_net, "closed valve that may open", 1))
    ppi.create_source(gas_net, last, 0.0, controllable=True, price_eur_per_gj=9.0)
    gas_net.junction["max_p_bar"] = 60.0
    profile(gas_net, "junction", "max_p_bar", {last: [60.0, 20.0]})
    assert prices(None, gas_net) == near([[3, 3, 3, 3], [3, 3, 3, 9]])


def test_a_station_whose_inlet_limit_forbids_it_to_run_in_one_step():
    gas_net = priced_pipe()
    outlet = ppi.create_junction(gas_net, 50.0, 283.15)
    ppi.create_compressor(gas_net, 0, outlet, 1.2, switchable=True, may_bypass=False, max_mdot_kg_per_s=10.0)
    profile(gas_net, "compressor", "min_inlet_p_bar", {0: [40.0, 55.0, 40.0]})
    assert prices(None, gas_net) == near([[3, 3, 3], [3, 3, NAN], [3, 3, 3]])


def test_an_idle_station_is_bypassed_for_gas_that_goes_backwards():
    gas_net = priced_pipe()
    inlet = ppi.create_junction(gas_net, 50.0, 283.15)
    ppi.create_compressor(gas_net, inlet, 1, 1.2, switchable=True, max_mdot_kg_per_s=10.0)
    assert prices(None, gas_net) == near([3, 3, 3])
    gas_net.compressor["may_bypass"] = False
    assert prices(None, gas_net) == near([3, 3, NAN])


@pytest.mark.parametrize(("limit_mw", "rival_price"), [(150.0, 80.0), (100.0, 200.0)])
def test_a_unit_gives_up_its_gas_to_the_cheapest_rival_that_the_grid_can_bring(limit_mw, rival_price):
    """The well is just used up, and the line to the cheap rival is just full or has room."""
    net, gas_net = buses(2, 500.0), priced_pipe()
    add_line(net, 0, 1, limit_mw)
    add_gen(net, 0, 1000.0, 80.0)
    add_gen(net, 1, 1000.0, 200.0)
    gm.create_gas_unit(net, gas_net, 1, 1, 400.0, heat_c1_gj_per_mwh=8.0)
    gas_net.ext_grid["max_mdot_kg_per_s"] = 10 + 400 * 8 / GJ_PER_H
    assert prices(net, gas_net) == near([rival_price / 8] * 2)


def test_a_unit_that_burns_gas_without_a_price_has_no_profit():
    net, gas_net = plant_on_a_pipe(strategic=True, min_p_mw=400.0)
    gas_net.ext_grid["price_eur_per_gj"], gas_net.ext_grid["max_mdot_kg_per_s"] = 3.0, 10 + 400 * 8 / GJ_PER_H
    result = gm.clear_market(net, gas_net)
    assert (result.status, result.cost) == ("optimal", pytest.approx(3 * (400 * 8 + 10 * GJ_PER_H)))
    assert np.isnan([result.profit, *gas_net.res_junction.price_eur_per_gj]).all()


def test_free_gas_beside_quadratic_costs_has_the_price_zero():
    net, gas_net = buses(1, 1.0), one_pipe(0.01)
    add_gen(net, 0, 5.0, 30.0, square=7.0)
    gm.create_gas_unit(
        net, gas_net, 0, 1, 5.0, heat_c1_gj_per_mwh=8.0, heat_c2_gj_per_mw2h=1.0, fuel_price_eur_per_gj=4.0
    )
    assert prices(net, gas_net) == near([0, 0])


def test_a_ramp_that_is_just_met_between_two_windows(monkeypatch):
    """To give up gas in step 1, the unit must also give way to the rival in step 0."""
    monkeypatch.setattr("pp_gas_market._tolerances.STEPS_PER_WINDOW", 1)
    net, gas_net = buses(1, [400.0, 300.0]), priced_pipe()
    add_gen(net, 0, 1000.0, 80.0)
    gm.create_gas_unit(net, gas_net, 0, 1, 500.0, heat_c1_gj_per_mwh=8.0, ramp_down_mw_per_h=100.0)
    profile(gas_net, "ext_grid", "max_mdot_kg_per_s", {0: [100.0, 10 + 300 * 8 / GJ_PER_H]})
    assert prices(net, gas_net) == near([[3, 3], [(80 + 80 - 24) / 8] * 2])


def test_a_search_that_was_cut_short_has_no_prices():
    """Its point buys from the dear well while the cheap one has room."""
    gas_net = priced_pipe(3.0)
    ppi.create_source(gas_net, 1, 0.0, controllable=True, price_eur_per_gj=9.0)
    day = gas_step(gas_net)
    dear = day.flows.terminal[0, -1]
    day.program.lower[dear] = 50
    found = SequentialLp(day).solve(None, Deadline())
    gas = day.solution(found.x, found.row_dual)[1]
    assert with_marginal_prices(gas, day, found.x, Deadline()).price_eur_per_gj == near([3, 3])
    day.program.lower[dear] = 0
    assert with_marginal_prices(gas, day, found.x, Deadline()).price_eur_per_gj == near([NAN, NAN])


@pytest.mark.parametrize("seed", range(30))
def test_derivatives_of_degenerate_lps_match_finite_differences(seed):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.integers(-1, 2, (6, 10)) * (rng.random((6, 10)) < 0.6), rng.integers(0, 5, 10)
    demand, program = matrix @ rng.choice([0, 0, 1, 2], 10), Program()
    rows = program.add_rows(6, demand, demand)
    program.add_terms(rows[:, None], program.add_columns(10, 0, 2, cost=cost), matrix)
    base, *more = (linprog(cost, A_eq=matrix, b_eq=demand + 1e-4 * row, bounds=(0, 2)) for row in np.eye(7, 6, -1))
    cone, place = tangent_cone(program, base.x, np.ones(6, bool))
    found = Sensitivity(cone, np.empty(0, int), Deadline()).cost_of_more(place, rows % 2)
    assert found == pytest.approx([(each.fun - base.fun) / 1e-4 if each.success else np.inf for each in more], abs=1e-5)
