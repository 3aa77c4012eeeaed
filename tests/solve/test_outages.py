"""Clearing under outages of branches, against hand calculations, an LP in angles and pandapower."""

from functools import partial

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.contingency import run_contingency

import pp_gas_market as gm
from pp_gas_market import _tolerances as tol
from pp_gas_market._cli import main
from pp_gas_market._model.network import Network
from pp_gas_market._model.problems import least_cost
from pp_gas_market._validate.check import check_result
from tests.support.models import case_of, solved
from tests.support.power import KV, add_gen, add_line, buses, every_element, profile
from tests.support.security import SecureMarket, odd_mesh, skips_splitting, two_lines


def test_two_lines_by_hand():
    result = gm.clear_market(two_lines(), nminus1_cases="all")
    assert result.cost == pytest.approx(60 * 10 + 40 * 50)
    assert result.power["res_bus.lam_p"].loc[0].tolist() == pytest.approx([10, 50])
    assert not result.power["res_line.mu_eur_per_mwh"].any().any()
    assert result.binding_outages.to_numpy().tolist() == [
        [0, "line", 1, "line", 0, "from", pytest.approx(60), pytest.approx(60), pytest.approx(40)]
    ]
    assert "2 survived, of which 1 with a price; the dearest is line 1, which fills line 0" in repr(result)


@pytest.mark.parametrize(("index", "secure_mw"), [([0], 80), (np.array([1]), 60), (pd.Index([0, 1, 1]), 60), ([], 100)])
def test_only_the_named_outages_count(index, secure_mw):
    result = gm.clear_market(two_lines(), nminus1_cases={"line": {"index": index}})
    assert result.power["res_gen.p_mw"].loc[0, 0] == pytest.approx(secure_mw)


def test_the_limit_after_an_outage_may_change_by_step():
    net = two_lines([100.0] * 3)
    profile(net, "line", "max_loading_percent_nminus1", {0: [50, 125, 0]})
    assert gm.clear_market(net, nminus1_cases="all").power["res_gen.p_mw"][0].tolist() == pytest.approx([30, 75, 80])


def test_angle_limits_hold_in_the_intact_grid_only():
    net = two_lines()
    net.line["max_angle_degree"] = np.rad2deg(25 * 10 / KV**2)
    assert gm.clear_market(net, nminus1_cases="all").power["res_gen.p_mw"].loc[0, 0] == pytest.approx(50)


@skips_splitting
@pytest.mark.parametrize("seed", range(16))
def test_cost_and_prices_match_an_lp_with_angles_for_each_outage(seed, monkeypatch):
    monkeypatch.setattr(tol, "STRONGEST_OUTAGES", 1 + seed % 3)  # As on a large net, most outages are only bounded.
    monkeypatch.setattr(tol, "OUTAGE_BATCH", 5)
    net = odd_mesh(seed)
    result, steps = gm.clear_market(net, nminus1_cases="all"), [SecureMarket(net, step) for step in range(2)]
    costs = [step.least_cost() for step in steps]
    assert result.cost == pytest.approx(sum(costs), rel=1e-5)
    assert len(result.binding_outages)
    slopes = [(steps[1].least_cost(1e-3 * more) - costs[1]) / 1e-3 for more in np.eye(len(net.bus))]
    assert result.power["res_bus.lam_p"].loc[1].tolist() == pytest.approx(slopes, abs=0.01)


@skips_splitting
def test_a_pairs_price_is_what_its_limit_costs():
    net = odd_mesh(2)
    result = gm.clear_market(net, nminus1_cases="all")
    table = result.binding_outages.query("et == 'line'")
    for line, rows in table.groupby("element"):
        percent = np.nan_to_num(net.line.max_loading_percent_nminus1[line], nan=100)
        wider = odd_mesh(2)
        wider.line.loc[line, "max_loading_percent_nminus1"] = percent * (1 + 1e-5)
        saved = result.cost - gm.clear_market(wider, nminus1_cases="all").cost
        assert saved / 1e-5 == pytest.approx(rows.mu_eur_per_mwh @ rows.limit_mw, rel=1e-4)
    assert table.element.nunique() > 1


