"""The check of a result at the edges: right results that rounding touches, and the limits of gas machines."""

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pytest

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._options import Options
from pp_gas_market._validate.check import check_result
from tests.support.gas import add_pipe, compressor_line, one_pipe
from tests.support.power import add_gen, add_line, buses


@pytest.mark.parametrize("x_ohm", [1e-7, 1e-8])
def test_a_bus_coupler_of_almost_no_reactance_behind_a_vector_group(x_ohm):
    net = buses(5, 100.0)
    add_gen(net, 0, 500, 20.0)
    pp.create_transformer_from_parameters(net, 0, 1, 600, 110, 110, 0.1, 12, 0, 0, shift_degree=150)
    for start, end, each_ohm in [(1, 2, 3.0), (2, 3, x_ohm), (3, 4, 2.0), (1, 4, 5.0)]:
        add_line(net, start, end, x_ohm=each_ohm)
    assert gm.clear_market(net).cost == pytest.approx(2000)
    assert net.res_line.p_from_mw.to_numpy() == pytest.approx(50, abs=0.01)


def test_a_profit_that_is_what_little_is_left_of_a_huge_revenue():
    rng, net = np.random.default_rng(0), buses(1, [8e4, 9e4, 7e4, 8.5e4])
    for _ in range(6):
        add_gen(net, 0, rng.uniform(1.6e4, 2e4), 2.1e6 + rng.uniform(0, 1e-6), strategic=True)
    assert gm.clear_market(net).profit == pytest.approx(0, abs=1)


def problems_after(gas_net, change):
    result = gm.clear_market(None, gas_net, validate=False)
    change(gas_net, result)
    return "\n".join(check_result(convert(unpack_nets(None, gas_net), Options()), result, bidding=False))


@pytest.mark.parametrize(
    ("table", "column", "value", "words"),
    [
        ("compressor", "max_power_mw", 0.1, "shaft_power_mw of compressor 0"),
        ("compressor", "min_power_mw", 50.0, "shaft_power_mw of compressor 0"),
        ("compressor", "pressure_ratio", 1.2, "pressure_ratio of compressor 0"),
        ("ext_grid", "p_bar", 49.0, "junction 0 is off its set pressure, by 1 bar"),
    ],
)
def test_a_machine_beyond_its_limits_is_caught(table, column, value, words):
    def tighten(gas_net, _):
        gas_net[table][column] = value

    assert words in problems_after(compressor_line(), tighten)


def test_gas_through_a_closed_valve_is_caught():
    def close(_, result):
        result.gas["res_valve.opened"].iloc[:] = 0.0

    gas_net = one_pipe()
    end = ppi.create_junction(gas_net, 50.0, 283.15)
    ppi.create_valve(gas_net, 0, end, "ju", 300, controllable=True, max_mdot_kg_per_s=50.0)
    add_pipe(gas_net, end, 1)
    assert "valve 0 is outside its limits on flow" in problems_after(gas_net, close)
