import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from tests.support.commitment import Fleet, peaker
from tests.support.gas import plant_on_a_pipe
from tests.support.power import profile


@pytest.mark.parametrize(
    ("columns", "column", "problem"),
    [
        ({"start_cost_eur": -1.0}, "start_cost_eur", "at least 0"),
        ({"stop_cost_eur": np.inf}, "stop_cost_eur", "finite"),
        ({"min_off_h": -1.0}, "min_off_h", "at least 0"),
        ({"initial_on_h": 1.0, "initial_off_h": 1.0}, "initial_on_h", "both a run and a rest"),
        ({"initial_on_h": 1.0}, "initial_on_h", "p_initial_mw is 0"),
        ({"initial_off_h": 1.0, "p_initial_mw": 30.0}, "initial_off_h", "p_initial_mw is above 0"),
        ({"p_initial_mw": -5.0}, "p_initial_mw", "0 or more"),
        ({"max_p_mw": np.nan}, "max_p_mw", "needs one"),
        ({"min_p_mw": -5.0}, "min_p_mw", "0 or more"),
        ({"start_heat_gj": 5.0}, "heat_c1_gj_per_mwh", "start heat"),
        ({"committable": "yes"}, "committable", "not a number"),
    ],
)
@pytest.mark.parametrize("bidding", [False, True])
def test_bad_input_is_refused_by_element(columns, column, problem, bidding):
    net = peaker([60, 130], strategic=True)
    for name, value in columns.items():
        net.gen[name] = [net.gen[name][0] if name in net.gen else np.nan, value]
    with pytest.raises(gm.InputError, match=problem) as raised:
        gm.optimize_offers(net, offer_cap=100) if bidding else gm.clear_market(net)
    assert {fault[:3] for fault in raised.value.faults} == {("gen", 1, column)}


def test_a_vpp_cannot_be_committable():
    net = peaker([60, 130])
    gm.create_interruptible_vpp(net, 0, 30.0, contract_price_eur_per_mwh=50.0)
    net.sgen["committable"] = True
    with pytest.raises(gm.InputError, match="switched by its own times"):
        gm.clear_market(net)


def test_the_rules_of_a_unit_that_is_not_committable_are_warned_of():
    net = peaker([60, 130])
    net.gen["committable"] = False
    with pytest.warns(gm.MarketWarning, match="gen 1: not committable, so start_cost_eur, min_on_h is ignored"):
        result = gm.clear_market(net)
    assert result.power["res_gen.p_mw"][1].tolist() == pytest.approx([20, 30])
    assert list(result.cost_by_unit) == ["time_step", "et", "element", "cost_eur"]


def test_an_outage_ends_a_run_that_is_owed():
    net = peaker([60, 60, 60], initial_on_h=3.0, p_initial_mw=20.0)
    profile(net, "gen", "in_service", {1: [True, False, True]})
    with pytest.warns(gm.MarketWarning, match="gen 1: initial_on_h is cut short"):
        assert gm.clear_market(net).power["res_gen.on"][1].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("load_mw", "columns", "reason"),
    [
        ([10, 130, 10], {}, "min_on_h of gen 1 cannot be met, by 1 step"),
        ([130, 130, 10, 130], {"min_off_h": 2.0}, "min_off_h of gen 1 cannot be met, by 1 step"),
        ([130, 130], {"initial_off_h": 1.0}, "step 0: initial_off_h of gen 1 cannot be met"),
        ([60, 10], {"initial_on_h": 2.0, "p_initial_mw": 20.0}, "step 1: initial_on_h of gen 1 cannot be met"),
        ([60, 145], {"ramp_up_mw_per_h": 5.0}, "ramp_up_mw_per_h of gen 1 cannot be met, by 20 MW"),
        ([60, 160], {}, "step 1: the net has too little generation for the load, by 10 MW"),
    ],
)
def test_an_infeasible_day_names_its_cause(load_mw, columns, reason):
    with pytest.raises(gm.InfeasibleError, match=reason):
        gm.clear_market(peaker(load_mw, **columns))


def test_an_explanation_names_only_what_could_resolve_the_conflict():
    """Gen 1 cannot ramp down in time to make room for gen 2, and the ramps of gen 0 have no part in it."""
    with pytest.raises(gm.InfeasibleError, match="initial_on_h of gen 2") as raised:
        Fleet(51).clear()
    assert "ramp_down_mw_per_h of gen 1 in step 0" in str(raised.value)
    assert "gen 0" not in str(raised.value)


def test_a_run_that_the_pressures_cannot_feed_is_explained():
    net, gas_net = plant_on_a_pipe([400.0] * 2, min_p_bar=48.8, min_p_mw=200.0)
    net.gen.loc[1, ["committable", "initial_on_h"]] = True, 1.0
    with pytest.raises(gm.InfeasibleError, match=r"(?s)initial_on_h of gen 1.*min_p_bar"):
        gm.clear_market(net, gas_net)


def test_a_load_between_off_and_the_minimum_is_explained():
    net = peaker([10.0])
    net.gen.loc[0, "in_service"] = False
    pp.create_bus(net, 110.0)
    net.gen["slack"] = True
    with pytest.raises(gm.InfeasibleError, match="by 10 MW"):
        gm.clear_market(net)


def test_a_large_day_is_explained_from_its_relaxation(monkeypatch):
    monkeypatch.setattr("pp_gas_market._tolerances.CONFLICT_ROUND_OUTPUTS", 0)
    with pytest.raises(gm.InfeasibleError, match=r"(?s)step 0: initial_off_h of gen 1 .* by 1 step.*electric load"):
        gm.clear_market(peaker([130, 130], initial_off_h=1.0))
    with pytest.raises(gm.InfeasibleError, match="min_on_h of gen 1 cannot be met, by 1 step"):
        gm.clear_market(peaker([10, 110, 10]))
