import copy

import pandapipes as ppi
import pandapower as pp
import pytest
from pandapipes.multinet.control.controller.multinet_control import G2PControlMultiEnergy, P2GControlMultiEnergy
from pandapipes.multinet.create_multinet import add_nets_to_multinet, create_empty_multinet

import pp_gas_market as gm
from tests.support.checks import assert_same_tables
from tests.support.gas import one_pipe
from tests.support.power import add_gen, add_line, buses, profile


@pytest.fixture
def multinet():
    net, gas_net, multinet = buses(1, [100.0, 50.0]), one_pipe(10.0), create_empty_multinet()
    add_gen(net, 0, 500, 80.0)
    gas_net.ext_grid["price_eur_per_gj"] = 3.0
    add_nets_to_multinet(multinet, power=net, gas=gas_net)
    G2PControlMultiEnergy(
        multinet, add_gen(net, 0, 100, None), ppi.create_sink(gas_net, 1, 0), 0.5, element_type_power="gen"
    )
    P2GControlMultiEnergy(multinet, pp.create_load(net, 0, 100.0), ppi.create_source(gas_net, 1, 0), 0.7)
    profile(net, "load", "p_mw", {1: [100.0, 50.0]})
    return multinet


def test_controllers_become_links_and_set_points(multinet):
    before = copy.deepcopy(multinet.nets)
    result = gm.clear_market(multinet)
    assert result.validation.passed
    assert result.gas["res_sink.mdot_kg_per_s"][1].tolist() == pytest.approx([3.799458] * 2)
    assert result.gas["res_source.mdot_kg_per_s"][0].tolist() == pytest.approx([1.329810, 1.329810 / 2], rel=1e-6)
    assert multinet.nets["power"].res_gen.p_mw.tolist() == pytest.approx([100, 100])
    for name, net in before.items():
        assert_same_tables(net, multinet.nets[name])


def test_a_multinet_file_is_read_with_its_result(multinet, tmp_path):
    cost = gm.clear_market(multinet).cost
    ppi.to_json(multinet, str(tmp_path / "both.json"))
    loaded = gm.read_net(tmp_path / "both.json")
    assert gm.load_result(loaded).cost == cost == pytest.approx(gm.clear_market(loaded).cost)


def test_a_controller_for_a_missing_element_is_named(multinet):
    multinet.controller.object[0].elm_idx_gas = 9
    with pytest.raises(gm.InputError, match="controller 0: sink 9 does not exist"):
        gm.clear_market(multinet)


def test_power_to_gas_stops_while_its_bus_is_out(multinet):
    net = multinet.nets["power"]
    net.load.loc[1, "bus"] = pp.create_bus(net, 110)
    add_line(net, 0, 1)
    profile(net, "bus", "in_service", {1: [True, False]})
    with pytest.warns(gm.MarketWarning, match="load 1: the bus is out of service"):
        result = gm.clear_market(multinet)
    assert result.gas["res_source.mdot_kg_per_s"][0].tolist() == pytest.approx([1.329810, 0], rel=1e-6)


def test_a_fixed_unit_that_its_controller_would_set_is_pointed_out(multinet):
    multinet.nets["power"].gen.loc[1, ["controllable", "p_mw"]] = False, 50.0
    with pytest.warns(gm.MarketWarning, match="gen 1: it runs at its own p_mw"):
        result = gm.clear_market(multinet)
    assert result.gas["res_sink.mdot_kg_per_s"][1].tolist() == pytest.approx([3.799458 / 2] * 2)
