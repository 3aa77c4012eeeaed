"""The least-cost day with linepack: its cost, its bound, its prices and its errors."""

import numpy as np
import pandapipes as ppi
import pytest
from scipy import sparse

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._model.gas.hull import Hull
from pp_gas_market._model.problems import gas_day, relaxed_gas_alone
from pp_gas_market._options import Options
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.exact import solve_exact
from pp_gas_market._solve.highs import LiveProgram
from pp_gas_market._solve.interior.ordering import factors, places
from pp_gas_market._solve.linepack.cuts import day_cut_at
from pp_gas_market._solve.linepack.ranges import ProvenRanges
from pp_gas_market._solve.linepack.work import Work
from pp_gas_market._solve.sequential import SequentialLp
from tests.support.gas import coupled, every_element, idle_and_saturated, priced_mesh
from tests.support.linepack import cleared, least_cost_by_slsqp, peaking_plant, pipe_with_demand, small_ring, swinging
from tests.support.power import profile

pytestmark = pytest.mark.filterwarnings("ignore:.*one lump of linepack")


@pytest.mark.parametrize("seed", [0, 2])
def test_cost_and_bound_against_slsqp(seed):
    result, theirs = cleared(None, small_ring(seed), gap=1e-4, validate=False), least_cost_by_slsqp(small_ring(seed), 0)
    assert result.cost == pytest.approx(theirs, rel=1e-6)
    assert theirs * 0.999 <= result.bound <= theirs * (1 + 1e-9)
    assert result.cost < 0.99 * gm.clear_market(None, small_ring(seed), gap=1, validate=False).cost


@pytest.mark.parametrize(("make", "seed"), [(priced_mesh, 1), (idle_and_saturated, 3), (every_element, 2)])
def test_the_proven_ranges_and_their_hulls_hold_days_of_random_costs(make, seed):
    case = convert(unpack_nets(None, swinging(make(seed), 3, 0.2 * (seed != 3))), Options(linepack=True))
    ranges, rng = ProvenRanges(case, case.gas, case.gas.linepack, 1), np.random.default_rng(seed)
    ranges.narrow(Work(1500), Deadline())
    for _ in range(3):
        day = gas_day(case)
        day.program.cost[:] = 0
        day.program.cost[day.flows.held] = rng.normal(size=day.flows.held.shape) * case.gas.linepack.connected
        x = SequentialLp(day).solve(None, Deadline()).x
        for step, box in enumerate(ranges.boxes):
            hull = Hull(relaxed_gas_alone(case, step).flows)
            program = hull.within(box)
            columns = np.concatenate([hull.flows.flow[0], hull.flows.held[0], hull.flows.packing[0], hull.phi])
            phi = hull.potential(day.physics.bar(x[day.physics.square[step]]))
            held = np.where(case.gas.linepack.connected[step], x[day.flows.held[step]], 0)
            values = np.concatenate([x[day.flows.flow[step]], held, x[day.flows.packing[step]], phi])
            program.add_terms(program.add_rows(len(values), values - 1e-5, values + 1e-5), columns)
            assert LiveProgram(program).solve(Deadline()).found


@pytest.mark.parametrize(("make", "seed"), [(small_ring, 0), (lambda seed: swinging(priced_mesh(seed), 3), 2)])
def test_gas_prices_are_marginal_costs_across_steps(make, seed):
    gas_net, more_mdot = make(seed), 1e-3
    result = cleared(None, gas_net, gap=1, validate=False)
    prices, probe = result.gas["res_junction.price_eur_per_gj"], ppi.create_sink(gas_net, 2, 0.0)
    more_gj = more_mdot * 3600 * 3.6e-3 * float(np.ravel(gas_net.fluid.get_property("hhv"))[0])
    assert prices[2].max() > 1.1 * prices[2].min()
    for step in range(3):
        profile(gas_net, "sink", "mdot_kg_per_s", {probe: more_mdot * (np.arange(3) == step)})
        more = cleared(None, gas_net, gap=1, validate=False)
        assert (more.cost - result.cost) / more_gj == pytest.approx(prices[2][step], rel=1e-3)


def test_lmps_are_marginal_costs_across_steps():
    load_mw = np.array([150.0, 200.0, 900.0, 850.0])
    result = cleared(*peaking_plant(load_mw), gap=1, validate=False)
    assert 33 < result.power["res_bus.lam_p"][0][1] < 59  # Its gas would be missed at the peak.
    for step in range(3):
        more = cleared(*peaking_plant(load_mw + 0.05 * (np.arange(4) == step)), gap=1, validate=False)
        assert (more.cost - result.cost) / 0.05 == pytest.approx(result.power["res_bus.lam_p"][0][step], rel=1e-3)


def test_the_commitment_is_the_best_of_all():
    load_mw, least = (150, 250, 900), np.inf
    result = cleared(*peaking_plant(load_mw, committable=True, min_p_mw=140.0), validate=False)
    for on in np.ndindex(2, 2, 2):
        net, gas_net = peaking_plant(load_mw, min_p_mw=140.0)
        profile(net, "gen", "in_service", {2: np.array(on, bool)})
        least = min(least, cleared(net, gas_net, gap=1, validate=False).cost)
    assert result.status == "optimal"
    assert result.bound <= least + 1e-3
    assert result.cost == pytest.approx(least, rel=1e-3)


