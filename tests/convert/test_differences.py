"""Where rundcopp is wrong or silent, against hand calculations. docs/pandapower.md lists these."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import pp_gas_market as gm
from tests.support.power import add_gen, add_line, buses, profile


def market(load_mw=50.0, price=10.0):
    net = buses(1, load_mw)
    add_gen(net, 0, 200, price)
    return net


def test_a_fixed_gen_is_scaled_and_pays_its_cost():
    net = market()
    pp.create_poly_cost(net, pp.create_gen(net, 0, 20, scaling=0.5, controllable=False), "gen", 30.0)
    assert gm.clear_market(net).cost == pytest.approx(40 * 10 + 10 * 30)


def test_a_gen_without_a_minimum_does_not_run_backwards():
    net = market()
    add_gen(net, 0, 100, 50.0, min_mw=np.nan)
    gm.clear_market(net)
    assert net.res_gen.p_mw.tolist() == pytest.approx([50, 0])


def test_trade_without_end_is_refused():
    net = buses(1, 10.0)
    for price in (10.0, 20.0):
        pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", price)
    with pytest.raises(gm.InputError, match="ext_grid 0, ext_grid 1 can trade without end"):
        gm.clear_market(net)


def test_asymmetric_elements_count():
    net = market()
    pp.create_asymmetric_load(net, 0, 1, 2, 3)
    pp.create_asymmetric_sgen(net, 0, 1, 1, 0)
    assert gm.clear_market(net).cost == pytest.approx(54 * 10)


def test_the_cost_of_a_unit_out_of_service_touches_no_other():
    net = market(price=50.0)
    add_gen(net, 0, 100, 1.0, in_service=False)
    assert gm.clear_market(net).cost == pytest.approx(50 * 50)


def test_a_piecewise_cost_keeps_another_units_constant():
    net = market()
    net.poly_cost["cp0_eur"] = 100.0
    pp.create_pwl_cost(net, add_gen(net, 0, 40, None), "gen", [[0, 20, 5], [20, 30, 20]])
    assert gm.clear_market(net).cost == pytest.approx(100 + 30 * 10 + 20 * 5)


def test_a_net_without_costs_is_priced_at_one():
    with pytest.warns(gm.MarketWarning, match="no costs"):
        assert gm.clear_market(market(price=None)).cost == pytest.approx(50)


def test_an_island_without_a_slack_has_no_price():
    net = market()
    dark = pp.create_bus(net, 110)
    pp.create_load(net, dark, 5.0)
    add_gen(net, dark, 10, 5.0)
    with pytest.warns(gm.MarketWarning, match="no path to a slack"):
        assert gm.clear_market(net).cost == pytest.approx(500)
    assert np.isnan(net.res_bus.lam_p[dark])
    assert net.res_load.p_mw[1] == 0


def test_a_slack_that_is_off_for_a_step_leaves_its_island_alive():
    net = market([50.0, 50.0])
    add_gen(net, 0, 100, 30.0)
    profile(net, "gen", "in_service", {0: [True, False]})
    assert gm.clear_market(net).power["res_bus.lam_p"][0].tolist() == pytest.approx([10, 30])


def test_const_control_counts_as_a_profile():
    net = market()
    ConstControl(net, "load", "p_mw", [0], ["day"], DFData(pd.DataFrame({"day": [10.0, 30.0, 20.0]})), scale_factor=2)
    result = gm.clear_market(net)
    assert result.power["res_load.p_mw"][0].tolist() == pytest.approx([20, 60, 40])
    assert net.res_load.p_mw[0] == pytest.approx(60)


def test_a_tap_profile_moves_the_flow():
    net = buses(2, [100.0, 100.0])
    add_gen(net, 0, 200, 10.0)
    add_line(net, 0, 1, x_ohm=12.1)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 0, "tap_step_degree": 1.0, "tap_changer_type": "Ideal"}
    pp.create_transformer_from_parameters(net, 0, 1, 100, 110, 110, 0, 10, 0, 0, **tap)
    profile(net, "trafo", "tap_pos", {0: [0, 2]})
    assert gm.clear_market(net).power["res_line.p_from_mw"][0].tolist() == pytest.approx([50, 50 + 500 * np.radians(2)])


def test_a_data_source_with_times_survives_json_and_a_repeated_name_is_refused():
    net, frame = market(), pd.DataFrame({"day": [10.0, 30.0]}, pd.date_range("2030-01-01", periods=2, freq="30min"))
    ConstControl(net, "load", "p_mw", [0], ["day"], DFData(frame))
    assert gm.clear_market(pp.from_json_string(pp.to_json(net)), hours_per_step=0.5).cost == pytest.approx(200)
    net.controller.object[0].data_source.df = pd.concat([frame, frame], axis=1)
    with pytest.raises(gm.InputError, match=r"lacks or repeats \['day'\]"):
        gm.clear_market(net)
