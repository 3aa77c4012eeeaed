import copy
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import loky
import numpy as np
import pandapipes as ppi
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._studies import runner
from tests.support.checks import assert_same_tables
from tests.support.gas import add_pipe, plant_on_a_pipe
from tests.support.power import add_gen, bidding_mesh, buses

COLUMNS = ["coupon_eur_per_mwh", "reduction", "probability"]
RESPONSE = pd.DataFrame([(0, 0, 1), (2, 0.1, 0.4), (2, 0.2, 0.6), (30, 0.2, 0.5), (30, 0.25, 0.5)], columns=COLUMNS)


def simple():
    """The utility sells 40 MW at the rival's 50 whatever is shed."""
    net = buses(1, [100.0, 200.0])
    net.load["coupon_share"] = 0.5
    add_gen(net, 0, 500, 50.0)
    add_gen(net, 0, 40, 10.0, strategic=True)
    return net


def test_load_settlement_equals_a_plain_loop():
    net = bidding_mesh(2, 3, vpp=True)
    net.load["coupon_share"] = [0.5, 0.0, 1.0]
    before = copy.deepcopy(net)
    study = gm.choose_coupon(net, None, RESPONSE, settlement="load", offer_cap=90, gap=1e-6, workers=1)
    assert_same_tables(before, net, with_results=True)
    expected = pd.Series(0.0, study.expected_profit.index)
    for coupon, reduction, probability in RESPONSE.to_numpy():
        day = copy.deepcopy(net)
        shed_mw = day.market_profiles["load.p_mw"] * net.load.coupon_share * reduction
        day.market_profiles["load.p_mw"] -= shed_mw
        expected[coupon] += probability * (
            gm.optimize_offers(day, offer_cap=90, gap=1e-6).profit - coupon * shed_mw.sum().sum()
        )
    np.testing.assert_allclose(study.expected_profit, expected, rtol=1e-4)


def test_vpp_settlement_by_hand():
    study = gm.choose_coupon(simple(), None, RESPONSE, offer_cap=100, workers=1)
    base = 2 * 40 * 40
    assert study.expected_profit.tolist() == pytest.approx([base, base + 150 * 0.16 * 48, base + 150 * 0.225 * 20])
    assert (study.best_coupon, study.conclusive) == (2, True)
    assert study.table.loc[2, ["min", "max"]].tolist() == pytest.approx([base + 15 * 48, base + 30 * 48])
    assert study.results[2] is study.results[3]


def test_reductions_by_step_with_gas():
    net, gas_net = plant_on_a_pipe([600.0, 800.0], strategic=True)
    net.load["coupon_share"] = 1.0
    response = pd.DataFrame([(5, 0.0, 1, 0), (5, 0.1, 1, 1)], columns=[*COLUMNS, "time_step"])
    study = gm.choose_coupon(net, gas_net, response, offer_cap=100, workers=1)
    assert study.expected_profit[5] == pytest.approx(1000 * 40 + 80 * (80 - 5))
    assert study.results[0].validation.passed


def test_coupons_too_close_to_tell_apart():
    net = bidding_mesh(2, 3)
    net.load["coupon_share"] = 0.5
    response = pd.DataFrame([(0, 0, 1), (1e-6, 1e-6, 1)], columns=COLUMNS)
    with pytest.warns(gm.MarketWarning, match="gaps are too wide"):
        assert not gm.choose_coupon(net, None, response, offer_cap=90, gap=0.05, workers=1).conclusive


def test_a_failed_scenario_is_never_averaged_in(monkeypatch):
    solve = runner.solve_day

    def failing(nets, options):
        if len(nets.net.sgen) and nets.net.market_profiles["sgen.p_mw"].iloc[0, 0] == 5:
            raise MemoryError("no room")
        return solve(nets, options)

    monkeypatch.setattr(runner, "solve_day", failing)
    with pytest.warns(gm.MarketWarning, match="1 of 5 scenarios have no result.*no room"):
        study = gm.choose_coupon(simple(), None, RESPONSE, offer_cap=100, workers=1)
    assert study.expected_profit.isna().tolist() == [False, True, False]
    assert (study.best_coupon, study.conclusive) == (30, False)


def test_bad_responses_name_their_rows():
    net, response = simple(), RESPONSE.copy()
    response.loc[1, "probability"] = 0.3
    with pytest.raises(gm.InputError, match=r"response rows 1, 2, probability: .* coupon 2 add up to 0\.9"):
        gm.choose_coupon(net, None, response, offer_cap=100)
    response.loc[3, "reduction"], net.load["coupon_share"] = 1.5, 0.0
    with pytest.raises(
        gm.InputError, match=r"(?s)coupon_share: no load has one.*response 3, reduction: must be between"
    ):
        gm.choose_coupon(net, None, response, offer_cap=100)


