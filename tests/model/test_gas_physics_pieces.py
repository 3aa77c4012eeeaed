"""Each piece of the exact gas model, on one link, against a hand calculation."""

import numpy as np
import pandapipes as ppi
import pytest

from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.sequential import SequentialLp
from tests.support.gas import AIR_BAR, gas_step, junctions, one_link, one_pipe

INLET_BAR = 50 + AIR_BAR


def solved(gas_net, push=0.0, **positions):
    """The state of one step, or None. `push` is what a higher outlet pressure is worth."""
    day = gas_step(gas_net)
    physics = day.physics
    for name, value in positions.items():
        day.program.fix(getattr(physics, name)[0], value)
    day.program.cost[physics.square[0, 1]] = -push
    found = SequentialLp(day).solve(None, Deadline())
    return found and physics.solution(found.x, found.row_dual)


def outlet_range_bar(gas_net, **positions):
    return [solved(gas_net, push, **positions).p_bar[0, 1] - AIR_BAR for push in (-1, 1)]


@pytest.mark.parametrize("direction", [1, -1])
def test_pipe_law(direction):
    """50 km of 500 mm, with the rough-pipe friction factor and its laminar term."""
    p_bar = solved(one_pipe(30.0 * direction)).p_bar[0, 1]
    mean_bar = 2 / 3 * (INLET_BAR**3 - p_bar**3) / (INLET_BAR**2 - p_bar**2)
    friction = (2 * np.log10(500 / 0.05) + 1.14) ** -2 + 64 / 7.13e6
    per_head = AIR_BAR * 283.15 * (1 - 0.0022 * mean_bar) / (273.15 * 0.73294 * (np.pi / 16) ** 2 * 1e5)
    assert INLET_BAR**2 - p_bar**2 == pytest.approx(direction * friction * 1e5 * per_head * 30**2, rel=1e-5)


def test_a_pipe_at_rest_holds_the_weight_of_its_gas():
    gas_net = one_pipe(0.0)
    gas_net.junction["height_m"] = [0.0, -100.0]
    density = 0.73294 * INLET_BAR / AIR_BAR * 273.15 / 283.15 / (1 - 0.0022 * INLET_BAR)
    assert solved(gas_net).p_bar[0, 1] - INLET_BAR == pytest.approx(density * 9.81 * 100 / 1e5, rel=1e-2)


def test_ratio_limits():
    gas_net = one_link(ppi.create_compressor, 1.0, controllable=True, min_pressure_ratio=1.1, max_pressure_ratio=1.4)
    assert outlet_range_bar(gas_net) == pytest.approx(np.array([1.1, 1.4]) * INLET_BAR - AIR_BAR)


def test_compressor_power():
    """10 kg/s and 0.1 MW s/kg: 0.2 MW reach the ratio 1.44, and 0.1 MW reach 1.21."""
    curve = {"curve_k1": 0.1, "curve_k2": 0.1, "curve_alpha": 0.5, "min_power_mw": 0.1, "max_power_mw": 0.2}
    gas_net = one_link(ppi.create_compressor, 1.0, controllable=True, **curve)
    assert outlet_range_bar(gas_net) == pytest.approx(np.array([1.21, 1.44]) * INLET_BAR - AIR_BAR, rel=1e-5)


def test_fuel_curve():
    curve = {"curve_k1": 1.0, "curve_k2": 1.0, "curve_alpha": 1.0, "fuel_sink": 0}
    fuel = {"fuel_c0_gj_per_h": 1.0, "fuel_c1_gj_per_mwh": 10.0, "fuel_c2_gj_per_mw2h": 2.0}
    gas_net = junctions(2)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    ppi.create_sinks(gas_net, [0, 1], [0.0, 10.0])
    ppi.create_compressor(gas_net, 0, 1, 1.3, **curve, **fuel)
    state = solved(gas_net)
    assert state.power_mw[0, 0] == pytest.approx(3)
    assert -state.terminal_mdot[0, 0] * 14.62197 * 3.6**2 == pytest.approx(1 + 10 * 3 + 2 * 3**2)


def test_a_regulators_drop_limits():
    gas_net = one_link(ppi.create_pressure_control, 1, 30.0, controllable=True, min_drop_bar=5.0, max_drop_bar=12.0)
    assert outlet_range_bar(gas_net) == pytest.approx([38, 45])


@pytest.mark.parametrize(
    ("set_bar", "running", "bypassed", "expected"),
    [(30.0, 1, 0, [30, 30]), (30.0, 0, 1, None), (30.0, 0, 0, [30, 80]), (60.0, 1, 0, None), (60.0, 0, 1, [50, 50])],
)
def test_preset_pressure(set_bar, running, bypassed, expected):
    gas_net = one_link(ppi.create_pressure_control, 1, set_bar, mdot=0.0, switchable=True, max_mdot_kg_per_s=20.0)
    positions = {"running": running, "bypassed": bypassed}
    if expected is None:
        assert solved(gas_net, **positions) is None
    else:
        assert outlet_range_bar(gas_net, **positions) == pytest.approx(expected)


@pytest.mark.parametrize("mdot", [0.3, -0.3])
def test_pump_curve(mdot):
    gas_net = one_link(ppi.create_pump, "P1", mdot=mdot)
    m3_per_s = mdot / (0.73294 * INLET_BAR / AIR_BAR * 273.15 / 283.15 / (1 - 0.0022 * INLET_BAR))
    lift_bar = np.polyval(gas_net.std_types["pump"]["P1"].reg_par, 3600 * m3_per_s) if mdot > 0 else 0
    assert solved(gas_net).p_bar[0, 1] == pytest.approx(INLET_BAR + lift_bar, rel=1e-6)


def test_a_switch_runs_is_bypassed_or_is_closed():
    def station(mdot):
        return one_link(ppi.create_compressor, 1.2, mdot=mdot, switchable=True, max_mdot_kg_per_s=20.0)

    assert outlet_range_bar(station(10.0), running=1) == pytest.approx([1.2 * INLET_BAR - AIR_BAR] * 2)
    assert outlet_range_bar(station(-10.0), bypassed=1) == pytest.approx([50, 50])
    assert outlet_range_bar(station(0.0), running=0, bypassed=0) == pytest.approx([0, 80], abs=1e-5)
    assert solved(station(-10.0), running=1) is None
    assert solved(station(10.0), running=0, bypassed=0) is None


def test_valve_differential():
    limits = {"controllable": True, "max_mdot_kg_per_s": 20.0, "max_differential_bar": 8.0}
    gas_net = one_link(ppi.create_valve, "ju", 300.0, mdot=0.0, **limits)
    assert outlet_range_bar(gas_net, running=0) == pytest.approx([42, 58])
