import copy

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pytest
from pandapower.contingency import run_contingency

import pp_gas_market as gm
from tests.support.commitment import GJ_PER_H, LEAST_BAR, Fleet, peaker
from tests.support.gas import plant_on_a_pipe
from tests.support.power import add_gen, add_line, buses, profile


def on(result, gen=1):
    return result.power["res_gen.on"][gen].tolist()


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 7, 8, 10, 12, 13, 15, 19, 23])
def test_the_cost_is_that_of_enumeration(seed):
    fleet = Fleet(seed)
    least = fleet.least_cost()
    if np.isinf(least):
        with pytest.raises(gm.InfeasibleError):
            fleet.clear()
    else:
        result = fleet.clear(gap=0)
        assert (result.status, result.cost, result.bound) == ("optimal", pytest.approx(least), pytest.approx(least))


@pytest.mark.parametrize("seed", [2, 7])
def test_a_second_line_that_may_fail_changes_nothing(seed):
    fleet = Fleet(seed)
    fleet.line_mw = 30.0
    net, _ = fleet.nets()
    add_line(net, 0, 1, fleet.line_mw)
    secure = gm.clear_market(net, hours_per_step=fleet.hours, gap=0, nminus1_cases="all")
    assert secure.cost == pytest.approx(fleet.least_cost())
    assert gm.clear_market(net, hours_per_step=fleet.hours).cost < secure.cost


@pytest.mark.parametrize("seed", [200, 202, 203, 204])
def test_quadratic_costs_match_enumeration(seed):
    fleet = Fleet(seed, squares=True)
    result, on_chords = fleet.clear(gap=1e-5), fleet.least_cost()
    assert result.status == "optimal"
    assert on_chords * (1 - 2e-4) <= result.cost <= on_chords * (1 + 1e-5)


@pytest.mark.parametrize("seed", [105, 107, 110, 118])
def test_pressures_that_bind_match_enumeration(seed):
    fleet = Fleet(seed, gas=True)
    result, within_frontier = fleet.clear(gap=1e-4), fleet.least_cost()
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert result.gas["res_junction.p_bar"].min().min() == pytest.approx(LEAST_BAR, abs=1e-3)
    assert within_frontier * (1 - 5e-4) <= result.cost <= within_frontier * (1 + 1e-4)
    assert result.bound <= within_frontier


def test_prices_and_money_by_hand():
    """The peaker must run for the 30 MW above the base unit, and then for a second step at its minimum."""
    result = gm.clear_market(peaker([60, 130, 90, 60], stop_cost_eur=70.0))
    assert on(result) == [0, 1, 1, 0]
    assert result.power["res_gen.p_mw"][1].tolist() == pytest.approx([0, 30, 20, 0])
    assert result.power["res_bus.lam_p"][0].tolist() == pytest.approx([10, 40, 10, 10])
    rows = result.cost_by_unit[result.cost_by_unit.element == 1]
    assert rows.no_load_cost_eur.tolist() == [0, 100, 100, 0]
    assert rows.start_cost_eur.tolist() == [0, 500, 0, 0]
    assert rows.stop_cost_eur.tolist() == [0, 0, 0, 70]
    assert rows.cost_eur.tolist() == pytest.approx([0, 1800, 900, 70])
    assert rows.make_whole_eur.tolist() == pytest.approx([0, 600, 700, 70])
    assert result.cost == pytest.approx(2900 + 2770)
    assert "1,370.00 would let every unit break even" in str(result)


