"""A MATPOWER case as a pandapower net, with the tables and indices that pandapower's own converter gives."""

import copy
from functools import cache
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._arrays import Bools, Ints
from ..._schema import NO_LIMIT_MW
from .branches import add_branches, add_dclines, tie_reference_angles
from .case import MatpowerCase, bus_index
from .columns import NONE, PV, REF
from .costs import Element, add_costs


@cache
def _empty_net() -> pandapowerNet:
    """Making one takes longer than reading most cases, and copying it does not."""
    return pp.create_empty_network()


def build_net(case: MatpowerCase) -> pandapowerNet:
    net = copy.deepcopy(_empty_net())
    net.name, net.sn_mva = case.name, case.base_mva
    island = _islands(case)
    takes_part = np.isin(island, island[_has_active_power(case)])
    _add_buses(net, case, takes_part)
    units = _add_units(net, case)
    add_branches(net, case)
    add_dclines(net, case)
    add_costs(net, case, units)
    _add_references(net, case, np.where(takes_part, island, -1))
    for table in ("load", "shunt", "ext_grid", "gen", "sgen"):
        net[table]["matpower_bus"] = net[table].bus.astype("Int64") + 1
    return net


def _islands(case: MatpowerCase) -> Ints:
    closed = case.in_service(case.branch)
    ends = tuple(case.bus_rows(case.branch[end][closed]) for end in ("F_BUS", "T_BUS"))
    graph = sparse.coo_array((np.ones(closed.sum()), ends), shape=(len(case.bus),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _has_active_power(case: MatpowerCase) -> Bools:
    used = (case.bus["PD"] != 0) | (case.bus["GS"] != 0)
    for matrix, column in [(case.gen, "GEN_BUS"), (case.dcline, "F_BUS"), (case.dcline, "T_BUS")]:
        used[case.bus_rows(matrix[column][case.in_service(matrix)])] = True
    return used & (case.bus["BUS_TYPE"] != NONE)


def _add_buses(net: pandapowerNet, case: MatpowerCase, takes_part: Bools) -> None:
    """With their demands and shunts. A negative demand is a fixed sgen."""
    bus, index = case.bus, bus_index(case.bus["BUS_I"])
    # "Bus 7" or "Load 7" would also be the header of index 7 in a profile file.
    names = case.names(bus, [f"Bus no. {number}" for number in index + 1])
    limits = {"min_vm_pu": bus["VMIN"], "max_vm_pu": bus["VMAX"]}
    pp.create_buses(net, len(bus), case.bus_kv, index, names, zone=bus["ZONE"], **limits)
    net.bus = net.bus.assign(in_service=bus["BUS_TYPE"] != NONE, matpower_bus=pd.array(index + 1, "Int64"))

    def at(rows: Bools, kind: str) -> dict[str, Any]:
        names = [f"{kind} at bus {number}" for number in index[rows] + 1]
        return {"buses": index[rows], "name": names, "in_service": takes_part[rows]}

    p_mw, q_mvar = bus["PD"], bus["QD"]
    if (rows := (p_mw > 0) | ((p_mw == 0) & (q_mvar != 0))).any():
        pp.create_loads(net, p_mw=p_mw[rows], q_mvar=q_mvar[rows], controllable=False, **at(rows, "Load"))
    if (rows := p_mw < 0).any():
        pp.create_sgens(net, p_mw=-p_mw[rows], q_mvar=-q_mvar[rows], type="", controllable=False, **at(rows, "Infeed"))
    if (rows := (bus["GS"] != 0) | (bus["BS"] != 0)).any():
        pp.create_shunts(net, p_mw=bus["GS"][rows], q_mvar=-bus["BS"][rows], **at(rows, "Shunt"))


def _add_units(net: pandapowerNet, case: MatpowerCase) -> list[Element | None]:
    """The element of each gen row. The first at a reference bus is an ext_grid, the first at a PV bus a gen."""
    gen, bus = case.gen, bus_index(case.gen["GEN_BUS"])
    bus_row = case.bus_rows(gen["GEN_BUS"])
    kind, is_first = case.bus["BUS_TYPE"][bus_row], ~pd.Index(bus).duplicated()
    tables = np.select(
        [kind == NONE, is_first & (kind == REF), is_first & (kind == PV)], ["", "ext_grid", "gen"], "sgen"
    )
    names = case.names(gen, [f"Gen {row} at bus {number}" for row, number in enumerate(bus + 1, 1)])
    shared = {
        "name": np.array(names, object),
        "in_service": case.in_service(gen),
        # JSON turns infinity into NaN, which as a lower limit would mean 0.
        "min_p_mw": np.maximum(gen["PMIN"], -NO_LIMIT_MW),
        "max_p_mw": gen["PMAX"],
        "min_q_mvar": gen["QMIN"],
        "max_q_mvar": gen["QMAX"],
    }
    labels = {"matpower_row": pd.array(np.arange(1, len(gen) + 1), "Int64")}
    labels |= {name: np.array(case.texts[name], object) for name in ("gentype", "genfuel") if name in case.texts}
    units: list[Element | None] = [None] * len(gen)
    for table in ("ext_grid", "gen", "sgen"):
        if not len(rows := np.flatnonzero(tables == table)):
            continue
        columns = {name: values[rows] for name, values in shared.items()}
        if table == "ext_grid":
            angle_degree = case.bus["VA"][bus_row]
            index = [pp.create_ext_grid(net, bus[row], gen["VG"][row], angle_degree[row]) for row in rows]
            net.ext_grid = net.ext_grid.assign(**columns)
        else:
            columns |= {"p_mw": gen["PG"][rows], "sn_mva": gen["MBASE"][rows]}
            if table == "gen":
                index = pp.create_gens(net, bus[rows], vm_pu=gen["VG"][rows], controllable=True, **columns)
            else:
                index = pp.create_sgens(net, bus[rows], q_mvar=gen["QG"][rows], type="", controllable=True, **columns)
        for name, values in labels.items():
            net[table][name] = pd.Series(values[rows], index)
        for row, element in zip(rows, index, strict=True):
            units[row] = table, int(element)
    return units


def _add_references(net: pandapowerNet, case: MatpowerCase, island: Ints) -> None:
    """MATPOWER balances every island, and pandapower only those with a slack. `island` is -1 where nothing flows."""
    island_of, is_reference = pd.Series(island, net.bus.index), case.bus["BUS_TYPE"] == REF
    with_slack = {-1, *island_of[net.ext_grid.bus[net.ext_grid.in_service]]}
    for part in sorted(set(island.tolist()) - with_slack):
        buses = net.bus.index[island == part]
        running = net.gen[net.gen.in_service & net.gen.bus.isin(buses)]
        if len(running):
            net.gen.loc[running.max_p_mw.idxmax(), "slack"] = True
            continue
        bus = buses[is_reference[island == part].argmax()]
        no_power = dict.fromkeys(["p_mw", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"], 0.0)
        pp.create_gen(net, bus, name=f"Reference at bus {bus + 1}", slack=True, controllable=True, **no_power)
    for part in np.unique(island[is_reference & (island >= 0)]):
        rows = np.flatnonzero(is_reference & (island == part))
        buses, angle_degree = net.bus.index.to_numpy()[rows], case.bus["VA"][rows]
        tie_reference_angles(net, buses[0], buses[1:], angle_degree[0] - angle_degree[1:])
