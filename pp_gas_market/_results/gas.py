"""A solution as pandapipes' result columns, with its signs."""

import numpy as np
import pandas as pd

from .. import _tolerances as tol
from .._arrays import Floats, ever
from .._case import Case
from .._case.gas import GasCase, GasSolution, Kind, Linepack, mean_bar
from .._messages import listed, warn_user
from .._model.gas.laws import LinkLaws
from .power import Columns, as_frames


def gas_frames(case: Case, solution: GasSolution) -> dict[str, pd.DataFrame]:
    if case.gas is None:
        return {}
    gas, junctions = case.gas, case.gas.nodes.junction
    by_node = {
        "p_bar": solution.p_bar - gas.nodes.ambient_bar,
        "t_k": np.where(gas.nodes.supplied, gas.nodes.t_k, np.nan),
        "price_eur_per_gj": solution.price_eur_per_gj,
    }
    columns = {f"res_junction.{name}": (values[:, : len(junctions)], junctions) for name, values in by_node.items()}
    return as_frames(columns | _terminals(case, gas, solution) | _links(gas, solution))


def _terminals(case: Case, gas: GasCase, solution: GasSolution) -> Columns:
    terminals, columns = gas.terminals, {}
    mdot = _shared_equally(gas, solution.terminal_mdot)
    for table in set(terminals.table):
        mine = terminals.of(table)
        elements = pd.unique(terminals.element[mine])
        total = np.zeros((case.n_steps, len(elements)))
        np.add.at(total.T, pd.Index(elements).get_indexer(terminals.element[mine]), mdot[:, mine].T)
        columns[f"res_{table}.mdot_kg_per_s"] = (total if table == "source" else -total), elements
        if table == "sink":
            served = terminals.burns | np.isclose(mdot, terminals.unpaid_mdot, rtol=1e-12, atol=0)
            curtailed = np.where(served, 0, mdot - terminals.unpaid_mdot)
            columns["res_sink.curtailed_mdot_kg_per_s"] = curtailed[:, mine], elements
        if table == "mass_storage":
            drawn_kg = np.cumsum(total, axis=0) * 3600 * case.hours_per_step
            columns["res_mass_storage.m_stored_kg"] = gas.stores.initial_kg - drawn_kg, elements
    return columns


def _shared_equally(gas: GasCase, mdot: Floats) -> Floats:
    """Alike ext_grids at one junction split their flow equally, as in pandapipes."""
    terminals, mdot = gas.terminals, mdot.copy()
    grids = np.flatnonzero(terminals.of("ext_grid"))
    for step in range(len(mdot)):
        terms = [terminals.node, terminals.min_mdot[step], terminals.max_mdot[step], terminals.price_eur_per_gj[step]]
        group = np.unique(np.array(terms)[:, grids], axis=1, return_inverse=True)[1].ravel()
        mdot[step, grids] = (np.bincount(group, mdot[step, grids]) / np.bincount(group))[group]
    return mdot


