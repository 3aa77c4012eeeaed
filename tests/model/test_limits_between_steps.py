"""Each limit between steps: its rows by hand, and its rows against its own check on random days."""

from itertools import product

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pytest

import pp_gas_market as gm
from pp_gas_market._limits.linking import LinkingColumns, Quantity
from pp_gas_market._limits.ramps import Ramps
from pp_gas_market._program import Program
from pp_gas_market._solve.coupling import coupling_term
from tests.support.gas import one_pipe
from tests.support.models import case_of, extremes, solved
from tests.support.power import add_gen, buses, profile

N_STEPS = 4


def one_unit(**columns):
    net = buses(1, [50.0] * N_STEPS)
    add_gen(net, 0, 100, 10.0, strategic=True, **columns)
    return net


def one_vpp(**columns):
    net = buses(1, [50.0] * N_STEPS)
    gm.create_interruptible_vpp(net, 0, 40.0, contract_price_eur_per_mwh=20.0, **columns)
    return net


def one_battery():
    net = buses(1, [50.0] * N_STEPS)
    limits = {"controllable": True, "min_p_mw": -30.0, "max_p_mw": 30.0}
    pp.create_storage(net, 0, 0, 50.0, soc_percent=40, min_e_mwh=5.0, **limits)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 10.0)
    return net


def one_store():
    gas_net = one_pipe(10.0)
    profile(gas_net, "sink", "mdot_kg_per_s", {0: [10.0] * N_STEPS})
    flows = {"min_mdot_kg_per_s": -3.0, "max_mdot_kg_per_s": 3.0, "controllable": True}
    ppi.create_mass_storage(gas_net, 1, 0.0, init_m_stored_kg=7200.0, max_m_stored_kg=18_000.0, **flows)
    return gas_net


def stated(case, steps=None):
    """Only the limits' rows, on free linking variables within the limits' bounds."""
    steps, program, (lower, upper) = steps or case.steps, Program(), case.limits.bounds
    columns = program.add_columns(lower.all[steps].shape, lower.all[steps], upper.all[steps])
    linking = LinkingColumns(columns, case.limits.layout)
    return program, linking, case.limits.add_rows(program, steps, linking)


def test_ramps():
    program, linking, _ = stated(
        case_of(one_unit(p_initial_mw=50.0, ramp_up_mw_per_h=30.0, ramp_down_mw_per_h=10.0), hours_per_step=0.5)
    )
    assert extremes(program, linking.p[1, 0]) == pytest.approx([40, 80])


def test_a_start_may_jump_to_the_minimum_output():
    net = one_unit(min_mw=35, ramp_up_mw_per_h=10.0)
    profile(net, "gen", "in_service", {0: [False, True, True, True]})
    program, linking, _ = stated(case_of(net))
    assert extremes(program, linking.p[2, 0]) == pytest.approx([35, 45])


def test_a_window_of_the_day_keeps_the_ramps_inside_it_and_nothing_else():
    case = case_of(one_unit(p_initial_mw=0.0, ramp_up_mw_per_h=10.0, max_energy_mwh=30.0))
    program, linking, _ = stated(case, range(2, 4))
    assert extremes(program, linking.p[0, 0]) == pytest.approx([0, 100])
    program.fix(linking.p[0, 0], 60)
    assert extremes(program, linking.p[1, 0]) == pytest.approx([0, 70])


def test_the_reach_of_a_ramp():
    ramps = case_of(one_unit(ramp_up_mw_per_h=10.0, ramp_down_mw_per_h=4.0)).limits.find(Ramps)
    p_mw, unit = np.array([[50.0], [0], [0], [55.0]]), np.array([0])
    assert np.ravel(ramps.reach_mw(unit, p_mw, 1, 0, 3)) == pytest.approx([46, 60])
    assert np.ravel(ramps.reach_mw(unit, p_mw, 2, 0, 3)) == pytest.approx([45, 59])


