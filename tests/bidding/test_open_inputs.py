"""What clearing takes without a limit or a price, bidding takes too."""

import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from tests.support.gas import one_pipe
from tests.support.power import add_gen, buses


def market(**own_columns):
    net = buses(1, [100.0, 100.0])
    add_gen(net, 0, 80, 10.0, strategic=True, **own_columns)
    return net


@pytest.mark.filterwarnings("error")
def test_a_quadratic_rival_needs_a_range_only_for_blocks():
    net = market(ramp_up_mw_per_h=50.0)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 20.0, cp2_eur_per_mw2=0.25)
    # The price is 70 - p / 2, so the best output is 60 MW at 40.
    assert gm.optimize_offers(net, offer_cap=100, gap=1e-5).replayed_profit == pytest.approx(2 * 60 * 30, rel=1e-3)
    with pytest.raises(gm.InputError, match="ext_grid 0, max_p_mw: is needed to cut a quadratic cost"):
        gm.optimize_offers(net, offer_cap=100, blocks_per_curve=5)


@pytest.mark.filterwarnings("error")
def test_a_gas_fired_rival_needs_no_size():
    net, gas_net = market(), one_pipe(1.0)
    gm.create_gas_unit(net, gas_net, 0, 1, 1.0, heat_c1_gj_per_mwh=8.0, fuel_price_eur_per_gj=5.0, strategic=False)
    net.gen.loc[1, "max_p_mw"] = np.nan
    assert gm.optimize_offers(net, gas_net, offer_cap=100, validate=False).profit == pytest.approx(2 * 80 * 30)


def test_gas_without_any_price_is_free_as_in_clearing():
    net, gas_net = market(), one_pipe(1.0)
    add_gen(net, 0, 200, 40.0, strategic=False)
    gm.create_gas_unit(net, gas_net, 0, 1, 50.0, heat_c1_gj_per_mwh=8.0, strategic=False)
    with pytest.warns(gm.MarketWarning, match="so the gas is free"):
        assert gm.optimize_offers(net, gas_net, offer_cap=100, validate=False).profit == pytest.approx(2 * 50 * 30)
    gas_net.ext_grid["price_eur_per_gj"] = 3.0
    with pytest.raises(gm.InputError, match="the wells' prices do not count"):
        gm.optimize_offers(net, gas_net, offer_cap=100)
