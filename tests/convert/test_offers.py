from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._convert.offered import with_offers
from pp_gas_market._convert.offers import COLUMNS, read_offers
from pp_gas_market._convert.scenarios import convert_scenarios
from pp_gas_market._options import Options
from pp_gas_market._solve.clearing import clear
from pp_gas_market._solve.deadline import Deadline
from tests.support import offers as tables
from tests.support.gas import plant_on_a_pipe
from tests.support.power import add_gen, buses, profile


def table(*rows):
    return pd.DataFrame([(*row, "sell")[:6] for row in rows], columns=[*COLUMNS, "side"])


def case_of(net, gas_net=None, rival_offers=None, **options):
    return convert(replace(unpack_nets(net, gas_net), rival_offers=rival_offers), Options(**options))


def dispatch_mw(case):
    return clear(case, Options(), Deadline()).power.p_mw


def offered(net, *rows):
    case = case_of(net)
    return with_offers(case, read_offers(table(*rows), case))


@pytest.fixture
def net():
    """A rival at 50, and the utility's 100 MW at 10."""
    net = buses(1, [200.0, 200.0])
    add_gen(net, 0, 500, 50.0, strategic=False)
    add_gen(net, 0, 100, 10.0, square=0.01, strategic=True)
    return net


def test_the_cost_is_the_area_under_the_blocks(net):
    pp.create_storage(net, 0, 0, np.nan, min_p_mw=-50, max_p_mw=50, controllable=True)
    random, rows = np.random.default_rng(0), []
    for step in (1, 0):
        sizes, prices = random.uniform(1, 15, 6), np.sort(random.uniform(-20, 90, 6))
        rows += [(step, "storage", 0, *each) for each in zip(sizes, prices, ["buy"] * 3 + ["sell"] * 3, strict=True)]
    units = offered(net, *rows).power.units
    for step, blocks in table(*rows).groupby("time_step"):
        edges_mw = np.append(0, blocks.p_mw.cumsum()) - blocks.p_mw[:3].sum()
        area = np.append(0, (blocks.p_mw * blocks.price_eur_per_mwh).cumsum())
        found = [units.cost_eur.at(np.full((2, 3), p_mw))[step, 2] for p_mw in edges_mw]
        assert found == pytest.approx(area - area[3])
        assert [units.min_p_mw[step, 2], units.max_p_mw[step, 2]] == pytest.approx(edges_mw[[0, -1]])


@pytest.mark.filterwarnings("ignore:.*has no rows")
def test_a_unit_gives_what_it_offers_and_what_its_limits_force(net):
    rows = (0, "gen", 1, 30, 20), (0, "gen", 1, 0, 5), (0, "gen", 1, 40, 60)
    assert dispatch_mw(offered(net, *rows))[:, 1] == pytest.approx([30, 0])
    assert dispatch_mw(offered(net))[:, 1] == pytest.approx([100, 100])
    assert dispatch_mw(offered(net, (0, "gen", 1, 0, 0)))[:, 1] == pytest.approx([0, 0])
    net.gen.loc[1, "min_p_mw"] = 35.0
    assert dispatch_mw(offered(net, *rows))[:, 1] == pytest.approx([35, 35])


@pytest.mark.filterwarnings("ignore:.*has no rows")
def test_a_load_bids_to_buy(net):
    pp.create_load(net, 0, 0, min_p_mw=0, max_p_mw=40, controllable=True)
    case = offered(net, (0, "load", 1, 10, 45, "buy"), (0, "load", 1, 25, 55, "Buy"))
    assert dispatch_mw(case)[:, 2] == pytest.approx([-25, 0])


def test_a_strategic_vpp_is_on_exactly_while_it_has_blocks(net):
    profile(net, "load", "p_mw", {0: [200.0] * 4})
    ramps = {"ramp_up_mw_per_h": 2.0, "ramp_down_mw_per_h": 2.0}
    gm.create_interruptible_vpp(net, 0, 30, contract_price_eur_per_mwh=1, min_p_mw=10, max_on_h=3, **ramps)
    assert dispatch_mw(offered(net))[:, 2] == pytest.approx([0] * 4)
    rows = (1, "sgen", 0, 30, 99), (2, "sgen", 0, 30, 0), (3, "sgen", 0, 30, 0)
    assert dispatch_mw(offered(net, *rows))[:, 2] == pytest.approx([0, 10, 12, 14])


