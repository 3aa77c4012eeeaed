"""The same clearing by pandapower's rundcopp, by PyPSA, and by a plain LP."""

import copy
import re
import time

import highspy
import numpy as np
import pandapower
import pandas as pd
from pandapower.converter.pypower import to_ppc
from scipy import sparse

MOST_SECONDS = 300


def rundcopp_loop_seconds(net):
    net, loads = copy.deepcopy(net), net.market_profiles["load.p_mw"]
    start = time.perf_counter()
    for _, p_mw in loads.iterrows():
        net.load.loc[p_mw.index, "p_mw"] = p_mw
        pandapower.rundcopp(net)
    return time.perf_counter() - start


def angle_lp_seconds_and_cost(path, load_factor, solver):
    """The textbook LP on HiGHS, for a MATPOWER file with linear costs. The time is that of the solve alone."""
    text = re.sub("%.*", "", path.read_text())
    bus, gen, branch, cost = (
        np.loadtxt(re.search(rf"mpc\.{name} = \[(.*?)\]", text, re.DOTALL)[1].replace(";", "").splitlines())
        for name in ("bus", "gen", "branch", "gencost")
    )
    base_mva = float(re.search(r"mpc\.baseMVA = ([\d.]+)", text)[1])
    gen, cost, branch = gen[gen[:, 7] > 0], cost[gen[:, 7] > 0], branch[branch[:, 10] > 0]

    def at(numbers):
        return sparse.eye_array(len(bus), format="csr")[pd.Index(bus[:, 0]).get_indexer(numbers)]

    incidence, susceptance = (
        at(branch[:, 0]) - at(branch[:, 1]),
        1 / (branch[:, 3] * np.where(branch[:, 8], branch[:, 8], 1)),
    )
    flow, shift = sparse.diags_array(susceptance) @ incidence, susceptance * np.radians(branch[:, 9])
    demand = (np.where(bus[:, 2] > 0, load_factor, 1) * bus[:, 2] + bus[:, 4]) / base_mva - incidence.T @ shift
    rating, free = np.where(branch[:, 5], branch[:, 5] / base_mva, np.inf), np.where(bus[:, 1] == 3, 0, np.inf)
    matrix = sparse.block_array([[at(gen[:, 0]).T, -incidence.T @ flow], [None, flow]], format="csr")
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solver", solver)
    highs.addVars(matrix.shape[1], np.append(gen[:, 9] / base_mva, -free), np.append(gen[:, 8] / base_mva, free))
    highs.changeColsCost(len(gen), np.arange(len(gen)), cost[:, -2] * base_mva)
    limits = np.append(demand, shift - rating), np.append(demand, shift + rating)
    highs.addRows(matrix.shape[0], *limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    start = time.perf_counter()
    highs.run()
    return time.perf_counter() - start, highs.getObjectiveValue() + cost[:, -1].sum()


def pypsa_seconds_and_cost(net):
    """For a net of lines, loads and gens with piecewise costs. The time leaves out building the network."""
    network, blocks = _pypsa_grid(net), _blocks(net)
    network.add("Generator", blocks.index, bus=blocks.bus, p_nom=blocks.p_nom, marginal_cost=blocks.price)
    return _optimized(network)


def pypsa_storage_seconds_and_cost(net, gas_net):
    """With batteries and power-to-gas. The gas net is one bus, in MW of heat, and so no pressure may bind."""
    network, blocks = _pypsa_grid(net), _blocks(net)
    network.add("Generator", blocks.index, bus=blocks.bus, p_nom=blocks.p_nom, marginal_cost=blocks.price)
    batteries, plants = net.storage.rename(str), net.load[net.load.gas_source.notna()].rename(str)
    network.add(
        "StorageUnit",
        batteries.index,
        bus=batteries.bus.astype(str),
        p_nom=batteries.max_p_mw,
        max_hours=batteries.max_e_mwh / batteries.max_p_mw,
        state_of_charge_initial=batteries.max_e_mwh * batteries.soc_percent / 100,
        efficiency_store=batteries.charge_efficiency,
        efficiency_dispatch=batteries.discharge_efficiency,
    )
    mw_per_kg_per_s = 3.6 * gas_net.fluid.get_property("hhv").item()
    wells = pd.concat([gas_net.ext_grid, gas_net.source], ignore_index=True).dropna(subset="price_eur_per_gj")
    wells = wells.rename("well {}".format)
    network.add("Bus", "gas", carrier="gas")
    network.add("Load", "gas", bus="gas", p_set=gas_net.sink.mdot_kg_per_s.sum() * mw_per_kg_per_s)
    p_nom, price = wells.max_mdot_kg_per_s * mw_per_kg_per_s, wells.price_eur_per_gj * 3.6
    network.add("Generator", wells.index, bus="gas", p_nom=p_nom, marginal_cost=price)
    ends = {"bus0": plants.bus.astype(str), "bus1": "gas"}
    network.add("Link", plants.index, **ends, p_nom=plants.max_p_mw, efficiency=plants.gas_efficiency)
    return _optimized(network)


def pypsa_commitment_seconds_and_cost(net, gap):
    """For RTS-GMLC, with the wind and the shedding. The first step is free, as it is for us.

    PyPSA has one price for each generator. So a unit carries its first price, and pays more for each further block.
    """
    network, gens, blocks = _pypsa_grid(net), net.gen.rename(lambda gen: f"gen {gen}"), _blocks(net)
    up, down, least = (gens[name] / gens.max_p_mw for name in ("ramp_up_mw_per_h", "ramp_down_mw_per_h", "min_p_mw"))
    network.add(
        "Generator",
        gens.index,
        bus=gens.bus.astype(str),
        p_nom=gens.max_p_mw,
        p_min_pu=least,
        marginal_cost=blocks.groupby("gen").price.first()[gens.index],
        committable=True,
        stand_by_cost=gens.no_load_cost_eur_per_h,
        start_up_cost=gens.start_cost_eur,
        min_up_time=np.ceil(gens.min_on_h).astype(int),
        min_down_time=np.ceil(gens.min_off_h).astype(int),
        up_time_before=1000,
        ramp_limit_up=up.where(up < 1),
        ramp_limit_down=down.where(down < 1),
        ramp_limit_start_up=np.maximum(up, least).where(up < 1),
        ramp_limit_shut_down=np.maximum(down, least).where(down < 1),
    )
    for table, kind, price in [("sgen", "max_p_mw", 0), ("load", "p_mw", net.load.curtail_price_eur_per_mwh.max())]:
        rows, label = net[table], f"{table} {{}}".format
        limit_mw = _by_step(net, table, kind).rename(columns=label)
        buses = rows.bus.astype(str).rename(label)
        network.add("Generator", buses.index, bus=buses, p_nom=1, marginal_cost=price, p_max_pu=limit_mw)

    def add_blocks_and_free_first_step(network, steps):
        model, later = network.model, blocks[blocks.duplicated("gen")].rename_axis("block")
        stops = model.constraints["Generator-com-transition-shut-down"]
        stops.rhs = stops.rhs.where(stops.rhs.snapshot != steps[0], 0)
        beyond = model.add_variables(0, coords=[steps, later.index], name="beyond_kink")
        p, on = (model[f"Generator-{name}"].sel(name=later.gen.to_xarray()) for name in ("p", "status"))
        model.add_constraints(p - on * later.start.to_xarray() - beyond <= 0)
        rise = blocks.groupby("gen").price.diff().dropna().rename_axis("block")
        model.objective += (beyond * rise.to_xarray()).sum()

    return _optimized(
        network, extra_functionality=add_blocks_and_free_first_step, mip_rel_gap=gap, time_limit=MOST_SECONDS
    )


def _by_step(net, table, column):
    values = pd.DataFrame(net[table][column].to_dict(), net.market_profiles["load.p_mw"].index)
    values.update(net.market_profiles[f"{table}.{column}"])
    return values


def _pypsa_grid(net):
    import pypsa

    network, demand = pypsa.Network(), _by_step(net, "load", "p_mw")
    network.set_snapshots(demand.index)
    network.add("Bus", net.bus.index.astype(str))
    lines, ppc = net.line, to_ppc(copy.deepcopy(net), init="flat", mode="pf")
    limit_mw = lines.max_i_ka * np.sqrt(3) * net.bus.vn_kv[lines.from_bus].to_numpy() * lines.max_loading_percent / 100
    ends = {"bus0": lines.from_bus.astype(str).to_numpy(), "bus1": lines.to_bus.astype(str).to_numpy()}
    network.add(
        "Line", lines.index.astype(str), **ends, x=ppc["branch"][:, 3].real, s_nom=limit_mw.fillna(1e6).to_numpy()
    )
    network.add(
        "Load", net.load.index.astype(str), bus=net.load.bus.astype(str).to_numpy(), p_set=demand.rename(columns=str)
    )
    return network


def _blocks(net):
    rows = [
        (f"gen {gen}", str(net.gen.bus[gen]), start, end - start, price)
        for gen, points in zip(net.pwl_cost.element, net.pwl_cost.points, strict=True)
        for start, end, price in points
    ]
    return pd.DataFrame(rows, columns=["gen", "bus", "start", "p_nom", "price"]).rename(str)


def _optimized(network, **options):
    start = time.perf_counter()
    network.optimize(
        solver_name="highs",
        io_api="direct",
        log_to_console=False,
        progress=False,
        include_objective_constant=False,
        **options,
    )
    return time.perf_counter() - start, network.objective
