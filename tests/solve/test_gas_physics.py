import copy
import math

import numpy as np
import pandapipes as ppi
import pandapipes.networks as shipped
import pytest

import pp_gas_market as gm
from tests.support.gas import add_pipe, compressor_line, every_element, junctions, one_pipe, pipeflow

SHIPPED = [name for name in dir(shipped) if name.startswith("gas_") and callable(getattr(shipped, name))]
LINKS = ("pipe", "valve", "compressor", "press_control", "flow_control", "pump")


def assert_matches_pipeflow(gas_net, **options):
    reference = pipeflow(gas_net, **options)
    result = gm.clear_market(None, gas_net, **options)
    assert result.validation.passed, result.validation.problems
    tolerance_bar = min(0.01, 1e-3 * (reference.res_junction.p_bar.max() - reference.res_junction.p_bar.min()))
    np.testing.assert_allclose(gas_net.res_junction.p_bar, reference.res_junction.p_bar, atol=tolerance_bar, rtol=0)
    tolerance = 1e-4 * reference.res_pipe.mdot_from_kg_per_s.abs().max()
    for table, column in [*((table, "mdot_from_kg_per_s") for table in LINKS), ("ext_grid", "mdot_kg_per_s")]:
        if len(gas_net.get(table, ())):
            ours, theirs = gas_net[f"res_{table}"][column], reference[f"res_{table}"][column].fillna(0)
            np.testing.assert_allclose(ours, theirs, atol=tolerance, err_msg=table)
    return reference


@pytest.mark.parametrize("name", [*SHIPPED, "schutterwald_gas"])
def test_shipped_nets(name):
    assert_matches_pipeflow(getattr(shipped, name)())


