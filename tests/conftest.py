import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of third-party cases. Tests that need it skip without it, unless the run demands it."""
    folder = Path(os.environ.get("PP_GAS_MARKET_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("PP_GAS_MARKET_NO_SKIPS") else pytest.skip
        stop(f"no test data in {folder}: point PP_GAS_MARKET_DATA at it")
    return folder
