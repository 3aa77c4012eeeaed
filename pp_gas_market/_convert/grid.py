"""The bus-branch model of each step, from pandapower's own branch formulas."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import _init_rundcopp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_brch import BR_STATUS, BR_X, F_BUS, SHIFT, T_BUS, TAP
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import Bools, Floats, Ints, as_numbers
from .._case.power import Branches
from .._errors import Fault
from .profiles import write_step
from .reader import REQUIRED, Reader

NETWORK_TABLES = ("bus", "line", "trafo", "trafo3w", "impedance", "switch")
_KEPT_TABLES = (*NETWORK_TABLES, "trafo_characteristic_table", "trafo_characteristic_spline", "characteristic")
TWO_ENDED_TABLES = ("line", "trafo", "impedance")
ANGLE_COLUMNS = ("min_angle_degree", "max_angle_degree")
_ONLY_LIMITS = {"max_loading_percent", "max_loading_percent_nminus1", "max_i_ka", "df", *ANGLE_COLUMNS}
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
# As in rundcopp, but in the power flow's mode, which needs no OPF columns.
_PPC_OPTIONS = {"mode": "pf", "enforce_p_lims": False, "enforce_q_lims": False}


@dataclass(frozen=True, eq=False)
class Topology:
    """All nodes, supplied or not, and the closed branches between them."""

    bus_node: Ints  # -1 if out of service
    part: Ints  # [nodes] the connected part
    branch: Ints  # position in `Branches`
    from_node: Ints
    to_node: Ints
    susceptance_mw_per_rad: Floats  # inf without reactance
    shift_rad: Floats


def read_branches(reader: Reader) -> Branches:
    buses = reader.table("bus").index
    kv = np.append(reader.constants("bus", "vn_kv", REQUIRED), np.nan)
    parts: list[tuple[str, Ints, Ints, Floats, Floats]] = []

    def add(table: str, ends: tuple[str, str], rating_mw: Floats) -> None:
        percent = 100.0 if table == "impedance" else reader.series(table, "max_loading_percent")
        start, end = (reader.rows_in(table, column, buses, "bus") for column in ends)
        if table == "line":
            rating_mw = rating_mw * np.sqrt(3) * kv[start]
        reader.fault(table, rating_mw < 0, None, "its rating is negative")
        # pandapower limits a transformer's power, but reports its loading by the current at each side's rated voltage.
        off_nominal = np.ones(len(start))
        if table in ("trafo", "trafo3w"):
            rated_kv = [as_numbers(reader.table(table).get(f"vn_{column[:2]}_kv", kv[start])) for column in ends]
            off_nominal = np.maximum(rated_kv[0] / kv[start], rated_kv[1] / kv[end])
        parts.append((table, start, end, rating_mw / off_nominal, rating_mw * percent / 100))

    def derated(table: str, column: str) -> Floats:
        return reader.series(table, column) * reader.series(table, "df", 1) * reader.series(table, "parallel", 1)

    add("line", ("from_bus", "to_bus"), derated("line", "max_i_ka"))
    add("trafo", ("hv_bus", "lv_bus"), derated("trafo", "sn_mva"))
    for side in ("hv", "mv", "lv"):
        add("trafo3w", (f"{side}_bus", f"{side}_bus"), reader.series("trafo3w", f"sn_{side}_mva"))
    add("impedance", ("from_bus", "to_bus"), reader.series("impedance", "sn_mva"))

    kinds, targets = reader.texts("switch", "et", ""), reader.constants("switch", "element", REQUIRED)
    known = np.zeros(len(kinds), bool)
    for kind, table in _SWITCHED.items():
        known |= (kinds == kind) & np.isin(targets, reader.index(table))
    reader.fault("switch", ~known, "element", "does not exist")
    start = reader.rows_in("switch", "bus", buses, "bus")
    unrated = np.full((reader.n_steps, len(start)), np.nan)
    parts.append(("switch", start, np.where(kinds == "b", buses.get_indexer(targets), start), unrated, unrated))

    tables, starts, ends, ratings, limits = zip(*parts, strict=True)
    limit_mw = np.hstack(limits)
    return Branches(
        tuple(table for table, rows in zip(tables, starts, strict=True) for _ in rows),
        np.concatenate([reader.index(table) for table in tables]),
        np.concatenate(starts),
        np.concatenate(ends),
        np.hstack(ratings),
        np.where(limit_mw > 0, limit_mw, np.inf),
    )


def read_topologies(reader: Reader, branches: Branches) -> list[Topology] | None:
    """A topology per step, shared between steps that are alike. None if there is a fault."""
    keys = [
        (table, column)
        for table, column in reader.profiles
        if table in NETWORK_TABLES and column in reader.table(table) and column not in _ONLY_LIMITS
    ]
    for table in NETWORK_TABLES:
        reader.flags(table, "closed" if table == "switch" else "in_service", True)
    zero_reactance, tables = np.zeros(len(branches.table), bool), np.array(branches.table, object)
    for table in TWO_ENDED_TABLES:
        zero_reactance[tables == table] = reader.flags(table, "zero_reactance", False, per_step=False)
    if not len(reader.table("bus")):
        reader.findings.faults.append(Fault("bus", None, None, "the net has no bus"))
    if any(fault.table in NETWORK_TABLES for fault in reader.findings.faults):
        reader.used.update(keys)
        return None
    settings = np.hstack([np.empty((reader.n_steps, 0)), *(reader.series(*key, 0) for key in keys)])
    _, first_step, kind = np.unique(settings, axis=0, return_index=True, return_inverse=True)
    distinct = []
    for step in first_step:
        skeleton = _skeleton(reader.net)
        write_step(skeleton, reader.profiles, step, keys)
        topology = _topology(skeleton, branches, zero_reactance, reader.findings.faults)
        if topology is None:
            return None
        distinct.append(topology)
    return [distinct[number] for number in kind.ravel()]


def _skeleton(net: Any) -> Any:
    """A copy with only the network, and a slack to satisfy pandapower."""
    skeleton = copy.copy(net)
    for name, table in net.items():
        if name in NETWORK_TABLES:
            skeleton[name] = table.copy()
        elif isinstance(table, pd.DataFrame) and len(table.index) and name not in _KEPT_TABLES:
            skeleton[name] = table.iloc[:0]
    skeleton["_pd2ppc_lookups"] = {}
    return skeleton


def _topology(net: Any, branches: Branches, zero_reactance: Bools, faults: list[Fault]) -> Topology | None:
    in_service: Bools = net.bus.in_service.to_numpy(bool)
    slack = {"bus": net.bus.index[in_service.argmax()], "vm_pu": 1.0, "va_degree": 0.0, "slack_weight": 1.0}
    net["ext_grid"] = pd.DataFrame([{**slack, "in_service": True}])
    # Each release of pandapower needs other options, and this fills in its own.
    _init_rundcopp_options(net, check_connectivity=False, switch_rx_ratio=0.5, delta=1e-10, trafo3w_losses="hv")
    net["_options"].update(_PPC_OPTIONS)
    try:
        with np.errstate(all="ignore"):
            # to_ppc would return the live rows only, and drop an island without branches.
            ppc = _pd2ppc(net)[0]
    except (UserWarning, ValueError, KeyError, IndexError, TypeError, AttributeError, FloatingPointError) as error:
        faults.append(Fault(None, None, None, f"pandapower cannot convert the network: {error!r}"))
        return None
    lookups = net["_pd2ppc_lookups"]
    rows = ppc["branch"].real
    branch = np.arange(len(rows))
    if "switch" in lookups["branch"]:
        first = lookups["branch"]["switch"][0]
        branch[first:] = first + np.flatnonzero(net["_impedance_bb_switches"])
    bus_node = lookups["bus"][net.bus.index.to_numpy()]
    node_on = np.ones(len(ppc["bus"]), bool)
    node_on[bus_node[~in_service]] = False
    start, end = rows[:, F_BUS].astype(int), rows[:, T_BUS].astype(int)
    closed = (rows[:, BR_STATUS] != 0) & node_on[start] & node_on[end]
    reactance = rows[:, BR_X] * np.where(rows[:, TAP] == 0, 1, rows[:, TAP])
    has_reactance, rigid = np.isfinite(reactance) & (reactance != 0), zero_reactance[branch]
    unusable = closed & ~((has_reactance | rigid) & np.isfinite(rows[:, SHIFT]))
    for bad in branch[unusable]:
        hint = ". If it has none, set zero_reactance" * (branches.table[bad] in TWO_ENDED_TABLES)
        problem = "its reactance is 0 or missing" + hint
        faults.append(Fault(branches.table[bad], int(branches.element[bad]), None, problem))
    if unusable.any():
        return None
    graph = sparse.coo_array((np.ones(closed.sum()), (start[closed], end[closed])), shape=(len(node_on),) * 2)
    return Topology(
        np.where(in_service, bus_node, -1),
        connected_components(graph, directed=False)[1].astype(np.int64),
        branch[closed],
        start[closed],
        end[closed],
        np.divide(ppc["baseMVA"], reactance, out=np.full(len(rows), np.inf), where=closed & ~rigid)[closed],
        np.deg2rad(rows[closed, SHIFT]),
    )
