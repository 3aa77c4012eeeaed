"""The log of a run, and what a result says of its search."""

import logging
import re

import pytest

import pp_gas_market as gm
from tests.support.gas import plant_on_a_pipe
from tests.support.models import staircase

pytestmark = pytest.mark.usefixtures("by_search")


def stages(caplog, solve, *nets, **options):
    with caplog.at_level(logging.INFO, "pp_gas_market"):
        solve(*nets, **options)
    assert all(re.search(r"\(\d+\.\d\d s\)$", message) for message in caplog.messages)
    return "\n".join(caplog.messages)


def test_bidding_logs_each_stage_with_profit_and_bound(caplog):
    text = stages(caplog, gm.optimize_offers, staircase([100.0, 100.0], max_energy_mwh=60.0), offer_cap=100)
    assert re.search(
        r"(?s)input: 2 steps of 1 h; max_energy_mwh of gen 0.*first day.*no bound yet.*column generation.*"
        r"bound tightening in each step: profit 1,600, bound 1,8\d\d.*window MILPs: profit 1,600, bound 1,60\d, gap.*"
        r"re-clearing: profit 1,600.*check: optimal",
        text,
    )


def test_clearing_logs_each_stage_with_cost_and_bound(caplog):
    text = stages(caplog, gm.clear_market, *plant_on_a_pipe(400.0, 48.0))
    assert re.search(
        r"(?s)least-cost day.*cost.*bound.*spatial branch and bound.*gap 0.0.*check by pipeflow: passed", text
    )


def test_an_optimal_result_was_ended_by_its_gap():
    result = gm.optimize_offers(staircase(), offer_cap=100)
    assert (result.ended_by, result.gap_steps) == ("gap", [])
    assert "Search ended" not in repr(result)


def with_a_duality_gap():
    """Step 0 can reach 40 MW, which earns 400, but a mix of 20 and 60 MW would earn 500."""
    return staircase([60.0, 60.0, 60.0, 100.0, 100.0], ramp_up_mw_per_h=20.0, p_initial_mw=20.0)


def test_a_limit_on_work_is_named_with_the_steps_that_hold_the_gap(monkeypatch):
    monkeypatch.setattr("pp_gas_market._tolerances.MOST_WINDOW_NODES", 0)
    net = with_a_duality_gap()
    result = gm.optimize_offers(net, offer_cap=100)
    assert (result.status, result.ended_by) == ("feasible", "work limit")
    assert result.gap_steps == [0]
    assert re.search(r"Search ended +at the limit on work.*\nGap lies in +step 0", repr(result))
    stored = gm.load_result(net)
    assert (stored.ended_by, stored.gap_steps) == (result.ended_by, result.gap_steps)


def test_a_time_limit_is_named(monkeypatch):
    monkeypatch.setattr("pp_gas_market._solve.bidding.search.Search.improve", lambda search: ticks.append(100.0))
    monkeypatch.setattr("pp_gas_market._solve.deadline.monotonic", lambda: sum(ticks))
    ticks = [0.0]
    result = gm.optimize_offers(with_a_duality_gap(), offer_cap=100, time_limit=50)
    assert (result.status, result.ended_by, result.gap_steps) == ("feasible", "time limit", [0, 1, 2, 3, 4])


def test_clearing_names_the_step_whose_pressures_hold_the_gap(monkeypatch):
    monkeypatch.setattr("pp_gas_market._tolerances.GAS_BOUND_WORK", 0)
    monkeypatch.setattr("pp_gas_market._tolerances.STEPS_PER_WINDOW", 1)
    result = gm.clear_market(*plant_on_a_pipe([50.0, 400.0, 50.0], 48.0), validate=False)
    assert (result.status, result.ended_by, result.gap_steps) == ("feasible", "work limit", [1])
    assert result.gap == pytest.approx((result.cost - result.bound) / result.cost)
