"""Each piece of the bidding models, on the staircase that `tests.support.models` works out by hand."""

import numpy as np
import pytest

import pp_gas_market as gm
from pp_gas_market._model.bidding.box import HIGH, LOW, Box, Corner
from pp_gas_market._model.bidding.disjunct import Disjunct
from pp_gas_market._model.bidding.kkt_hull import KktHull
from pp_gas_market._model.bidding.market import cost_blocks
from pp_gas_market._model.bidding.one_level import Operator, one_level_problem
from pp_gas_market._model.bidding.schedule import most_profit
from pp_gas_market._model.bidding.utility import Utility
from pp_gas_market._model.network import Network
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.highs import LiveProgram
from tests.support.models import at_price, case_of, extremes, market_of, solved, staircase
from tests.support.power import add_gen, add_line, buses


def boxed(market, cheapest=0.0, dearest=100.0):
    box = Box.around(market, np.arange(len(market.rhs)), market.lowest, market.high, np.zeros(len(market.unit), bool))
    box.price[:, : len(market.unit)] = [[cheapest], [dearest]]
    box.price[LOW, len(market.unit) :] = cheapest - dearest
    return box.settled()


def own_program(case, market):
    return Utility(case, market, 5).program(case.limits.layout.zeros(), proven=True)


def two_buses():
    """A rival at 20 can send 60 MW to the utility's bus, where the load is 100 and another rival asks 50."""
    net = buses(2, 100.0)
    add_gen(net, 1, 100, 10.0, strategic=True)
    add_gen(net, 0, 200, 20.0, strategic=False)
    add_gen(net, 1, 100, 50.0, strategic=False)
    add_line(net, 0, 1, 60.0)
    return net


def test_a_quadratic_cost_is_offered_at_its_chords():
    net = buses(1)
    add_gen(net, 0, 100, 10.0, square=0.1)
    edges, prices = cost_blocks(case_of(net).power.units.cost_eur, 0, np.array([0.0]), np.array([100.0]), 2)
    assert (edges.tolist(), prices.tolist()) == ([[0, 50, 100]], [[15, 25]])


def test_the_market_keeps_only_the_direction_that_can_bind():
    _, market = market_of(two_buses())
    assert market.matrix == pytest.approx(np.array([[1, 1, 1], [0, -1, 0]]))
    assert market.rhs == pytest.approx([100, -60])


def test_a_pattern_fixes_all_rivals_but_the_marginal_one():
    pattern = at_price(market_of(staircase())[1], 30)
    assert (pattern.low.tolist(), pattern.high.tolist()) == ([0, 40, 0, 0], [100, 40, 40, 0])


def test_the_utilitys_curves_are_their_tangents():
    net = staircase()
    net.poly_cost.loc[0, "cp2_eur_per_mw2"] = 0.1
    program, linking = own_program(*market_of(net))
    for p_mw, square in [(50, 50**2), (60, 2 * 50 * 60 - 50**2)]:
        program.fix(linking.p[0], p_mw)
        assert solved(program).objective == pytest.approx(10 * p_mw + 0.1 * square)


@pytest.mark.parametrize("chosen", [1.0, 0.25])
def test_a_disjunct_is_its_patterns_polytope_scaled_by_its_weight(chosen):
    case, market = market_of(staircase())
    disjunct = Disjunct(Utility(case, market, 5), at_price(market, 30), np.empty(0, int), [])
    disjunct.program.fix(disjunct.chosen, chosen)
    outcome = solved(disjunct.program)
    assert -outcome.objective == pytest.approx(1200 * chosen)
    assert disjunct.output_mw(outcome.x) == pytest.approx([60, 40, 0, 0])
    assert disjunct.share @ outcome.x[disjunct.column] == pytest.approx(60 * chosen)


@pytest.mark.parametrize(("price", "expected_mw"), [(20, [60, 100]), (30, [20, 60]), (50, [0, 20])])
def test_following_a_pattern(price, expected_mw):
    case, market = market_of(staircase())
    day = most_profit(case, Network(case.power), [market], [at_price(market, price)]).day
    assert extremes(day.program, day.linking.p[0, 0]) == pytest.approx(expected_mw)
    assert day.program.cost[day.linking.p[0, 0]] == 10 - price


