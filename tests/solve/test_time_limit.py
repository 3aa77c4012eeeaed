"""The time limit, on a clock that only solves and simulations advance, so that all machines stop at the same point."""

import numpy as np
import pandapipes as ppi
import pytest

import pp_gas_market as gm
from pp_gas_market._run import stages
from pp_gas_market._solve import clearing
from pp_gas_market._solve.bidding.scenario_offers import _Run
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.highs import LiveProgram
from tests.support.gas import plant_on_a_pipe
from tests.support.offers import blocks
from tests.support.power import add_gen
from tests.support.storage import add_battery

LIMIT = 10_000


class Clock:
    def __init__(self, monkeypatch):
        self.now, self.per_solve, self.per_simulation, self.simulations = 0.0, 1.0, 0.0, 0
        run, validate = LiveProgram._run, stages.validate_gas

        def solve(live, deadline):
            self.now += self.per_solve
            return run(live, Deadline())

        def simulate(result):
            self.now += self.per_simulation
            self.simulations += 1
            return validate(result)

        monkeypatch.setattr("pp_gas_market._solve.deadline.monotonic", lambda: self.now)
        monkeypatch.setattr(LiveProgram, "_run", solve)
        monkeypatch.setattr(stages, "validate_gas", simulate)

    def spend(self, deadline, between=lambda: None):
        """A stage that would never end."""
        while not deadline.passed():
            self.now += 10
            between()


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


def plant(**columns):
    return plant_on_a_pipe([50.0, 400.0, 50.0], 48.0, **columns)


@pytest.mark.parametrize("simulation_share", [0.01, 0.3])
def test_bidding_leaves_the_time_that_its_validation_takes(clock, monkeypatch, simulation_share):
    monkeypatch.setattr(
        "pp_gas_market._solve.bidding.search.Search.improve",
        lambda search: clock.spend(search.lagrangian.deadline, lambda: search.on_stage("endless")),
    )
    clock.per_simulation = simulation_share * LIMIT
    result = gm.optimize_offers(*plant(strategic=True), offer_cap=100, time_limit=LIMIT, workers=1)
    assert (result.ended_by, result.validation.passed, clock.simulations) == ("time limit", True, 1)
    assert (0.95 - 1.3 * simulation_share) * LIMIT <= clock.now <= LIMIT


def test_a_day_that_is_found_after_the_rehearsal_is_finished_in_time(clock, monkeypatch):
    def improve(search):
        clock.spend(search.lagrangian.deadline.after_share(0.6), lambda: search.on_stage("endless"))
        search.explore()
        clock.spend(search.lagrangian.deadline)

    nets = plant(strategic=True)
    add_gen(nets[0], 0, 350.0, 41.0)  # It now pays to withhold, which the first day does not.
    full = gm.optimize_offers(*nets, offer_cap=100)
    monkeypatch.setattr("pp_gas_market._solve.bidding.search.Search.improve", improve)
    clock.now, clock.simulations, clock.per_simulation = 0.0, 0, 0.1 * LIMIT
    result = gm.optimize_offers(*nets, offer_cap=100, time_limit=LIMIT, workers=1)
    assert (result.validation.passed, clock.simulations) == (True, 2)
    assert result.replayed_profit == pytest.approx(full.profit, rel=0.01)
    assert 0.95 * LIMIT <= clock.now <= LIMIT


@pytest.mark.parametrize(("as_offered", "wastes"), [(False, False), (True, False), (False, True)])
def test_the_proof_of_a_clearing_leaves_time_for_its_validation(clock, monkeypatch, as_offered, wastes):
    def endless(gas, network, days, options, deadline, tighten=clearing.tighten_bound):
        clock.spend(deadline)
        return tighten(gas, network, days, options, deadline)

    monkeypatch.setattr(clearing, "tighten_bound", endless)
    offers = blocks((1, 500.0, 30.0), steps=range(3)) if as_offered else None
    clock.per_solve, clock.per_simulation = 1.0, 0.3 * LIMIT
    net, gas_net = plant()
    if wastes:  # At a negative price, the first day's battery goes both ways.
        add_gen(net, 0, 100.0, -20.0)
        add_battery(net, 0, 20.0, 5.0, (0.8, 0.8))
    result = gm.clear_market(net, gas_net, offers=offers, time_limit=LIMIT, workers=1)
    assert (result.ended_by, result.validation.passed) == ("time limit", True)
    assert 0.6 * LIMIT <= clock.now <= LIMIT


def test_a_rehearsal_gives_no_warnings():
    net, gas_net = plant()
    higher = ppi.create_junction(gas_net, 55.0, 283.15)
    ppi.create_ext_grid(gas_net, higher, 55.0, 283.15)
    ppi.create_flow_control(gas_net, 0, higher, 1.0)
    with pytest.warns(gm.MarketWarning, match="goes from low to high") as caught:
        gm.clear_market(net, gas_net, time_limit=LIMIT, validate=False)
    assert [each.filename for each in caught] == [__file__]


def test_a_commitment_leaves_time_for_its_validation(clock, monkeypatch):
    monkeypatch.setattr(
        "pp_gas_market._solve.commitment.search.CommitmentSearch._start_proving",
        lambda search: clock.spend(search._deadline),
    )
    net, gas_net = plant()
    add_gen(net, 0, 50.0, 40.0, 20.0, committable=True, start_cost_eur=500.0, p_initial_mw=0.0)
    clock.per_simulation = 0.2 * LIMIT
    result = gm.clear_market(net, gas_net, time_limit=LIMIT, workers=1)
    assert (result.ended_by, result.validation.passed) == ("time limit", True)
    assert 0.6 * LIMIT <= clock.now <= LIMIT


def test_scenarios_leave_time_for_their_validation(clock, monkeypatch):
    def plans(run, places, gap, deadline, *, proves, solve=_Run._plans):
        if proves:
            clock.spend(deadline)
        return solve(run, places, gap, deadline, proves=proves)

    monkeypatch.setattr(_Run, "_plans", plans)
    net, gas_net = plant(strategic=True)
    days = gm.sample_scenarios(net, 2, errors={"load.p_mw": 0.05}, seed=1)
    clock.per_solve, clock.per_simulation = 0.1, 0.2 * LIMIT
    result = gm.optimize_offers(net, gas_net, offer_cap=100, scenarios=days, time_limit=LIMIT, workers=1)
    assert (result.ended_by, result.validation.passed) == ("time limit", True)
    assert np.isfinite(result.expected_profit)
    assert 0.6 * LIMIT <= clock.now <= LIMIT


def test_a_run_gives_up_only_when_its_whole_limit_has_passed(clock):
    outcomes = set()
    for limit in (2, 8, 32, 128):
        clock.now = 0.0
        try:
            outcomes.add(type(gm.optimize_offers(*plant(strategic=True), offer_cap=100, time_limit=limit, workers=1)))
        except gm.SolverError:
            assert clock.now >= limit
            outcomes.add(gm.SolverError)
    assert outcomes == {gm.SolverError, gm.Result}
