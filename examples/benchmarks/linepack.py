"""Benchmarks with linepack, on the coupled day with tight pressures."""

from functools import partial

import cases
from timing import timed

import pp_gas_market as gm


def clearing():
    nets = cases.coupled(tight=True)
    steady, parts = timed(gm.clear_market, *nets)[0], []
    for gap in (1, 0.03, 0.001):
        seconds, result = timed(gm.clear_market, *nets, linepack=True, gap=gap)
        parts.append(f"gap {result.gap:.2%} in {seconds:.1f} s = {seconds / steady:.1f} x the steady state")
    return f"cost {result.cost:,.0f}; physics passed: {result.validation.passed}; {'; '.join(parts)}"


def bidding(demand_share=0.8):
    net, gas_net = cases.coupled(tight=True, for_bidding=True)
    gas_net.market_profiles["sink.mdot_kg_per_s"] *= demand_share / 0.8
    seconds, result = timed(gm.optimize_offers, net, gas_net, offer_cap=100, linepack=True)
    return (
        f"{seconds:.1f} s; profit {result.profit:,.0f}, bound {result.bound:,.0f}, gap {result.gap:.3%}; "
        f"physics passed: {result.validation.passed}"
    )


def ten_days():
    """To a validated day, without the proof."""
    seconds = []
    for days in (1, 10):
        nets = cases.repeated(cases.coupled(tight=True), days)
        seconds.append(timed(gm.clear_market, *nets, linepack=True, gap=1)[0])
    return f"{seconds[1]:.1f} s = {seconds[1] / seconds[0]:.1f} x the time of one day"


BENCHMARKS = {
    "linepack, cleared": clearing,
    "linepack, offers": bidding,
    "linepack, offers at full gas demand": partial(bidding, 1.0),
    "linepack, ten days": ten_days,
}
