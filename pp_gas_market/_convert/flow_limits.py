"""What angle limits and branches without reactance mean for the flows."""

import networkx as nx
import numpy as np

from .._arrays import Bools, Floats, Ints
from .._case.power import Branches, Grid
from .._errors import Fault
from .._messages import listed
from .grid import ANGLE_COLUMNS, TWO_ENDED_TABLES
from .reader import Reader

# In a loop without reactance, a branch with no limit takes the share of one with this limit.
_UNLIMITED_SHARE_MW = 1e6
_SAME_ANGLE_RAD = 1e-9


def read_angle_limits_rad(reader: Reader, branches: Branches) -> Floats:
    """The lowest and the highest from-to difference [2, T, A]."""
    limits = np.empty((2, reader.n_steps, len(branches.table)))
    limits[0], limits[1] = -np.inf, np.inf
    tables = np.array(branches.table, object)
    for table in TWO_ENDED_TABLES:
        low, high = reader.series(table, ANGLE_COLUMNS[0], -np.inf), reader.series(table, ANGLE_COLUMNS[1], np.inf)
        reader.ordered(table, low, high, ANGLE_COLUMNS, reader.flags(table, "in_service", True))
        limits[:, :, tables == table] = np.deg2rad([low, high])
    return limits


def loop_shares_mw(limit_mw: Floats) -> Floats:
    """Branches without reactance [A] share a flow as their limits [T, A] do, so parallel ones fill up together."""
    return np.minimum(limit_mw.max(axis=0), _UNLIMITED_SHARE_MW)


def flow_limits_mw(
    reader: Reader, branches: Branches, grids: tuple[Grid, ...], angle_limits_rad: Floats
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    """The lowest and the highest from-to flow [T][B], within both the rating and the angle limits."""
    lowest, highest = [], []
    for step, grid in enumerate(grids):
        rated_mw = branches.limit_mw[step, grid.branch]
        low_mw, high_mw = -rated_mw, rated_mw
        room_rad = angle_limits_rad[:, step, grid.branch] - grid.shift_rad
        if np.isfinite(room_rad).any():
            # A branch that is open at one end does not tie its buses' angles.
            joins = grid.from_node == grid.bus_node[branches.from_bus[grid.branch]]
            joins &= grid.to_node == grid.bus_node[branches.to_bus[grid.branch]]
            flexes = joins & ~grid.zero_reactance
            bounds_mw = np.sort(room_rad * grid.susceptance_mw_per_rad, axis=0)
            low_mw = np.where(flexes, np.maximum(low_mw, bounds_mw[0]), low_mw)
            high_mw = np.where(flexes, np.minimum(high_mw, bounds_mw[1]), high_mw)
            rigid_outside = joins & grid.zero_reactance & ((room_rad[0] > 0) | (room_rad[1] < 0))
            problem = "no flow within its rating keeps to its angle limits"
            _fault(reader, branches, grid.branch[(low_mw > high_mw) | rigid_outside], problem)
        lowest.append(low_mw)
        highest.append(high_mw)
    return tuple(lowest), tuple(highest)


def check_loops_without_reactance(reader: Reader, branches: Branches, grid: Grid) -> None:
    rigid = np.flatnonzero(grid.zero_reactance)
    starts, ends = grid.from_node[rigid].tolist(), grid.to_node[rigid].tolist()
    problem = "the phase shifts around a loop without reactance do not cancel, which would drive an endless flow"
    _fault(reader, branches, grid.branch[rigid[_unbalanced(starts, ends, grid.shift_rad[rigid].tolist())]], problem)

    limited = grid.susceptance_mw_per_rad[rigid] < _UNLIMITED_SHARE_MW
    groups = nx.utils.UnionFind()
    for position in np.flatnonzero(~limited):
        groups.union(starts[position], ends[position])
    pairs = [(groups[start], groups[end]) for start, end in zip(starts, ends, strict=True)]
    graph = nx.Graph(pair for pair in pairs if pair[0] != pair[1])
    graph.remove_edges_from(list(nx.bridges(graph)))
    if in_rings := [branch for branch, pair in zip(grid.branch[rigid], pairs, strict=True) if graph.has_edge(*pair)]:
        reader.findings.warn(
            f"{listed(map(branches.name, in_rings))}: a ring without reactance leaves its flows undefined. "
            "They are shared as if each reactance were inverse to the branch's limit"
        )


def _unbalanced(starts: list[int], ends: list[int], shifts_rad: list[float]) -> Bools:
    """The branches that close a loop whose shifts do not add up to zero."""
    graph = nx.DiGraph()
    for start, end, shift_rad in zip(starts, ends, shifts_rad, strict=True):
        graph.add_edge(start, end, drop_rad=shift_rad)
        graph.add_edge(end, start, drop_rad=-shift_rad)
    angle_rad = dict.fromkeys(graph, 0.0)
    for known, new in nx.dfs_edges(graph):
        angle_rad[new] = angle_rad[known] - graph[known][new]["drop_rad"]
    drops_rad = [angle_rad[start] - angle_rad[end] for start, end in zip(starts, ends, strict=True)]
    return np.abs(np.subtract(drops_rad, shifts_rad)) > _SAME_ANGLE_RAD


def _fault(reader: Reader, branches: Branches, wrong: Ints, problem: str) -> None:
    reader.findings.faults += [Fault(branches.table[bad], int(branches.element[bad]), None, problem) for bad in wrong]