def test_every_fault_is_in_one_error(net):
    pp.create_sgen(net, 0, 5.0)
    pp.create_ext_grid(net, 0, min_p_mw=-10, max_p_mw=10)
    rows = [(2, "gen", 1, 1, 1), (0, "gen", 7, 1, 1), (0, "sgen", 0, 1, 1), (0, "line", 0, 1, 1)]
    rows += [(0, "gen", 0, np.nan, 1), (0, "gen", 0, -1, 1), (0, "gen", 0, 1, np.inf), (0, "gen", 0, 1, 1, "bid")]
    rows += [(0, "gen", 1, 60, 30), (0, "gen", 1, 41, 20), (1, "gen", 1, 1, 5, "buy")]
    rows += [(1, "ext_grid", 0, 5, 20), (1, "ext_grid", 0, 5, 30, "buy")]
    with pytest.raises(gm.InputError) as caught:
        offered(net, *rows)
    expected = [
        "gen 7 does not exist",
        "sgen 0 is not controllable",
        "not 'line'",
        "time_step: in row 0, must be a whole number from 0 to 1",
        "p_mw: in row 4, must be a finite",
        "p_mw: in row 5, must not be negative",
        "price_eur_per_mwh: in row 6",
        "side: in row 7",
        "gen 1 in step 0, the prices fall",
        "ext_grid 0 in step 1, a bid to buy is above",
        "they buy 1 MW, and it can buy 0 MW",
        "they sell 101 MW, and it can sell 100 MW",
    ]
    for text, fault in zip(expected, caught.value.faults, strict=True):
        assert text in str(fault)
    with pytest.raises(gm.InputError, match="offers, et: the column is missing"):
        read_offers(table().drop(columns="et"), case_of(net))
    with pytest.raises(gm.InputError, match="offers: must be a DataFrame"):
        read_offers({}, case_of(net))


def test_what_counts_as_a_units_size(net):
    profile(net, "gen", "max_p_mw", {1: [40.0, 40.0]})
    profile(net, "gen", "in_service", {1: [True, False]})
    case, nets = case_of(net), unpack_nets(net, None)
    assert len(read_offers(table((0, "gen", 1, 100.02, 1), (1, "gen", 1, 900, 1)).drop(columns="side"), case).step) == 2
    larger = table((0, "gen", 1, 120, 1))
    with pytest.raises(gm.InputError, match="it can sell 100 MW"):
        read_offers(larger, case)
    days = {mw: {"gen.max_p_mw": pd.DataFrame({1: [mw, mw]})} for mw in (90, 110, 120)}
    calm, windy, stormy = (each.case for each in convert_scenarios(nets, Options(), case, days, None))
    assert read_offers(larger, case, [calm, stormy]).p_mw.tolist() == [120]
    with pytest.raises(gm.InputError, match="it can sell 100 MW"):
        read_offers(larger, case, [calm])
    with pytest.warns(gm.MarketWarning, match="110 MW at most in these scenarios"):
        read_offers(larger, case, [windy])


def test_rivals_offers_count_in_their_steps_and_in_every_scenario(net):
    profile(net, "load", "p_mw", {0: [200.0, 200.0, 80.0]})
    pp.create_pwl_cost(net, add_gen(net, 0, 50, None, strategic=False), "gen", [[0, 20, 30], [20, 50, 70]])
    rivals = table((0, "gen", 2, 45, 5), (0, "gen", 2, 5, 51), (2, "gen", 0, 0, np.nan))
    case = case_of(net, rival_offers=rivals)
    assert dispatch_mw(case) == pytest.approx(np.array([[55, 100, 45], [80, 100, 20], [0, 80, 0]]), abs=1e-5)
    assert case.power.units.max_p_mw[:, 0].tolist() == [500, 500, 0]
    nets, days = replace(unpack_nets(net, None), rival_offers=rivals), {"gen.max_p_mw": pd.DataFrame({2: [40] * 3})}
    (day,) = convert_scenarios(nets, Options(), case, {0: days}, None)
    assert dispatch_mw(day.case)[:, 2] == pytest.approx([40, 20, 0], abs=1e-5)


def test_what_cannot_be_a_rivals_offer(net):
    with pytest.raises(gm.InputError, match="rival_offers: gen 1 is strategic"):
        case_of(net, rival_offers=table((0, "gen", 1, 5, 5)))
    net, gas_net = plant_on_a_pipe(strategic=False)
    add_gen(net, 0, 10, 1.0, strategic=True)
    rivals, gas_net.ext_grid["price_eur_per_gj"] = table((0, "gen", 1, 500, 33)), 3.0
    assert case_of(net, gas_net, rivals, offer_cap=99).power.units.cost_eur.c1[0, 1] == 33
    with pytest.raises(gm.InputError, match="gen 1 draws gas that is paid at the wells"):
        case_of(net, gas_net, rivals)
    with pytest.raises(gm.InputError, match="rival_offers: need an electric net"):
        case_of(None, gas_net, rivals)


def test_a_table_for_a_shorter_day_is_warned_of():
    with pytest.warns(gm.MarketWarning, match="offers: step 1 has no rows, so the units offer nothing there"):
        check = gm.evaluate_offers(tables.market(), offers=tables.blocks((0, 80, 15)))
    assert check.expected_profit == pytest.approx(80 * 10)
