"""The one caller of HiGHS: what it refuses, how it stops, its threads and its log."""

import _thread
import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import pp_gas_market as gm
from pp_gas_market._program import Program
from pp_gas_market._solve import parallel
from pp_gas_market._solve.deadline import Deadline, OutOfTime
from pp_gas_market._solve.highs import LiveProgram
from tests.support.power import bidding_mesh


def small(coefficient=1.0, cost=1.0, lower=0.0, demand=3.0, offset=0.0):
    program = Program(offset=offset)
    x = program.add_columns(2, [lower, 0], 10, cost=[cost, 2])
    program.add_terms(program.add_rows(1, demand), x, [coefficient, 1])
    return program


def covering(n_rows, integer=False):
    """Hard enough to outlast any test."""
    rng, program = np.random.default_rng(0), Program()
    x = program.add_columns(n_rows, 0, 10, cost=1 + rng.random(n_rows), integer=integer)
    program.add_terms(program.add_rows((n_rows, 1), 3), rng.choice(x, (n_rows, 9)), rng.random((n_rows, 9)))
    return program


def with_row(live, coefficient=1.0, demand=1.0):
    program = small()
    program.add_terms(program.add_rows(1, demand), 1, coefficient)
    live.add_new_rows(program)


CHANGES = {
    **{name: lambda live, value, name=name: live.load(small(**{name: value})) for name in ("cost", "lower", "demand")},
    "coefficient": lambda live, value: live.load(small(coefficient=value)),
    "set_costs": lambda live, value: live.set_costs([0], value),
    "set_bounds": lambda live, value: live.set_bounds([0], value, np.inf),
    "set_row_bounds": lambda live, value: live.set_row_bounds([0], -np.inf, -value),
    "new coefficient": lambda live, value: with_row(live, coefficient=value),
    "new limit": lambda live, value: with_row(live, demand=value),
}


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e25])
@pytest.mark.parametrize("change", CHANGES)
def test_a_refused_number_never_gives_optimal(change, value):
    live = LiveProgram(small())
    with pytest.raises(gm.SolverError, match=rf"HiGHS cannot take a \w+ of -?{f'{value:g}'.replace('+', '.')}"):
        CHANGES[change](live, value)
    with pytest.raises(gm.SolverError):
        live.solve(Deadline())
    live.load(small())
    assert live.solve(Deadline()).objective == 3


def test_other_refusals():
    with pytest.raises(gm.SolverError, match=r"a coefficient of 1e\+15"):
        LiveProgram(small(coefficient=-1e15))
    with pytest.raises(gm.SolverError, match="a constant cost of nan"):
        LiveProgram(small(offset=np.nan))
    with pytest.raises(gm.SolverError, match="a change of costs"):
        LiveProgram(small()).set_costs([7], 1.0)


def test_a_run_that_fails_is_not_optimal(monkeypatch):
    run = highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: (run(highs), highspy.HighsStatus.kError)[1])
    outcome = LiveProgram(small()).solve(Deadline())
    assert (outcome.status, outcome.found, outcome.bound) == ("failed", False, -np.inf)


@pytest.mark.parametrize(("demand", "status", "objective"), [(0, "optimal", 5), (1, "infeasible", np.inf)])
def test_a_program_without_columns_keeps_its_rows_and_constant(demand, status, objective):
    program = Program(offset=5.0)
    program.add_rows(1, demand, demand)
    outcome = LiveProgram(program).solve(Deadline())
    assert (outcome.status, outcome.objective, len(outcome.row_dual)) == (status, objective, 1)


@pytest.mark.parametrize(
    ("n_rows", "integer", "options"),
    [(20_000, False, {}), (20_000, False, {"simplex_strategy": 4}), (3000, False, {"solver": "ipx"}), (200, True, {})],
)
def test_cancelling_stops_a_running_solve(n_rows, integer, options, monkeypatch):
    live, deadline, run = (
        LiveProgram(covering(n_rows, integer), presolve="off", **options),
        Deadline(30),
        highspy.Highs.run,
    )

    def cancelled_soon(highs):
        threading.Timer(0.05, deadline.cancel).start()
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", cancelled_soon)
    assert live.solve(deadline).status == "stopped"
    assert deadline.cancellation.cancelled
    assert live._highs.getRunTime() < 30, "it ran into its time limit"


