import copy
import pickle
from pathlib import Path

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from tests.support.checks import assert_same_tables
from tests.support.gas import plant_on_a_pipe
from tests.support.power import add_line, bidding_mesh, buses, profile

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def solved():
    nets = plant_on_a_pipe([200.0, 400.0, 100.0], strategic=True)
    before = copy.deepcopy(nets)
    return before, nets, gm.optimize_offers(*nets, offer_cap=100)


def test_solving_changes_no_input(solved):
    before, nets, _ = solved
    for old, new in zip(before, nets, strict=True):
        assert_same_tables(old, new)


def test_the_nets_hold_the_peak_and_then_any_step(solved):
    _, (net, gas_net), result = solved
    assert (result.peak_step, net.res_load.p_mw[0], net.res_cost) == (1, 400, pytest.approx(400 * 40))
    result.write(2)
    assert net.res_gen.p_mw[1] == pytest.approx(100)
    assert gas_net.res_sink.mdot_kg_per_s[1] == result.gas["res_sink.mdot_kg_per_s"].loc[2, 1]
    with pytest.raises(gm.InputError, match="from 0 to 2"):
        result.write(3)


def test_the_items_add_up(solved):
    result = solved[2]
    assert result.profit_by_unit.profit_eur.sum() == result.profit == pytest.approx(700 * 40)
    assert result.cost_by_unit.cost_eur.sum() == result.cost
    assert result.offers.groupby("time_step").p_mw.sum().tolist() == pytest.approx([500] * 3)
    assert "Replayed profit" in repr(result)
    assert "28,000.00" in result._repr_html_()


def test_apply_lets_the_users_power_flow_continue():
    net = bidding_mesh(1, 3)
    net.gen["scaling"] = 0.5
    profile(net, "line", "in_service", {6: [True, False, True]})
    result = gm.clear_market(net)
    for step in (1, 0, 2):
        result.apply(step)
        pp.rundcpp(net)
        np.testing.assert_allclose(net.res_line.p_from_mw, result.power["res_line.p_from_mw"].loc[step], atol=1e-6)


def assert_same_result(result, other):
    for name in ("status", "cost", "profit", "bound", "gap", "replayed_profit", "n_steps", "peak_step"):
        assert getattr(other, name) == pytest.approx(getattr(result, name), nan_ok=True)
    assert (other.power.keys(), other.gas.keys()) == (result.power.keys(), result.gas.keys())
    for key, frame in (result.power | result.gas).items():
        pd.testing.assert_frame_equal((other.power | other.gas)[key], frame, obj=key)
    for name in ("offers", "cost_by_unit", "profit_by_unit"):
        pd.testing.assert_frame_equal(getattr(other, name), getattr(result, name), check_index_type=False)
    pd.testing.assert_frame_equal(other.validation.errors, result.validation.errors)


@pytest.mark.parametrize("bidding", [True, False])
def test_results_survive_json_and_pickle(solved, bidding):
    _, (net, gas_net), result = solved
    result = result if bidding else gm.clear_market(net, gas_net)
    loaded = pp.from_json_string(pp.to_json(net)), ppi.from_json_string(ppi.to_json(gas_net))
    assert_same_result(result, gm.load_result(*loaded))
    assert_same_result(result, pickle.loads(pickle.dumps(result)))
    assert gm.optimize_offers(*loaded, offer_cap=100).profit == pytest.approx(700 * 40)


def test_format_1_opens():
    nets = gm.read_net(STORED / "format_1_net.json"), gm.read_net(STORED / "format_1_gas_net.json")
    result = gm.load_result(*nets)
    assert (result.status, result.profit, result.n_steps) == ("optimal", pytest.approx(28_000), 3)
    assert result.power["res_gen.p_mw"][1].tolist() == pytest.approx([200, 400, 100])
    assert result.offers.price_eur_per_mwh.tolist() == [40, 100] * 3
    assert result.validation.passed
    assert gm.validate_gas(result).passed
    assert gm.optimize_offers(*nets, offer_cap=100).profit == pytest.approx(result.profit)


def test_a_missing_or_newer_format_is_refused(solved):
    before, nets, _ = solved
    with pytest.raises(gm.InputError, match="holds no stored result"):
        gm.load_result(*before)
    nets[0].market_results["format_version"] = 99
    with pytest.raises(gm.InputError, match="format 99: upgrade"):
        gm.load_result(*nets)


def test_apply_shares_the_load_between_two_ext_grids_as_the_market_did():
    net = buses(3, 50.0)
    for bus, price in [(0, 30.0), (1, 20.0)]:
        add_line(net, bus, 2)
        pp.create_poly_cost(net, pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=100), "ext_grid", price)
    gm.clear_market(net).apply(0)
    pp.rundcpp(net)
    assert net.res_ext_grid.p_mw.tolist() == pytest.approx([0, 50], abs=1e-6)
