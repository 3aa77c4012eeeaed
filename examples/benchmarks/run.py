"""Print every benchmark. Give words to run only those whose names contain one. docs/benchmarks.md has the method."""

import contextlib
import logging
import multiprocessing
import resource
import sys
import time
import warnings
from functools import partial

import cases
import commitment
import hard_days
import large_gas_nets
import linepack
import long_runs
import pandapipes.networks
import peers
import security
import storage
from timing import timed

import pp_gas_market as gm


def peak_mb(who=resource.RUSAGE_SELF):
    return resource.getrusage(who).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def figures(result):
    kept = result.replayed_profit / result.profit
    return f"profit {result.profit:,.0f}, bound {result.bound:,.0f}, gap {result.gap:.3%}, replayed {kept:.2%}"


def bidding(name, gap=1e-3, time_limit=None, **variant):
    net = cases.bidding(name, **variant)
    seconds, result = timed(gm.optimize_offers, net, offer_cap=200, gap=gap, time_limit=time_limit)
    return f"{seconds:.1f} s = {seconds / peers.rundcopp_loop_seconds(net):.1f} x the loop; {figures(result)}"


def other_owners(name):
    baseline = peers.rundcopp_loop_seconds(cases.bidding(name))
    runs = [timed(gm.optimize_offers, cases.bidding(name, owner_seed=seed), offer_cap=200) for seed in range(1, 6)]
    ratios = ", ".join(f"{seconds / baseline:.1f}" for seconds, _ in runs)
    kept = min(result.replayed_profit / result.profit for _, result in runs)
    return f"{ratios} x the loop; largest gap {max(result.gap for _, result in runs):.3%}, least replayed {kept:.2%}"


def true_curves():
    net = cases.quadratic_118()
    seconds, result = timed(gm.optimize_offers, net, offer_cap=200, gap=0.005)
    cleared = gm.clear_market(net, offers=result.offers).profit / result.profit
    ratio = seconds / peers.rundcopp_loop_seconds(net)
    return f"{seconds:.1f} s = {ratio:.1f} x the loop; {figures(result)}, in clear_market {cleared:.2%}"


def scenarios(name, count=20):
    """The log tells when the offers stood."""
    net, stages = cases.bidding(name), []
    handler = logging.Handler()
    handler.emit = lambda record: stages.append((record.created, record.getMessage()))
    logging.disable(logging.NOTSET)
    log = logging.getLogger("pp_gas_market._solve.bidding.scenario_offers")
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    started, days = time.time(), cases.load_errors(net, count, seed=0)
    seconds, result = timed(gm.optimize_offers, net, offer_cap=200, gap=0.03, scenarios=days)
    logging.disable(logging.WARNING)
    offers = max(at for at, stage in stages if stage.startswith("best response")) - started
    loop, worker_mb = peers.rundcopp_loop_seconds(net), peak_mb(resource.RUSAGE_CHILDREN)
    return (
        f"offers in {offers:.0f} s = {offers / loop:.0f} x the loop; gap {result.gap:.2%} in {seconds:.0f} s = "
        f"{seconds / loop:.0f} x; expected profit {result.expected_profit:,.0f}; a worker's peak {worker_mb:.0f} MB"
    )


def clearing(name):
    net = cases.bidding(name)
    baseline = peers.rundcopp_loop_seconds(net)
    with_ramps = timed(gm.clear_market, net, repeats=3)[0] if "ramp_up_mw_per_h" in net.gen else None
    net.gen = net.gen.drop(columns=["ramp_up_mw_per_h", "ramp_down_mw_per_h"], errors="ignore")
    seconds, result = timed(gm.clear_market, net, repeats=3)
    text = f"{seconds:.2f} s, {baseline / seconds:.0f} x faster than the loop"
    if with_ramps is None:
        return text
    peer_seconds, cost = min(peers.pypsa_seconds_and_cost(net) for _ in range(2))
    if abs(cost / result.cost - 1) > 1e-6:
        raise AssertionError(f"PyPSA's cost is {cost}, and ours {result.cost}")
    return f"{text} ({baseline / with_ramps:.0f} x with ramps), {peer_seconds / seconds:.0f} x faster than PyPSA"


def ten_days(solve, **options):
    nets = [cases.bidding("ieee118_blocks", days=days) for days in (1, 10)]
    idle_mb, seconds, added_mb = peak_mb(), [], []
    for net in nets:
        seconds.append(timed(solve, net, **options)[0])
        added_mb.append(peak_mb() - idle_mb)
    seconds[0] = min(seconds[0], timed(solve, nets[0], **options)[0])
    return f"{seconds[1] / seconds[0]:.1f} x the time, {added_mb[1] / added_mb[0]:.1f} x the added memory"


def coupled(**variant):
    if variant.get("for_bidding"):
        seconds, result = timed(gm.optimize_offers, *cases.coupled(**variant), offer_cap=100)
        return f"{seconds:.1f} s; {figures(result)}; physics passed: {result.validation.passed}"
    seconds, result = timed(gm.clear_market, *cases.coupled(**variant))
    return f"{seconds:.1f} s; cost {result.cost:,.0f}, gap {result.gap:.3%}; physics passed: {result.validation.passed}"


