"""The electric side of a case. Arrays marked [T, U] are steps by units; power is MW, positive into the grid."""

from dataclasses import dataclass, field
from enum import Enum, auto

import networkx as nx
import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints, Position
from .._limits.charges import Batteries
from .units import Units


@dataclass(frozen=True, eq=False)
class Grid:
    """One topology: the live nodes and branches. Steps with the same topology share the object.

    A branch carries `susceptance_mw_per_rad * (angle[from_node] - angle[to_node] - shift_rad)`. With `zero_reactance`
    that bracket is 0 instead, and the susceptance only says how such branches share the flow in a loop of their own.

    An outage opens its `lost` branches, and leaves every island whole. So a trafo3w keeps one winding, which then
    carries nothing. Flow limits are numbered: first the intact grid's branches, and then all again for each outage.
    """

    island: Ints  # [N] counted from 0
    reference_node: Ints  # [islands]
    from_node: Ints  # [B]
    to_node: Ints  # [B]
    susceptance_mw_per_rad: Floats  # [B]
    shift_rad: Floats  # [B]
    zero_reactance: Bools  # [B]
    injection: sparse.csc_array  # [N, U] MW into each node per MW of a unit
    branch: Ints  # [B] position in `PowerCase.branches`
    bus_node: Ints  # the node of each row of net.bus, or -1
    lost: Ints = field(default_factory=lambda: np.empty((0, 1), np.int64))  # [K, W] by outage, padded with -1

    def limit_after(self, outage: Ints, branch: Ints) -> Ints:
        return (outage + 1) * len(self.branch) + branch

    def outage_and_branch(self, limits: Ints) -> tuple[Ints, Ints]:
        """The outage is -1 for a limit of the intact grid."""
        case, branch = np.divmod(limits, len(self.branch))
        return case - 1, branch


def bridges(from_node: Ints, to_node: Ints) -> Bools:
    """Which of these branches lie in no loop."""
    ends = list(zip(from_node.tolist(), to_node.tolist(), strict=True))
    found = set(map(frozenset, nx.bridges(nx.MultiGraph(ends))))
    return np.array([frozenset(each) in found for each in ends], bool)


@dataclass(frozen=True)
class Branches:
    """Every row of the branch tables [A], live or not. A trafo3w has three: all hv, then all mv, then all lv."""

    table: tuple[str, ...]
    element: Ints
    from_bus: Ints  # row of net.bus; a winding has its own bus at both ends
    to_bus: Ints
    rating_mw: Floats  # [T, A] the flow at which `loading_percent` is 100, NaN if there is none
    limit_mw: Floats  # [T, A] what its rating allows in either direction, inf if free

    def name(self, branch: Position) -> str:
        return f"{self.table[branch]} {self.element[branch]}"

    def side(self, branch: Position) -> tuple[str, int]:
        """The end at which pandapower reports a branch's flow, and the sign of a from-to flow there."""
        table = self.table[branch]
        if table != "trafo3w":
            return "hv" if table == "trafo" else "from", 1
        winding = (int(branch) - self.table.index(table)) * 3 // self.table.count(table)
        return [("hv", 1), ("mv", -1), ("lv", -1)][winding]


@dataclass(frozen=True)
class Connections:
    """The rows of one table of bus elements."""

    element: Ints
    bus: Ints  # row of net.bus
    fixed_demand_mw: Floats  # [T, rows] what is drawn apart from any unit; for a dcline, its fixed loss


class WellPrices(Enum):
    """What the prices of the gas net's wells mean to the units that draw from it."""

    NONE = auto()
    PAID = auto()  # in place of their fuel price
    UNCOUNTED = auto()  # They pay their fuel price, as an offer already holds it. The wells only choose the supply.


@dataclass(frozen=True)
class PowerCase:
    units: Units
    well_prices: WellPrices
    batteries: Batteries
    grids: tuple[Grid, ...]  # [T]
    demand_mw: tuple[Floats, ...]  # [T][N] the net withdrawal of all that is not a unit
    min_flow_mw: tuple[Floats, ...]  # [T][B] from-to, and -inf if free
    max_flow_mw: tuple[Floats, ...]  # [T][B] from-to, and inf if free
    branches: Branches
    connections: dict[str, Connections]
    bus_label: Ints
    bus_kv: Floats
    slack_angle_degree: Floats  # [buses] what an ext_grid sets, and otherwise 0
    outage_limits_mw: Floats  # [T, A] in either direction after an outage, inf if free

    def steps_by_grid(self) -> dict[Grid, list[int]]:
        steps: dict[Grid, list[int]] = {}
        for step, grid in enumerate(self.grids):
            steps.setdefault(grid, []).append(step)
        return steps

    @property
    def n_outages(self) -> int:
        """The elements whose outage counts in some step."""
        return len({self.branches.name(each) for grid in set(self.grids) for each in grid.branch[grid.lost[:, 0]]})

    def outage_limit_mw(self, step: int) -> Floats:
        """Of the step's live branches [B]."""
        return self.outage_limits_mw[step, self.grids[step].branch]

    def flow_range_mw(self, step: int, limits: Ints) -> Floats:
        """The lowest and the highest from-to flow [2, len(limits)]."""
        outage, branch = self.grids[step].outage_and_branch(limits)
        after_mw = self.outage_limits_mw[step, self.grids[step].branch[branch]]
        intact_mw = [self.min_flow_mw[step][branch], self.max_flow_mw[step][branch]]
        return np.where(outage < 0, intact_mw, [-after_mw, after_mw])

    def limit_name(self, step: int, limit: Position) -> str:
        """Its branch, and its outage if it has one."""
        grid = self.grids[step]
        outage, branch = grid.outage_and_branch(np.asarray(limit))
        name = self.branches.name(grid.branch[branch].item())
        if outage < 0:
            return name
        return f"{name} after the outage of {self.branches.name(grid.branch[grid.lost[outage, 0]].item())}"


@dataclass(frozen=True)
class PowerSolution:
    p_mw: Floats  # [T, U]
    running: Bools  # [T, U] active and, for an interruptible VPP, on
    lmp_eur_per_mwh: tuple[Floats, ...]  # [T][N], NaN where unknown
    mu_eur_per_mwh: tuple[Floats, ...]  # [T][B], positive at the from-to limit and negative at the reverse one
    outage_mu_eur_per_mwh: tuple[dict[int, float], ...] = ()  # [T] the same for each priced limit after an outage
    # [T, U] what a relaxation's battery both charges and discharges
    overlap_mw: Floats = field(default_factory=lambda: np.empty((0, 0)))