def test_ctrl_c_as_on_windows_reaches_every_deadline_of_the_run():
    """`interrupt_main` sets the flag and wakes no wait. The deadline here is one that the work made by itself."""
    begun, stopped = [], []

    def work(item):
        begun.append(item)
        deadline = Deadline(30)
        if item == 0:
            _thread.interrupt_main()
        while not deadline.passed():
            threading.Event().wait(0.01)
        stopped.append(deadline.cancellation.cancelled)

    with pytest.raises(KeyboardInterrupt):
        parallel.map_in_threads(work, range(9), 2, Deadline())
    assert set(begun) <= {0, 1}
    assert stopped == [True] * len(begun)
    assert not parallel.any_thread_left()


def test_ctrl_c_does_not_wait_for_work_that_cannot_be_stopped(monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_TO_STOP", 0.01)
    release, threads, deadline = threading.Event(), [], Deadline()

    def presolve():
        threads.append(threading.current_thread())
        _thread.interrupt_main()
        release.wait(30)

    with pytest.raises(KeyboardInterrupt):
        parallel.interruptibly(presolve, deadline)
    assert parallel.any_thread_left()
    release.set()
    threads[0].join()
    with pytest.raises(OutOfTime):
        deadline.check()


def test_highs_uses_one_thread_per_worker_beside_a_users_own(monkeypatch):
    run, seen = highspy.Highs.run, []

    def watched(highs):
        status = run(highs)
        seen.append((threading.get_ident(), highs.getOptionValue("threads")[1]))
        return status

    def users_own():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 3)
        highs.addVariable(1, 2, 1)
        return run(highs)

    def session():
        net = bidding_mesh(2, 3)
        gm.build_model(net, offer_cap=90)
        assert users_own() == highspy.HighsStatus.kOk
        profits = []
        for workers in (4, 1):
            seen.clear()
            profits.append(gm.optimize_offers(net, offer_cap=90, workers=workers).profit)
            assert {threads for _, threads in seen} == {1}
        assert len(set(seen)) == 1
        assert profits[0] == profits[1]
        assert LiveProgram(small()).solve(Deadline()).objective == 3
        assert users_own() == highspy.HighsStatus.kOk

    monkeypatch.setattr(highspy.Highs, "run", watched)
    with ThreadPoolExecutor(1) as thread:  # The user's scheduler ends with this thread.
        thread.submit(session).result()


@pytest.mark.parametrize("logger", ["pp_gas_market", "pp_gas_market.highs"])
def test_the_log_of_highs_is_passed_on_at_debug_alone(logger, caplog, capfd):
    with caplog.at_level(logging.INFO, logger):
        quiet = LiveProgram(small())
        quiet.solve(Deadline())
    assert not caplog.records
    assert not quiet._highs.getOptionValue("output_flag")[1]
    with caplog.at_level(logging.DEBUG, logger):
        LiveProgram(small()).solve(Deadline())
    assert {(record.name, record.levelname) for record in caplog.records} == {("pp_gas_market.highs", "DEBUG")}
    assert any("Optimal" in line for line in caplog.messages)
    assert capfd.readouterr() == ("", "")


def test_the_basis_is_read_or_refused():
    live = LiveProgram(small(coefficient=4.0))
    with pytest.raises(gm.SolverError, match="no basis"):
        live.basis_solve(np.ones(1))
    live.solve(Deadline())
    assert (live.basic_variables().tolist(), live.basis_solve(np.ones(1)).tolist()) == ([0], [0.25])
    program = Program()
    program.add_columns(1), program.add_rows(1, 0, 0)
    live = LiveProgram(program)
    live.solve(Deadline())
    assert (live.basic_variables().tolist(), live.basis_solve(np.ones(1)).tolist()) == ([-1], [1])


def test_a_warm_start_that_stalls_gives_way_to_a_cold_one(monkeypatch):
    def forget(live, forget=LiveProgram._forget_start):
        restarts.append(live)
        forget(live)

    program, restarts = covering(60), []
    live = LiveProgram(program)
    live.solve(Deadline())
    program.cost[:] = program.cost[::-1]
    live.set_costs(np.arange(60), program.cost)
    monkeypatch.setattr("pp_gas_market._solve.highs._WARM_ITERATIONS_PER_ROW", 0)
    monkeypatch.setattr("pp_gas_market._solve.highs._FEWEST_WARM_ITERATIONS", 1)
    monkeypatch.setattr(LiveProgram, "_forget_start", forget)
    outcome = live.solve_or_restart(Deadline())
    assert (outcome.status, restarts) == ("optimal", [live])
    assert outcome.objective == pytest.approx(LiveProgram(program).solve(Deadline()).objective)
