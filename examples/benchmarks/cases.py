"""The benchmarks' nets."""

import os
from pathlib import Path

import numpy as np
import pandapipes
import pandas as pd

import pp_gas_market as gm

DATA = Path(os.environ.get("PP_GAS_MARKET_DATA", Path(__file__).parents[3] / "shared" / "data"))


def bidding(name, *, owner_seed=None, ramp_share=None, days=1):
    net = pegase() if name == "pegase1354" else gm.read_net(DATA / f"bidding/{name}.json")
    if owner_seed is not None:
        count = net.gen.strategic.sum() if "strategic" in net.gen else 10
        net.gen["strategic"] = net.gen.index.isin(
            np.random.default_rng(owner_seed).choice(net.gen.index, count, replace=False)
        )
    if ramp_share is not None:
        net.gen["ramp_up_mw_per_h"] = net.gen["ramp_down_mw_per_h"] = ramp_share * net.gen.max_p_mw
    net.market_profiles["load.p_mw"] = pd.concat([net.market_profiles["load.p_mw"]] * days, ignore_index=True)
    return net


def pegase():
    """PGLib's 1354 buses, with the six-bus case's load shape and no minimum outputs."""
    net = gm.read_net(DATA / "pglib/pglib_opf_case1354_pegase.m")
    _give_load_shape(net)
    net.gen["min_p_mw"] = 0.0
    return net


def in_quarter_hours(nets):
    """With straight lines between the hours, and the last hour held."""
    for profiles in (net.market_profiles for net in nets):
        for key, hourly in profiles.items():
            profiles[key] = hourly.set_axis(4 * hourly.index).reindex(range(4 * len(hourly))).interpolate()
    return nets


def repeated(nets, days):
    for profiles in (net.market_profiles for net in nets):
        profiles.update({key: pd.concat([frame] * days, ignore_index=True) for key, frame in profiles.items()})
    return nets


def load_errors(net, count, *, seed, error=0.02):
    """Scenarios in which the system and each load err by this share, anew in every step."""
    rng, loads = np.random.default_rng(seed), net.market_profiles["load.p_mw"]
    return {
        label: {"load.p_mw": loads * (1 + rng.normal(0, error, (len(loads), 1)) + rng.normal(0, error, loads.shape))}
        for label in range(count)
    }


def quadratic_118():
    """MATPOWER's case118 with its own costs, the six-bus case's load shape, and its five largest gens strategic."""
    net = gm.read_net(DATA / "matpower/case118.m")
    net.gen["strategic"] = net.gen.index.isin(net.gen.max_p_mw.nlargest(5).index)
    _give_load_shape(net)
    return net


def _give_load_shape(net):
    shape = gm.networks.six_bus()[0].market_profiles["load.p_mw"].sum(axis=1)
    gm.set_profile(
        net, "load", "p_mw", pd.DataFrame(np.outer(shape / shape.max(), net.load.p_mw), columns=net.load.index)
    )


def coupled(*, tight=False, for_bidding=False):
    net, gas_net = gm.read_net(DATA / "coupled/ieee24.json"), gm.read_net(DATA / "coupled/gaslib40.json")
    if tight:
        gas_net.junction["min_p_bar"], gas_net.compressor["max_pressure_ratio"] = 50.0, 1.15
    if for_bidding:
        net.gen.loc[net.gen.gas_sink.notna(), "fuel_price_eur_per_gj"] = 3.0
        gas_net.market_profiles["sink.mdot_kg_per_s"] *= 0.8
    return net, gas_net


def gas_mesh(n_junctions):
    """A seeded tree with one loop per 20 junctions, and a priced well per 50."""
    rng = np.random.default_rng(0)
    gas_net = pandapipes.create_empty_network(fluid="hgas")
    junctions = pandapipes.create_junctions(gas_net, n_junctions, 50.0, 283.15, min_p_bar=40.0, max_p_bar=60.0)
    ends = np.append(junctions[1:], junctions[20::20]).astype(int)
    starts = np.maximum(ends - rng.integers(1, 8, len(ends)), 0)
    pandapipes.create_pipes_from_parameters(gas_net, starts, ends, rng.uniform(2, 10, len(ends)), 500.0, k_mm=0.05)
    pandapipes.create_sinks(gas_net, junctions, rng.uniform(0.2, 1.0, n_junctions))
    for junction in junctions[::50]:
        gm.create_well(gas_net, junction, 40.0, price_eur_per_gj=rng.uniform(3, 6))
    return gas_net
