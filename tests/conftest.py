import os
from pathlib import Path

import pytest

from pp_gas_market import _tolerances
from pp_gas_market._solve import congested


@pytest.fixture(scope="session")
def data_dir():
    """The folder of third-party cases."""
    folder = Path(os.environ.get("PP_GAS_MARKET_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no test data in {folder}: point PP_GAS_MARKET_DATA at it")
    return folder.resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("PP_GAS_MARKET_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"this run allows no skips: {report.longrepr}"
    return report


@pytest.fixture
def in_angles(monkeypatch):
    """A step counts as crowded from its first flow limit on. The list gets the status of each solve in bus angles."""

    def recorded(*arguments, solve=congested._in_angles):
        statuses.append((outcome := solve(*arguments)).status)
        return outcome

    statuses = []
    monkeypatch.setattr(_tolerances, "CROWDED_FLOW_LIMITS", 0)
    monkeypatch.setattr(_tolerances, "CROWDED_ENTRIES_PER_BRANCH", 0)
    monkeypatch.setattr(congested, "_in_angles", recorded)
    return statuses


@pytest.fixture
def by_search(monkeypatch):
    """No market counts as small, so that the methods for large ones are tested on nets that can be checked."""
    monkeypatch.setattr(_tolerances, "MOST_VERTICES", 0)
