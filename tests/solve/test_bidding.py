import copy
import signal
import threading
from itertools import groupby

import numpy as np
import pandapower as pp
import pytest

import pp_gas_market as gm
from tests.support.checks import profit_by_enumeration, profit_under_rundcopp, solve_with_pyomo
from tests.support.power import add_gen, add_line, bidding_mesh, buses, every_element, profile

pytestmark = pytest.mark.usefixtures("by_search")


def one_bus():
    net = buses(1, 100.0)
    add_gen(net, 0, 100, 0.0, strategic=True)
    for size, price in [(40, 50.0), (40, 100.0), (100, 1000.0)]:
        add_gen(net, 0, size, price, strategic=False)
    return net


def test_one_bus_example_of_fanzeres():
    net = one_bus()
    result = gm.optimize_offers(net, offer_cap=2000)
    assert result.status == "optimal"
    assert (net.res_gen.p_mw[0], net.res_bus.lam_p[0], result.profit) == pytest.approx((20, 1000, 20_000))
    assert result.offers.p_mw.sum() == pytest.approx(100)
    assert result.replayed_profit == pytest.approx(20_000, rel=2e-4)


@pytest.mark.parametrize("seed", range(15))
def test_profit_matches_enumeration_and_survives_rundcopp(seed):
    net, floor = bidding_mesh(seed), 20.0 * (seed % 3 == 0)
    expected = profit_by_enumeration(net, floor, 90)
    result = gm.optimize_offers(net, offer_cap=90, offer_floor=floor, gap=1e-5)
    assert result.status == "optimal"
    assert result.profit == pytest.approx(expected, rel=1e-4, abs=1e-6)
    assert result.bound >= expected - 1e-6
    assert result.offers.price_eur_per_mwh.between(floor, 90).all()
    assert min(result.replayed_profit, profit_under_rundcopp(net, result)) >= 0.995 * result.profit - 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_the_one_level_model(seed):
    vpp, fuel = seed % 2 == 1, seed % 4 >= 2
    net = bidding_mesh(100 + seed, 5, vpp=vpp, fuel=fuel, ramps=seed % 3 > 0, square=seed >= 8)
    options = {"offer_cap": 90, "daily_fuel_limit_gj": 1800 if fuel else None}
    expected = solve_with_pyomo(gm.build_model(net, **options))
    result = gm.optimize_offers(net, gap=2e-5, **options)
    assert result.status == "optimal"
    assert result.profit == pytest.approx(expected, rel=1e-4)
    # The one-level model's tangents overstate the profit on a quadratic curve a little.
    assert result.bound >= expected * (1 - (1e-4 if seed >= 8 else 1e-7))
    assert result.replayed_profit >= 0.995 * result.profit


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_profit_scales_with_prices(factor):
    net = bidding_mesh(3, 4, ramps=True)
    base = gm.optimize_offers(net, offer_cap=90, gap=1e-6).profit
    net.poly_cost["cp1_eur_per_mw"] *= factor
    assert gm.optimize_offers(net, offer_cap=90 * factor, gap=1e-6).profit == pytest.approx(base * factor, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_vpp_never_lowers_the_profit_and_keeps_its_times(seed):
    without = gm.optimize_offers(bidding_mesh(seed, 8), offer_cap=90)
    net = bidding_mesh(seed, 8)
    gm.create_interruptible_vpp(
        net, 1, 20.0, contract_price_eur_per_mwh=15.0, max_on_h=2, min_off_h=3, initial_off_h=1, min_p_mw=5
    )
    result = gm.optimize_offers(net, offer_cap=90)
    assert result.profit >= without.profit - (result.bound - result.profit) - 1e-6
    on = result.power["res_sgen.on"][0]
    runs = [(state, len(list(steps))) for state, steps in groupby(on)]
    assert on[0] == 0 < on.sum()
    assert all(length <= 2 for state, length in runs if state)
    assert all(length >= 3 for state, length in runs[1:-1] if not state)
    assert ((result.power["res_sgen.p_mw"][0] >= 5 - 1e-6) == (on == 1)).all()
    assert set(result.offers.query("et == 'sgen'").time_step) == set(on.index[on == 1])


def test_a_vpp_that_the_market_cannot_do_without():
    net = buses(1, [110.0, 90.0])
    add_gen(net, 0, 100, 30.0)
    gm.create_interruptible_vpp(net, 0, 40.0, contract_price_eur_per_mwh=20.0, max_on_h=1, min_off_h=1)
    result = gm.optimize_offers(net, offer_cap=200)
    assert result.status == "optimal"
    assert result.profit == pytest.approx(10 * (200 - 20))


def test_commitment_standby_heat_and_ramps_by_hand():
    net = buses(1, [100.0] * 3)
    add_gen(net, 0, 200, 50.0, ramp_up_mw_per_h=1.0, p_initial_mw=0.0)
    heat = {"heat_c0_gj_per_h": 20.0, "heat_c1_gj_per_mwh": 10.0, "fuel_price_eur_per_gj": 2.0}
    add_gen(net, 0, 80, None, strategic=True, ramp_up_mw_per_h=30.0, **heat)
    profile(net, "gen", "in_service", {1: [False, True, True]})
    result = gm.optimize_offers(net, offer_cap=100)
    assert result.power["res_gen.p_mw"][1].tolist() == pytest.approx([0, 30, 60])
    assert result.profit_by_unit.profit_eur.tolist() == pytest.approx([0, 30 * 30 - 40, 60 * 30 - 40])


def test_an_unlimited_ext_grid_sets_the_price_and_a_spare_island_does_no_harm():
    net = buses(3)
    pp.create_load(net, 1, 50.0)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 40.0)
    add_line(net, 0, 1, 30.0)
    add_gen(net, 1, 100, 10.0, strategic=True)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 2, min_p_mw=0, max_p_mw=10), "ext_grid", 5.0)
    assert gm.optimize_offers(net, offer_cap=100).profit == pytest.approx(80 * 30)
    assert gm.optimize_offers(net, offer_cap=200).profit == pytest.approx(20 * 190)


