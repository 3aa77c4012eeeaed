"""The utility's batteries, and rivals that follow the least-cost day."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pp_gas_market as gm
from tests.support.checks import solve_with_pyomo
from tests.support.offers import blocks
from tests.support.power import add_gen, bidding_mesh, buses, profile
from tests.support.storage import add_battery, battery_market, best_profit_by_kkt, charge_mwh, with_gas

RULES = {"offer_floor": -50, "offer_cap": 150}


def three_prices(load_mw=(90.0, 150.0), **columns):
    """100 MW at 10, 40 MW at 30 and 100 MW at 70."""
    net = buses(1, list(load_mw))
    for size_mw, price in [(100, 10.0), (40, 30.0), (100, 70.0)]:
        add_gen(net, 0, size_mw, price, strategic=False)
    add_battery(net, 0, 30, 100, (0.9, 0.8), **{"strategic": True, **columns})
    return net


def assert_within_charge(net, evaluation):
    points = evaluation._scenario_points.query("et == 'storage'")
    for _, day in points.groupby("scenario"):
        charges = charge_mwh(net, -day.pivot(index="time_step", columns="element", values="p_mw"))
        assert ((charges >= -1e-4) & (charges <= net.storage.max_e_mwh + 1e-4)).all(axis=None)


def test_it_stops_short_of_moving_either_price():
    net = three_prices()
    result = gm.optimize_offers(net, **RULES)
    assert result.power["res_storage.p_mw"][0].tolist() == pytest.approx([10, -7.2])
    assert result.profit == pytest.approx(7.2 * 70 - 10 * 10)
    assert set(result.offers.side) == {"buy", "sell"}
    assert result.offers.p_mw.min() > 1e-6
    assert solve_with_pyomo(gm.build_model(net, **RULES)) == pytest.approx(result.profit)
    earned = [gm.evaluate_offers(net, offers=result.offers, operator=each).expected_profit for each in ("step", "day")]
    earned += [result.replayed_profit, gm.clear_market(net, offers=result.offers).profit]
    assert earned == pytest.approx([result.profit] * 4, rel=1e-3)


@pytest.mark.parametrize("by_battery", [True, False])
def test_a_utility_that_buys_for_its_own_load_keeps_the_price_down(by_battery):
    net = three_prices()
    net.load["strategic"], net.storage["in_service"] = True, by_battery
    add_gen(net, 0, 20, 60.0, strategic=True, in_service=not by_battery)
    result = gm.optimize_offers(net, gap=1e-5, **RULES)
    first_eur = (90 + 10 / 0.72) * 30 if by_battery else 90 * 10
    assert result.profit == pytest.approx(-first_eur - 140 * 30 - 600 * (not by_battery))
    assert result.replayed_profit == pytest.approx(result.profit, rel=1e-3)


def test_at_cost_it_follows_the_least_cost_day():
    net = three_prices((50.0, 190.0))
    add_gen(net, 0, 10, 20.0, strategic=True)
    table = gm.evaluate_offers(net, offers=blocks((3, 10, 20), steps=[0, 1])).table
    assert table.status.tolist() == ["ok"]
    assert [table.profit.item(), table.at_cost_profit.item()] == pytest.approx([21.6 * 70 - 300 + 500] * 2)


def test_offers_that_sell_what_was_never_bought_are_undeliverable():
    row = gm.evaluate_offers(three_prices(), offers=blocks((0, 8, 50), steps=[0, 1], et="storage")).table.iloc[0]
    assert (row.status, row.undeliverable_mwh) == ("undeliverable", pytest.approx(8))
    assert "min_e_mwh of storage 0 is broken, by 10 MWh" in row.reason


@pytest.mark.parametrize("seed", range(2))
def test_the_profit_is_that_of_brute_force(seed):
    """All sizes are whole, and half of what is bought is stored. So a best day lies on a grid."""
    rng = np.random.default_rng(seed)
    load_mw, sizes_mw, prices = rng.integers(8, 30, 3), rng.integers(8, 14, 4), np.sort(rng.uniform(-30, 90, 4))
    net = buses(1, load_mw.astype(float))
    for size_mw, price in zip([*sizes_mw[:3], 50], prices, strict=True):
        add_gen(net, 0, size_mw, price, strategic=False)
    add_battery(net, 0, 4, 4, (0.5, 1.0), 50, strategic=True)
    p_mw = np.array(list(product(np.arange(-4, 4.1, 0.5), repeat=3)))
    charges = 2 - np.cumsum(np.where(p_mw > 0, p_mw, p_mw / 2), axis=1)
    either = [prices[np.searchsorted(np.cumsum(sizes_mw[:3]), load_mw - p_mw, side)] for side in ("left", "right")]
    profit = np.max(np.array(either) * p_mw, axis=0).sum(axis=1)[((charges >= 0) & (charges <= 4)).all(axis=1)]
    assert gm.optimize_offers(net, gap=1e-6, **RULES).profit == pytest.approx(profit.max())


@pytest.mark.parametrize("seed", [1, 3, 5, 26])
def test_the_profit_is_that_of_a_one_level_model(seed):
    net = battery_market(seed, [1, 3, 4][seed % 3], negative=seed % 2, own=True, own_gen=seed % 4 < 2)
    result, profit = gm.optimize_offers(net, gap=1e-5, **RULES), best_profit_by_kkt(net, -50, 150)
    assert (result.status, result.profit) == ("optimal", pytest.approx(profit, rel=1e-5))
    assert result.bound >= profit - 1e-3
    assert result.replayed_profit > 0.999 * profit


@pytest.mark.filterwarnings("ignore:the offers earn only")
@pytest.mark.parametrize("seed", range(2))
def test_offers_on_ticks_keep_the_charge(seed):
    net = battery_market(seed, 1 + 2 * seed, 6, own=True, own_gen=True)
    result = gm.optimize_offers(net, mw_tick=1, price_tick=0.01, max_blocks=3 + seed, **RULES)
    assert (result.offers.p_mw % 1 == 0).all()
    assert result.replayed_profit > 0.95 * result.profit
    assert_within_charge(net, gm.evaluate_offers(net, offers=result.offers))


def test_the_report_has_the_charge_against_the_price(tmp_path):
    result = gm.optimize_offers(three_prices(), **RULES)
    gm.write_report(result, tmp_path / "day.html")
    assert "<h2>Batteries</h2>" in (tmp_path / "day.html").read_text(encoding="utf-8")
    ax = gm.plot.batteries(result, Figure().subplots())
    assert ax.lines[0].get_ydata().tolist() == pytest.approx([9, 0], abs=1e-6)
    assert ax.figure.axes[1].patches[0].get_data().values.tolist() == pytest.approx([10, 70])


def test_two_blocks_are_too_few():
    with pytest.raises(gm.InputError, match="max_blocks: is 2, but storage 0 needs 3"):
        gm.optimize_offers(three_prices(), max_blocks=2, **RULES)


def test_the_charge_holds_in_every_scenario():
    net = battery_market(1, 3, negative=True, own=True)
    days = gm.sample_scenarios(net, 3, errors={"load.p_mw": 0.1}, seed=1)
    result = gm.optimize_offers(net, scenarios=days, gap=0.2, workers=1, **RULES)
    assert 0.6 * result.bound < result.expected_profit <= result.bound
    assert_within_charge(net, gm.evaluate_offers(net, offers=result.offers, scenarios=days))


def test_a_small_battery_beside_negative_prices_and_a_rivals_plant_gets_offers():
    net = battery_market(3, 1, 6, negative=True, own=True)
    gas_net = with_gas(net, 3)
    net.gen.loc[4, "fuel_price_eur_per_gj"] = 6.0
    days = gm.sample_scenarios(net, 3, errors={"load.p_mw": 0.1}, seed=3)
    result = gm.optimize_offers(net, gas_net, scenarios=days, gap=1, workers=1, validate=False, **RULES)
    assert (result.scenarios.status == "ok").all()
    assert result.expected_profit > 0


@pytest.mark.filterwarnings("ignore:the offers earn only.*commits the rivals again")
def test_with_a_commitment_and_outages():
    net = battery_market(4, 3, own=True, own_gen=True)
    net.gen.loc[4, ["committable", "min_p_mw", "start_cost_eur"]] = True, 5.0, 50.0
    result = gm.optimize_offers(net, nminus1_cases="all", **RULES)
    model = gm.build_model(net, nminus1_cases="all", **RULES)
    assert result.profit == pytest.approx(solve_with_pyomo(model), rel=1e-3)
    assert np.isfinite(result.recommitted_profit)


def test_rivals_batteries_and_vpps_follow_the_least_cost_day():
    net = bidding_mesh(3, 4, vpp=True)
    net.sgen[["strategic", "contract_price_eur_per_mwh"]] = False, 5.0
    add_battery(net, 1, 15, 30, (0.9, 0.9), 50, strategic=False)
    least_cost, result = gm.clear_market(net), gm.optimize_offers(net, offer_cap=200)
    for key in ("res_storage.p_mw", "res_storage.e_mwh", "res_sgen.p_mw"):
        assert least_cost.power[key].any(axis=None)
        pd.testing.assert_frame_equal(result.power[key], least_cost.power[key], atol=1e-6)
    assert solve_with_pyomo(gm.build_model(net, offer_cap=200)) == pytest.approx(result.profit, rel=1e-3)
    assert gm.evaluate_offers(net, offers=result.offers).expected_profit == pytest.approx(result.profit, rel=1e-3)


def with_rival_battery():
    net = three_prices((50.0, 190.0), strategic=False)
    add_gen(net, 0, 60, 20.0, strategic=True)
    return net


def test_a_rivals_battery_that_misses_its_charging_has_nothing_to_sell():
    net = with_rival_battery()
    days = {"out": {"storage.in_service": pd.DataFrame({0: [False, True]})}, "in": {}}
    table = gm.evaluate_offers(net, offers=blocks((3, 60, 20), steps=[0, 1]), scenarios=days).table
    assert table.profit.tolist() == pytest.approx([60 * 10, 60 * 10])
    assert table.load_payment.tolist() == pytest.approx([50 * 10 + 190 * 30] * 2)
    table = gm.evaluate_offers(net, offers=blocks((3, 40, 20), steps=[0, 1]), scenarios=days).table
    assert table.profit.tolist() == pytest.approx([40 * 50, 40 * 10])


def test_a_rivals_battery_is_scheduled_by_its_known_offers():
    known = pd.concat([blocks((0, -10, 15), et="storage"), blocks((0, 30, 0), steps=[1], et="storage")])
    result = gm.optimize_offers(with_rival_battery(), rival_offers=known, **RULES)
    assert result.power["res_storage.p_mw"][0].tolist() == pytest.approx([10, -7.2])


def test_a_charge_that_must_be_reached_is_bought():
    net = three_prices()
    profile(net, "storage", "min_e_mwh", {0: [0.0, 27.0]})
    result = gm.optimize_offers(net, **RULES)
    assert result.profit == pytest.approx(-30 * 30)
    assert gm.evaluate_offers(net, offers=result.offers).table.status.tolist() == ["ok"]