@pytest.mark.parametrize("seed", range(12))
def test_every_element(seed):
    assert_matches_pipeflow(every_element(seed), friction_model=["nikuradse", "colebrook", "swamee-jain"][seed // 4])


def test_every_result_column_is_pandapipes_own():
    gas_net = compressor_line()
    reference = assert_matches_pipeflow(gas_net)
    for table in ("res_junction", "res_pipe", "res_compressor", "res_sink", "res_ext_grid"):
        np.testing.assert_allclose(gas_net[table][reference[table].columns], reference[table], rtol=1e-6, err_msg=table)


def test_the_nets_own_friction_model_counts():
    gas_net = one_pipe()
    ppi.set_user_pf_options(gas_net, friction_model="colebrook")
    gm.clear_market(None, gas_net)
    assert gas_net.res_junction.p_bar[1] == pytest.approx(46.288216, abs=1e-5)


REYNOLDS = 4 * 30 / (math.pi * 0.5 * 1e-5)
INCHES = 0.5 / 0.0254


@pytest.mark.filterwarnings("ignore:the check of the gas flows")
@pytest.mark.parametrize("by_pipe", [False, True])
@pytest.mark.parametrize(
    ("law", "darcy_friction"),
    [
        ("weymouth", 0.032 / INCHES ** (1 / 3)),
        ("panhandle_a", 0.0847 / REYNOLDS**0.1461),
        ("panhandle_b", 0.01471 / REYNOLDS**0.03922),
        ("spitzglass", (1 + 3.6 / INCHES + 0.03 * INCHES) / 88.5),
    ],
)
def test_flow_laws_by_hand(law, darcy_friction, by_pipe):
    properties = {
        "density": 0.8,
        "viscosity": 1e-5,
        "compressibility": 1.0,
        "der_compressibility": 0.0,
        "heat_capacity": 2000.0,
    }
    gas_net = one_pipe()
    gas_net.fluid = ppi.create_constant_fluid("ideal", "gas", **properties)
    if by_pipe:
        gas_net.pipe["flow_law"] = law
    result = gm.clear_market(None, gas_net, **({} if by_pipe else {"flow_law": law}))
    gas_constant = 101_325 / (0.8 * 273.15)
    loss_pa2 = darcy_friction * 50e3 / 0.5 * (30 / (math.pi * 0.5**2 / 4)) ** 2 * gas_constant * 283.15
    assert 51.01325**2 - (gas_net.res_junction.p_bar[1] + 1.01325) ** 2 == pytest.approx(loss_pa2 / 1e10, rel=2e-3)
    distance_bar = abs(gas_net.res_junction.p_bar[1] - pipeflow(gas_net).res_junction.p_bar[1])
    assert result.validation.max_pressure_error_bar == pytest.approx(distance_bar, rel=1e-5)


def test_compressor_power_limit_and_fuel():
    gas_net = compressor_line(
        controllable=True,
        efficiency=0.8,
        max_power_mw=1.0,
        fuel_c0_gj_per_h=2.0,
        fuel_c1_gj_per_mwh=9.0,
        fuel_c2_gj_per_mw2h=1.0,
    )
    gas_net.compressor["fuel_sink"] = ppi.create_sink(gas_net, 1, 0.0)
    gas_net.sink["curtail_price_eur_per_gj"], gas_net.junction["min_p_bar"] = 50.0, [0, 0, 0, 58.0]
    result = gm.clear_market(None, gas_net)
    assert result.status == "optimal"
    assert 0 < gas_net.res_sink.mdot_kg_per_s[0] < 30
    result.apply(0)
    assert pipeflow(gas_net).res_compressor.compr_power_mw[0] / 0.8 == pytest.approx(1.0, rel=1e-5)
    assert gas_net.res_sink.mdot_kg_per_s[1] * 14.62197 * 3.6 * 3.6 == pytest.approx(2 + 9 + 1, rel=1e-5)


def test_the_empirical_compressor_curve():
    gas_net = compressor_line(curve_k1=0.3, curve_k2=0.2, curve_alpha=0.25)
    gm.clear_market(None, gas_net)
    assert gas_net.res_compressor.shaft_power_mw[0] == pytest.approx(30 * (0.3 * 1.3**0.25 - 0.2))


def test_parallel_compressors_share_the_flow():
    gas_net = compressor_line(max_mdot_kg_per_s=20.0)
    alone = pipeflow(gas_net)
    ppi.create_compressor(gas_net, 1, 2, 1.3, max_mdot_kg_per_s=20.0)
    assert gm.clear_market(None, gas_net).validation.passed
    assert gas_net.res_compressor.mdot_from_kg_per_s.sum() == pytest.approx(30)
    assert gas_net.res_compressor.mdot_from_kg_per_s.max() <= 20 + 1e-9
    np.testing.assert_allclose(gas_net.res_junction.p_bar, alone.res_junction.p_bar, atol=1e-6)


def test_a_station_is_bypassed_where_gas_must_flow_backwards():
    gas_net = compressor_line(switchable=True, max_mdot_kg_per_s=50.0)
    gas_net.compressor[["from_junction", "to_junction"]] = 2, 1
    assert gm.clear_market(None, gas_net).validation.passed
    assert gas_net.res_compressor.loc[0, ["bypassed", "mdot_from_kg_per_s"]].tolist() == pytest.approx([1, -30])


@pytest.mark.parametrize(("opened", "needed"), [(True, False), (False, True)])
def test_a_valve_is_switched_where_the_limits_need_it(opened, needed):
    gas_net = compressor_line(
        controllable=True, min_pressure_ratio=1.0 if needed else 1.2, max_mdot_kg_per_s=10 if needed else 50
    )
    ppi.create_valve(gas_net, 1, 2, "ju", 500, opened=opened, controllable=True, max_mdot_kg_per_s=100.0)
    result = gm.clear_market(None, gas_net)
    assert result.validation.passed
    result.apply(0)
    assert gas_net.valve.opened[0] == needed


def test_a_regulator_cannot_raise_the_pressure():
    gas_net = one_pipe()
    outlet = ppi.create_junction(gas_net, 50, 283.15)
    ppi.create_pressure_control(gas_net, 1, outlet, outlet, 49.0)
    with pytest.raises(gm.InfeasibleError, match="step 0"):
        gm.clear_market(None, gas_net)


def test_a_flow_control_that_pushes_uphill_is_pointed_out():
    gas_net = one_pipe()
    ppi.create_flow_control(gas_net, 1, 0, 1.0)
    with pytest.warns(gm.MarketWarning, match="flow_control 0: its set flow goes from low to high"):
        assert_matches_pipeflow(gas_net)


def test_a_junction_out_of_service_passes_no_gas():
    gas_net = junctions(3)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    for ends in [(0, 1), (0, 2), (2, 1)]:
        add_pipe(gas_net, *ends)
    ppi.create_sink(gas_net, 1, 30.0)
    gas_net.junction.loc[2, "in_service"] = False
    before = copy.deepcopy(gas_net.pipe)
    with pytest.warns(gm.MarketWarning, match="pipe 1, pipe 2: ends at a junction that is out of service"):
        assert gm.clear_market(None, gas_net).validation.passed
    assert gas_net.res_pipe.mdot_from_kg_per_s.tolist() == pytest.approx([30, 0, 0])
    assert gas_net.pipe.equals(before)


@pytest.mark.parametrize("curtail_price", [np.nan, 10.0])
def test_a_regulator_whose_inlet_is_cut_off_holds_nothing(curtail_price):
    gas_net = junctions(6)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    for inlet, outlet, set_bar in [(1, 2, 20.0), (3, 4, 21.0)]:
        add_pipe(gas_net, 0, inlet, in_service=inlet == 1)
        ppi.create_pressure_control(gas_net, inlet, outlet, outlet, set_bar, check_controllability=False)
        add_pipe(gas_net, outlet, 5)
    ppi.create_sink(gas_net, 5, 10.0, curtail_price_eur_per_gj=curtail_price)
    expected = pipeflow(gas_net).res_junction.p_bar
    result = gm.clear_market(None, gas_net)
    assert (result.cost, result.validation.passed) == (pytest.approx(0, abs=1e-6), True)
    np.testing.assert_allclose(gas_net.res_junction.p_bar, expected, atol=1e-4)


def test_friction_against_the_pipe_and_power_up_a_hill_are_pandapipes_own():
    gas_net = compressor_line()
    gas_net.junction["height_m"] = [0.0, 0.0, 200.0, 200.0]
    gas_net.pipe.loc[1, ["from_junction", "to_junction"]] = 3, 2
    expected = pipeflow(gas_net)
    gm.clear_market(None, gas_net)
    for table, column in [("res_pipe", "dp_friction_loss_bar"), ("res_compressor", "compr_power_mw")]:
        np.testing.assert_allclose(gas_net[table][column], expected[table][column], rtol=1e-4)