def meshed_windings(seed):
    """`every_element`, with room for outages, and with another way to each side of its trafo3w."""
    net = every_element(seed)
    winding = net.trafo3w.loc[0]
    for hv_bus, hv_kv in [(net.bus.index[2], KV), (winding.mv_bus, 20)]:
        pp.create_transformer_from_parameters(
            net, hv_bus, winding.lv_bus, 14, hv_kv, 10, 0.3, 9, 0, 0, max_loading_percent=100.0
        )
    if seed % 3 == 2:
        pp.create_switch(net, winding.mv_bus, 0, "t3", closed=False)
    net.load["curtail_price_eur_per_mwh"] = np.where(net.load.controllable, np.nan, 500.0)
    return net


@skips_splitting
@pytest.mark.parametrize(("seed", "only_windings"), [(0, False), (1, False), (0, True), (2, True)])
def test_pandapower_finds_the_same_flows_and_no_overload(seed, only_windings):
    net, tables = meshed_windings(seed), ["trafo3w"] if only_windings else ["line", "trafo", "trafo3w"]
    percent = {"line": 100, "trafo": 40 if only_windings else 100, "trafo3w": 25}
    for table, limit in percent.items():
        net[table]["max_loading_percent_nminus1"] = limit
    cases = {table: {"index": net[table].index.drop(10, errors="ignore")} for table in tables}  # That is a spur.
    result = gm.clear_market(net, nminus1_cases=cases if only_windings else "all")
    result.apply(0)
    flow = partial(pp.rundcpp, switch_rx_ratio=0.5)  # As in rundcopp.
    found = run_contingency(net, cases, contingency_evaluation_function=flow, raise_errors=True)
    assert all(np.nanmax(found[table]["max_loading_percent"]) <= percent[table] + 1e-6 for table in ("line", "trafo"))
    assert only_windings or found["trafo3w"]["max_loading_percent"] == pytest.approx([25])
    assert len(result.binding_outages)
    for row in result.binding_outages.itertuples():
        net[row.outage_et].loc[row.outage_element, "in_service"] = False
        flow(net)
        assert net[f"res_{row.et}"].loc[row.element, f"p_{row.side}_mw"] == pytest.approx(row.p_mw)
        assert abs(row.p_mw) == pytest.approx(row.limit_mw)
        net[row.outage_et].loc[row.outage_element, "in_service"] = True


def test_one_warning_names_the_outages_that_split_the_grid():
    with pytest.warns(gm.MarketWarning, match="^line 10: the outage would split the grid") as caught:
        gm.clear_market(meshed_windings(0), nminus1_cases="all")
    assert len(caught) == 1


def test_a_trafo3w_that_alone_feeds_a_bus_is_skipped():
    with pytest.warns(gm.MarketWarning, match="^trafo3w 0: the outage would split"):
        result = gm.clear_market(every_element(0), nminus1_cases={"trafo3w": {"index": [0]}})
    assert result.cost == pytest.approx(gm.clear_market(every_element(0)).cost)


def test_an_outage_that_splits_the_grid_in_some_steps_counts_in_the_others():
    net = two_lines([100.0] * 2)
    profile(net, "line", "in_service", {0: [True, False]})
    with pytest.warns(gm.MarketWarning, match="^line 1 in some steps: the outage would split"):
        result = gm.clear_market(net, nminus1_cases="all")
    assert result.power["res_gen.p_mw"][0].tolist() == pytest.approx([60, 80])


def test_a_full_spur_is_blamed_on_no_outage():
    net = two_lines(10.0)
    add_line(net, 1, pp.create_bus(net, KV), 20.0)
    pp.create_load(net, 2, 30.0)
    add_gen(net, 2, 50.0, 70.0)
    result = gm.clear_market(net, nminus1_cases={"line": {"index": [0, 1]}})
    assert result.binding_outages.empty
    assert result.power["res_line.mu_eur_per_mwh"].loc[0, 2] == pytest.approx(60)


