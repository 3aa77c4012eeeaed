"""The outages of `nminus1_cases` in each topology."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real

import networkx as nx
import numpy as np
import pandas as pd

from .._arrays import Bools, Floats, Ints
from .._case.power import Branches, Grid, bridges
from .._errors import Fault
from .._messages import listed
from .._options import Nminus1Cases
from .reader import Reader

_ARGUMENT = "nminus1_cases"
_RATED_TABLES = ("line", "trafo", "trafo3w")
_TABLES = (*_RATED_TABLES, "impedance")


def read_outages(reader: Reader, branches: Branches, cases: Nminus1Cases) -> Bools:
    """The branches [A] that may fail."""
    tables = np.array(branches.table, object)
    if isinstance(cases, str):
        return np.isin(tables, _TABLES)
    may_fail = np.zeros(len(tables), bool)
    for table, case in cases.items():
        may_fail |= (tables == str(table)) & np.isin(branches.element, _elements(reader, table, case))
    return may_fail


def _elements(reader: Reader, table: object, case: object) -> list[int]:
    faults = reader.findings.faults
    if not isinstance(table, str) or table not in _TABLES:
        problem = f"outages of {table!r} are not modelled, only those of {', '.join(_TABLES)}"
        faults.append(Fault(None, None, _ARGUMENT, problem))
        return []
    index = case.get("index") if isinstance(case, Mapping) else None
    if not isinstance(index, Collection) or not pd.api.types.is_list_like(index) or isinstance(index, Mapping):
        faults.append(Fault(table, None, _ARGUMENT, f'must be of the form {{"index": [0, 1]}}, not {case!r}'))
        return []
    known, found = set(reader.index(table).tolist()), []
    for label in index:
        if isinstance(label, bool) or not isinstance(label, Real) or not float(label).is_integer():
            faults.append(Fault(table, None, _ARGUMENT, f"an index must be a whole number, not {label}"))
        elif (element := int(float(label))) in known:
            found.append(element)
        else:
            faults.append(Fault(table, element, _ARGUMENT, "does not exist"))
    return found


def read_outage_limits_mw(reader: Reader, branches: Branches) -> Floats:
    """The limits [T, A] after an outage. They count in `loading_percent`, as those of `run_contingency` do."""
    percent, tables = np.full(branches.rating_mw.shape, 100.0), np.array(branches.table, object)
    for table in _RATED_TABLES:
        given = reader.series(table, "max_loading_percent_nminus1", reader.series(table, "max_loading_percent"))
        percent[:, tables == table] = np.tile(given, 3 if table == "trafo3w" else 1)
    limit_mw = branches.rating_mw * percent / 100
    return np.where(limit_mw > 0, limit_mw, np.inf)


def with_outages(reader: Reader, branches: Branches, grids: tuple[Grid, ...], may_fail: Bools) -> tuple[Grid, ...]:
    """One warning names the outages that split a grid."""
    secured, skipped = {}, Counter[int]()
    for grid, n_steps in Counter(grids).items():
        lost, splitting = _outages(grid, branches, may_fail[grid.branch])
        secured[grid] = replace(grid, lost=lost)
        skipped.update(dict.fromkeys(grid.branch[splitting].tolist(), n_steps))
    if skipped:
        names = (branches.name(each) + " in some steps" * (skipped[each] < len(grids)) for each in sorted(skipped))
        reader.findings.warn(f"{listed(names)}: the outage would split the grid, and is skipped")
    return tuple(secured[grid] for grid in grids)


def _outages(grid: Grid, branches: Branches, may_fail: Bools) -> tuple[Ints, list[int]]:
    """`Grid.lost`, and a branch of each outage that splits the grid."""
    has_bus = np.isin(np.arange(len(grid.island)), grid.bus_node)
    is_winding = np.array(branches.table, object)[grid.branch] == "trafo3w"
    # A branch that is open at one end carries nothing, and so its outage changes nothing.
    joins = may_fail & ~is_winding & has_bus[grid.from_node] & has_bus[grid.to_node]
    is_bridge = bridges(grid.from_node, grid.to_node)
    lost, splitting = np.flatnonzero(joins & ~is_bridge)[:, None].tolist(), np.flatnonzero(joins & is_bridge).tolist()

    element, windings = branches.element[grid.branch], np.flatnonzero(may_fail & is_winding)
    ends = zip(grid.from_node.tolist(), grid.to_node.tolist(), range(len(element)), strict=True)
    graph = nx.MultiGraph(list(ends) if len(windings) else None)
    for each in np.unique(element[windings]):
        closed = windings[(element[windings] == each) & (has_bus[grid.from_node] | has_bus[grid.to_node])[windings]]
        edges = list(zip(grid.from_node[closed].tolist(), grid.to_node[closed].tolist(), closed.tolist(), strict=True))
        buses, rest = (
            [start if has_bus[start] else end for start, end, _ in edges],
            nx.restricted_view(graph, [], edges),
        )
        if not all(nx.has_path(rest, buses[0], bus) for bus in buses[1:]):
            splitting.append(int(closed[0]))
        elif len(closed) > 1:
            lost.append(closed[:-1].tolist())
    width = max(map(len, lost), default=1)
    return np.array([each + [-1] * (width - len(each)) for each in lost], np.int64).reshape(-1, width), splitting
