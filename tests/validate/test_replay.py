"""The replay, against rundcopp, the clearing and hand calculations."""

import copy

import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from pp_gas_market._solve.highs import LiveProgram
from pp_gas_market._validate.first_guess import FirstGuess
from tests.support.gas import plant_on_a_pipe
from tests.support.offers import blocks, by_rundcopp, random_offers
from tests.support.power import add_gen, add_line, bidding_mesh, buses, every_element, profile

SCALES = [(1.0, 1.0), (1e-3, 1.0), (1e-6, 1e4), (1e3, 1e-4)]


def replayed(net, offers, **options):
    return gm.evaluate_offers(net, offers=offers, **options).table.iloc[0]


@pytest.mark.parametrize("seed", range(8))
def test_any_offers_clear_as_in_rundcopp(seed):
    net = bidding_mesh(seed, square=seed % 4 == 3)
    if seed % 2:
        net.poly_cost.loc[:5, "cp2_eur_per_mw2"] = np.random.default_rng(seed).uniform(0.01, 0.5, 6)
    offers = random_offers(net, seed)
    row = replayed(net, offers)
    assert (row.profit, row.load_payment) == pytest.approx(by_rundcopp(net, offers), rel=1e-5, abs=0.01)
    assert (row.at_cost_profit, row.at_cost_load_payment) == pytest.approx(by_rundcopp(net, None), rel=1e-5, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_day_with_every_element_and_changing_grids_and_curves_clears_as_in_clear_market(seed):
    net = every_element(seed)
    net.storage["controllable"], net.poly_cost = False, net.poly_cost[net.poly_cost.et != "storage"]
    net.gen["strategic"] = net.gen.index.isin([3, 7])
    profile(net, "line", "in_service", {6: [True, False, True, True]})
    profile(net, "gen", "in_service", {1: [True, True, False, True], 3: [False, True, True, True]})
    profile(net, "poly_cost", "cp2_eur_per_mw2", {2: [0.02, 0.02, 0.2, 0.0]})
    offers = random_offers(net, seed, range(4))
    row = replayed(net, offers)
    for profit, paid, given in [
        (row.profit, row.load_payment, offers),
        (row.at_cost_profit, row.at_cost_load_payment, None),
    ]:
        day = gm.clear_market(net, offers=given)
        lmp = day.power["res_bus.lam_p"][net.load.bus].to_numpy()
        assert (profit, paid) == pytest.approx(
            (day.profit, (lmp * day.power["res_load.p_mw"].to_numpy()).sum()), rel=1e-5
        )


def test_a_poor_first_guess_costs_only_time(monkeypatch):
    net, solves, solve = bidding_mesh(3, 4), [], LiveProgram.solve
    net.poly_cost["cp2_eur_per_mw2"] = 0.1
    monkeypatch.setattr(LiveProgram, "solve", lambda *arguments: solves.append(1) or solve(*arguments))
    offers = random_offers(net, 3, range(4))
    good, n_good = replayed(net, offers), len(solves)
    monkeypatch.setattr(FirstGuess, "dispatch", lambda _, supply, *__: supply.high)
    assert replayed(net, offers).profit == pytest.approx(good.profit, rel=1e-6)
    assert 3 * n_good < len(solves) - n_good


def on_a_step(mw, eur, square=0.0):
    """The utility's 40 MW leave the cheap rival exactly full, so that any price from 20 to 50 clears."""
    net = buses(1, 100 * mw)
    add_gen(net, 0, 80 * mw, 10 * eur, strategic=True)
    add_gen(net, 0, 60 * mw, (20 - 120 * square) * eur, square=square * eur / mw, strategic=False)
    add_gen(net, 0, 500 * mw, 50 * eur, square=square * eur / mw, strategic=False)
    return net


@pytest.mark.parametrize("square", [0.0, 0.05])
@pytest.mark.parametrize(("mw", "eur"), SCALES)
def test_of_equally_valid_prices_the_lowest_counts_and_a_hair_less_gets_the_highest(mw, eur, square):
    net = on_a_step(mw, eur, square)
    for p_mw, price in [(40, 20), (40 * (1 - 1e-6), 50)]:
        row = replayed(net, blocks((0, p_mw * mw, 15 * eur)))
        assert row.profit / (mw * eur) == pytest.approx(p_mw * (price - 10), rel=1e-6)


@pytest.mark.parametrize(("mw", "eur"), SCALES)
def test_a_tie_goes_to_the_rival_and_a_hair_less_wins_it(mw, eur):
    net = on_a_step(mw, eur)
    for price, sold_mw in [(50, 0), (50 * (1 - 1e-6), 40)]:
        row = replayed(net, blocks((0, 80 * mw, price * eur)))
        assert row.profit / (mw * eur) == pytest.approx(sold_mw * (price - 10), rel=1e-9)


def test_a_full_line_pays_the_utility_behind_it_the_lower_price():
    net = buses(2, 100.0)
    add_line(net, 0, 1, 60.0)
    add_gen(net, 1, 80, 10.0, strategic=True)
    add_gen(net, 0, 200, 20.0, strategic=False)
    add_gen(net, 1, 200, 50.0, strategic=False)
    assert replayed(net, blocks((0, 40, 15))).profit == pytest.approx(40 * 10)
    assert replayed(net, blocks((0, 39.9999, 15))).profit == pytest.approx(39.9999 * 40)


@pytest.mark.parametrize(
    ("rows", "profit"),
    [
        ([(0, -30, 15), (0, -10, 25), (0, 50, 60)], 10 * (45 - 20)),
        ([(0, -10, 20)], 0),  # On a tie it gets nothing.
        ([(0, -20, 55)], 20 * (45 - 50)),  # It buys the cheap rival's last MW, and so pays the dear one's price.
    ],
)
def test_bids_to_buy(rows, profit):
    net = buses(1, 100.0)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=-50, max_p_mw=50, strategic=True), "ext_grid", 45)
    add_gen(net, 0, 120, 20.0)
    add_gen(net, 0, 500, 50.0)
    assert replayed(net, blocks(*rows, et="ext_grid")).profit == pytest.approx(profit)