def test_only_limits_that_are_broken_or_just_reached_get_a_row():
    for load_mw, lazily, in_all in [(50.0, 0, 0), (60.0, 0, 1), (100.0, 2, 2)]:
        case = case_of(two_lines(load_mw), nminus1_cases="all")
        day = least_cost(case, Network(case.power), case.steps)
        limits, x = day.dispatch.flow_limits, solved(day.program, day.add_violated_limits).x
        assert len(limits.stated(0)[0]) == lazily
        limits.add_binding(x)
        copied = least_cost(case, day.network, case.steps).copy_flow_limits(day)
        assert len(copied.dispatch.flow_limits.stated(0)[0]) == in_all


def test_an_infeasible_day_names_the_outage_and_the_branch():
    with pytest.raises(gm.InfeasibleError) as error:
        gm.clear_market(two_lines([50.0, 100.0], dear_mw=30.0), nminus1_cases="all")
    assert "step 1: the flow limit (60 MW) of line 0 after the outage of line 1 cannot be met, by 10 MW" in str(
        error.value
    )


def test_the_check_refuses_a_day_that_is_not_secure():
    net = two_lines()
    assert check_result(case_of(net, nminus1_cases="all"), gm.clear_market(net), bidding=False) == [
        "step 0: line 0 after the outage of line 1 is beyond its flow limit, by 40 MW"
    ]


def test_reactances_that_cancel_after_an_outage_are_refused():
    net = two_lines()
    add_line(net, 0, 1, 60.0, x_ohm=-10.0)
    with pytest.raises(gm.InputError, match="after the outage of line 0, line 1 the DC flows are undefined"):
        gm.clear_market(net, nminus1_cases="all")


@pytest.mark.parametrize(
    ("cases", "faults"),
    [
        ({"line": {"index": [1, 7]}, "trafo": {"index": [0]}}, [("line", 7), ("trafo", 0)]),
        ({"line": {"index": [0.5, "1", True, np.nan]}}, [("line", None)] * 4),
        *[({"line": case}, [("line", None)]) for case in ([0], {"index": 0}, {"index": "01"}, {"index": iter([0])})],
        *[(cases, [(None, None)]) for cases in ({"gen": {"index": [0]}}, "line", True, [0])],
    ],
)
def test_bad_cases_are_named(cases, faults):
    with pytest.raises(gm.InputError) as error:
        gm.clear_market(two_lines(), nminus1_cases=cases)
    assert [fault[:3] for fault in error.value.faults] == [(*fault, "nminus1_cases") for fault in faults]


def test_outages_need_an_electric_net_but_no_branch():
    with pytest.raises(gm.InputError, match="nminus1_cases: need an electric net"):
        gm.clear_market(None, gm.networks.six_bus()[1], nminus1_cases="all")
    net = buses(1, 5.0)
    add_gen(net, 0, 10.0, 2.0)
    assert gm.clear_market(net, nminus1_cases="all").cost == pytest.approx(10)


def test_the_table_is_stored_and_written(tmp_path, capsys):
    pp.to_json(two_lines(), str(tmp_path / "net.json"))
    assert main(["clear", "--nminus1", str(tmp_path / "net.json"), "--out", str(tmp_path / "out")]) == 0
    expected = gm.clear_market(two_lines(), nminus1_cases="all")
    loaded = gm.load_result(gm.read_net(tmp_path / "out" / "net.json"))
    pd.testing.assert_frame_equal(loaded.binding_outages, expected.binding_outages)
    written = pd.read_csv(tmp_path / "out" / "binding_outages.csv")
    pd.testing.assert_frame_equal(written.drop(columns=written.filter(like="name")), expected.binding_outages)
    assert repr(loaded) == repr(expected)
    assert repr(expected) in capsys.readouterr().out