@pytest.mark.parametrize(("mean", "std", "count"), [(0.1, 0.03, 5), (0.125, 0.1, 2), (0.2, 1e-4, 9)])
def test_the_response_helper_keeps_mean_and_spread(mean, std, count):
    table = gm.coupon_response([0, 1], [0, mean], [0, std], scenarios=count, max_reduction=0.25)
    rows = table[1:]
    assert (len(rows), rows.probability.sum(), rows.probability @ rows.reduction) == pytest.approx((count, 1, mean))
    assert np.sqrt(rows.probability @ (rows.reduction - mean) ** 2) == pytest.approx(std)
    assert table.reduction.between(0, 0.25).all()


def looped():
    """Two pipes feed the unit and a priced sink, and a third feeds a firm one."""
    net, gas_net = plant_on_a_pipe([400.0, 400.0, 300.0], 48.0, strategic=True)
    gas_net.sink.loc[0, "curtail_price_eur_per_gj"] = 50.0
    add_pipe(gas_net, 0, 1, diameter_mm=300.0)
    add_pipe(gas_net, 0, ppi.create_junction(gas_net, 50, 283.15))
    ppi.create_sink(gas_net, 2, 1.0)
    return net, gas_net


@pytest.mark.parametrize("options", [{}, {"offer_cap": 100}])
def test_outages_are_ranked(options):
    nets = looped()
    before, measure = copy.deepcopy(nets), "profit" if options else "cost"
    table = gm.screen_outages(*nets, steps=[1], workers=1, **options)
    for old, new in zip(before, nets, strict=True):
        assert_same_tables(old, new, with_results=True)
    assert table[["et", "element"]].to_numpy().tolist() == [["pipe", 2], ["ext_grid", 0], ["pipe", 0], ["pipe", 1]]
    assert table.status.tolist() == ["infeasible", "infeasible", "optimal", "optimal"]
    assert "step 1: no supply reaches the firm gas demand of sink 2" in table.reason[0]
    solve = gm.optimize_offers if options else gm.clear_market
    base = getattr(solve(*nets, **options), measure)
    gm.set_profile(nets[1], "pipe", "in_service", pd.DataFrame({0: [True, False, True]}))
    alone = solve(*nets, **options)
    assert table[f"{measure}_change"][2] == pytest.approx(getattr(alone, measure) - base)
    assert table.gas_curtailed_kg[2] == pytest.approx(3600 * alone.gas["res_sink.curtailed_mdot_kg_per_s"].sum().sum())
    assert table.gas_curtailed_kg[2] > 0


def test_serial_threads_and_processes_give_the_same_table():
    serial = gm.screen_outages(*looped(), offer_cap=100, workers=1)
    for executor in (ThreadPoolExecutor(2), loky.ProcessPoolExecutor(1)):
        with executor:
            pd.testing.assert_frame_equal(gm.screen_outages(*looped(), offer_cap=100, executor=executor), serial)


def test_a_dask_study_survives_the_loss_of_a_worker():
    distributed = pytest.importorskip("distributed")
    options = {"offer_cap": 100, "steps": [1]}
    serial = gm.screen_outages(*looped(), workers=1, **options)
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        ended, over = [], threading.Event()

        def end_a_busy_worker():
            while not ended and not over.wait(0.05):
                busy = [nanny for nanny in cluster.workers.values() if client.processing().get(nanny.worker_address)]
                for nanny in busy[:1]:
                    nanny.process.process._process.kill()
                    ended.append(nanny)

        watcher = threading.Thread(target=end_a_busy_worker)
        watcher.start()
        try:
            table = gm.screen_outages(*looped(), executor=client.get_executor(), **options)
        finally:
            over.set()
            watcher.join()
    assert ended
    pd.testing.assert_frame_equal(table, serial)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import pp_gas_market as gm\nprint('started')\n"
        "print(len(gm.screen_outages(*gm.networks.six_bus(), workers=2, validate=False)))\n"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout.split() == [
        "started",
        "8",
    ]


def test_rivals_offers_count_on_every_day_of_a_study():
    rivals = pd.DataFrame({"time_step": [0], "et": "gen", "element": 0, "p_mw": 500.0, "price_eur_per_mwh": 70.0})
    study = gm.choose_coupon(simple(), None, RESPONSE[:1], offer_cap=100, rival_offers=rivals, workers=1)
    assert study.expected_profit[0] == pytest.approx(40 * 60 + 40 * 40, rel=2e-3)
    net, gas_net = plant_on_a_pipe()
    gas_net.sink["curtail_price_eur_per_gj"] = 0.0
    table = gm.screen_outages(net, gas_net, elements=[("pipe", 0)], rival_offers=rivals, workers=1)
    assert table.loc[0, ["cost", "cost_change"]].tolist() == pytest.approx([400 * 70, 400 * (70 - 40)])


def test_a_study_says_why_it_takes_no_scenarios_and_no_offers():
    with pytest.raises(gm.InputError, match="scenarios: a study solves each of its days as a known forecast"):
        gm.choose_coupon(simple(), None, RESPONSE, offer_cap=100, scenarios={0: {}})
    with pytest.raises(gm.InputError, match=r"offers: .* use evaluate_offers"):
        gm.screen_outages(*plant_on_a_pipe(), offers=pd.DataFrame())
