"""The electric side of a case. Arrays marked [T, U] are steps by units; power is MW, positive into the grid."""

from dataclasses import dataclass
from enum import Enum, auto

from scipy import sparse

from .._arrays import Bools, Floats, Ints, Position
from .units import Batteries, Units


@dataclass(frozen=True, eq=False)
class Grid:
    """One topology: the live nodes and branches. Steps with the same topology share the object.

    A branch carries `susceptance_mw_per_rad * (angle[from_node] - angle[to_node] - shift_rad)`. With `zero_reactance`
    that bracket is 0 instead, and the susceptance only says how such branches share the flow in a loop of their own.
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

    def steps_by_grid(self) -> dict[Grid, list[int]]:
        steps: dict[Grid, list[int]] = {}
        for step, grid in enumerate(self.grids):
            steps.setdefault(grid, []).append(step)
        return steps

    def branch_name(self, step: int, branch: Position) -> str:
        return self.branches.name(self.grids[step].branch[branch])


@dataclass(frozen=True)
class PowerSolution:
    p_mw: Floats  # [T, U]
    running: Bools  # [T, U] active and, for an interruptible VPP, on
    lmp_eur_per_mwh: tuple[Floats, ...]  # [T][N], NaN where unknown
    mu_eur_per_mwh: tuple[Floats, ...]  # [T][B], positive at the from-to limit and negative at the reverse one