def test_a_profit_in_one_step_offsets_a_loss_in_another():
    net = peaker([60, 170, 90, 60], strategic=True)
    add_gen(net, 0, 100.0, 55.0)
    net.gen.loc[1, ["start_cost_eur", "initial_off_h", "p_initial_mw"]] = 0.0, 0.0, 0.0
    net.gen.loc[2, "max_p_mw"] = 25.0
    result = gm.clear_market(net)
    assert result.profit == pytest.approx(50 * 15 - 100 - 20 * 30 - 100)
    assert result.profit_by_unit.make_whole_eur.sum() == pytest.approx(50)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, [1, 0, 0, 0]),
        ({"p_initial_mw": 25.0}, [1, 0, 0, 0]),
        ({"p_initial_mw": 0.0}, [1, 1, 0, 0]),
        ({"initial_on_h": 2.5}, [1, 1, 1, 0]),
    ],
)
def test_the_state_before_the_day(columns, expected):
    net = peaker([130, 60, 60, 60])
    net.gen = net.gen.drop(columns="p_initial_mw").assign(**{name: [np.nan, value] for name, value in columns.items()})
    result = gm.clear_market(net)
    assert on(result) == expected
    assert result.cost_by_unit.start_cost_eur.sum() == 500 * (columns.get("p_initial_mw") == 0)


def test_quarter_hours_cost_what_the_hours_do():
    hourly = gm.clear_market(peaker([60, 130, 90, 60]))
    quarters = gm.clear_market(peaker(np.repeat([60, 130, 90, 60], 4)), hours_per_step=0.25)
    assert quarters.cost == pytest.approx(hourly.cost)
    assert sum(on(quarters)) == 8


def test_a_vpp_spares_a_start():
    net = peaker([60, 130, 90, 130])
    gm.create_interruptible_vpp(net, 0, 30.0, contract_price_eur_per_mwh=50.0, max_on_h=1, min_off_h=2)
    net.gen.loc[1, "min_on_h"] = 3.0
    result = gm.clear_market(net)
    assert on(result) == [0, 0, 0, 1]
    assert result.power["res_sgen.on"][0].tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize("table", ["sgen", "ext_grid"])
def test_other_tables_are_committed_too(table):
    net = buses(1, [60, 130, 90, 130, 60, 60])
    add_gen(net, 0, 100.0, 10.0)
    columns = {"min_p_mw": 20.0, "max_p_mw": 50.0, "controllable": True, "committable": True, "min_off_h": 2.0}
    pp.create_sgen(net, 0, 0.0, **columns) if table == "sgen" else pp.create_ext_grid(net, 0, **columns)
    pp.create_poly_cost(net, 0, table, 40.0)
    assert gm.clear_market(net).power[f"res_{table}.on"][0].tolist() == [0, 1, 1, 1, 0, 0]


def test_a_unit_with_a_fixed_output_is_on_or_off():
    net = peaker([60, 130, 60], min_on_h=0.0)
    net.gen.loc[1, ["controllable", "p_mw"]] = False, 45.0
    assert gm.clear_market(net).power["res_gen.p_mw"][1].tolist() == pytest.approx([0, 45, 0])


def gas_plant(**columns):
    net, gas_net = plant_on_a_pipe([400.0] * 3, min_p_mw=200.0, heat_c0_gj_per_h=100.0, **columns)
    net.gen.loc[1, ["committable", "p_initial_mw", "start_heat_gj"]] = True, 0.0, 300.0
    return net, gas_net


@pytest.mark.parametrize("gas_model", ["exact", "taylor"])
def test_a_start_burns_its_heat_and_an_off_unit_none(gas_model):
    net, gas_net = gas_plant()
    net.gen.loc[1, "initial_off_h"] = 1.0
    result = gm.clear_market(net, gas_net, gas_model=gas_model, validate=gas_model == "exact")
    assert result.power["res_gen.heat_gj_per_h"][1].tolist() == pytest.approx([0, 3600, 3300])
    assert (result.gas["res_sink.mdot_kg_per_s"][1] * GJ_PER_H).tolist() == pytest.approx([0, 3600, 3300], rel=1e-5)
    assert result.cost_by_unit.start_cost_eur.sum() == 5 * 300


def test_the_fuel_limit_counts_the_heat_of_a_start():
    net, gas_net = gas_plant(strategic=True)
    result = gm.clear_market(net, gas_net, daily_fuel_limit_gj=3000.0)
    assert result.power["res_gen.p_mw"][1].sum() == pytest.approx((3000 - 300 - 100) / 8)


