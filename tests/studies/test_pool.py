"""The local processes, other executors, and the studies' log."""

import _thread
import logging
import os
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psutil
import pytest

import pp_gas_market as gm
from pp_gas_market._solve import parallel
from pp_gas_market._solve import process_pool as pool
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._studies import runner
from tests.support.gas import plant_on_a_pipe
from tests.support.pool_work import OnlyHere, work

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def outside_the_repository(tmp_path, monkeypatch):
    """Workers would not import `tests` from the current folder."""
    monkeypatch.chdir(tmp_path)


def run(folder, orders):
    """The first order keeps this process busy until the workers have answered all others."""
    answers, deadline = {}, Deadline()

    def report(place, answer):
        answers[place] = answer
        if len(answers) == len(orders) - 1:
            (folder / "go").touch()

    local = pool.LocalPool(work, [(str(folder), os.getpid(), order) for order in orders], report)
    parallel.interruptibly(lambda: local.run(2, deadline.cancellation), deadline)
    return [answers[place] for place in range(len(orders))]


def test_a_worker_that_dies_loses_no_other_day(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "pp_gas_market"):
        here, before, retried, deadly, after = run(tmp_path, ["wait", "before", "die once", "die", "after"])
    assert isinstance(deadly, ChildProcessError)
    assert here[0] == os.getpid()
    workers = {before[0], retried[0], after[0]} - {os.getpid()}
    assert len(workers) == 3
    assert not any(map(psutil.pid_exists, workers))
    assert {"did wait", "did before", "did die once", "did after"} <= set(caplog.messages)


def test_what_cannot_reach_a_worker_is_done_here(tmp_path, monkeypatch):
    errors = []
    monkeypatch.setattr(pool._LOG, "info", lambda _, error: (errors.append(error), (tmp_path / "go").touch()))
    assert [pid for pid, _ in run(tmp_path, ["wait", OnlyHere()])] == [os.getpid()] * 2
    assert "no_such_module_anywhere" in str(errors[0].__cause__)


def test_a_system_that_allows_no_workers(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(24, "Too many open files")

    monkeypatch.setattr(pool.loky, "ProcessPoolExecutor", refuse)
    (tmp_path / "go").touch()
    assert [pid for pid, _ in run(tmp_path, ["one", "two"])] == [os.getpid()] * 2


def test_ctrl_c_ends_a_busy_worker(tmp_path, monkeypatch):
    cancel = Deadline.cancel
    monkeypatch.setattr(Deadline, "cancel", lambda deadline: (cancel(deadline), (tmp_path / "go").touch()))
    monkeypatch.setattr(parallel, "_SECONDS_TO_STOP", 20)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, ["interrupt", "hang"])
    assert not psutil.pid_exists(int((tmp_path / "busy").read_text()))
    assert not parallel.any_thread_left()


SCRIPT = """
import os, sys
from pp_gas_market._solve.deadline import Cancellation
from pp_gas_market._solve.process_pool import LocalPool
from tests.support.pool_work import work

def report(place, answer):
    print(answer[0], os.getcwd() in answer[1], "PYTHONSAFEPATH" in os.environ, flush=True)
    sys.stdin.read()

sys.path.append(os.getcwd())
LocalPool(work, [(".", os.getpid(), order) for order in ("wait", "answer", "hang")], report).run(2, Cancellation())
"""


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_workers_import_nothing_from_the_current_folder_and_end_with_their_caller(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (current := tmp_path / "data").mkdir()
    for name in ("pickle", "signal", "random", "loky", "multiprocessing"):
        (current / f"{name}.py").write_text("open('imported', 'w')")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        cwd=current,
        env=environment | {"PYTHONPATH": str(ROOT)},
        text=True,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as caller:
        try:
            pid, *flags = caller.stdout.readline().split()
            worker = psutil.Process(int(pid))
        finally:
            caller.kill()
        complaints = caller.communicate(timeout=30)[1]
    for _ in range(3000):
        if has_ended(worker):
            break
        threading.Event().wait(0.01)
    assert has_ended(worker)
    assert not complaints
    assert worker.pid != caller.pid
    assert flags == ["False", "False"]
    assert not (current / "imported").exists()


def outages(**options):
    return gm.screen_outages(*plant_on_a_pipe(), elements=[("pipe", 0)], validate=False, **options)


def test_a_dask_client_is_an_executor():
    distributed = pytest.importorskip("distributed")
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.Client(n_workers=1, threads_per_worker=1, processes=False, **options) as client:
        pd.testing.assert_frame_equal(outages(executor=client), outages(workers=1))


@pytest.mark.parametrize("executor", [4, "dask", ThreadPoolExecutor])
def test_what_is_no_executor_is_refused(executor):
    with pytest.raises(gm.InputError, match="executor must be"):
        outages(executor=executor)


def test_days_that_an_executor_drops_are_not_waited_for():
    class Dropping(Executor):
        def submit(self, *_):
            future = Future()
            future.cancel()
            return future

    with pytest.raises(gm.SolverError, match="CancelledError"):
        outages(executor=Dropping())


def test_ctrl_c_as_on_windows_stops_the_days_in_a_users_threads(monkeypatch):
    stopped = []

    def long_day(nets, options):
        deadline = Deadline(30)
        threading.Timer(0.05, _thread.interrupt_main).start()
        while not deadline.passed():
            threading.Event().wait(0.01)
        stopped.append(deadline.cancellation.cancelled)
        deadline.check()

    monkeypatch.setattr(runner, "solve_day", long_day)
    with ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt):
        outages(executor=executor)
    assert stopped == [True]


def test_each_day_is_logged(caplog):
    with caplog.at_level(logging.INFO, "pp_gas_market"):
        outages(workers=1)
    first, second = (record.message for record in caplog.records if record.name == runner.__name__)
    assert first.startswith(f"day 1 of 2, no outage: optimal, cost {gm.clear_market(*plant_on_a_pipe()).cost:,.2f}")
    assert second.startswith("day 2 of 2, pipe 0 out: infeasible: ")
