import os
from pathlib import Path

import pytest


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
