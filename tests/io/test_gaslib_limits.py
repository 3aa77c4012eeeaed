"""Nodes' flow limits, rounding, valves' pressure differences and preset control valves."""

import numpy as np
import pytest

import pp_gas_market as gm
from tests.support.gas import AIR_BAR

KG_PER_S = 0.8 / 3.6  # of 1000 m3/h
GAS = """<gasTemperature unit="Celsius" value="10"/><calorificValue unit="MJ_per_m_cube" value="36"/>
<normDensity unit="kg_per_m_cube" value="0.8"/><coefficient-A-heatCapacity value="36"/>
<coefficient-B-heatCapacity value="0"/><coefficient-C-heatCapacity value="0"/><molarMass unit="kg_per_kmol" value="18"/>
<pseudocriticalPressure unit="bar" value="46"/><pseudocriticalTemperature unit="K" value="190"/>"""


def bar(tag, value, unit="bar"):
    return f'<{tag} unit="{unit}" value="{value}"/>'


def flow(tag, value, more=""):
    return f'<{tag} unit="1000m_cube_per_hour" value="{value}" {more}/>'


def node(name, nominated, limits=(0, 900), p_bar=(10, 80)):
    """Its part of the network and of the scenario. Names in capitals are entries."""
    tag, kind, gas = ("source", "entry", GAS) if name.isupper() else ("sink", "exit", "")
    own = bar("pressureMin", p_bar[0]) + bar("pressureMax", p_bar[1]) + flow("flowMin", limits[0])
    bounds = zip(("lower", "upper"), np.broadcast_to(nominated, 2), strict=True)
    flows = "".join(flow("flow", value, f'bound="{side}"') for side, value in bounds if np.isfinite(value))
    return (
        f'<{tag} id="{name}">{own}{flow("flowMax", limits[1])}{gas}</{tag}>',
        f'<node type="{kind}" id="{name}">{flows}</node>',
    )


def link(ends, tag="shortPipe", body=""):
    limits = flow("flowMin", -900) + flow("flowMax", 900)
    return f'<{tag} id="{ends}" from="{ends[0]}" to="{ends[1]}">{limits}{body}</{tag}>'


@pytest.fixture
def read(tmp_path):
    def read(nodes, *links):
        in_net, in_scenario = ("".join(parts) for parts in zip(*nodes, strict=True))
        connections = f"<connections>{''.join(links)}</connections>"
        (tmp_path / "a.net").write_text(f"<network><nodes>{in_net}</nodes>{connections}</network>")
        (tmp_path / "a.scn").write_text(f"<boundaryValue><scenario>{in_scenario}</scenario></boundaryValue>")
        return gm.from_gaslib(tmp_path / "a.net", tmp_path / "a.scn")

    return read


def cleared(gas_net):
    result = gm.clear_market(None, gas_net, workers=1)
    assert (result.status, result.validation.passed) == ("optimal", True)
    return result


def supplies(gas_net):
    cleared(gas_net)
    return (-gas_net.res_ext_grid.mdot_kg_per_s / KG_PER_S).tolist()


def test_a_node_that_is_nominated_twice_is_refused(read):
    exit_node = node("b", 20)
    with pytest.raises(gm.InputError, match="node b is nominated more than once"):
        read([node("A", (0, 90)), exit_node, ("", exit_node[1])], link("Ab"))


def test_ranges_are_cut_to_the_nodes_limits(read):
    gas_net = read([node("A", (0, np.inf), (20, 60)), node("b", (10, 200), (30, 90))], link("Ab"))
    assert gas_net.ext_grid[["min_mdot_kg_per_s", "max_mdot_kg_per_s"]].iloc[0].tolist() == pytest.approx(
        [20 * KG_PER_S, 60 * KG_PER_S]
    )
    assert gas_net.sink[["min_mdot_kg_per_s", "mdot_kg_per_s"]].iloc[0].tolist() == pytest.approx(
        [30 * KG_PER_S, 90 * KG_PER_S]
    )
    assert supplies(gas_net) == pytest.approx([60])


@pytest.mark.parametrize(
    ("limits", "message"), [((0, 80), "breaks the flowMax of 80"), ((95, 200), "breaks the flowMin of 95")]
)
def test_a_nomination_beyond_a_nodes_limit_is_refused(read, limits, message):
    with pytest.raises(gm.InputError, match=f"a.scn: node b: a flow of 90 {message}"):
        read([node("A", 90), node("b", 90, limits)], link("Ab"))


