"""The offers for a day without scenarios: no cliff, nothing undeliverable under the cap, and the market's form."""

import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from tests.support.checks import profit_under_rundcopp
from tests.support.gas import plant_on_a_pipe
from tests.support.offers import one_step_loads
from tests.support.power import add_gen, bidding_mesh, buses


def on_an_edge(load_mw=100.0, **own_columns):
    """The best plan sells 40 MW at 80. One more MW, or one less of demand, would bring the price down to 20."""
    net = buses(1, load_mw)
    add_gen(net, 0, 100, 10.0, strategic=True, **own_columns)
    add_gen(net, 0, 60, 20.0, strategic=False)
    add_gen(net, 0, 100, 80.0, strategic=False)
    return net


def below_cap_mw(result, cap):
    offers = result.offers
    return (offers.p_mw * (offers.price_eur_per_mwh < cap)).groupby(offers.time_step).sum().tolist()


@pytest.mark.parametrize("load_mw", [90.0, 99.9, 100.1, 104.0])
def test_the_price_holds_when_demand_moves(load_mw):
    net = on_an_edge()
    result = gm.optimize_offers(net, offer_cap=100)
    net.load["p_mw"] = load_mw
    assert profit_under_rundcopp(net, result) == pytest.approx((load_mw - 60) * 70, rel=1e-3)


def test_the_dearest_unit_gives_way_first():
    net = on_an_edge(130.0)
    net.gen.loc[0, "max_p_mw"] = 50.0
    add_gen(net, 0, 50, 30.0, strategic=True)
    offers = gm.optimize_offers(net, offer_cap=100).offers
    table = gm.evaluate_offers(net, offers=offers, scenarios=one_step_loads(low=120.0)).table
    assert table.profit["low"] == pytest.approx(50 * 70 + 10 * 50, rel=1e-3)


def test_spare_output_waits_where_a_little_more_demand_would_reach_the_cap():
    net = buses(1, 99.5)
    add_gen(net, 0, 60, 45.0, 40.0, strategic=True)
    add_gen(net, 0, 60, 30.0)
    offers = gm.optimize_offers(net, offer_cap=1000).offers
    assert gm.evaluate_offers(net, offers=offers, scenarios=one_step_loads(high=101.0)).expected_profit > 41 * 950


def test_what_the_ramps_cannot_deliver_stays_at_the_cap():
    net = on_an_edge([100.0, 100.0], p_initial_mw=35.0, ramp_up_mw_per_h=12.0, ramp_down_mw_per_h=100.0)
    result = gm.optimize_offers(net, offer_cap=100)
    first, second = below_cap_mw(result, 100)
    assert first == pytest.approx(47)
    assert 40 < second <= 52


@pytest.mark.parametrize(("limit_gj", "total_mw"), [(600.0, 60), (900.0, 90)])
def test_what_the_fuel_cannot_deliver_stays_at_the_cap(limit_gj, total_mw):
    net = on_an_edge([100.0, 100.0], heat_c1_gj_per_mwh=10.0)
    result = gm.optimize_offers(net, offer_cap=100, daily_fuel_limit_gj=limit_gj)
    assert sum(below_cap_mw(result, 100)) == pytest.approx(total_mw, abs=0.01)


def test_what_the_gas_net_cannot_deliver_stays_at_the_cap():
    def nets(load_mw):
        net, gas_net = plant_on_a_pipe(load_mw, min_p_bar=47.0, strategic=True)
        return net, gas_net

    most_mw = gm.clear_market(*nets(900.0)).power["res_gen.p_mw"].iloc[0][nets(1.0)[0].gen.strategic.astype(bool)].sum()
    result = gm.optimize_offers(*nets(most_mw / 2), offer_cap=500)
    assert below_cap_mw(result, 500) == pytest.approx([most_mw], rel=1e-3)
    assert result.offers.p_mw.sum() > 1.1 * most_mw


@pytest.mark.filterwarnings("ignore:the offers earn only")
@pytest.mark.parametrize("seed", range(10))
def test_offers_have_the_form_that_the_market_accepts(seed):
    net, max_blocks = bidding_mesh(seed, square=seed % 2 == 1), [1, 2, 3][seed % 3]
    result = gm.optimize_offers(
        net, offer_cap=90.2, offer_floor=0.1, max_blocks=max_blocks, price_tick=0.25, mw_tick=0.1
    )
    offers = result.offers
    assert offers.groupby("element").size().max() <= max_blocks
    for values in (offers.price_eur_per_mwh / 0.25, offers.p_mw / 0.1):
        assert values.to_numpy() == pytest.approx(values.round().to_numpy(), abs=1e-9)
    assert offers.price_eur_per_mwh.between(0.25, 90).all()
    assert (offers.p_mw > 0).all()
    assert result.replayed_profit == pytest.approx(gm.evaluate_offers(net, offers=offers).expected_profit)
    assert result.replayed_profit >= (0.97 if max_blocks > 1 else 0.8) * result.profit


def test_a_single_block_gets_the_price_that_earns_most():
    result = gm.optimize_offers(on_an_edge(), offer_cap=100, max_blocks=1, price_tick=0.01)
    assert result.offers[["p_mw", "price_eur_per_mwh"]].to_numpy().tolist() == [[100, 79.99]]


def test_a_bid_to_buy_is_marked_and_has_a_positive_size():
    net = buses(1, 20.0)
    add_gen(net, 0, 100, 10.0)
    grid = pp.create_ext_grid(net, 0, min_p_mw=-30, max_p_mw=50, strategic=True)
    pp.create_poly_cost(net, grid, "ext_grid", 40.0)
    result = gm.optimize_offers(net, offer_cap=100)
    assert result.offers.groupby("side").p_mw.sum().to_dict() == pytest.approx({"buy": 30, "sell": 50})
    assert (result.offers.p_mw > 0).all()
    assert (np.diff(result.offers.price_eur_per_mwh) >= 0).all()
    assert result.replayed_profit == pytest.approx(30 * 30, rel=1e-3)
    with pytest.raises(gm.InputError, match="ext_grid 0 needs one to buy and one to sell"):
        gm.optimize_offers(net, offer_cap=100, max_blocks=1)


def test_a_price_tick_that_misses_the_range_is_refused():
    with pytest.raises(gm.InputError, match="price_tick: has no multiple between"):
        gm.optimize_offers(on_an_edge(), offer_floor=51, offer_cap=99, price_tick=50)


def test_a_linked_unit_beside_a_rival_with_many_cost_segments():
    net, gas_net = plant_on_a_pipe(strategic=True)
    net.poly_cost = net.poly_cost.iloc[:0]
    pp.create_pwl_cost(net, 0, "gen", [[25.0 * block, 25.0 * (block + 1), 80.0 + block] for block in range(40)])
    result = gm.optimize_offers(net, gas_net, offer_cap=200, validate=False)
    assert result.profit == pytest.approx(400 * (80 - 8 * 5))
    assert result.replayed_profit == pytest.approx(result.profit, rel=0.005)
