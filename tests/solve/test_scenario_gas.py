"""Offers for scenarios in which the gas net is short."""

import pandapipes
import pandas as pd

import pp_gas_market as gm
from tests.support.gas import plant_on_a_pipe


def town_days(town, *mdots):
    return {day: {"sink.mdot_kg_per_s": pd.DataFrame({town: mdot}, dtype=float)} for day, mdot in enumerate(mdots)}


def test_a_rival_at_full_output_is_not_blamed_in_a_step_that_has_gas():
    net, gas_net = plant_on_a_pipe([900.0, 900.0], min_p_bar=46.5, strategic=True)
    town = pandapipes.create_sink(gas_net, 1, 5.0)
    gm.create_gas_unit(net, gas_net, 0, 1, 100.0, heat_c1_gj_per_mwh=8.0, fuel_price_eur_per_gj=7.0, strategic=False)
    days = town_days(town, [5.8, 8.5], [8.0, 2.2])
    result = gm.optimize_offers(net, gas_net, offer_cap=300, scenarios=days, gap=1, workers=1)
    assert result.scenarios.status.tolist() == ["ok", "ok"]
    assert result.expected_profit > 2 * 150 * (80 - 40)


def test_a_store_counts_on_days_that_fall_short():
    net, gas_net = plant_on_a_pipe([900.0, 900.0], min_p_bar=46.5, strategic=True)
    town = pandapipes.create_sink(gas_net, 1, 5.0)
    rates = {"min_mdot_kg_per_s": -12.0, "max_mdot_kg_per_s": 12.0}
    pandapipes.create_mass_storage(gas_net, 1, 0.0, 1e5, 0.0, 2e5, controllable=True, **rates)
    days = town_days(town, [24, 2], [2, 24])  # more than the pipe alone can bring
    result = gm.optimize_offers(net, gas_net, offer_cap=300, scenarios=days, gap=1, workers=1)
    gas_net.sink.loc[town, "mdot_kg_per_s"] = 13.0
    even = gm.optimize_offers(net, gas_net, offer_cap=300, workers=1)
    assert 0.8 * even.profit < result.expected_profit <= even.bound
