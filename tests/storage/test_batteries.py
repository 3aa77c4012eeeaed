"""Lossy batteries and reversible dclines in clearing."""

import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from tests.support.power import add_gen, buses, profile
from tests.support.storage import add_battery, battery_market, charge_mwh, least_cost_by_milp


def two_prices(cheap=10.0, **columns):
    """One cheap hour and one at 50, and a battery that keeps 0.9 * 0.8 of its power."""
    net = buses(1, [50.0, 150.0])
    add_gen(net, 0, 100, cheap)
    add_gen(net, 0, 100, 50.0)
    add_battery(net, 0, 20, 100, (0.9, 0.8), **columns)
    return net


def test_the_losses_are_those_of_a_hand_calculation():
    result = gm.clear_market(two_prices())
    assert result.power["res_storage.p_mw"][0].tolist() == pytest.approx([20, -14.4])
    assert result.power["res_storage.e_mwh"][0].tolist() == pytest.approx([18, 0], abs=1e-9)
    assert result.cost == pytest.approx(170 * 10 + (50 - 14.4) * 50)


def test_a_spread_that_does_not_pay_for_the_losses_is_left():
    assert not gm.clear_market(two_prices(cheap=36.1)).power["res_storage.p_mw"].any(axis=None)


def test_a_full_battery_burns_no_power_at_a_negative_price():
    net = buses(1, [50.0, 50.0])
    add_gen(net, 0, 100, -30.0)
    add_battery(net, 0, 20, 100, (0.9, 0.8), soc_percent=100)
    result = gm.clear_market(net)
    assert result.status == "optimal"
    assert result.power["res_storage.p_mw"][0].tolist() == pytest.approx([-14.4, 20])
    assert result.cost == pytest.approx(-30 * (100 + 20 - 14.4))


def test_a_surplus_that_only_both_directions_could_burn_is_infeasible():
    net = buses(1, [50.0, 50.0])
    add_gen(net, 0, 100, 10.0, min_mw=51.0)
    add_battery(net, 0, 20, 100, (0.9, 0.8), soc_percent=100)
    with pytest.raises(gm.InfeasibleError, match="storage 0"):
        gm.clear_market(net)


@pytest.mark.parametrize(("soc_percent", "load_mw", "p_mw"), [(10, 150.0, -8), (91, 50.0, 10)])
def test_in_one_step_the_charge_limits_the_power(soc_percent, load_mw, p_mw):
    net = buses(1, load_mw)
    add_gen(net, 0, 100, -5.0)
    add_gen(net, 0, 100, 50.0)
    add_battery(net, 0, 20, 100, (0.9, 0.8), soc_percent)
    assert gm.clear_market(net).power["res_storage.p_mw"][0][0] == pytest.approx(p_mw)


@pytest.mark.parametrize("seed", range(6))
def test_the_cost_is_that_of_a_milp(seed):
    net, hours = battery_market(seed, 1 + seed % 3 * 2, 8, negative=seed % 2), 0.5 + seed // 3
    add_battery(net, 0, 12, 20, (1.0, 1.0 - 0.1 * (seed > 2)), 30)
    result, cost = gm.clear_market(net, gap=1e-7, hours_per_step=hours), least_cost_by_milp(net, hours=hours)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert result.bound <= cost + 1e-4
    charges = charge_mwh(net, result.power["res_storage.p_mw"], hours)
    np.testing.assert_allclose(result.power["res_storage.e_mwh"], charges, atol=1e-6)


@pytest.mark.parametrize("seed", [1, 3])
def test_the_windows_of_a_long_day_give_a_true_bound(seed, caplog):
    net = battery_market(seed, seed, 12, negative=True)
    net.gen.loc[seed, "max_p_mw"] = 110.0
    with caplog.at_level("INFO", "pp_gas_market"):
        result = gm.clear_market(net, gap=1e-6, hours_per_step=6)
    assert "directions in 3 windows" in caplog.text
    cost = least_cost_by_milp(net, hours=6)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert result.bound <= cost + 1e-4


