"""The DC optimal power flow of some steps, in eur per hour.

    minimise    sum of cost(p)
    subject to  each island's units meet its demand                 : the energy price
                min_flow <= base_flow + sensitivity @ p <= max_flow : mu

Few limits ever bind, so their rows are added once they are violated.
"""

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints
from .._case.power import Curves, PowerSolution, Units
from .equations import Equations
from .links import Ties
from .network import Network
from .program import Program
from .vpp import may_run

_TANGENTS = 17


class Dispatch:
    """Adds the steps to a program, and their columns to `ties`."""

    def __init__(self, program: Program, network: Network, units: Units, steps: range, ties: Ties) -> None:
        self.program, self.network, self.units, self.steps, self.ties = program, network, units, steps, ties
        self.no_limit_mw = network.no_limit_mw
        low = np.maximum(units.min_p_mw[steps], -self.no_limit_mw)
        high = np.minimum(units.max_p_mw[steps], self.no_limit_mw)
        cost = units.cost_eur
        self.p = ties.p[:] = program.add_columns(
            low.shape, np.where(units.interruptible, 0, low), high, cost=cost.c1[steps], square=cost.c2[steps]
        )
        program.offset += cost.c0[steps].sum()
        self._add_kinks(cost)
        self._add_switches(low, high)
        self.balances = [self._add_balance(step, p) for step, p in zip(steps, self.p, strict=True)]
        self.limit_rows = [np.full(len(network.power.max_flow_mw[step]), -1) for step in steps]

    def _add_kinks(self, cost: Curves) -> None:
        """`p - sum(segments) <= first kink`, where each segment costs what its slope exceeds the first one by."""
        if not len(cost.kink_unit):
            return
        unit, first, owner = np.unique(cost.kink_unit, return_index=True, return_inverse=True)
        width_mw = np.append(np.where(np.diff(owner) == 0, np.diff(cost.kink_mw), np.inf), np.inf)
        rise = cost.kink_rise[self.steps]
        total = np.cumsum(rise, axis=1)
        segments = self.program.add_columns(rise.shape, 0, width_mw, cost=total - (total - rise)[:, first[owner]])
        rows = self.program.add_rows((len(self.steps), len(unit)), upper=cost.kink_mw[first])
        self.program.add_terms(rows, self.p[:, unit])
        self.program.add_terms(rows[:, owner], segments, -1)

    def _add_switches(self, low: Floats, high: Floats) -> None:
        """`min_p * on <= p <= max_p * on` for interruptible VPPs."""
        vpp = self.units.interruptible
        if not vpp.any():
            return
        allowed = may_run(self.units, self.steps)[:, vpp]
        on = self.ties.on[:, vpp] = self.program.add_columns(allowed.shape, 0, allowed, integer=True)
        for limit_mw, sign in [(low, 1), (high, -1)]:
            rows = self.program.add_rows(on.shape, lower=0)
            self.program.add_terms(rows, self.p[:, vpp], sign)
            self.program.add_terms(rows, on, -sign * limit_mw[:, vpp])

    def _add_balance(self, step: int, p: Ints) -> Ints:
        shares, demand_mw = self.network.balance(step)
        rows = self.program.add_rows(len(demand_mw), demand_mw, demand_mw)
        self.program.add_terms(rows[:, None], p, shares)
        return rows

    def add_limits(self, step: int, branches: Ints) -> Ints:
        """Add the rows of those branches that have none yet, and return the rows of all of them."""
        place = step - self.steps.start
        new = branches[self.limit_rows[place][branches] < 0]
        if len(new):
            base_mw = self.network.flows_mw(step, np.zeros(self.p.shape[1]))[new]
            power = self.network.power
            rows = self.limit_rows[place][new] = self.program.add_rows(
                len(new), power.min_flow_mw[step][new] - base_mw, power.max_flow_mw[step][new] - base_mw
            )
            self.program.add_terms(rows[:, None], self.p[place], self.network.sensitivity(step, new))
        return self.limit_rows[place][branches]

    def add_violated_limits(self, x: Floats) -> bool:
        added, flows_mw = False, self.network.flows_by_step_mw(self.steps, x[self.p])
        for step, signed_mw, rows in zip(self.steps, flows_mw, self.limit_rows, strict=True):
            allowed_mw = np.clip(signed_mw, self.network.power.min_flow_mw[step], self.network.power.max_flow_mw[step])
            excess_mw = np.abs(signed_mw - allowed_mw)
            over = np.flatnonzero((excess_mw > tol.OVERLOAD_MW) & (rows < 0))
            if len(over):
                worst = np.argsort(np.abs(allowed_mw[over]) / excess_mw[over])[: tol.NEW_FLOW_LIMITS_PER_ROUND]
                self.add_limits(step, over[worst])
                added = True
        return added

    def add_binding_limits(self, x: Floats) -> None:
        """A branch that is just full was never violated, and so has no row yet."""
        for step, flow_mw in zip(self.steps, self.network.flows_by_step_mw(self.steps, x[self.p]), strict=True):
            power = self.network.power
            room_mw = np.minimum(flow_mw - power.min_flow_mw[step], power.max_flow_mw[step] - flow_mw)
            self.add_limits(step, np.flatnonzero(room_mw <= tol.OVERLOAD_MW))

    def add_heat(self, chosen: Bools) -> Equations:
        """`heat = c0 + c1 p + c2 p^2`. Returns the square terms."""
        c0, c1, c2, p, heat = self._heat_columns(chosen)
        rows = self.program.add_rows(heat.shape, -c0, -c0)
        self.program.add_terms(rows, heat, -1)
        self.program.add_terms(rows, p, c1)
        curved = c2 > 0
        return Equations(
            rows[curved], self.steps.start + np.nonzero(curved)[0], p[curved][None], lambda p_mw: c2[curved] * p_mw**2
        )

    def add_relaxed_heat(self, chosen: Bools, dispatches_mw: list[Floats]) -> None:
        """The heat lies above the curve's tangents and below its chord."""
        c0, c1, c2, p, heat = self._heat_columns(chosen)
        rows = self.program.add_rows(heat.shape, -c0, -c0)
        self.program.add_terms(rows, heat, -1)
        self.program.add_terms(rows, p, c1)
        curved = c2 > 0
        square = self._add_squares(p[curved], [dispatch_mw[:, chosen][curved] for dispatch_mw in dispatches_mw])
        self.program.add_terms(rows[curved], square, c2[curved])

    def relax_costs(self, dispatches_mw: list[Floats]) -> None:
        """Replace quadratic costs by their tangents, so that the program is linear and its optimum a bound."""
        curved = self.program.square[self.p] > 0
        square = self._add_squares(self.p[curved], [dispatch_mw[curved] for dispatch_mw in dispatches_mw])
        self.program.cost[square] = self.program.square[self.p[curved]]
        self.program.square[self.p] = 0

    def _heat_columns(self, chosen: Bools) -> tuple[Floats, Floats, Floats, Ints, Ints]:
        curves, p = self.units.heat_gj, self.p[:, chosen]
        heat = self.ties.heat[:, chosen] = self.program.add_columns(p.shape, -np.inf)
        return (
            curves.c0[self.steps][:, chosen],
            curves.c1[self.steps][:, chosen],
            curves.c2[self.steps][:, chosen],
            p,
            heat,
        )

    def _add_squares(self, p: Ints, points_mw: list[Floats]) -> Ints:
        """Columns within the convex hull of `p^2`, which touches it on a grid and around the given points."""
        program, low, high = self.program, self.program.lower[p], self.program.upper[p]
        square = program.add_columns(len(p))
        reach_mw = self.no_limit_mw / 1e3
        grid = np.linspace(np.clip(-reach_mw, low, high), np.clip(reach_mw, low, high), _TANGENTS)
        near = [point + share * (grid[1] - grid[0]) for point in points_mw for share in (-0.2, -0.02, 0, 0.02, 0.2)]
        touch = np.vstack([grid, *near])
        tangents = program.add_rows(touch.shape, lower=-(touch**2))
        program.add_terms(tangents, square)
        program.add_terms(tangents, p, -2 * touch)
        limited = high - low < self.no_limit_mw / 2
        chord = program.add_rows(int(limited.sum()), upper=-(low * high)[limited])
        program.add_terms(chord, square[limited])
        program.add_terms(chord, p[limited], -(low + high)[limited])
        return square

    def solution(self, x: Floats, row_dual: Floats) -> PowerSolution:
        units, dual = self.units, np.append(row_dual, 0.0)
        low, high = units.min_p_mw[self.steps], units.max_p_mw[self.steps]
        running = units.active[self.steps] & ((self.ties.on < 0) | (x[self.ties.on] > 0.5))
        lmps, mus = [], [0 - dual[rows] for rows in self.limit_rows]
        for step, rows, mu, free in zip(self.steps, self.balances, mus, running & (low < high), strict=True):
            has_price = self.network.balance(step)[0][:, free].any(axis=1)
            lmps.append(self.network.lmp(step, np.where(has_price, dual[rows], np.nan), mu))
        return PowerSolution(np.clip(x[self.p], low, high) * running + 0.0, running, tuple(lmps), tuple(mus))