@pytest.mark.parametrize("operator", ["step", "day"])
def test_a_unit_gives_its_minimum_unasked_and_a_vpp_runs_only_with_blocks(operator):
    net = buses(1, [100.0] * 3)
    add_gen(net, 0, 80, 10.0, min_mw=5.0, strategic=True)
    add_gen(net, 0, 500, 50.0, strategic=False)
    gm.create_interruptible_vpp(net, 0, 30.0, contract_price_eur_per_mwh=20.0)
    net.sgen["min_p_mw"] = 4.0
    with pytest.warns(gm.MarketWarning, match="step 0, 2 has no rows"):
        row = replayed(net, blocks((0, 25, 15), steps=[1]), operator=operator)
    assert (row.profit, row.at_cost_profit) == pytest.approx(((5 + 25 + 5) * 40, 240 * 40))
    row = replayed(net, blocks((0, 30, 99), steps=[0, 2], et="sgen"), operator=operator)
    assert (row.profit, row.at_cost_profit) == pytest.approx((240 * 40 + 8 * 30, 80 * 40 + 2 * 80 * 10))


def test_offers_that_break_a_limit_when_cleared_again_are_warned_of():
    """At the floor they tie with the wind, which takes all."""
    net = buses(1, 100.0)
    add_gen(net, 0, 80, 10.0, strategic=True, p_initial_mw=80.0, ramp_down_mw_per_h=20.0)
    add_gen(net, 0, 200, 0.0, strategic=False)
    with pytest.warns(gm.MarketWarning, match="60 MWh cannot be delivered.* step 0: ramp_down_mw_per_h of gen 0"):
        assert gm.optimize_offers(net, offer_cap=100).replayed_profit == 0


def test_offers_that_need_more_gas_than_arrives_are_warned_of():
    """They tie with a rival's gas-fired unit, which then takes all."""
    net, gas_net = plant_on_a_pipe(500.0, 47.0, strategic=False)
    add_gen(net, 0, 500, 10.0, strategic=True)
    with pytest.warns(gm.MarketWarning) as warned:
        gm.optimize_offers(net, gas_net, offer_floor=40, offer_cap=40)
    lost, undelivered = (str(each.message) for each in warned.list if each.category is gm.MarketWarning)
    assert "the offers earn only 0.00 of 15,000.00" in lost
    assert "step 0: min_p_bar (47 bar) of junction 1 cannot be met" in undelivered


@pytest.mark.parametrize("seed", range(3))
def test_the_gains_are_those_of_rundcopp(seed):
    net = bidding_mesh(seed)
    result = gm.optimize_offers(net, offer_cap=150)
    for factor, gain in [(0.98, result.gain_low_demand), (1.02, result.gain_high_demand)]:
        other = copy.deepcopy(net)
        other.load["p_mw"] *= factor
        assert gain == pytest.approx(by_rundcopp(other, result.offers)[0] - by_rundcopp(other, None)[0], abs=0.5)
    assert result.gain == pytest.approx(result.replayed_profit - by_rundcopp(net, None)[0], abs=0.01)
    assert result.true_curve_profit == result.replayed_profit


def test_a_demand_that_does_not_clear_has_no_gain_and_curtailment_follows_the_demand():
    net = buses(1, 100.0)
    add_gen(net, 0, 40, 10.0, strategic=True)
    add_gen(net, 0, 61, 50.0, strategic=False)
    result = gm.optimize_offers(net, offer_cap=100)
    assert np.isnan(result.gain_high_demand)
    assert result.gain == pytest.approx(39 * 90 - 40 * 40, rel=0.01)
    assert "Demand +2%       the market does not clear" in repr(result)
    net.load["curtail_price_eur_per_mwh"] = 200.0
    net.gen.loc[1, "max_p_mw"] = 0.0
    assert gm.optimize_offers(net, offer_cap=100).gain_high_demand == pytest.approx(0, abs=1e-6)


def test_blocks_that_promise_more_than_the_true_curves_give_are_warned_of():
    net = buses(1, 100.0)
    add_gen(net, 0, 100, 0.0, strategic=True)
    add_gen(net, 0, 200, 0.0, square=0.5, strategic=False)
    with pytest.warns(gm.MarketWarning, match="on the rivals' true curves"):
        result = gm.optimize_offers(net, offer_cap=500, blocks_per_curve=4)
    # The second block is priced at 75, and starts at 50 MW. On the true curve, 50 MW from the rival mean a price of 50.
    assert result.replayed_profit == pytest.approx(50 * 75, rel=1e-3)
    assert result.true_curve_profit == pytest.approx(by_rundcopp(net, result.offers)[0], rel=1e-4)
    assert result.true_curve_profit <= 50 * 50
    assert "On true curves" in repr(result)
