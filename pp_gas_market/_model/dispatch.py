"""The DC optimal power flow of some steps, in eur per hour: the operator's problem of Cui et al. (2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._case import MarketCase
from .._case.power import PowerSolution, Units
from .._limits.linking import LinkingColumns
from .._program import Index, Program
from .flow_limits import FlowLimits
from .network import Network
from .squares import square_hull


@dataclass(frozen=True, eq=False)
class Dispatch:
    program: Program
    case: MarketCase
    network: Network
    steps: range
    linking: LinkingColumns
    balances: list[Ints]  # [steps][islands]
    flow_limits: FlowLimits

    @property
    def p(self) -> Ints:
        return self.linking.p

    def relax_costs(self, near_mw: Sequence[Floats]) -> None:
        """Replace quadratic costs by their tangents, so that the program is linear and its optimum a bound."""
        program, curved = self.program, self.program.square[self.p] > 0
        square = square_hull(program, self.p[curved], [p_mw[curved] for p_mw in near_mw], self.network.no_limit_mw)
        program.cost[square] = program.square[self.p[curved]]
        program.square[self.p] = 0

    def solution(self, x: Floats, row_dual: Floats) -> PowerSolution:
        units, dual, on = self.case.power.units, np.append(row_dual, 0.0), self.linking.on
        low, high = units.min_p_mw[self.steps], units.max_p_mw[self.steps]
        running = units.active[self.steps] & ((on < 0) | (x[on] > 0.5))
        lmps, mus = [], [0 - dual[rows] for rows in self.flow_limits.rows.values()]
        for step, rows, mu, free in zip(self.steps, self.balances, mus, running & (low < high), strict=True):
            has_price = self.network.balance(step)[0][:, free].any(axis=1)
            lmps.append(self.network.lmp(step, np.where(has_price, dual[rows], np.nan), mu))
        return PowerSolution(np.clip(x[self.p], low, high) * running + 0.0, running, tuple(lmps), tuple(mus))


def dc_opf(program: Program, case: MarketCase, network: Network, steps: range, linking: LinkingColumns) -> Dispatch:
    """Add the pieces, and put their columns into `linking`."""
    units = case.power.units
    p = linking.p[:] = outputs(program, units, steps, network.no_limit_mw)
    piecewise_costs(program, units, steps, p)
    linking.on[:, units.interruptible] = vpp_switches(program, units, steps, p, case.may_run)
    balances = power_balance(program, network, steps, p)
    return Dispatch(program, case, network, steps, linking, balances, FlowLimits(program, network, steps, p))


def outputs(program: Program, units: Units, steps: range, no_limit_mw: float) -> Ints:
    """`min_p <= p <= max_p`, at a cost of `c0 + c1 p + c2 p^2`, as in `rundcopp`."""
    low, high = np.maximum(units.lowest_mw[steps], -no_limit_mw), np.minimum(units.max_p_mw[steps], no_limit_mw)
    cost, at = units.cost_eur, Index.grid(steps, units)
    program.offset += cost.c0[steps].sum()
    return program.add_columns(low.shape, low, high, cost=cost.c1[steps], square=cost.c2[steps], name="p_mw", at=at)


def piecewise_costs(program: Program, units: Units, steps: range, p: Ints) -> None:
    """`p - sum(segments) <= first kink`, where a segment costs what its slope exceeds the first one by.

    This is the incremental form of a convex piecewise cost, which needs no binary.
    """
    cost = units.cost_eur
    if not len(cost.kink_unit):
        return
    unit, first, owner = np.unique(cost.kink_unit, return_index=True, return_inverse=True)
    width_mw = np.append(np.where(np.diff(owner) == 0, np.diff(cost.kink_mw), np.inf), np.inf)
    rise = cost.kink_rise[steps]
    total = np.cumsum(rise, axis=1)
    extra, at = total - (total - rise)[:, first[owner]], Index.grid(steps, units, cost.kink_unit)
    segments = program.add_columns(rise.shape, 0, width_mw, cost=extra, name="cost_segment_mw", at=at)
    at = Index.grid(steps, units, unit)
    rows = program.add_rows((len(steps), len(unit)), upper=cost.kink_mw[first], name="piecewise_cost", at=at)
    program.add_terms(rows, p[:, unit])
    program.add_terms(rows[:, owner], segments, -1)


def vpp_switches(program: Program, units: Units, steps: range, p: Ints, may_run: Bools) -> Ints:
    """`min_p * on <= p <= max_p * on`, with a binary `on` for each interruptible VPP (Cui et al. 2016)."""
    vpp = np.flatnonzero(units.interruptible)
    if not len(vpp):
        return np.empty((len(steps), 0), np.int64)
    allowed, at = may_run[steps][:, vpp], Index.grid(steps, units, vpp)
    on = program.add_columns(allowed.shape, 0, allowed, integer=True, name="vpp_on", at=at)
    for name, limit_mw, sign in [("vpp_min_p", units.min_p_mw, 1), ("vpp_max_p", units.max_p_mw, -1)]:
        rows = program.add_rows(on.shape, lower=0, name=name, at=at)
        program.add_terms(rows, p[:, vpp], sign)
        program.add_terms(rows, on, -sign * limit_mw[steps][:, vpp])
    return on


def power_balance(program: Program, network: Network, steps: range, p: Ints) -> list[Ints]:
    """`sum of p = demand` in each island (Cui et al. 2016). Its dual is the energy part of the LMP."""
    shares, demands_mw = zip(*map(network.balance, steps), strict=True)
    n_islands, demand_mw = [len(each) for each in demands_mw], np.concatenate(demands_mw)
    place = np.repeat(np.arange(len(steps)), n_islands)
    rows = program.add_rows(len(place), demand_mw, demand_mw, name="power_balance", at=Index(steps.start + place))
    program.add_terms(rows[:, None], p[place], np.vstack(shares))
    return np.split(rows, np.cumsum(n_islands)[:-1])
