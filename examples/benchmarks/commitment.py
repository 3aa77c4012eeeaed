"""Unit commitment on RTS-GMLC, beside PyPSA on the same HiGHS."""

from functools import partial

import cases
import peers
from timing import timed

import pp_gas_market as gm

GAP = 1e-3


def day(date, nminus1_cases=None):
    net = gm.read_net(cases.DATA / f"rts_gmlc/{date}.json")
    seconds, result = timed(gm.clear_market, net, gap=GAP, nminus1_cases=nminus1_cases)
    text = f"{seconds:.1f} s; cost {result.cost:,.0f}, bound {result.bound:,.0f}"
    if nminus1_cases is not None:
        return text
    peer_seconds, cost = peers.pypsa_commitment_seconds_and_cost(net, GAP)
    timed_out = peer_seconds >= peers.MOST_SECONDS
    if cost < result.bound or (abs(cost / result.cost - 1) > GAP and not timed_out):
        raise AssertionError(f"PyPSA's cost is {cost}, and ours {result.cost} with a bound of {result.bound}")
    text += "; PyPSA unfinished after" if timed_out else "; PyPSA"
    return f"{text} {peer_seconds:.1f} s = {peer_seconds / seconds:.1f} x, cost {cost:,.0f}"


def offers():
    net = gm.read_net(cases.DATA / "rts_gmlc/2020-07-06.json")
    seconds, result = timed(gm.optimize_offers, net, offer_cap=200)
    profits = f"profit {result.profit:,.0f}, and {result.recommitted_profit:,.0f} with the rivals committed again"
    return f"{seconds:.1f} s; {profits}; gap {result.gap:.3%}"


DATES = ("2020-07-06", "2020-06-09", "2020-01-27")
BENCHMARKS = {
    **{f"commitment {date}": partial(day, date) for date in DATES},
    **{f"commitment {date} under all outages": partial(day, date, "all") for date in DATES},
    "commitment, then offers": offers,
}