def _links(gas: GasCase, solution: GasSolution) -> Columns:
    links, mdot = gas.links, solution.link_mdot
    columns: Columns = {}
    if not len(links.element):
        return {}
    steps = np.arange(len(mdot))[:, None]
    laws = LinkLaws(gas, *np.broadcast_arrays(steps, np.arange(len(links.element))))
    p_from, p_to = solution.p_bar[:, links.from_node], solution.p_bar[:, links.to_node]
    p_mean, normal_m3_per_s = mean_bar(p_from, p_to), mdot / gas.fluid.normal_density_kg_per_m3
    factor_from, factor_to = laws.norm_factor(p_from, laws.t_from_k), laws.norm_factor(p_to, laws.t_outlet_k)
    normal_m_per_s, mean_k = normal_m3_per_s / laws.area_m2, (laws.t_from_k + laws.t_outlet_k) / 2
    inflow, outflow = mdot.copy(), mdot.copy()
    if gas.linepack is not None:
        sections = np.diff(np.append(gas.linepack.link, links.table.count("pipe")))
        half_mdot = np.repeat(solution.packing_mdot, sections, axis=1) / 2
        inflow[:, : sections.sum()] += half_mdot
        outflow[:, : sections.sum()] -= half_mdot
    at_start = {
        "p_from_bar": p_from - gas.nodes.ambient_bar[links.from_node],
        "t_from_k": laws.t_from_k,
        "mdot_from_kg_per_s": inflow,
        "vdot_norm_m3_per_s": normal_m3_per_s,
        "normfactor_from": factor_from,
    }
    at_end = {
        "mdot_to_kg_per_s": -outflow,
        "p_to_bar": p_to - gas.nodes.ambient_bar[links.to_node],
        "t_to_k": gas.nodes.t_k[:, links.to_node],
        "t_outlet_k": laws.t_outlet_k,
        "normfactor_to": factor_to,
    }
    along = {
        "v_mean_m_per_s": normal_m_per_s * laws.norm_factor(p_mean, mean_k),
        "reynolds": np.abs(mdot) * laws.reynolds_per_mdot,
        "lambda": np.where(mdot == 0, np.nan, laws.friction_factor(mdot)),
    }
    friction_bar = gas.fluid.z(p_mean) * laws.friction_bar2(np.abs(mdot)) / (p_from + p_to)
    tables = np.array(links.table, object)
    for table in set(links.table):
        mine = np.flatnonzero(tables == table)
        starts = np.flatnonzero(np.append(True, np.diff(links.element[mine]) != 0))
        sections = np.diff(np.append(starts, len(mine)))
        first, last = mine[starts], mine[starts + sections - 1]
        found = {name: values[:, first] for name, values in at_start.items()}
        found |= {name: values[:, last] for name, values in at_end.items()}
        if table in ("pipe", "valve"):
            found |= {
                name: np.add.reduceat(values[:, mine], starts, axis=1) / sections for name, values in along.items()
            }
            density = gas.fluid.normal_density_kg_per_m3
            found["v_from_m_per_s"] = (inflow / density / laws.area_m2 * factor_from)[:, first]
            found["v_to_m_per_s"] = (outflow / density / laws.area_m2 * factor_to)[:, last]
        if table == "pipe":
            found["dp_friction_loss_bar"] = np.add.reduceat(friction_bar[:, mine], starts, axis=1)
            if gas.linepack is not None:
                found["linepack_kg"] = _linepack_kg(gas.linepack, solution)
                _warn_of_long_pipes(gas, gas.linepack, laws, (inflow, outflow), solution.p_bar)
        if table in ("compressor", "pump"):
            found["deltap_bar"] = ((solution.ratio - 1) * p_from)[:, mine]
        if table == "press_control":
            found["deltap_bar"] = found["p_to_bar"] - found["p_from_bar"]
        if table == "compressor":
            found |= _compressors(gas, solution, p_from[:, mine])
        if links.switchable[mine].any():
            found["opened"] = (solution.running | solution.bypassed)[:, mine].astype(float)
            if table != "valve":
                found["bypassed"] = solution.bypassed[:, mine].astype(float)
        columns |= {f"res_{table}.{name}": (values, links.element[first]) for name, values in found.items()}
    uphill = (links.kind == Kind.FLOW_CONTROL) & ((solution.ratio - 1) * np.sign(mdot) > 1e-6)
    if uphill.any():
        names = listed(map(links.name, np.flatnonzero(uphill.any(axis=0))))
        warn_user(f"{names}: its set flow goes from low to high pressure, which pandapipes allows but no valve can do")
    return columns


def _linepack_kg(pipes: Linepack, solution: GasSolution) -> Floats:
    """Nothing says what a pipe holds that is never in service, unless it has initial pressures or no volume."""
    idle_kg = np.nan if pipes.initial_kg is None else pipes.initial_kg
    return np.where(ever(pipes.connected) | ~ever(pipes.kg_per_bar > 0), solution.held_kg, idle_kg)


def _warn_of_long_pipes(
    gas: GasCase, pipes: Linepack, laws: LinkLaws, end_mdot: tuple[Floats, Floats], p_bar: Floats
) -> None:
    """Packing bends the pressure along a pipe, which moves its mean by a twelfth of the ends' difference in loss."""
    apart_bar2 = np.abs(laws.friction_bar2(end_mdot[0]) - laws.friction_bar2(end_mdot[1]))
    p_mean = mean_bar(p_bar[:, pipes.from_node], p_bar[:, pipes.to_node])
    error_bar = np.add.reduceat(apart_bar2, pipes.link, axis=1) * gas.fluid.z(p_mean) / (2 * p_mean) / 12
    coarse = error_bar > tol.COARSE_LUMP_SHARE * p_mean
    if coarse.any():
        warn_user(
            f"{listed(map(pipes.name, np.flatnonzero(ever(coarse))))}: one lump of linepack is too coarse for how fast "
            f"it packs, and its pressures may be off by {error_bar[coarse].max():.2g} bar. Cut it into shorter pipes"
        )


def _compressors(gas: GasCase, solution: GasSolution, p_from: Floats) -> dict[str, Floats]:
    machines, link = gas.compressors, gas.compressors.link
    ratio, running, power_mw = solution.ratio[:, link], solution.running[:, link], solution.power_mw
    (alpha, work), end_to_end = machines.ideal_gas, solution.p_bar[:, gas.links.to_node[link]] / p_from
    ideal_mw = solution.link_mdot[:, link] * work * gas.fluid.z(p_from) * (end_to_end**alpha - 1)
    c0, c1, c2 = machines.fuel_gj
    return {
        "pressure_ratio": ratio,
        "compr_power_mw": np.where(running, ideal_mw, 0),
        "shaft_power_mw": power_mw,
        "fuel_gj_per_h": np.where(machines.fuel_terminal >= 0, c0 + c1 * power_mw + c2 * power_mw**2, 0) * running,
    }
