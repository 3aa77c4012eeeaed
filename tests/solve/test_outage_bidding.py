"""Offers under outages of branches, against a one-level model that screens nothing out."""

import copy

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pp_gas_market as gm
from pp_gas_market._model.network import Network
from pp_gas_market._solve.bidding.subproblem.markets import markets_of
from pp_gas_market._solve.deadline import Deadline
from tests.support.gas import add_pipe, one_pipe
from tests.support.models import RULES, case_of
from tests.support.power import add_gen, add_line, buses
from tests.support.security import SecureMarket, odd_mesh, skips_splitting, two_lines

pytestmark = pytest.mark.usefixtures("by_search")

ALL = {"nminus1_cases": "all"}


def load_pocket(load_mw=100.0):
    """The utility has 80 MW at 20 beside the load. Imports at 10 would serve it all, but only 60 MW are secure."""
    net = two_lines(load_mw)
    net.gen["strategic"] = False
    add_gen(net, 1, 80.0, 20.0, strategic=True)
    return net


def small_mesh(seed, square=0.0):
    rng, net = np.random.default_rng(seed), buses(4)
    for pair in [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]:
        add_line(net, *pair, rng.uniform(25, 60), rng.uniform(5, 20))
    net.line["max_loading_percent_nminus1"] = rng.choice([np.nan, 120, 0], 5)
    for bus in range(4):
        pp.create_load(net, bus, rng.uniform(20, 70))
        add_gen(net, bus, 90.0, rng.uniform(30, 120), square=square, strategic=False)
    add_gen(net, rng.integers(4), 150.0, rng.uniform(10, 25), strategic=False)
    for bus in rng.choice(4, 2, replace=False):
        add_gen(net, bus, rng.uniform(50, 110), rng.uniform(10, 35), strategic=True)
    return net


def test_an_outage_makes_a_load_pocket():
    assert gm.optimize_offers(load_pocket(), offer_cap=100).profit == pytest.approx(0, abs=1e-6)
    result = gm.optimize_offers(load_pocket(), offer_cap=100, **ALL)
    assert [result.profit, result.bound, result.replayed_profit] == pytest.approx([40 * 30] * 3, rel=2e-3)
    assert result.binding_outages.mu_eur_per_mwh.tolist() == pytest.approx([40])


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_offers_match_a_one_level_model_with_every_pair(seed):
    net = small_mesh(seed)
    best, result = SecureMarket(net).best_profit(cap=100), gm.optimize_offers(net, offer_cap=100, gap=1e-6, **ALL)
    assert result.profit == pytest.approx(best, rel=1e-5)
    assert result.bound >= best * (1 - 1e-7)
    assert result.replayed_profit == pytest.approx(best, rel=5e-3)
    assert len(result.binding_outages)
    model = gm.build_model(net, offer_cap=100, **ALL)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.profit) == pytest.approx(best, rel=2e-4)


@skips_splitting
@pytest.mark.parametrize("seed", range(4))
def test_the_screened_market_allows_only_secure_dispatches(seed):
    """For any prices, its cheapest dispatch is that of the LP with angles for each outage."""
    net, rng = odd_mesh(seed, 3), np.random.default_rng(seed)
    net.gen["strategic"] = True
    case = case_of(net, offer_cap=100, **ALL)
    for step, market in enumerate(markets_of(case, Network(case.power), RULES, 1, Deadline())):
        grid, rows, rhs = case.power.grids[step], market.matrix, market.rhs
        assert len(market.limit) < len(grid.lost) * len(grid.branch) / 2
        for price in rng.uniform(0, 100, (2, len(net.gen))):
            net.poly_cost["cp1_eur_per_mw"] = price
            found = linprog(price, -rows[1:], -rhs[1:], rows[:1], rhs[:1], np.column_stack([market.low, market.high]))
            assert found.fun == pytest.approx(SecureMarket(net, step).least_cost(), rel=1e-5)