def test_shed_load_counts_against_the_profit():
    net = buses(1, 100.0)
    net.load["curtail_price_eur_per_mwh"] = 300.0
    add_gen(net, 0, 60, 10.0, strategic=True)
    assert gm.optimize_offers(net, offer_cap=100).profit == pytest.approx(60 * 290 - 40 * 300)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:the offers earn .* on the rivals. true curves")
def test_every_element_agrees_with_the_one_level_model(seed):
    net = every_element(seed)
    net.gen["strategic"] = net.gen.index.isin([3, 9, 17])
    options = {"offer_cap": 120, "blocks_per_curve": 2}
    result = gm.optimize_offers(net, gap=1e-5, **options)
    assert result.profit == pytest.approx(solve_with_pyomo(gm.build_model(net, **options)), rel=2e-4)
    assert result.replayed_profit == pytest.approx(result.profit, rel=0.005)


def test_a_market_without_room_names_the_limit():
    net = buses(2, 100.0)
    add_gen(net, 0, 200, 10.0)
    add_gen(net, 1, 40, 20.0, strategic=True)
    add_line(net, 0, 1, 60.0)
    with pytest.raises(gm.InputError, match=r"step 0: prices have no bound.*line 0"):
        gm.optimize_offers(net, offer_cap=100)


def test_a_limit_that_no_offer_can_keep_is_infeasible():
    net = buses(1, 100.0)
    add_gen(net, 0, 200, 150.0)
    add_gen(net, 0, 80, 10.0, strategic=True, ramp_up_mw_per_h=10.0, p_initial_mw=0.0)
    with pytest.raises(gm.InfeasibleError, match=r"whatever the utility offers.*gen 1"):
        gm.optimize_offers(net, offer_cap=100)


def test_the_answer_does_not_depend_on_the_workers():
    net = bidding_mesh(7, 8, vpp=True, ramps=True)
    one, many = (gm.optimize_offers(copy.deepcopy(net), offer_cap=90, workers=count) for count in (1, 4))
    assert (one.profit, one.bound) == (many.profit, many.bound)
    assert one.offers.equals(many.offers)