def test_a_box_narrows_outputs_by_prices_and_names_the_utilitys_corners():
    box = boxed(market_of(staircase())[1], 25, 120)
    assert (box.output[LOW].tolist(), box.output[HIGH].tolist()) == ([0, 40, 0, 0], [100, 40, 40, 100])
    output, price, used = (values[0] for values in box.vertices())
    corners = {Corner(place).name: (output[place], price[place]) for place in np.flatnonzero(used)}
    assert corners == {
        "LEAST_FLOOR": (0, 25),
        "LEAST_CAP": (0, 100),
        "MOST_FLOOR": (100, 25),
        "MOST_CAP": (100, 100),
        "MOST_DEAREST": (100, 120),
    }


@pytest.mark.parametrize(("net", "profit"), [(staircase, 1200), (two_buses, 1600)])
def test_the_kkt_hull_is_a_bound_and_exact_with_its_binaries(net, profit):
    case, market = market_of(net())
    relaxed, exact = (KktHull(own_program(case, market), boxed(market), integer=flag) for flag in (False, True))
    assert -solved(exact.program).objective == pytest.approx(profit)
    assert -solved(relaxed.program).objective >= profit - 1e-6
    assert exact.count_binaries() == exact.program.integer.sum() > 0


def test_the_kkt_hull_needs_no_binary_in_a_box_around_one_price():
    case, market = market_of(staircase())
    hull = KktHull(own_program(case, market), boxed(market, 30, 30), integer=False)
    assert (hull.count_binaries(), -solved(hull.program).objective) == (0, pytest.approx(1200))


def operator_with(net, *pieces, dearest=100.0):
    case, market = market_of(net)
    operator = Operator(*own_program(case, market), boxed(market, dearest=dearest))
    for piece in pieces:
        getattr(operator, piece)()
    return operator


def test_primal_feasibility():
    operator = operator_with(two_buses(), "primal_feasibility")
    operator.program.fix(operator.output[2], 0)
    assert extremes(operator.program, operator.linking.p[0]) == pytest.approx([40, 100])


def test_stationarity():
    operator = operator_with(two_buses(), "stationarity")
    operator.program.fix(operator.dual, [50, 30])
    assert solved(operator.program).x[operator.price] == pytest.approx([50, 20, 50])


@pytest.mark.parametrize(("spare_mw", "most_price"), [(0, 100), (1, 0)])
def test_line_complementarity(spare_mw, most_price):
    operator = operator_with(two_buses(), "line_complementarity")
    operator.program.fix(operator.spare, spare_mw)
    assert extremes(operator.program, operator.dual[1]) == pytest.approx([0, most_price])


@pytest.mark.parametrize(("own_mw", "dearest"), [(50, 100), (100, 120)])
def test_own_offers_allow_a_price_above_the_cap_only_at_full_output(own_mw, dearest):
    operator = operator_with(staircase(), "own_offers", dearest=120.0)
    operator.program.fix(operator.output[0], own_mw)
    assert extremes(operator.program, operator.price[0]) == pytest.approx([0, dearest])


@pytest.mark.parametrize(("rival_mw", "prices"), [(0, [0, 30]), (15, [30, 30]), (40, [30, 100])])
def test_rival_offers(rival_mw, prices):
    operator = operator_with(staircase(), "rival_offers")
    operator.program.fix(operator.output[2], rival_mw)
    assert extremes(operator.program, operator.price[2]) == pytest.approx(prices)


def test_the_one_level_switch_of_a_vpp():
    net = staircase()
    gm.create_interruptible_vpp(net, 0, 20.0, contract_price_eur_per_mwh=15.0, min_p_mw=5.0)
    for state, expected_mw in [(0, [0, 0]), (1, [5, 20])]:
        operator = operator_with(net, "vpp_switches")
        operator.program.fix(operator.linking.on[operator.box.market.own[1]], state)
        assert extremes(operator.program, operator.output[1]) == pytest.approx(expected_mw)


@pytest.mark.parametrize(("net", "profit"), [(staircase, 1200), (two_buses, 1600)])
def test_strong_duality_gives_the_profit(net, profit):
    case, market = market_of(net())
    program = one_level_problem(case, [Utility(case, market, 5)], [boxed(market)])
    assert -LiveProgram(program).solve(Deadline()).objective == pytest.approx(profit)
