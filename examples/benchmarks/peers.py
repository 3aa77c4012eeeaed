"""The same clearing by pandapower's rundcopp and by PyPSA."""

import copy
import time

import numpy as np
import pandapower
import pandas as pd
from pandapower.converter.pypower import to_ppc


def rundcopp_loop_seconds(net):
    net, loads = copy.deepcopy(net), net.market_profiles["load.p_mw"]
    start = time.perf_counter()
    for _, p_mw in loads.iterrows():
        net.load.loc[p_mw.index, "p_mw"] = p_mw
        pandapower.rundcopp(net)
    return time.perf_counter() - start


def pypsa_seconds_and_cost(net):
    """For a net of lines, loads and gens with piecewise costs. The time leaves out building the network."""
    import pypsa

    network, loads = pypsa.Network(), net.market_profiles["load.p_mw"]
    network.set_snapshots(loads.index)
    network.add("Bus", net.bus.index.astype(str))
    lines, ppc = net.line, to_ppc(copy.deepcopy(net), init="flat", mode="pf")
    limit_mw = lines.max_i_ka * np.sqrt(3) * net.bus.vn_kv[lines.from_bus].to_numpy() * lines.max_loading_percent / 100
    ends = {"bus0": lines.from_bus.astype(str).to_numpy(), "bus1": lines.to_bus.astype(str).to_numpy()}
    network.add(
        "Line", lines.index.astype(str), **ends, x=ppc["branch"][:, 3].real, s_nom=limit_mw.fillna(1e6).to_numpy()
    )
    demand = pd.DataFrame(net.load.p_mw.to_dict(), loads.index)
    demand[loads.columns] = loads
    network.add(
        "Load", net.load.index.astype(str), bus=net.load.bus.astype(str).to_numpy(), p_set=demand.rename(columns=str)
    )
    blocks = pd.DataFrame(
        [
            (gen, end - start, price)
            for gen, points in zip(net.pwl_cost.element, net.pwl_cost.points, strict=True)
            for start, end, price in points
        ],
        columns=["gen", "size", "price"],
    )
    buses = net.gen.bus[blocks.gen].astype(str).to_numpy()
    network.add(
        "Generator",
        blocks.index.astype(str),
        bus=buses,
        p_nom=blocks["size"].to_numpy(),
        marginal_cost=blocks.price.to_numpy(),
    )
    start = time.perf_counter()
    network.optimize(
        solver_name="highs", io_api="direct", log_to_console=False, progress=False, include_objective_constant=False
    )
    return time.perf_counter() - start, network.objective