@pytest.mark.parametrize(
    ("times", "allowed"),
    [
        ({"max_on_h": 1, "min_off_h": 2}, {"0000", "1000", "0100", "0010", "0001", "1001"}),
        ({"max_on_h": 2, "initial_off_h": 1}, {"0000", "0100", "0010", "0001", "0110", "0011", "0101"}),
    ],
)
def test_run_times(times, allowed):
    case = case_of(one_vpp(**times))
    for states in product([0, 1], repeat=N_STEPS):
        (program, linking, _), day = stated(case), case.limits.layout.zeros(N_STEPS)
        day.on[:, 0] = states
        program.add_terms(program.add_rows(N_STEPS, states, states), linking.on[:, 0])
        assert solved(program).found == ("".join(map(str, states)) in allowed) != bool(case.limits.breaches(day, 1e-9))


def test_a_batterys_charge():
    case = case_of(one_battery(), hours_per_step=2.0)
    program, linking, _ = stated(case)
    assert extremes(program, linking.p[0, case.power.batteries.unit[0]]) == pytest.approx([-15, 7.5])


def test_a_gas_stores_mass():
    case = case_of(None, one_store())
    program, linking, _ = stated(case)
    assert extremes(program, linking.withdrawal[0, 0]) * case.gas.mdot_unit == pytest.approx([-3, 2])
    program.fix(linking.withdrawal[:3, 0], [2 / case.gas.mdot_unit, 0, 0])
    assert extremes(program, linking.withdrawal[3, 0]) * case.gas.mdot_unit == pytest.approx([-3, -2])


def test_the_fuel_limit():
    case = case_of(one_unit(heat_c1_gj_per_mwh=8.0), daily_fuel_limit_gj=600.0, hours_per_step=0.5)
    program, linking, _ = stated(case)
    program.fix(linking.heat[1:, 0], 100)
    assert extremes(program, linking.heat[0, 0]) == pytest.approx([0, 900])
    assert case.limits.reads(Quantity.HEAT).tolist() == [True]


def test_an_energy_limit_with_its_multiplier_and_coupling_term():
    case = case_of(one_unit(max_energy_mwh=75.0), hours_per_step=0.5)
    program, linking, rows = stated(case)
    program.cost[linking.p[:, 0]] = [-40, -30, -20, -10]
    outcome = solved(program)
    multipliers = rows.multipliers(program, outcome.row_dual)
    assert outcome.x[linking.p[:, 0]] == pytest.approx([100, 50, 0, 0])
    assert multipliers.p[:, 0] == pytest.approx([30] * 4)
    assert coupling_term(case.limits, case.steps, multipliers) == pytest.approx(30 * 150)


CASES = {
    "ramps": lambda: case_of(one_unit(p_initial_mw=50.0, ramp_up_mw_per_h=55.0, ramp_down_mw_per_h=45.0)),
    "a VPP's ramps": lambda: case_of(
        one_vpp(min_p_mw=25.0, p_initial_mw=0.0, ramp_up_mw_per_h=8.0, ramp_down_mw_per_h=10.0)
    ),
    "battery": lambda: case_of(one_battery(), hours_per_step=0.5),
    "gas store": lambda: case_of(None, one_store(), hours_per_step=0.5),
    "energy": lambda: case_of(one_unit(max_energy_mwh=100.0), hours_per_step=0.5),
}


@pytest.mark.parametrize("name", CASES)
def test_the_rows_and_the_check_agree_on_random_days(name):
    case, rng, verdicts = CASES[name](), np.random.default_rng(0), set()
    lower, upper = (np.where(np.isfinite(bound.all), bound.all, 0) for bound in case.limits.bounds)
    for _ in range(60):
        (program, linking, _), day = stated(case), case.limits.layout.zeros(N_STEPS)
        day.all[:] = rng.uniform(lower, upper)
        if day.on.any():
            day.on[:] = np.round(day.on)
            day.p[:] = day.on * rng.choice([25, 25, 30, 36], day.p.shape)
        program.fix(linking.all, day.all)
        verdicts.add(keeps := solved(program).found)
        assert keeps != bool(case.limits.breaches(day, 1e-9))
    assert verdicts == {True, False}


def test_windows_are_joined_where_a_limit_between_them_is_broken():
    case = case_of(one_unit(ramp_up_mw_per_h=10.0))
    day = case.limits.layout.zeros(N_STEPS)
    day.p[:, 0] = [0, 10, 30, 0]
    assert case.limits.must_join(day, 1e-9).tolist() == [False, False, True, False]
