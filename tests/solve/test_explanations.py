import copy

import pytest

import pp_gas_market as gm
from tests.support.checks import assert_same_tables
from tests.support.gas import compressor_line, one_pipe, pipeflow, plant_on_a_pipe
from tests.support.power import add_gen, add_line, buses, profile


def explanation(net, gas_net=None, *, bidding=False, **options):
    before = copy.deepcopy((net, gas_net))
    with pytest.raises(gm.InfeasibleError) as caught:
        gm.optimize_offers(net, gas_net, offer_cap=100, **options) if bidding else gm.clear_market(
            net, gas_net, **options
        )
    for old, new in zip(before, (net, gas_net), strict=True):
        if old is not None:
            assert_same_tables(old, new, with_results=True)
    return str(caught.value)


@pytest.mark.parametrize("bidding", [False, True])
class TestPower:
    def test_too_little_generation(self, bidding):
        net = buses(1, [50.0, 130.0])
        add_gen(net, 0, 100, 10.0, strategic=True)
        text = explanation(net, bidding=bidding)
        assert "step 1: the net has too little generation for the load, by 30 MW" in text
        assert "max_p_mw of gen 0" in text

    def test_an_overloaded_line(self, bidding):
        net = buses(2, [50.0, 50.0, 90.0])
        add_gen(net, 0, 200, 10.0, strategic=True)
        add_gen(net, 1, 10, 20.0)
        add_line(net, 0, 1, 60.0)
        text = explanation(net, bidding=bidding)
        assert "step 2: the flow limit (60 MW) of line 0 cannot be met, by 20 MW" in text
        assert "max_p_mw of gen 1" in text

    def test_an_impossible_ramp(self, bidding):
        net = buses(1, [20.0, 20.0, 90.0])
        add_gen(net, 0, 200, 10.0, strategic=True, ramp_up_mw_per_h=30.0)
        assert "step 2: ramp_up_mw_per_h of gen 0 cannot be met, by 40 MW" in explanation(net, bidding=bidding)

    def test_the_fuel_limit(self, bidding):
        net = buses(1, [20.0, 90.0])
        add_gen(net, 0, 50, 10.0)
        add_gen(net, 0, 200, None, strategic=True, heat_c1_gj_per_mwh=10.0, fuel_price_eur_per_gj=2.0)
        text = explanation(net, bidding=bidding, daily_fuel_limit_gj=300)
        assert "step 1: daily_fuel_limit_gj of gen 1 cannot be met, by 100 GJ" in text
        assert "max_p_mw of gen 0 in step 1" in text

    def test_a_pressure_limit_under_a_must_run_unit(self, bidding):
        net, gas_net = plant_on_a_pipe([400.0, 400.0], 48.0, strategic=True)
        profile(net, "gen", "min_p_mw", {1: [0.0, 350.0]})
        text = explanation(net, gas_net, bidding=bidding)
        assert "step 1: min_p_bar (48 bar) of junction 1 cannot be met" in text
        assert "min_p_mw of gen 1" in text


def test_a_pressure_limit_while_a_compressor_is_at_its_limit():
    gas_net = compressor_line(controllable=True, max_pressure_ratio=1.3)
    shortfall_bar = 58 - pipeflow(gas_net).res_junction.p_bar[3]
    gas_net.junction["min_p_bar"] = [0, 0, 0, 58.0]
    profile(gas_net, "sink", "mdot_kg_per_s", {0: [10.0, 30.0]})
    text = explanation(None, gas_net)
    assert f"step 1: min_p_bar (58 bar) of junction 3 cannot be met, by {shortfall_bar:.4g} bar" in text
    assert "max_pressure_ratio of compressor 0" in text


def test_both_ends_of_a_pressure_conflict_are_named():
    gas_net = one_pipe()
    gas_net.ext_grid["controllable"] = True
    gas_net.junction[["min_p_bar", "max_p_bar"]] = [48.0, 50.0]
    text = explanation(None, gas_net)
    assert "step 0: min_p_bar (48 bar) of junction 1 cannot be met, by 1.632 bar" in text
    assert "max_p_bar (50 bar) of junction 0" in text


def test_too_little_gas():
    gas_net = one_pipe()
    gas_net.ext_grid["max_mdot_kg_per_s"] = 25.0
    text = explanation(None, gas_net)
    assert "step 0: the firm demand of sink 0 cannot be met, by 5 kg/s" in text
    assert "max_mdot_kg_per_s of ext_grid 0" in text


def test_a_set_pressure_below_its_junctions_limit():
    gas_net = one_pipe()
    gas_net.junction["min_p_bar"] = 55.0
    assert "step 0: min_p_bar of junction 0 cannot be met, by 5 bar" in explanation(None, gas_net)


def test_not_found_is_not_called_infeasible(monkeypatch):
    monkeypatch.setattr("pp_gas_market._tolerances.SLP_ITERATIONS", 1)
    with pytest.raises(gm.SolverError, match="none is proven impossible"):
        gm.clear_market(None, one_pipe())
