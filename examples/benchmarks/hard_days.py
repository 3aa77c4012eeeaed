"""Days that are slow to prove: VPPs' times, quarter hours, a congested grid, and the largest grid."""

import subprocess
import sys
import tempfile
import time
from functools import partial

import cases
import numpy as np
import peers
from timing import timed

import pp_gas_market as gm


def _varied(nets, seed):
    """Another load, and one more unit for the utility."""
    net, rng = nets[0], np.random.default_rng(seed)
    net.market_profiles["load.p_mw"] *= rng.uniform(0.9, 1.05)
    net.gen.loc[rng.choice(net.gen.index), "strategic"] = True
    return nets


def offers(make_nets, **options):
    nets = make_nets()
    seconds, result = timed(gm.optimize_offers, *nets, **options)
    ratio = seconds / peers.rundcopp_loop_seconds(nets[0])
    return f"{seconds:.1f} s = {ratio:.1f} x the loop; profit {result.profit:,.0f}, gap {result.gap:.3%}"


def variations(make_nets, **options):
    loop = peers.rundcopp_loop_seconds(make_nets()[0])
    runs = [timed(gm.optimize_offers, *_varied(make_nets(), seed), time_limit=90, **options) for seed in range(5)]
    return ", ".join(f"{seconds / loop:.1f} x the loop at {result.gap:.2%}" for seconds, result in runs)


def ten_days():
    one = timed(gm.optimize_offers, *gm.networks.six_bus(), offer_cap=100, repeats=3)[0]
    seconds, result = timed(gm.optimize_offers, *cases.repeated(gm.networks.six_bus(), 10), offer_cap=100)
    return f"{seconds:.1f} s = {seconds / one:.1f} x one day; profit {result.profit:,.0f}, gap {result.gap:.3%}"


def first_command():
    def seconds(*arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    imports = min(seconds("-c", "import pandapower, pandapipes") for _ in range(2))
    with tempfile.TemporaryDirectory() as folder:
        command = seconds("-m", "pp_gas_market", "offers", "six-bus", "--out", folder)
    return f"{command:.1f} s = {command / imports:.1f} x the import of pandapower and pandapipes"


def largest_grid(load_factor=1.0, solvers=("simplex", "ipm")):
    path = cases.DATA / "matpower/case8387pegase.m"
    net, ratios = gm.read_net(path), []
    net.load["p_mw"] *= load_factor
    seconds, result = timed(gm.clear_market, net)
    for solver in solvers:
        peer_seconds, cost = peers.angle_lp_seconds_and_cost(path, load_factor, solver)
        if abs(cost / result.cost - 1) > 1e-6:
            raise AssertionError(f"the LP's cost is {cost}, and ours {result.cost}")
        ratios.append(f"{seconds / peer_seconds:.2f} x the LP in bus angles by {solver}")
    return f"{seconds:.1f} s = {' and '.join(ratios)}"


def largest_grid_varied():
    return ", ".join(largest_grid(np.random.default_rng(seed).uniform(0.9, 1.0), ["ipm"]) for seed in range(5))


_QUARTERS = {"hours_per_step": 0.25}
_DAYS = {
    "six buses": (gm.networks.six_bus, {"offer_cap": 100}),
    "six buses in 96 steps": (lambda: cases.in_quarter_hours(gm.networks.six_bus()), {"offer_cap": 100, **_QUARTERS}),
    "ieee118_blocks in 96 steps": (
        lambda: cases.in_quarter_hours((cases.bidding("ieee118_blocks"),)),
        {"offer_cap": 200, "gap": 0.005, **_QUARTERS},
    ),
    "networks.ieee118": (gm.networks.ieee118, {"offer_cap": 100}),
    "rts73_quadratic": (lambda: (cases.bidding("rts73_quadratic"),), {"offer_cap": 200, "gap": 0.02}),
}
BENCHMARKS = {
    **{f"hard day, {name}": partial(offers, nets, **options) for name, (nets, options) in _DAYS.items()},
    **{f"varied, {name}": partial(variations, nets, **options) for name, (nets, options) in _DAYS.items()},
    "hard day, six buses ten times over": ten_days,
    "hard day, the first command": first_command,
    "hard day, case8387pegase": largest_grid,
    "varied, case8387pegase": largest_grid_varied,
}