@skips_splitting
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_both_operators_pay_the_prices_of_a_secure_day(seed):
    net = odd_mesh(seed)
    net.gen["strategic"] = net.gen.index >= len(net.gen) - 2
    net.poly_cost["cp2_eur_per_mw2"] = 0.05 * (seed > 1) * ~net.gen.strategic
    own = net.poly_cost[net.gen.strategic]
    block = pd.DataFrame({"et": "gen", "element": own.element, "p_mw": 200.0, "price_eur_per_mwh": 55 + own.element})
    offers = pd.concat([block.assign(time_step=step) for step in range(2)])
    expected = gm.clear_market(copy.deepcopy(net), offers=offers, **ALL).profit
    assert expected != pytest.approx(gm.evaluate_offers(net, offers=offers).expected_profit, rel=1e-3)
    for operator in ("step", "day"):
        found = gm.evaluate_offers(net, offers=offers, operator=operator, **ALL)
        assert found.expected_profit == pytest.approx(expected, rel=1e-5)


def test_true_curves_keep_their_profit_in_the_replay():
    net = small_mesh(2, square=0.1)
    result = gm.optimize_offers(net, offer_cap=100, **ALL)
    assert result.status == "optimal"
    assert len(result.binding_outages)
    assert result.replayed_profit == pytest.approx(result.profit, rel=5e-3)
    assert gm.clear_market(net, offers=result.offers, **ALL).profit == pytest.approx(result.profit, rel=5e-3)


def test_offers_for_scenarios():
    days = {load_mw: {"load.p_mw": pd.DataFrame({0: [load_mw]})} for load_mw in (70.0, 110.0)}
    result = gm.optimize_offers(load_pocket([100.0]), offer_cap=100, scenarios=days, workers=1, **ALL)
    assert result.scenarios.profit.tolist() == pytest.approx([10 * 30, 50 * 30], rel=2e-3)
    assert result.bound == pytest.approx(30 * 30, rel=2e-3)
    assert result.binding_outages.p_mw.tolist() == pytest.approx([60])


def test_a_scenario_that_is_not_secure_names_its_outage():
    net = load_pocket([100.0])
    offers = gm.optimize_offers(net, offer_cap=100, **ALL).offers
    days = {"peak": {"load.p_mw": pd.DataFrame({0: [250.0]})}}
    table = gm.evaluate_offers(net, offers=offers, scenarios=days, **ALL).table
    assert "line 0 after the outage of line 1" in table.reason["peak"]
    with pytest.raises(gm.InfeasibleError, match="line 0 after the outage of line 1"):
        gm.optimize_offers(net, offer_cap=100, scenarios=days, workers=1, **ALL)


def test_a_pocket_with_no_room_to_spare_names_its_outage():
    with pytest.raises(gm.InputError, match=r"prices have no bound, because .*line 0 after the outage of line 1"):
        gm.optimize_offers(load_pocket(240.0), offer_cap=100, **ALL)


def test_gas_and_both_studies():
    net, gas_net = load_pocket(), one_pipe(1.0)
    net.gen.loc[2, ["gas_sink", "heat_c1_gj_per_mwh", "fuel_price_eur_per_gj"]] = ppi.create_sink(gas_net, 1, 0), 5, 2
    net.load["coupon_share"] = 1.0
    result = gm.optimize_offers(net, gas_net, offer_cap=100, **ALL)
    assert result.profit == pytest.approx(40 * (50 - 20 - 5 * 2), rel=2e-3)
    assert result.validation.passed
    response = pd.DataFrame({"coupon_eur_per_mwh": [0.0], "reduction": [0.0], "probability": [1.0]})
    study = gm.choose_coupon(net, gas_net, response, offer_cap=100, workers=1, **ALL)
    assert study.table.expected_profit.tolist() == pytest.approx([result.profit], rel=2e-3)
    add_pipe(gas_net, 0, 1)
    table = gm.screen_outages(net, gas_net, elements=[("pipe", 0)], workers=1, **ALL)
    assert table.cost.tolist() == pytest.approx([60 * 10 + 40 * 30])


def test_the_report_shows_the_binding_outages(tmp_path):
    net = two_lines([100.0, 50.0])
    net.line.loc[1, "name"] = "<north>"
    gm.write_report(gm.clear_market(net, **ALL), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (
        "line 0 without &lt;north&gt;",
        "line 1 (&lt;north&gt;)",
        "At its limit after an outage",
        "Outages survived",
    ):
        assert text in page
