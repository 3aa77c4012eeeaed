"""Days that seeded random runs have found hard to solve, to price or to explain."""

import numpy as np
import pandapipes as ppi
import pytest

import pp_gas_market as gm
from pp_gas_market._explain import conflict
from pp_gas_market._program import Program
from pp_gas_market._solve.sequential import Penalty, SequentialLp
from tests.support.gas import add_pipe, compressor_line, junctions, plant_on_a_pipe
from tests.support.power import add_gen, add_line, buses


def reason(net, gas_net=None):
    with pytest.raises(gm.InfeasibleError) as caught:
        gm.clear_market(net, gas_net)
    return str(caught.value)


def fuelled(mdot, **columns):
    gas_net = compressor_line(mdot, fuel_c1_gj_per_mwh=10.0, **columns)
    gas_net.compressor["fuel_sink"] = ppi.create_sink(gas_net, 0, 0.0)
    return gas_net


def test_an_idle_compressor_that_must_draw_power_is_named():
    assert "min_power_mw of compressor 0 cannot be met, by 1.5 MW" in reason(None, fuelled(0.0, min_power_mw=1.5))


def test_a_fuelled_compressor_that_is_too_weak_is_blamed():
    free = fuelled(30.0)
    gm.clear_market(None, free)
    text = reason(None, fuelled(30.0, max_power_mw=free.res_compressor.shaft_power_mw[0] - 0.25))
    assert "max_power_mw of compressor 0 cannot be met, by 0.25 MW" in text


def test_standby_fuel_that_no_well_can_give_is_named():
    gas_net = fuelled(0.0, fuel_c0_gj_per_h=20.0)
    gas_net.ext_grid["max_mdot_kg_per_s"] = 0.0
    assert "the least fuel of compressor 0" in reason(None, gas_net)


def test_the_ramp_that_keeps_a_vpp_on_is_named():
    net = buses(1, [50.0])
    add_gen(net, 0, 100, 30.0)
    gm.create_interruptible_vpp(net, 0, 25.0, contract_price_eur_per_mwh=20.0, min_p_mw=15.0)
    net.sgen[["p_initial_mw", "ramp_down_mw_per_h", "max_energy_mwh"]] = 20.0, 12.0, 5.0
    text = reason(net)
    assert "max_energy_mwh of sgen 0" in text
    assert "ramp_down_mw_per_h of sgen 0" in text


def test_an_explanation_chooses_the_gas_switches_at_most_twice(monkeypatch):
    """Only the demand and the well can give here, and only together, so that every kind is tried in vain."""
    searches = []

    def counted(day):
        searches.append(day.program.integer.any())
        return SequentialLp(day)

    monkeypatch.setattr(conflict, "SequentialLp", counted)
    gas_net = compressor_line(400.0, switchable=True, max_mdot_kg_per_s=500.0)
    gas_net.ext_grid["min_mdot_kg_per_s"] = 400.0
    assert "cannot be met" in reason(None, gas_net)
    assert sum(searches) <= 2 < len(searches)


@pytest.mark.parametrize(("pace", "goes_on"), [(1.0, False), (2.0, True)])
def test_the_search_goes_on_while_its_slack_falls_ever_faster(pace, goes_on):
    program = Program()
    penalty = Penalty(program, program.add_columns(1, cost=1, name="slack"))
    slacks = 1 - np.cumsum(2e-6 * pace ** np.arange(12))
    assert all(penalty.can_close(np.array([slack])) for slack in slacks) == goes_on


@pytest.mark.parametrize("seed", range(4))
def test_steep_cost_curves_of_kilowatt_units_in_a_weak_currency(seed):
    rng, net = np.random.default_rng(seed), buses(1, 0.3)
    c1, c2 = rng.uniform(1e5, 2e5, 8), rng.uniform(2e6, 9e6, 8)
    for price, square in zip(c1, c2, strict=True):
        add_gen(net, 0, 0.2, price, square=square)
    gm.clear_market(net)
    lmp = (0.3 + (c1 / (2 * c2)).sum()) / (1 / (2 * c2)).sum()
    assert net.res_bus.lam_p[0] == pytest.approx(lmp, rel=1e-4)


def test_held_curtailment_sets_the_price_where_no_more_gas_gets_through():
    """The utility pays for curtailment and not for wells, so it takes dear gas rather than curtail more."""
    net, gas_net = buses(1, 50.0), junctions(3)
    add_gen(net, 0, 100, 80.0, strategic=False)
    add_gen(net, 0, 100, 10.0, strategic=True)
    gm.create_well(gas_net, 0, price_eur_per_gj=9.0, p_bar=50.0)
    add_pipe(gas_net, 0, 1)
    add_pipe(gas_net, 0, 2, max_mdot_kg_per_s=4.0)
    ppi.create_sinks(gas_net, [1, 2], 5.0, curtail_price_eur_per_gj=[6.0, 20.0])
    gm.optimize_offers(net, gas_net, offer_cap=100)
    assert gas_net.res_junction.price_eur_per_gj.to_numpy() == pytest.approx([9, 9, 20])


@pytest.mark.parametrize("limit_gj", [193.0, 279.0, 450.0])
def test_gas_has_prices_under_a_fuel_limit_on_two_curved_units(limit_gj):
    curve = {"strategic": True, "heat_c2_gj_per_mw2h": 0.02}
    net, gas_net = plant_on_a_pipe(**curve)
    gm.create_gas_unit(net, gas_net, 0, 1, 100.0, heat_c1_gj_per_mwh=8.2, fuel_price_eur_per_gj=5.0, **curve)
    gas_net.ext_grid["price_eur_per_gj"] = 3.0
    gm.optimize_offers(net, gas_net, offer_cap=100, daily_fuel_limit_gj=limit_gj, validate=False)
    assert gas_net.res_junction.price_eur_per_gj.to_numpy() == pytest.approx(3)


def test_a_step_that_was_wrongly_suspected_leaves_the_day_to_be_explained(monkeypatch):
    monkeypatch.setattr("pp_gas_market._explain.verdict.first_unsolved_step", lambda *_: range(1))
    gas_net = junctions(2, min_p_bar=49.0)
    gm.create_well(gas_net, 0, price_eur_per_gj=3.0, p_bar=50.0)
    add_pipe(gas_net, 0, 1, 50.0, 200.0)
    ppi.create_mass_storage(gas_net, 1, 0.0, 0.0, controllable=True, final_m_stored_kg=5e4)
    assert "final_m_stored_kg of mass_storage 0 cannot be met, by" in reason(None, gas_net)


def test_a_large_day_is_explained_with_the_flow_limits_that_it_has_met(monkeypatch):
    monkeypatch.setattr("pp_gas_market._tolerances.CONFLICT_ROUND_OUTPUTS", 1)
    net = buses(2, [50.0, 50.0])
    add_line(net, 0, 1, 20.0)
    add_gen(net, 0, 100, 10.0)
    add_gen(net, 1, 100, 30.0, max_energy_mwh=45.0)
    text = reason(net)
    assert "max_energy_mwh of gen 1 cannot be met, by 15 MWh" in text
    assert "line 0" in text


def test_a_limit_is_not_in_conflict_with_itself():
    gas_net = compressor_line(30.0, switchable=True, max_mdot_kg_per_s=500.0)
    ppi.create_mass_storage(gas_net, 3, 0.0, 0.0, controllable=True, final_m_stored_kg=1e5)
    gas_net.junction["min_p_bar"] = 45.0
    assert reason(None, gas_net).count("final_m_stored_kg") == 1
