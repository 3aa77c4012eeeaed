"""The pieces of the hull and of the Taylor model, on one link."""

import numpy as np
import pandapipes as ppi
import pytest
from scipy.integrate import quad

from pp_gas_market._case.gas import Fluid, TaylorPoint
from pp_gas_market._model.gas.hull import Hull
from pp_gas_market._model.gas.potential import Potential
from pp_gas_market._model.gas.taylor import Taylor
from tests.support.gas import AIR_BAR, gas_step, one_link, one_pipe, pipeflow
from tests.support.models import extremes

INLET_BAR = 50 + AIR_BAR


def hull_outlet_bar(gas_net):
    hull = Hull(gas_step(gas_net, exact=False).flows)
    return hull.potential.pressure_bar(extremes(hull.within(hull.full_box()), hull.phi[1])) - AIR_BAR


def test_the_potential_is_its_integral():
    potential, p_bar = Potential(Fluid(0.7, 1.0, -0.0022, 0.05), 2.0), np.array([0.01, 1.0, 80.0, 300.0])
    integrals = [quad(lambda p: 2 * p / (1 - 0.0022 * p), 0, end)[0] / 2 for end in p_bar]
    assert potential(p_bar) == pytest.approx(integrals, rel=1e-9)
    assert potential.pressure_bar(potential(p_bar)) == pytest.approx(p_bar)


@pytest.mark.parametrize("z_per_bar", [-0.0025, 0.0, 0.0006])
def test_a_band_is_the_exact_range_of_its_curve(z_per_bar):
    rng, potential = np.random.default_rng(0), Potential(Fluid(0.7, 1.0, z_per_bar, 0.05), 1.0)
    ends_bar, ratio = np.sort(rng.uniform(1, 100, (2, 200)), axis=0), rng.uniform(0, 2.5, 200)
    rise_bar = rng.uniform(0, 60, 200) * rng.integers(0, 2, 200)
    slope, offset = potential.band(ends_bar, ratio, rise_bar)
    p_bar = np.linspace(*ends_bar, 4001)
    sampled = potential(ratio * p_bar + rise_bar) - slope * potential(p_bar)
    assert (offset[0] - 1e-7 <= sampled).all()
    assert (sampled <= offset[1] + 1e-7).all()
    assert offset == pytest.approx(np.array([sampled.min(axis=0), sampled.max(axis=0)]), abs=1e-2)


@pytest.mark.parametrize("mdot", [30.0, -30.0])
def test_the_envelope_of_a_known_flow_closes_on_its_pressure(mdot):
    gas_net = one_pipe(mdot)
    gas_net.junction["max_p_bar"] = 80.0
    low, high = hull_outlet_bar(gas_net)
    assert high - 0.01 < low <= pipeflow(gas_net).res_junction.p_bar[1] <= high


@pytest.mark.parametrize(
    ("create", "arguments", "columns", "expected"),
    [
        (
            ppi.create_compressor,
            [1.0],
            {"controllable": True, "min_pressure_ratio": 1.1, "max_pressure_ratio": 1.4},
            np.array([1.1, 1.4]) * INLET_BAR - AIR_BAR,
        ),
        (
            ppi.create_pressure_control,
            [1, 30.0],
            {"controllable": True, "min_drop_bar": 5.0, "max_drop_bar": 12.0},
            [38, 45],
        ),
    ],
)
def test_ratio_bands_and_drop_bounds_are_exact_at_a_held_inlet(create, arguments, columns, expected):
    assert hull_outlet_bar(one_link(create, *arguments, **columns)) == pytest.approx(expected, abs=1e-4)


def test_the_differential_band_holds_the_true_range_and_little_more():
    gas_net = one_link(ppi.create_valve, "ju", 300.0, mdot=0.0, opened=False, max_differential_bar=8.0)
    ppi.create_source(gas_net, 1, 0.0, controllable=True)
    gas_net.junction["min_p_bar"] = 30.0
    low, high = hull_outlet_bar(gas_net)
    assert 41.5 < low <= 42
    assert high == pytest.approx(58, abs=1e-4)


def test_the_power_cone_and_the_fuel_envelope_close_at_a_known_ratio():
    curve = {
        "curve_k1": 1.0,
        "curve_k2": 1.0,
        "curve_alpha": 1.0,
        "fuel_c1_gj_per_mwh": 10.0,
        "fuel_c2_gj_per_mw2h": 2.0,
    }
    gas_net = one_link(ppi.create_compressor, 1.3, fuel_sink=1, **curve)
    ppi.create_sink(gas_net, 0, 0.0)
    hull = Hull(gas_step(gas_net, exact=False).flows)
    program = hull.within(hull.full_box())
    assert extremes(program, hull.power[0]) == pytest.approx([3, 3])
    assert extremes(program, hull.flows.fuel[0, 0]) == pytest.approx([10 * 3 + 2 * 3**2] * 2)


def taylor_outlet_bar(gas_net, mdot, p_bar):
    flows = gas_step(gas_net, exact=False).flows
    taylor = Taylor(flows, TaylorPoint(np.ones((1, 1), bool), np.array([mdot]), np.array(p_bar) + AIR_BAR))
    return extremes(flows.program, taylor.pressure[0, 1]) - AIR_BAR


def test_taylor_planes_only_bound_the_drop_from_below():
    true_bar = pipeflow(one_pipe(30.0)).res_junction.p_bar[1]
    low, high = taylor_outlet_bar(one_pipe(30.0), 30.0, [50, true_bar])
    assert low == pytest.approx(0, abs=1e-6)
    assert true_bar <= high <= true_bar + 0.02 * (50 - true_bar)


def test_a_taylor_compressor_follows_the_tangent_of_its_power():
    """`10 (sqrt(ratio) - 1)` MW is 1 at the ratio 1.21, and rises by 5 / 1.1 for each unit of ratio."""
    curve = {"curve_k1": 1.0, "curve_k2": 1.0, "curve_alpha": 0.5, "max_power_mw": 2.0}
    gas_net = one_link(ppi.create_compressor, 1.0, controllable=True, **curve)
    found = taylor_outlet_bar(gas_net, 10.0, [50, 1.21 * INLET_BAR - AIR_BAR])
    assert found == pytest.approx([50, (1.21 + 1.1 / 5) * INLET_BAR - AIR_BAR])
