import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pp_gas_market as gm
from tests.support.power import add_gen, buses

TAG = "<b>$x^{$"
OFFERS = pd.DataFrame({"time_step": 0, "et": "gen", "element": 1, "p_mw": [60, 40], "price_eur_per_mwh": [20, 90]})


@pytest.fixture(scope="module")
def net():
    """The utility has 100 MW at 10, and a rival 100 MW at 50."""
    net = buses(1, 120.0)
    add_gen(net, 0, 100, 50.0, strategic=False)
    add_gen(net, 0, 100, 10.0, strategic=True)
    return net


def evaluated(net, loads_mw, probabilities=None):
    days = {label: {"load.p_mw": pd.DataFrame({0: [p_mw]})} for label, p_mw in loads_mw.items()}
    return gm.evaluate_offers(net, offers=OFFERS, scenarios=days, probabilities=probabilities)


def page_of(subject, tmp_path):
    gm.write_report(subject, tmp_path / "report.html")
    return (tmp_path / "report.html").read_text()


def test_the_spread_has_a_bar_for_each_scenario(net):
    check = evaluated(net, {"high": 180, "low": 30, "usual": 120}, {"high": 0.2, "low": 0.3, "usual": 0.5})
    bars = gm.plot.scenarios(check, Figure().subplots()).patches
    found = np.array([(bar.get_x(), bar.get_width(), bar.get_y(), bar.get_height()) for bar in bars])
    gains, loss = [(0, 30, 0, 30 * 10), (80, 20, 4000, 80 * 80 - 4000)], (30, 50, 4000, 60 * 40 - 4000)
    assert found == pytest.approx(np.array([*gains, loss]), abs=0.01)
    with pytest.raises(gm.InputError, match="needs an evaluation"):
        gm.plot.scenarios(gm.clear_market(net))


def test_the_page_of_an_evaluation_names_a_scenario_without_a_result(net, tmp_path):
    page = page_of(evaluated(net, {TAG: 900, "usual": 120}), tmp_path)
    assert re.search("Expected profit</dt><dd><b>unknown.*<b>1 of 2<.*>No result<.*<td>infeasible", page, re.DOTALL)
    assert TAG not in page
    assert "<b>2,400</b>" in page_of(evaluated(net, {"usual": 120}), tmp_path)


def test_the_curves_show_bids_to_buy_and_where_the_scenarios_clear(net, tmp_path):
    check, bid = evaluated(net, {"low": 30, "high": 180}), OFFERS[:1].assign(p_mw=15, price_eur_per_mwh=5, side="buy")
    result = replace(
        gm.optimize_offers(net, offer_cap=100),
        offers=pd.concat([bid, OFFERS.assign(side="sell")]),
        scenarios=check.table,
        cvar=check.cvar,
        _risk_share=0.1,
        _scenario_points=check._scenario_points,
    )
    sells, buys, points = (line.get_xydata() for line in gm.plot.offers(result, ax=Figure().subplots()).lines[:3])
    assert sells.tolist() == [[0, 20], [60, 20], [60, 90], [100, 90]]
    assert buys.tolist() == [[-15, 5], [0, 5], [0, 20]]
    assert points == pytest.approx(np.array([[30, 20], [80, 90]]), abs=1e-3)
    order = "<dt>Gain<.*Expected profit</dt><dd><b>3,350<.*Profit by scenario.*In each scenario"
    assert re.search(order, page_of(result, tmp_path), re.DOTALL)


def test_an_evaluation_shows_its_curves_and_where_the_scenarios_clear(net, tmp_path):
    check = evaluated(net, {"low": 30, "high": 180})
    curve, points = (line.get_xydata() for line in gm.plot.offers(check, ax=Figure().subplots()).lines[:2])
    assert curve.tolist() == [[0, 20], [60, 20], [60, 90], [100, 90]]
    assert points == pytest.approx(np.array([[30, 20], [80, 90]]), abs=1e-3)
    with pytest.raises(gm.InputError, match="step must be one with offers"):
        gm.plot.offers(check, step=1)
    assert "Offer curves" in page_of(evaluated(net, {"short": 900}), tmp_path)
    assert "Offer curves" not in page_of(gm.evaluate_offers(net, offers=OFFERS[:0]), tmp_path)


def test_a_cap_far_above_the_market_does_not_flatten_the_curves(net):
    result = gm.optimize_offers(net, offer_cap=100)
    far = replace(result, offers=OFFERS.assign(price_eur_per_mwh=[20, 3000], side="sell"))
    ax = gm.plot.offers(far, ax=Figure().subplots())
    assert ax.get_ylim()[0] < 20 < result.power["res_bus.lam_p"].iloc[0, 0] < ax.get_ylim()[1] < 200
    assert "up to 3000" in ax.get_title("left")