def test_on_a_long_day_prices_are_marginal_costs():
    net = buses(1, 100 - 40 * np.cos(np.arange(72) / 4))
    add_gen(net, 0, 500, 10.0, square=0.2)
    add_battery(net, 0, 50, 1000, (0.9, 0.8))
    result = gm.clear_market(net)
    lmp, p_mw = result.power["res_bus.lam_p"][0][:40], result.power["res_storage.p_mw"][0][:40]
    np.testing.assert_allclose(lmp, 10 + 0.4 * result.power["res_gen.p_mw"][0][:40], atol=1e-5)
    assert lmp[0] == pytest.approx(0.9 * 0.8 * lmp[p_mw < -1].iloc[0], abs=1e-5)


def test_a_commitment_gets_no_help_from_burning_power():
    net = buses(1, [50.0, 50.0])
    add_gen(net, 0, 100, 10.0, min_mw=51.0, committable=True)
    add_gen(net, 0, 100, 40.0, committable=False)
    add_battery(net, 0, 20, 1, (0.9, 0.8), soc_percent=100)
    result = gm.clear_market(net, gap=1e-6)
    assert (result.status, result.power["res_gen.on"][0].tolist()) == ("optimal", [0, 1])
    assert result.cost == pytest.approx(49.2 * 40 + 51 * 10)


@pytest.mark.parametrize("value", [-0.1, 0.0, 1.01, 90, np.inf, "high"])
@pytest.mark.parametrize("column", ["charge_efficiency", "discharge_efficiency"])
def test_an_efficiency_outside_0_to_1_is_refused(column, value):
    net = two_prices()
    net.storage[column] = value
    with pytest.raises(gm.InputError, match=f"storage 0, {column}"):
        gm.clear_market(net)


def test_an_efficiency_has_no_profile():
    net = two_prices()
    with pytest.raises(gm.InputError, match="charge_efficiency"):  # noqa: PT012
        profile(net, "storage", "charge_efficiency", {0: [0.9, 0.8]})
        gm.clear_market(net)


def two_islands(prices=(10.0, 50.0), loss_mw=1.0):
    """In each step one end has cheap power to spare."""
    net = buses(2)
    for bus in (0, 1):
        pp.create_load(net, bus, 0.0)
        add_gen(net, bus, 100, prices[0], strategic=False)
        add_gen(net, bus, 100, prices[1], strategic=False)
    net.gen["slack"] = True
    pp.create_dcline(net, 0, 1, 0.0, 5.0, loss_mw, 1.0, 1.0, max_p_mw=22.0, reversible=True)
    profile(net, "load", "p_mw", {0: [50.0, 150.0], 1: [150.0, 50.0]})
    return net


def test_a_reversible_dcline_turns_with_the_prices_and_loses_either_way():
    net = two_islands()
    result = gm.clear_market(net)
    assert result.power["res_dcline.p_from_mw"][0].tolist() == pytest.approx([22, -20])
    assert result.power["res_dcline.p_to_mw"][0].tolist() == pytest.approx([-20, 22])
    assert result.cost == pytest.approx(2 * (172 * 10 + 30 * 50))
    result.apply(1)
    assert net.dcline.p_mw[0] == pytest.approx(-22)


def test_a_reversible_dcline_burns_no_power_at_negative_prices():
    net = two_islands((-10.0, -10.0), loss_mw=0.0)
    result = gm.clear_market(net)
    assert (result.status, result.cost) == ("optimal", pytest.approx(-10 * (400 + 2 * (22 - 22 / 1.05))))


@pytest.mark.parametrize(("column", "value"), [("max_p_mw", np.nan), ("min_p_mw", -5.0), ("loss_percent", -1.0)])
def test_what_a_reversible_dcline_cannot_have(column, value):
    net = two_islands()
    net.dcline[column] = value
    with pytest.raises(gm.InputError, match=f"dcline 0, {column}"):
        gm.clear_market(net)


def test_in_bidding_a_dcline_keeps_the_directions_of_the_least_cost_day():
    net = two_islands()
    add_gen(net, 1, 40, 20.0, strategic=True)
    result = gm.optimize_offers(net, offer_cap=100)
    assert np.sign(result.power["res_dcline.p_from_mw"][0]).tolist() == [1, -1]
    assert result.profit == pytest.approx(30 * (50 - 20))
    assert gm.evaluate_offers(net, offers=result.offers).expected_profit == pytest.approx(result.profit, rel=1e-3)
