"""Benchmarks of a year of hourly clearing, and of writing it down."""

import tempfile
import time
from functools import partial
from pathlib import Path

import cases
import numpy as np
import pandas as pd
from timing import timed

import pp_gas_market as gm
from pp_gas_market._cli.outputs import write_output

HOURS = pd.date_range("2026-01-01", periods=8760, freq="h")


def year(name):
    """The case's day with seasons and seeded noise, so that no two steps have the same numbers."""
    net = cases.bidding(name, days=365)
    loads = net.market_profiles["load.p_mw"]
    season = 0.9 + 0.07 * np.cos(np.linspace(0, 2 * np.pi, len(HOURS)))
    factors = season[:, None] * np.random.default_rng(0).uniform(0.98, 1.02, loads.shape)
    gm.set_profile(net, "load", "p_mw", (loads * factors).set_axis(HOURS))
    return net


def written(name, out):
    """All that `--out` writes."""
    solve_seconds, result = timed(gm.clear_market, year(name))
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        write_output(Path(folder) / out, result, (), result.times, result.hours_per_step)
        seconds = time.perf_counter() - start
        size_mb = sum(path.stat().st_size for path in Path(folder).rglob("*")) / 1e6
    ratio = seconds / solve_seconds
    return f"solved in {solve_seconds:.1f} s, written in {seconds:.1f} s = {ratio:.2f} x; {size_mb:.0f} MB"


BENCHMARKS = {
    "a year on ieee118_blocks, report and tables": partial(written, "ieee118_blocks", "out"),
    "a year on ieee118_linear, report and tables": partial(written, "ieee118_linear", "out"),
    "a year on ieee118_blocks, one workbook": partial(written, "ieee118_blocks", "out.xlsx"),
}
