"""The six-bus day against a separate implementation of the paper's one-level MILP."""

import numpy as np
import pytest

import pp_gas_market as gm
from tests.support.checks import solve_with_pyomo


@pytest.mark.parametrize(
    ("vpp", "gas_factor", "profit"), [(False, 1, 24_160), (True, 1, 31_905), (False, 1.2, 18_983), (True, 1.2, 30_954)]
)
def test_profits(vpp, gas_factor, profit):
    net, gas_net = gm.networks.six_bus(vpp)
    gas_net.market_profiles["sink.mdot_kg_per_s"] *= gas_factor
    result = gm.optimize_offers(net, gas_net, offer_cap=100)
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert result.profit == pytest.approx(profit, rel=2e-3)
    assert result.replayed_profit >= 0.995 * result.profit


def test_dispatch_and_prices():
    result = gm.optimize_offers(*gm.networks.six_bus(vpp=False), offer_cap=100)
    expected = [[0, 95.74, 137.42, 10, 12.84], [0, 83.84, 140.24, 10, 11.89]]
    np.testing.assert_allclose(result.power["res_gen.p_mw"].loc[[16, 18]], expected, atol=0.1)
    np.testing.assert_allclose(result.power["res_bus.lam_p"].loc[16], [65, 67.07, 68.51, 61.85, 60.42, 55], atol=0.01)


def test_with_pipe_2_out_g2_backs_down():
    net, gas_net = gm.networks.six_bus()
    gas_net.sink.loc[gas_net.sink.type == "residential", "curtail_price_eur_per_gj"] = 10.0
    usual = gm.optimize_offers(net, gas_net, offer_cap=100, gap=0.02, validate=False).power["res_gen.p_mw"][1]
    gm.set_profile(gas_net, "pipe", "in_service", usual.index.to_frame(name=1) < 20)
    result = gm.optimize_offers(net, gas_net, offer_cap=100, gap=0.02)
    assert result.validation.passed
    assert (result.gas["res_pipe.mdot_from_kg_per_s"][1][20:] == 0).all()
    assert result.power["res_gen.p_mw"][1][20:].sum() < 0.5 * usual[20:].sum()


def test_the_taylor_model_gives_the_profit_but_not_the_pressures():
    nets = gm.networks.six_bus(vpp=False)
    with pytest.warns(gm.MarketWarning, match="pipeflow FAILED"):
        result = gm.optimize_offers(*nets, offer_cap=100, gas_model="taylor")
    assert result.profit == pytest.approx(24_160, rel=2e-3)
    assert result.validation.max_pressure_error_bar > 1
    assert solve_with_pyomo(gm.build_model(*nets, offer_cap=100, gas_model="taylor")) == pytest.approx(
        result.profit, rel=1e-3
    )


def test_both_networks_of_ieee118_congest_at_the_peak():
    net, gas_net = gm.networks.ieee118()
    assert (len(net.line) + len(net.trafo), net.gen.strategic.sum(), len(gas_net.junction)) == (186, 12, 14)
    assert [len(gas_net[table]) for table in ("ext_grid", "pipe", "compressor")] == [3, 12, 2]
    result = gm.optimize_offers(net, gas_net, offer_cap=100, gap=0.02)
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert net.res_load.p_mw.sum() == pytest.approx(7300)
    assert net.res_line.mu_eur_per_mwh.max() > 0
    np.testing.assert_allclose(gas_net.res_compressor.mdot_from_kg_per_s, gas_net.compressor.max_mdot_kg_per_s)