def test_a_gas_shortage_keeps_the_unit_off():
    net, gas_net = gas_plant()
    assert on(gm.clear_market(net, gas_net)) == [1, 1, 1]
    gas_net.junction.loc[1, "min_p_bar"] = 48.8
    result = gm.clear_market(net, gas_net)
    assert (on(result), result.status) == ([0, 0, 0], "optimal")
    assert not result.power["res_gen.heat_gj_per_h"][1].any()


def test_a_unit_that_is_cut_off_from_its_gas_stays_off():
    net, gas_net = gas_plant()
    gas_net.sink.loc[0, "mdot_kg_per_s"] = 0.0
    profile(gas_net, "pipe", "in_service", {0: [True, False, True]})
    assert on(gm.clear_market(net, gas_net)) == [1, 0, 1]


def test_pipeflow_continues_from_a_committed_step():
    net, gas_net = gas_plant()
    result = gm.clear_market(net, gas_net)
    result.apply(0)
    ppi.pipeflow(gas_net, use_numba=False)
    np.testing.assert_allclose(gas_net.res_junction.p_bar, result.gas["res_junction.p_bar"].loc[0], atol=0.01)


def test_a_power_flow_continues_from_a_step_without_the_slack():
    net = peaker([40, 130], min_on_h=0.0)
    profile(net, "gen", "in_service", {0: [False, True]})
    gm.clear_market(net).apply(0)
    pp.rundcpp(net)
    assert net.res_gen.p_mw.tolist() == pytest.approx([0, 40])


def test_the_commitment_is_stored():
    net = peaker([60, 130, 90, 60])
    result = gm.clear_market(net)
    loaded = gm.load_result(pp.from_json_string(pp.to_json(net)))
    assert (str(loaded), on(loaded)) == (str(result), on(result))
    assert net.res_gen.on[1] == 1


@pytest.mark.parametrize(
    ("date", "nminus1_cases", "bound", "best"),
    [
        ("2020-07-06", None, 2_056_752, 2_058_245),
        ("2020-07-06", "all", 2_058_189, 2_059_355),
        ("2020-06-09", "all", 2_035_546, 2_035_706),
    ],
)
@pytest.mark.filterwarnings("ignore:.*split")
def test_rts_gmlc(data_dir, date, nminus1_cases, bound, best):
    """The range is that of a plain three-binary MILP."""
    net = gm.read_net(data_dir / f"rts_gmlc/{date}.json")
    result = gm.clear_market(net, nminus1_cases=nminus1_cases)
    assert result.status == "optimal"
    assert result.bound <= result.cost
    assert bound <= result.cost <= best
    if nminus1_cases:
        result.apply(int(result.binding_outages.time_step.iloc[0]))
        cases = {"line": {"index": result.binding_outages.outage_element.unique()}}
        found = run_contingency(net, cases, contingency_evaluation_function=pp.rundcpp, numba=False)
        share = found["line"]["max_loading_percent"] / net.line.max_loading_percent_nminus1
        assert share.max() == pytest.approx(1, abs=1e-6)


def test_a_time_limit_gives_a_true_gap(data_dir):
    net = gm.read_net(data_dir / "rts_gmlc/2020-01-27.json")
    before = copy.deepcopy(net)
    try:
        result = gm.clear_market(net, gap=0, time_limit=4)
    except gm.SolverError:
        assert net.res_gen.equals(before.res_gen)
    else:
        assert (result.status, result.ended_by) == ("feasible", "time limit")
        assert result.bound <= 542_597
        assert result.cost >= 542_058


@pytest.mark.filterwarnings("ignore:.*LMP")
def test_without_a_price_the_make_whole_payment_is_unknown():
    net = buses(1, [50.0])
    add_gen(net, 0, 50.0, 40.0, 50.0, committable=True)
    assert "unknown without LMPs" in str(gm.clear_market(net))