@pytest.mark.parametrize("exit_flow", [99.95, 100.05])
@pytest.mark.parametrize("has_range", [False, True])
def test_rounding_is_balanced(read, exit_flow, has_range):
    entry = ((0, 100) if exit_flow > 100 else (100, 200)) if has_range else 100
    assert supplies(read([node("A", entry), node("b", exit_flow)], link("Ab"))) == pytest.approx([exit_flow])


def test_rounding_spares_a_full_entry_and_a_part_that_balances(read):
    nodes = [node("A", 60, (0, 60)), node("B", 40), node("c", 100.04), node("D", 10), node("e", 10)]
    assert supplies(read(nodes, link("Ac"), link("Bc"), link("De"))) == pytest.approx([60, 40.04, 10])


@pytest.mark.parametrize("exit_flow", [99.94, 100.06])
def test_a_real_imbalance_is_infeasible(read, exit_flow):
    with pytest.raises(gm.InfeasibleError):
        cleared(read([node("A", 100), node("b", exit_flow)], link("Ab")))


def test_a_rounded_nomination_of_gaslib_134(data_dir):
    net_file = data_dir / "gaslib/GasLib-134/GasLib-134-v2.net"
    cleared(gm.from_gaslib(net_file, data_dir / "gaslib_large/GasLib-134-2015-07-18.scn"))


def two_levels(read, body, ends="Ac"):
    """A part at 50 bar and a part at 10 to 30, with a valve between them."""
    nodes = [node("A", 0, p_bar=(50, 50)), node("B", 90, p_bar=(10, 30)), node("c", 90)]
    return read(nodes, link("Bc"), link(ends, "valve", body))


@pytest.mark.parametrize(("ends", "unit"), [("Ac", "bar"), ("cA", "barg")])
def test_a_closed_valve_bears_only_its_pressure_difference(read, ends, unit):
    gas_net = two_levels(read, bar("pressureDifferentialMax", 21, unit), ends)
    result = cleared(gas_net)
    assert gas_net.res_junction.p_bar[2] + AIR_BAR == pytest.approx(29)
    gas_net.valve["max_differential_bar"] -= 1
    assert gm.validate_gas(result).problems == ["step 0: valve 1 has more than max_differential_bar across it"]
    with pytest.raises(gm.InfeasibleError, match="max_differential_bar of valve 1"):
        cleared(two_levels(read, bar("pressureDifferentialMax", 19, unit), ends))


def preset(read, set_bar, exit_bar=(10, 80)):
    nodes = [node("A", 90, p_bar=(50, 50)), node("b", 90, p_bar=exit_bar)]
    return read(nodes, link("Ab", "controlValve", bar("pressureSet", set_bar)))


@pytest.mark.parametrize(("set_bar", "p_bar", "bypassed"), [(30, 30, 0), (60, 50, 1)])
def test_a_preset_control_valve_regulates_or_stands_open(read, set_bar, p_bar, bypassed):
    gas_net = preset(read, set_bar)
    result = cleared(gas_net)
    assert gas_net.res_junction.p_bar[1] + AIR_BAR == pytest.approx(p_bar)
    assert gas_net.res_press_control.bypassed[0] == bypassed
    gas_net.press_control["controlled_p_bar"] = 40.0
    assert not gm.validate_gas(result).passed


def test_a_preset_control_valve_is_not_bypassed_to_pass_its_set_pressure(read):
    with pytest.raises(gm.InfeasibleError, match="press_control 0"):
        cleared(preset(read, 30, (45, 80)))


def test_a_preset_control_valve_closes_against_a_higher_pressure(read):
    nodes = [node("A", (0, 90), p_bar=(50, 50)), node("B", (0, 90), p_bar=(40, 40)), node("c", 90)]
    gas_net = read(nodes, link("Bc"), link("Ac", "controlValve", bar("pressureSet", 30)))
    result = cleared(gas_net)
    assert gas_net.res_press_control.opened[0] == 0
    gas_net.press_control["controlled_p_bar"] = 45.0
    assert gm.validate_gas(result).problems == ["step 0: press_control 0 is closed below its set pressure"]