@pytest.mark.parametrize(
    ("name", "best_known"), [("ieee118_linear", 815_967), ("ieee118_blocks", 177_132), ("ieee300", 287_253)]
)
def test_large_days_are_proven(data_dir, name, best_known):
    net = pp.from_json(data_dir / f"bidding/{name}.json")
    result = gm.optimize_offers(net, offer_cap=200)
    assert result.status == "optimal"
    assert result.bound >= best_known - 0.5
    assert result.profit >= 0.999 * best_known
    assert result.replayed_profit >= 0.995 * result.profit
    own = net.gen[net.gen.strategic]
    assert (result.power["res_gen.p_mw"][own.index].diff().abs().max() <= own.ramp_up_mw_per_h + 1e-6).all()
    assert result.power["res_line.loading_percent"].max().max() <= 100 + 1e-4


def test_a_run_that_is_cut_short_returns_its_true_gap(monkeypatch):
    net = bidding_mesh(7, 8, ramps=True)
    optimum = gm.optimize_offers(copy.deepcopy(net), offer_cap=90, gap=1e-6).profit
    statuses = set()
    for ticks in (300, 1000, 3000, 100_000):
        # Time advances with each look at the clock, so that the run is cut at the same point on any machine.
        clock = iter(range(10**9))
        monkeypatch.setattr("pp_gas_market._solve.deadline.monotonic", lambda clock=clock: 100.0 * next(clock))
        result = gm.optimize_offers(net, offer_cap=90, time_limit=100 * ticks, workers=1)
        assert result.profit - 1e-6 <= optimum <= result.bound + 1e-6
        assert (result.status == "optimal") == (result.gap <= 1e-3)
        statuses.add(result.status)
    assert statuses == {"feasible", "optimal"}


def test_ctrl_c_leaves_no_thread_and_no_result(monkeypatch):
    net, threads = bidding_mesh(7, 24, ramps=True), threading.active_count()

    def interrupt(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    monkeypatch.setattr("pp_gas_market._solve.bidding.search.Search.start", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gm.optimize_offers(net, offer_cap=90, progress=False)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("pp_gas_market")]
    assert threading.active_count() <= threads + 1  # tqdm keeps a monitor of its own
    assert "market_results" not in net


def test_the_progress_bar_shows_profit_bound_and_gap(capsys, monkeypatch):
    monkeypatch.setattr("pp_gas_market._progress._REDRAW_SECONDS", 0)
    gm.optimize_offers(one_bus(), offer_cap=2000, progress=True)
    assert "profit 20,000, bound 20,0" in capsys.readouterr().err


def test_the_one_level_model_can_be_extended():
    model = gm.build_model(one_bus(), offer_cap=2000)
    model.p_mw[0, "gen", 0].setlb(30)
    assert solve_with_pyomo(model) == pytest.approx(60 * 100)
    assert np.isclose(model.p_mw[0, "gen", 0].value, 60)


def test_the_offers_keep_a_profit_that_fixed_costs_have_nearly_eaten():
    net = buses(1, 150.0)
    add_gen(net, 0, 200, 50.0)
    add_gen(net, 0, 100, 10.0, strategic=True)
    net.poly_cost.loc[1, "cp0_eur"] = 3990.0
    result = gm.optimize_offers(net, offer_cap=100)
    assert result.profit == pytest.approx(10)
    assert result.replayed_profit >= 9.95


@pytest.mark.parametrize("seed", range(4))
def test_the_first_day_earns_what_its_offers_do(seed, monkeypatch):
    monkeypatch.setattr("pp_gas_market._solve.bidding.search.Search.improve", lambda *_: None)
    result = gm.optimize_offers(bidding_mesh(seed, 4), offer_cap=150)
    assert (result.status, result.gap) == ("feasible", np.inf)
    assert result.replayed_profit == pytest.approx(result.profit, rel=5e-3)


def test_numpy_numbers_are_options_and_a_gap_of_zero_can_be_met():
    options = {"offer_cap": np.int64(90), "gap": np.float32(0), "workers": np.int32(1)}
    assert gm.optimize_offers(bidding_mesh(1, 3, ramps=True), **options).status == "optimal"
