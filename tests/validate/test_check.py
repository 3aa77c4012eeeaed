"""The check of a result: each limit is broken in a good result, and must be caught."""

import copy

import pandapipes as ppi
import pandapower as pp
import pytest

import pp_gas_market as gm
from pp_gas_market._limits.storage import Levels
from pp_gas_market._validate.check import check_result
from tests.support.gas import one_pipe
from tests.support.models import case_of, staircase
from tests.support.power import add_gen, add_line, buses, every_element

OPTIONS = {"daily_fuel_limit_gj": 900.0, "hours_per_step": 0.5}


@pytest.fixture(scope="module")
def good():
    net, gas_net = buses(3, [100.0, 150.0, 160.0, 120.0]), one_pipe(10.0)
    for ends, limit_mw in [((0, 2), 40.0), ((0, 1), 500.0), ((1, 2), 500.0)]:
        add_line(net, *ends, limit_mw)
    add_gen(net, 0, 200, 10.0, ramp_up_mw_per_h=40.0, ramp_down_mw_per_h=40.0, max_energy_mwh=60.0)
    add_gen(net, 2, 200, 90.0)
    gm.create_gas_unit(net, gas_net, 2, 1, 80.0, heat_c1_gj_per_mwh=8.0, strategic=True)
    gm.create_interruptible_vpp(
        net, 2, 20.0, contract_price_eur_per_mwh=15.0, max_on_h=0.5, min_off_h=1, initial_off_h=0.5
    )
    pp.create_storage(net, 2, 0, 10.0, soc_percent=50, controllable=True, min_p_mw=-30.0, max_p_mw=30.0)
    pp.create_sgen(net, 1, 5.0, controllable=False)
    gas_net.ext_grid[["price_eur_per_gj", "max_mdot_kg_per_s"]] = 3.0, 40.0
    gas_net.junction["min_p_bar"] = 30.0
    gas_net.pipe["max_mdot_kg_per_s"] = 50.0
    ppi.create_mass_storage(gas_net, 1, 0.0, init_m_stored_kg=900.0, max_m_stored_kg=3600.0, controllable=True)
    return case_of(net, gas_net, **OPTIONS), gm.clear_market(net, gas_net, validate=False, **OPTIONS)


def problems_after(good, change):
    case, result = good[0], copy.copy(good[1])
    for name in ("power", "gas", "cost_by_unit", "profit_by_unit"):
        setattr(result, name, copy.deepcopy(getattr(result, name)))
    change(result)
    return "\n".join(check_result(case, result, bidding=False))


def setting(key, element, values):
    def change(result):
        (result.power if key in result.power else result.gas)[key][element] = values

    return change


def adding(key, element, step, amount):
    def change(result):
        (result.power if key in result.power else result.gas)[key].loc[step, element] += amount

    return change


def adding_to_row(table, column):
    def change(result):
        rows = getattr(result, table)
        rows.loc[rows.index[rows.time_step == 1][0], column] += 1.0

    return change


def test_a_good_result_passes(good):
    assert good[1].status == "optimal"
    assert problems_after(good, lambda _: None) == ""


