"""Each piece of the gas net's mass balance, and a Benders cut on top of it."""

import pandapipes as ppi
import pytest

from pp_gas_market._limits.benders_cut import BendersCut
from pp_gas_market._model.gas.flows import compressor_fuel, link_flows, supplies
from pp_gas_market._model.problems import relaxed_gas_alone
from pp_gas_market._program import Program
from tests.support.gas import one_link, one_pipe, plant_on_a_pipe
from tests.support.models import case_of, extremes, solved

GJ_PER_H = 14.62197 * 3.6 * 3.6  # of one kg/s of hgas


def test_supplies_cost_a_wells_gas_and_a_sinks_curtailment():
    gas_net = one_pipe(30.0, curtail_price_eur_per_gj=10.0, min_mdot_kg_per_s=12.0)
    gas_net.ext_grid[["price_eur_per_gj", "min_mdot_kg_per_s"]] = 3.0, 0.0
    gas, program = case_of(None, gas_net).gas, Program()
    sink, well = supplies(program, gas, range(1))[0]
    assert extremes(program, sink) * gas.mdot_unit == pytest.approx([-30, -12])
    program.fix([sink, well], [-20 / gas.mdot_unit, 20 / gas.mdot_unit])
    assert solved(program).objective == pytest.approx((3 * 20 + 10 * 10) * GJ_PER_H)


@pytest.mark.parametrize(("switchable", "expected"), [(False, [2, 25]), (True, [-25, 25])])
def test_link_flows(switchable, expected):
    limits = {"min_mdot_kg_per_s": 2.0, "max_mdot_kg_per_s": 25.0, "switchable": switchable}
    gas, program = case_of(None, one_link(ppi.create_compressor, 1.2, **limits)).gas, Program()
    flow = link_flows(program, gas, range(1))
    assert extremes(program, flow[0, 0]) * gas.mdot_unit == pytest.approx(expected)


def test_node_balance():
    day = relaxed_gas_alone(case_of(None, one_pipe(30.0)), 0)
    assert extremes(day.program, day.flows.flow[0, 0]) * day.case.gas.mdot_unit == pytest.approx([30, 30])


def test_compressor_fuel():
    curve = {"fuel_c0_gj_per_h": 1.0, "fuel_c1_gj_per_mwh": 10.0, "min_power_mw": 0.1, "max_power_mw": 2.0}
    gas_net = one_link(ppi.create_compressor, 1.2, fuel_sink=1, **curve)
    ppi.create_sink(gas_net, 0, 0.0)
    program = Program()
    fuel = compressor_fuel(program, case_of(None, gas_net).gas, range(1))
    assert extremes(program, fuel[0, 0]) == pytest.approx([2, 21])


def test_fuel_draw():
    day = relaxed_gas_alone(case_of(*plant_on_a_pipe()), 0)
    day.program.fix(day.linking.heat[0, 1], 2 * GJ_PER_H)
    assert extremes(day.program, day.flows.flow[0, 0]) * day.case.gas.mdot_unit == pytest.approx([12, 12])


def test_a_benders_cut_limits_the_heat():
    day = relaxed_gas_alone(case_of(*plant_on_a_pipe()), 0)
    slopes = day.case.limits.layout.zeros()
    slopes.heat[1] = -2.0
    cut = BendersCut(slopes, -600.0)
    cut.add_to(day.program, day.linking[0], cut.level)
    assert extremes(day.program, day.linking.heat[0, 1]) == pytest.approx([0, 300])
