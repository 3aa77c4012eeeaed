"""Each piece of the electric model, on a case that can be solved by hand."""

import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from pp_gas_market._model.day import Day
from pp_gas_market._model.dispatch import power_balance
from pp_gas_market._model.flow_limits import FlowLimits
from pp_gas_market._model.heat import free_heat
from pp_gas_market._model.network import Network
from pp_gas_market._model.problems import least_cost, relaxed_least_cost, relaxed_separate_steps, separate_steps
from pp_gas_market._model.squares import square_hull
from pp_gas_market._model.units import outputs, piecewise_costs, vpp_switches
from pp_gas_market._program import Program
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.sequential import SequentialLp
from tests.support.models import case_of, extremes, solved
from tests.support.power import add_gen, add_line, buses

ONE_STEP = range(1)


def with_outputs(net):
    case, program = case_of(net), Program()
    return case, program, outputs(program, case.power.units, ONE_STEP, 1e6)


def test_outputs():
    net = buses(1)
    add_gen(net, 0, 80, 10.0, min_mw=20, square=0.5, no_load_cost_eur_per_h=7.0)
    _, program, p = with_outputs(net)
    assert extremes(program, p[0, 0]) == pytest.approx([20, 80])
    assert solved(program).objective == pytest.approx(7 + 10 * 20 + 0.5 * 20**2)


@pytest.mark.parametrize(("p_mw", "cost"), [(10, 100), (30, 200 + 250), (60, 200 + 750 + 400)])
def test_piecewise_costs(p_mw, cost):
    net = buses(1)
    pp.create_pwl_cost(net, add_gen(net, 0, 80, None), "gen", [[0, 20, 10], [20, 50, 25], [50, 80, 40]])
    case, program, p = with_outputs(net)
    piecewise_costs(program, case.power.units, ONE_STEP, p, np.full(p.shape, -1))
    program.fix(p, p_mw)
    assert solved(program).objective == pytest.approx(cost)


@pytest.mark.parametrize(("state", "expected_mw"), [(0, [0, 0]), (1, [5, 20])])
def test_vpp_switches(state, expected_mw):
    net = buses(1)
    gm.create_interruptible_vpp(net, 0, 20.0, contract_price_eur_per_mwh=15.0, min_p_mw=5.0)
    case, program, p = with_outputs(net)
    on = vpp_switches(program, case.power.units, ONE_STEP, p, case.may_run)
    assert program.integer[on].all()
    program.fix(on, state)
    assert extremes(program, p[0, 0]) == pytest.approx(expected_mw)


def test_power_balance_holds_in_each_island_and_prices_it():
    net = buses(2, 30.0)
    pp.create_load(net, 0, 50.0)
    for bus, price in enumerate([10.0, 40.0]):
        add_gen(net, bus, 100, price)
    net.gen["slack"] = True
    case, program, p = with_outputs(net)
    (rows,) = power_balance(program, Network(case.power), ONE_STEP, p)
    outcome = solved(program)
    assert (outcome.x[p[0]], outcome.row_dual[rows]) == (pytest.approx([50, 30]), pytest.approx([10, 40]))


def test_flow_limits_get_a_row_once_they_are_overloaded():
    """In a triangle of equal lines, two thirds of what bus 0 sends take the direct one, and one third of bus 1's."""
    net = buses(3, 90.0)
    for ends, limit_mw in [((0, 2), 40.0), ((0, 1), 500.0), ((1, 2), 500.0)]:
        add_line(net, *ends, limit_mw)
    add_gen(net, 0, 100, 10.0)
    add_gen(net, 1, 100, 20.0)
    case, program, p = with_outputs(net)
    power_balance(program, network := Network(case.power), ONE_STEP, p)
    limits = FlowLimits(program, network, ONE_STEP, p)
    outcome = solved(program, limits.add_violated)
    assert outcome.x[p[0]] == pytest.approx([30, 60])
    assert limits.stated(0)[0].tolist() == [0]
    assert outcome.row_dual[limits.stated(0)[1][0]] == pytest.approx(-30)


def test_square_hull_lies_between_tangents_and_chord():
    program = Program()
    p = program.add_columns(1, 0, 16)
    square = square_hull(program, p, [], 1e6, np.full(len(p), -1))
    program.fix(p, 4.5)
    assert extremes(program, square[0]) == pytest.approx([2 * 4 * 4.5 - 16, 16 * 4.5])


def burner(load_mw=40.0, **columns):
    net = buses(1, load_mw)
    heat = {"heat_c0_gj_per_h": 5.0, "heat_c1_gj_per_mwh": 8.0, "heat_c2_gj_per_mw2h": 0.01}
    add_gen(net, 0, 100, 10.0, min_mw=10, strategic=True, **heat, **columns)
    case = case_of(net, daily_fuel_limit_gj=1e4)
    return case, Network(case.power)


def test_heat_curves():
    day = separate_steps(*burner(), ONE_STEP)
    found = SequentialLp(day).solve(None, Deadline())
    assert day.linking.values(found.x).heat[0, 0] == pytest.approx(5 + 8 * 40 + 0.01 * 40**2)


def test_heat_hull_is_exact_from_below_at_a_known_dispatch():
    day = relaxed_separate_steps(*burner(), ONE_STEP, [np.array([[40.0]])])
    chord = (10 + 100) * 40 - 10 * 100
    assert extremes(day.program, day.linking.heat[0, 0]) == pytest.approx([341, 325 + 0.01 * chord])


def test_free_heat():
    day = Day(burner()[0], ONE_STEP)
    free_heat(day.program, day.case, ONE_STEP, day.linking)
    assert extremes(day.program, day.linking.heat[0, 0]) == pytest.approx([5 + 80 + 1, 5 + 800 + 100])


@pytest.mark.parametrize(
    ("problem", "is_linked"),
    [(least_cost, True), (relaxed_least_cost, True), (separate_steps, False), (relaxed_separate_steps, False)],
)
def test_a_problem_has_the_pieces_that_it_lists(problem, is_linked):
    day = problem(*burner([40.0, 45.0], ramp_up_mw_per_h=10.0), range(2))
    names = {block.name for block in day.program.row_blocks}
    assert {"power_balance", "heat_curve"} <= names
    assert ({"ramp_up", "fuel_limit"} <= names) == is_linked
    assert bool(day.equations) != ("square_tangent" in names)
