"""Lossy batteries and power-to-gas: beside PyPSA, over many steps, and in bidding."""

from functools import partial

import cases
import numpy as np
import pandapipes
import pandapower
import pandas as pd
import peers
from timing import timed

import pp_gas_market as gm


def with_batteries(net, share=0.02, **columns):
    """At the three largest loads. Each has a share of the peak for four hours, and is half full."""
    mw = share * net.market_profiles["load.p_mw"].sum(axis=1).max()
    limits = {"min_p_mw": -mw, "max_p_mw": mw, "controllable": True, "soc_percent": 50.0}
    for bus in net.load.bus[net.load.p_mw.nlargest(3).index]:
        pandapower.create_storage(
            net, bus, 0.0, 4 * mw, charge_efficiency=0.96, discharge_efficiency=0.95, **limits, **columns
        )
    return net


def with_power_to_gas(net):
    """Three plants, and a gas net with a cheap and a dear well, in which no pressure binds."""
    gas_net = pandapipes.create_empty_network(fluid="hgas")
    pandapipes.create_junctions(gas_net, 2, 50.0, 283.15, max_p_bar=70.0)
    pandapipes.create_pipe_from_parameters(gas_net, 0, 1, 10.0, 600.0, k_mm=0.05)
    pandapipes.create_sink(gas_net, 1, 20.0)
    for mdot, price in [(17.0, 14.0), (20.0, 17.0)]:
        gm.create_well(gas_net, 0, mdot, price_eur_per_gj=price)
    for bus, share in zip(net.gen.bus[net.gen.max_p_mw.nlargest(3).index], (0.6, 0.65, 0.7), strict=True):
        link = {"gas_source": pandapipes.create_source(gas_net, 1, 0.0), "gas_efficiency": share}
        pandapower.create_load(net, bus, 0.0, min_p_mw=0.0, max_p_mw=150.0, controllable=True, **link)
    return gas_net


def beside_pypsa(name):
    net = with_batteries(cases.bidding(name))
    net.gen = net.gen.drop(columns=["ramp_up_mw_per_h", "ramp_down_mw_per_h"], errors="ignore")
    gas_net = with_power_to_gas(net)
    seconds, result = timed(gm.clear_market, net, gas_net, repeats=3, gap=1e-7, validate=False)
    peer_seconds, cost = peers.pypsa_storage_seconds_and_cost(net, gas_net)
    if abs(cost / result.cost - 1) > 1e-6:
        raise AssertionError(f"PyPSA's cost is {cost}, and ours {result.cost}")
    charged_mwh = result.power["res_storage.p_mw"].clip(lower=0).to_numpy().sum()
    made_gj = result.power["res_load.gas_gj_per_h"].to_numpy().sum()
    return (
        f"{seconds:.2f} s, {peer_seconds / seconds:.0f} x faster than PyPSA; cost {result.cost:,.2f}, "
        f"PyPSA's {cost:,.2f}; {charged_mwh:,.0f} MWh charged, {made_gj:,.0f} GJ made"
    )


def many_steps(make, share=0.02):
    """The loads repeat, with an error of 1% in each step."""
    seconds = []
    for n_steps in (200, 2000):
        net = make()
        loads = net.market_profiles["load.p_mw"]
        loads = loads.iloc[np.arange(n_steps) % len(loads)].reset_index(drop=True)
        gm.set_profile(net, "load", "p_mw", loads * np.random.default_rng(0).normal(1, 0.01, (n_steps, 1)))
        seconds.append(timed(gm.clear_market, with_batteries(net, share), repeats=2, workers=1)[0])
    return f"{seconds[0]:.2f} s and {seconds[1]:.1f} s = {seconds[1] / seconds[0]:.1f} x the time"


def one_bus(*, least_price, square=0.0):
    """Wind, and two dearer units."""
    net = pandapower.create_empty_network()
    pandapower.create_loads(net, [pandapower.create_bus(net, 110.0)] * 3, 30.0)
    for max_p_mw, price in [(80.0, least_price), (40.0, 30.0), (100.0, 70.0)]:
        gen = pandapower.create_gen(net, 0, 0.0, min_p_mw=0.0, max_p_mw=max_p_mw, controllable=True, slack=True)
        pandapower.create_poly_cost(net, gen, "gen", price, cp2_eur_per_mw2=square)
    load_mw = 100 - 40 * np.cos(np.arange(24) * np.pi / 12)
    gm.set_profile(net, "load", "p_mw", pd.DataFrame(dict.fromkeys(net.load.index, load_mw / 3)))
    return net


def offers(name):
    net = with_batteries(cases.bidding(name), strategic=True)
    seconds, result = timed(gm.optimize_offers, net, offer_cap=200, gap=0.005)
    kept = result.replayed_profit / result.profit
    return f"{seconds:.1f} s; profit {result.profit:,.0f}, gap {result.gap:.3%}, replayed {kept:.2%}"


LONG_DAYS = {
    "ieee118_linear": partial(cases.bidding, "ieee118_linear"),
    "case118": cases.quadratic_118,
    "six buses": lambda: gm.networks.six_bus(vpp=False)[0],
    "one bus, quadratic": partial(one_bus, least_price=5.0, square=0.1),
    "one bus, negative prices": partial(one_bus, least_price=-20.0),
}
BENCHMARKS = {
    **{f"batteries and power-to-gas on {name}": partial(beside_pypsa, name) for name in ("ieee118_blocks", "ieee300")},
    **{f"batteries over 2,000 steps on {name}": partial(many_steps, make) for name, make in LONG_DAYS.items()},
    "batteries over 2,000 steps, large and at negative prices": partial(
        many_steps, partial(one_bus, least_price=-20.0), share=0.1
    ),
    **{f"batteries of the utility on {name}": partial(offers, name) for name in ("ieee118_linear", "ieee118_blocks")},
}