def test_the_cut_at_an_idle_unit_has_the_price_of_its_junction():
    net, gas_net = peaking_plant((150, 900, 900), curtail_price=20.0)
    gas_net.ext_grid["price_eur_per_gj"] = 4.0
    case = convert(unpack_nets(net, gas_net), Options(linepack=True))

    def with_given_heat():
        day = gas_day(case)
        day.program.fix(day.linking.heat[:, 2], [0.0, 3000.0, 3000.0])
        return day

    day = solve_exact(with_given_heat, None, lambda _: False, Deadline())
    assert -day_cut_at(case, day).slopes.heat[:, 2] == pytest.approx(day.gas.price_eur_per_gj[:, 1], rel=1e-4)


def test_a_long_day_fills_its_factors_no_more_than_a_short_one():
    def fill_per_step(n_steps, width=20):
        """A ring of columns in each step, and rows that join each to the next step's, in a cycle."""
        column = np.arange(n_steps * width).reshape(n_steps, width)
        row, size = column + column.size, 2 * column.size
        pairs = np.reshape([[column, row, row], [np.roll(column, 1, 1), column, np.roll(column, 1, 0)]], (2, -1))
        entries = np.hstack([pairs, pairs[::-1]])
        place = places(entries, np.append(column // width, np.full(row.size, -1)))
        matrix = sparse.csc_array((np.ones(entries.shape[1]), tuple(place[entries])), shape=(size, size))
        return factors(matrix + 9 * sparse.eye_array(size, format="csc"), "NATURAL").nnz / n_steps

    assert fill_per_step(480) < 1.1 * fill_per_step(48)


def test_the_last_narrowing_leaves_the_work_for_its_bound():
    work = Work(10.0)
    work.spend(9.0, keeping=3.0)
    assert work.allows(3.0)


@pytest.mark.examples
def test_the_tight_coupled_day(data_dir):
    result = cleared(*coupled(data_dir, tight=True), gap=1)
    assert result.cost == pytest.approx(4_667_335, rel=1e-6)
    assert result.validation.passed
    assert result.gas["res_junction.price_eur_per_gj"].notna().all(axis=None)


def starting_at(p_bar, demand):
    gas_net = pipe_with_demand(demand, 42.0)
    gas_net.junction["p_initial_bar"], gas_net.junction["max_p_bar"] = p_bar, 60.0
    return gas_net


def test_an_infeasible_day_says_when_the_linepack_runs_out():
    with pytest.raises(gm.InfeasibleError, match=r"linepack runs out in step 2\n.*min_p_bar \(42 bar\) of junction 1"):
        cleared(None, starting_at([50, 48], [20, 20, 48, 48, 48, 20, 10, 10]))
    with pytest.raises(gm.InfeasibleError, match="draws more from the pipes than it can put back by step 3"):
        cleared(None, starting_at([50, 48], [20, 20, 35, 35]))
    cut_off = starting_at([50, 48], [10] * 6)
    profile(cut_off, "ext_grid", "in_service", {0: [True, True, False, False, False, True]})
    with pytest.raises(gm.InfeasibleError, match="linepack runs out in step 3"):
        cleared(None, cut_off)


def test_a_cycle_names_the_peak_that_it_cannot_feed():
    with pytest.raises(gm.InfeasibleError, match="linepack runs out in step 2"):
        cleared(None, pipe_with_demand([20, 20, 70, 20, 20], 42.0))
    too_little = pipe_with_demand([20, 30, 20])
    too_little.ext_grid["max_mdot_kg_per_s"] = 22.0
    with pytest.raises(gm.InfeasibleError, match=r"(?s)linepack runs out.*max_mdot_kg_per_s of ext_grid 0"):
        cleared(None, too_little)


def test_a_lack_of_power_is_not_blamed_on_the_linepack():
    net, gas_net = peaking_plant((150, 5000))
    net.gen.loc[2, "max_p_mw"] = 10.0
    with pytest.raises(gm.InfeasibleError, match="step 1: the net has too little generation") as caught:
        cleared(net, gas_net)
    assert "linepack" not in str(caught.value)


@pytest.mark.parametrize(
    ("p_bar", "message"),
    [
        ([50, np.nan], "junction 1, p_initial_bar: is missing"),
        ([50, 41], "junction 1, p_initial_bar: is below min_p_bar"),
        ([61, 48], "junction 0, p_initial_bar: is above max_p_bar"),
    ],
)
def test_bad_initial_pressures(p_bar, message):
    with pytest.raises(gm.InputError, match=message):
        cleared(None, starting_at(p_bar, [20, 20]))


def test_what_linepack_cannot_do_is_said():
    with pytest.raises(gm.InputError, match=r'linepack.*gas_model="taylor"'):
        cleared(None, pipe_with_demand([20, 20]), gas_model="taylor")
    with pytest.warns(gm.MarketWarning, match="p_initial_bar has no effect without linepack"):
        gm.clear_market(None, starting_at([50, 48], [20, 20]), validate=False)
    growing = pipe_with_demand([20, 20])
    profile(growing, "pipe", "length_km", {0: [50.0, 60.0]})
    with pytest.raises(gm.InputError, match="length_km: cannot change"):
        cleared(None, growing)