def gas_alone():
    nominations = sorted(cases.DATA.glob("gaslib/*/*.scn"))
    slowest = max(
        timed(lambda path=path: gm.clear_market(None, gm.from_gaslib(next(path.parent.glob("*.net")), path)))[0]
        for path in nominations
    )
    town = timed(gm.clear_market, None, pandapipes.networks.schutterwald_gas())[0]
    small, large = (
        timed(gm.clear_market, None, cases.gas_mesh(size), repeats=2, gap=1, validate=False)[0] for size in (200, 2000)
    )
    return f"slowest GasLib case {slowest:.1f} s; Schutterwald {town:.1f} s; 10 x the junctions {large / small:.1f} x"


def bundled_118():
    net, gas_net = gm.networks.ieee118()
    seconds, result = timed(gm.optimize_offers, net, gas_net, offer_cap=100, gap=0.005)
    return f"{seconds:.1f} s = {seconds / peers.rundcopp_loop_seconds(net):.1f} x the loop; {figures(result)}"


def coupons():
    means = [0.02, 0.06, 0.10, 0.125, 0.14, 0.15]
    response = gm.coupon_response(range(6), means, 0.015, max_reduction=0.25)
    one, two = (
        timed(gm.choose_coupon, *gm.networks.six_bus(vpp=False), response, offer_cap=100, workers=count)[0]
        for count in (1, 2)
    )
    return f"{one:.0f} s on one core, {one / two:.2f} x faster on two"


def explanations():
    """Each impossible day against the day that it was made from."""

    def short_of_energy(net):
        net.gen["max_energy_mwh"] = 8 * net.gen.max_p_mw

    def overloaded(net):
        net.line["max_loading_percent"] *= 0.5

    def short_of_gas(_, gas_net):
        gas_net.sink["curtail_price_eur_per_gj"] = float("nan")

    def explained(*nets):
        with contextlib.suppress(gm.InfeasibleError):
            gm.clear_market(*nets)
            raise AssertionError("the day is feasible")

    ratios = []
    for nets, spoil in [
        ((cases.pegase(),), overloaded),
        ((cases.pegase(),), short_of_energy),
        (cases.coupled(tight=True), short_of_gas),
    ]:
        seconds = timed(gm.clear_market, *nets, repeats=2, validate=False, gap=1)[0]
        spoil(*nets)
        ratios.append(f"{spoil.__name__.replace('_', ' ')} {timed(explained, *nets, repeats=2)[0] / seconds:.1f} x")
    return ", ".join(ratios) + " the time to a feasible day"


GRIDS = ("ieee118_linear", "ieee118_blocks", "ieee300")
BENCHMARKS = {
    **{f"bidding {name}": partial(bidding, name) for name in GRIDS},
    **{f"other owners {name}": partial(other_owners, name) for name in GRIDS},
    "ramps of 6%": partial(bidding, "ieee118_blocks", gap=0.005, ramp_share=0.06),
    "ramps of 6%, to the end": partial(bidding, "ieee118_blocks", ramp_share=0.06),
    "bidding pegase1354": partial(bidding, "pegase1354", gap=0.01, time_limit=600, owner_seed=0, ramp_share=0.25),
    "true curves": true_curves,
    "scenarios, 20 on ieee118_blocks": partial(scenarios, "ieee118_blocks"),
    **{f"scenarios, {count} on ieee118_linear": partial(scenarios, "ieee118_linear", count) for count in (20, 80)},
    **{f"clearing {name}": partial(clearing, name) for name in (*GRIDS, "pegase1354")},
    "ten days, cleared": partial(ten_days, gm.clear_market),
    "ten days, first offers": partial(ten_days, gm.optimize_offers, offer_cap=200, gap=100),
    "coupled, cleared": coupled,
    "coupled, offers": partial(coupled, for_bidding=True),
    "coupled and tight, cleared": partial(coupled, tight=True),
    "coupled and tight, offers": partial(coupled, tight=True, for_bidding=True),
    "explanations": explanations,
    "gas alone": gas_alone,
    "networks.ieee118": bundled_118,
    "coupons": coupons,
    **hard_days.BENCHMARKS,
    **large_gas_nets.BENCHMARKS,
    **commitment.BENCHMARKS,
    **security.BENCHMARKS,
    **storage.BENCHMARKS,
    **linepack.BENCHMARKS,
    **long_runs.BENCHMARKS,
}


def report(name):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    text = BENCHMARKS[name]()
    print(f"{name}: {text}; peak {peak_mb():.0f} MB", flush=True)


if __name__ == "__main__":
    failed = False
    for name in BENCHMARKS:
        if any(word in name for word in sys.argv[1:] or [""]):
            # A process each, for a peak memory of its own. This one has solved nothing, so it is safe to fork.
            process = multiprocessing.get_context("fork").Process(target=report, args=(name,))
            process.start()
            process.join()
            failed |= process.exitcode != 0
    sys.exit(failed)
