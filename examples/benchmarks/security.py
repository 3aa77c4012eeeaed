"""Benchmarks under every outage of a branch."""

from functools import partial

import cases
import peers
from timing import timed

import pp_gas_market as gm

SHEDDING_EUR_PER_MWH = 1000.0


def with_shedding(name):
    """Not every one of these days is secure without it."""
    net = cases.bidding(name)
    net.load["curtail_price_eur_per_mwh"] = SHEDDING_EUR_PER_MWH
    return net


def committed_rts():
    return gm.read_net(cases.DATA / "rts_gmlc/2020-07-06_committed.json")


def _pairs(result):
    return len(result.binding_outages.drop_duplicates(["outage_et", "outage_element", "et", "element"]))


def clearing(name):
    """The loop has neither outages nor shedding."""
    seconds, result = timed(gm.clear_market, with_shedding(name), nminus1_cases="all")
    loop = peers.rundcopp_loop_seconds(cases.bidding(name))
    return (
        f"{seconds:.2f} s, {loop / seconds:.1f} x faster than the loop without outages; cost {result.cost:,.0f}, "
        f"{_pairs(result)} pairs of outage and branch with a price"
    )


def bidding(make_net, **options):
    net, options = make_net(), {"offer_cap": 200, **options}
    intact = timed(gm.optimize_offers, net, **options)[0]
    seconds, result = timed(gm.optimize_offers, net, nminus1_cases="all", **options)
    return (
        f"{seconds:.1f} s = {seconds / intact:.1f} x the day without outages; profit {result.profit:,.0f}, "
        f"bound {result.bound:,.0f}, gap {result.gap:.3%}, replayed {result.replayed_profit / result.profit:.2%}, "
        f"{_pairs(result)} pairs of outage and branch with a price"
    )


BENCHMARKS = {
    **{f"N-1 clearing {name}": partial(clearing, name) for name in ("ieee118_blocks", "ieee300", "pegase1354")},
    "N-1 bidding RTS-GMLC": partial(bidding, committed_rts),
    "N-1 bidding ieee118_linear": partial(bidding, partial(with_shedding, "ieee118_linear")),
    "N-1 bidding ieee118_blocks": partial(bidding, partial(with_shedding, "ieee118_blocks"), gap=0.01),
}