BREAKS = [
    (adding("res_gen.p_mw", 1, 2, 0.01), "step 2: bus 2 is out of balance, by 0.01 MW"),
    (adding("res_line.p_from_mw", 1, 1, 0.5), "has a flow that does not follow its angles"),
    (setting("res_line.p_from_mw", 0, [0, 0, 0, -41.0]), "step 3: line 0 is beyond its flow limit, by 1 MW"),
    (setting("res_gen.p_mw", 1, [0, 203.0, 0, 0]), "step 1: gen 1 is outside min_p_mw to max_p_mw, by 3 MW"),
    (setting("res_gen.p_mw", 1, float("nan")), "gen 1 is outside min_p_mw to max_p_mw"),
    (adding("res_load.p_mw", 0, 0, -2.0), "step 0: load 0 is off its given power, by 2 MW"),
    (setting("res_sgen.on", 0, 0.0), "sgen 0 is outside min_p_mw to max_p_mw, by 20 MW"),
    (setting("res_gen.p_mw", 0, [0, 25.0, 25, 25]), "step 1: ramp_up_mw_per_h of gen 0 is broken, by 5 MW"),
    (setting("res_gen.p_mw", 0, [25, 25, 25, 0.0]), "step 3: ramp_down_mw_per_h of gen 0 is broken, by 5 MW"),
    (setting("res_gen.p_mw", 0, 31.0), "by step 3: max_energy_mwh of gen 0 is broken, by 2 MWh"),
    (setting("res_sgen.on", 0, [1.0, 0, 0, 0]), "step 0: initial_off_h of sgen 0 is broken, by 1 step"),
    (setting("res_sgen.on", 0, [0, 1.0, 1, 0]), "step 2: max_on_h of sgen 0 is broken, by 1 step"),
    (setting("res_sgen.on", 0, [0, 1.0, 0, 1]), "step 3: min_off_h of sgen 0 is broken, by 1 step"),
    (setting("res_storage.p_mw", 0, [0, -12.0, 12, 0]), "step 1: min_e_mwh of storage 0 is broken, by 1 MWh"),
    (setting("res_storage.p_mw", 0, [14.0, -14, 0, 0]), "step 0: max_e_mwh of storage 0 is broken, by 2 MWh"),
    (adding("res_storage.e_mwh", 0, 3, 0.1), "step 3: e_mwh of storage 0 is off its power"),
    (setting("res_gen.heat_gj_per_h", 2, 460.0), "daily_fuel_limit_gj of gen 2 is broken, by 20 GJ"),
    (adding("res_gen.heat_gj_per_h", 2, 1, -1.0), "step 1: gen 2 is off its heat curve, by 1 GJ/h"),
    (adding("res_sink.mdot_kg_per_s", 1, 1, 0.1), "step 1: sink 1 is off the fuel that it feeds"),
    (adding("res_pipe.mdot_from_kg_per_s", 0, 2, 0.01), "is out of balance"),
    (setting("res_pipe.mdot_from_kg_per_s", 0, 51.0), "pipe 0 is outside its limits on flow"),
    (setting("res_ext_grid.mdot_kg_per_s", 0, -41.0), "ext_grid 0 is outside its limits on flow"),
    (setting("res_junction.p_bar", 1, 29.5), "junction 1 is outside min_p_bar to max_p_bar, by 0.5 bar"),
    (
        setting("res_mass_storage.mdot_kg_per_s", 0, [2.0, -2, 0, 0]),
        "max_m_stored_kg of mass_storage 0 is broken, by 900 kg",
    ),
    (
        setting("res_mass_storage.mdot_kg_per_s", 0, [0, 0, 0, -0.25]),
        "final_m_stored_kg of mass_storage 0 is broken, by 450 kg",
    ),
    (adding("res_mass_storage.m_stored_kg", 0, 3, 5.0), "m_stored_kg of mass_storage 0 is off its flow"),
    (adding_to_row("cost_by_unit", "cost_eur"), "step 1: the cost in cost_by_unit is off, by 1 eur"),
    (adding_to_row("profit_by_unit", "revenue_eur"), "step 1: the revenue in profit_by_unit is off"),
    (adding_to_row("profit_by_unit", "cost_eur"), "step 1: the cost in profit_by_unit is off"),
    (adding_to_row("profit_by_unit", "profit_eur"), "step 1: the profit in profit_by_unit is off"),
    (adding("res_bus.lam_p", 2, 2, 1.0), "step 2: the revenue in profit_by_unit is off"),
    (lambda result: setattr(result, "cost", result.cost + 5), "the cost is"),
    (lambda result: setattr(result, "profit", result.profit + 5), "the profit is"),
]


@pytest.mark.parametrize(("change", "expected"), BREAKS, ids=[text for _, text in BREAKS])
def test_a_broken_result_is_caught(good, change, expected):
    assert expected in problems_after(good, change)


@pytest.mark.parametrize(
    ("key", "expected"),
    [("res_trafo3w.p_lv_mw", "out of balance"), ("res_dcline.p_to_mw", "dcline 0 is off its losses")],
)
def test_it_follows_star_points_and_dclines(key, expected):
    net = every_element(0)
    good = case_of(net), gm.clear_market(net)
    assert expected in problems_after(good, adding(key, 0, 0, 0.5))


@pytest.mark.parametrize("slip", ["rows", "span"])
def test_a_slip_in_a_limit_never_gives_an_optimal_result(slip, monkeypatch):
    net = buses(1, [50.0] * 48)
    add_gen(net, 0, 100, 30.0)
    pp.create_storage(net, 0, 0, 10.0, soc_percent=100, controllable=True, min_p_mw=-10.0, max_p_mw=10.0)
    monkeypatch.setattr(Levels, "add_rows", lambda *_: [])
    monkeypatch.setattr(Levels, "spans_day", slip == "rows")
    with pytest.raises(gm.SolverError, match=r"(?s)failed our own check.*min_e_mwh of storage 0 is broken"):
        gm.clear_market(net)
    assert "market_results" not in net


def test_a_day_that_refutes_its_own_bound_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr("pp_gas_market._solve.bidding.decomposition.lagrangian.coupling_term", lambda *_: -500.0)
    with pytest.raises(gm.SolverError, match=r"the profit of [\d,.]+ is beyond its own bound"):
        gm.optimize_offers(staircase(), offer_cap=100)
