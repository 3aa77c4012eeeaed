"""Input that looks as if it counted is warned of, and nothing else is."""

import copy
import warnings

import pandapipes as ppi
import pandapower as pp
import pandapower.networks
import pytest
from pandapipes.multinet.control.controller.multinet_control import P2GControlMultiEnergy
from pandapipes.multinet.create_multinet import add_nets_to_multinet, create_empty_multinet

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._options import Options
from tests.support.gas import compressor_line, every_element, one_pipe
from tests.support.power import add_gen, buses


def warnings_of(net, gas_net=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        convert(unpack_nets(net, gas_net), Options())
    return [str(each.message) for each in caught if each.category is gm.MarketWarning]


@pytest.fixture(scope="module")
def plain():
    net = buses(1, 50.0)
    add_gen(net, 0, 100.0, 10.0)
    for controllable in (False, True):
        pp.create_storage(net, 0, 0, 10, soc_percent=50, controllable=controllable, min_p_mw=-5, max_p_mw=5)
    return {"power": net, "gas": compressor_line()}


def with_column(plain, kind, table, column, value):
    nets = {"power": None, "gas": None, kind: copy.deepcopy(plain[kind])}
    nets[kind][table][column] = value
    return nets.values()


@pytest.mark.parametrize(
    ("kind", "table", "column", "message"),
    [
        ("power", "storage", "efficiency_percent", "storage 1: the column 'efficiency_percent' is ignored"),
        ("power", "storage", "self-discharge_percent_per_day", "not one of the market's input columns"),
        ("power", "gen", "marginal_cost", "not one of the market's input columns"),
        ("power", "gen", "heat_rate", "not one of the market's input columns"),
        ("power", "gen", "Strategic", "is strategic meant?"),
        ("power", "gen", "stratgic", "is strategic meant?"),
        ("power", "gen", "ramp_up_mw_per_min", "is ramp_up_mw_per_h meant?"),
        ("power", "gen", "ramp_down", "is ramp_down_mw_per_h meant?"),
        ("power", "gen", "fuel_price_usd_per_mmbtu", "is fuel_price_eur_per_gj meant?"),
        ("power", "gen", "heat_c1_gj_per_mwh ", "is heat_c1_gj_per_mwh meant?"),
        ("power", "load", "curtail_price_eur_per_gj", "is curtail_price_eur_per_mwh meant?"),
        ("power", "storage", "ramp_up_mw_per_h", "it has no meaning for a storage"),
        ("power", "load", "gas_sink", "it has no meaning for a load"),
        ("gas", "compressor", "efficiency_percent", "is efficiency meant?"),
        ("gas", "junction", "p_min_bar", "is min_p_bar meant?"),
        ("gas", "sink", "price_eur_per_gj", "it has no meaning for a sink"),
    ],
)
def test_a_column_that_looks_meaningful(plain, kind, table, column, message):
    (said,) = warnings_of(*with_column(plain, kind, table, column, 1.0))
    assert message in said
    assert repr(column) in said


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("gen", "owner", "Northern"),
        ("gen", "price_zone", "DE-LU"),
        ("gen", "Cost centre", 4711),
        ("storage", "efficiency_class", "A"),
        ("gen", "max_q_mvar", 5.0),
        ("gen", "max_p_kw", 1e5),
        ("gen", "marginal_cost", None),
        ("load", "ramp_up_mw_per_h", 0.0),
        ("load", 7, 1.0),
    ],
)
def test_a_column_of_ones_own_a_blank_one_and_a_twin_of_a_filled_one_pass(plain, table, column, value):
    assert warnings_of(*with_column(plain, "power", table, column, value)) == []


def test_the_libraries_own_columns_pass():
    said = warnings_of(pandapower.networks.example_multivoltage()) + warnings_of(None, every_element(0))
    assert [message for message in said if "the column" in message] == []


@pytest.mark.parametrize(("mode", "count"), [("bidirectional", 1), ("sequential", 1), ("hydraulics", 0)])
def test_heat_transfer(mode, count):
    gas_net = one_pipe()
    ppi.set_user_pf_options(gas_net, mode=mode)
    assert [f"ask for heat transfer (mode={mode!r})" in said for said in warnings_of(None, gas_net)] == [True] * count


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([(0, 0), (1, 0)], "source 0: is fed by more than one power-to-gas controller, from load 0, 1"),
        ([([0, 1], 0)], "so only load 1 makes gas"),
        ([(0, 0), (0, 1)], "load 0: its whole power is turned into gas for each of source 0, 1"),
        ([(0, 0), (1, 1)], None),
    ],
)
def test_power_to_gas_controllers_that_share_an_end(plain, links, message):
    net, gas_net, multinet = copy.deepcopy(plain["power"]), one_pipe(), create_empty_multinet()
    pp.create_load(net, 0, 20.0)
    ppi.create_sources(gas_net, [1, 1], 0.0)
    add_nets_to_multinet(multinet, power=net, gas=gas_net)
    for load, source in links:
        P2GControlMultiEnergy(multinet, load, source, 0.7)
    assert [message in said for said in warnings_of(multinet)] == [True] * (message is not None)
