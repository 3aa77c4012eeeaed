"""National gas nets with hundreds of switches: a validated flow, or a proof that there is none."""

import time
import warnings
from collections import Counter
from functools import partial

import cases
import numpy as np

import pp_gas_market as gm


def _read(size):
    stem = cases.DATA / f"gaslib_large/GasLib-{size}/GasLib-{size}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gm.MarketWarning)
        return gm.from_gaslib(stem.with_suffix(".net"), stem.with_suffix(".scn"))


def _varied(gas_net, scale, seed):
    """Each exit times the scale and, with a seed, a factor of its own. The entries follow in proportion."""
    before = gas_net.sink.mdot_kg_per_s.sum()
    factors = 1 if seed is None else np.random.default_rng(seed).uniform(0.7, 1.3, len(gas_net.sink))
    gas_net.sink["mdot_kg_per_s"] *= scale * factors
    gas_net.ext_grid[["min_mdot_kg_per_s", "max_mdot_kg_per_s"]] *= gas_net.sink.mdot_kg_per_s.sum() / before
    return gas_net


def _verdict(gas_net, time_limit):
    start = time.perf_counter()
    try:
        passed = gm.clear_market(None, gas_net, time_limit=time_limit).validation.passed
        verdict = "a validated flow" if passed else "a flow that fails pipeflow"
    except gm.InfeasibleError:
        verdict = "proven infeasible"
    except gm.SolverError:
        verdict = "no verdict"
    return time.perf_counter() - start, verdict


def nomination(size):
    start = time.perf_counter()
    gas_net = _read(size)
    read = time.perf_counter() - start
    seconds, verdict = _verdict(gas_net, 600)
    return f"read in {read:.1f} s; {verdict} in {seconds:.1f} s"


def variations(size):
    changes = [(scale, None) for scale in (0.5, 0.8, 0.9, 0.95, 1.05, 1.2)] + [(0.9, seed) for seed in range(1, 6)]
    runs = [_verdict(_varied(_read(size), *change), 120) for change in changes]
    return "; ".join(
        f"{count} x {verdict}, at worst in {max(seconds for seconds, each in runs if each == verdict):.1f} s"
        for verdict, count in Counter(verdict for _, verdict in runs).items()
    )


BENCHMARKS = {
    **{f"hard day, GasLib-{size}": partial(nomination, size) for size in (582, 2607, 4197)},
    "varied, GasLib-582": partial(variations, 582),
}
