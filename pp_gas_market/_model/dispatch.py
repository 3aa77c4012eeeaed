"""The DC optimal power flow of some steps, in eur per hour: the operator's problem of Cui et al. (2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._case import MarketCase
from .._case.directions import lead_mw
from .._case.power import PowerSolution
from .._limits.directions import unit_columns
from .._limits.linking import LinkingColumns
from .._program import Index, Program
from .flow_limits import FlowLimits
from .network import Network
from .units import tangent_costs, unit_pieces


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
        tangent_costs(self.program, self.linking, near_mw, self.network.no_limit_mw)

    def place(self, start: PowerSolution, x: Floats) -> None:
        """Write a dispatch into `x`, with its switches and directions."""
        on = self.linking.on
        x[self.p], x[on[on >= 0]] = start.p_mw, start.running[on >= 0]
        for columns, step, unit in unit_columns(self.program, "direction"):
            x[columns] = lead_mw(self.case, start.p_mw)[step - self.steps.start, unit] > 0

    def solution(self, x: Floats, row_dual: Floats) -> PowerSolution:
        units, dual, on = self.case.power.units, self.program.padded(row_dual), self.linking.on
        low, high = units.min_p_mw[self.steps], units.max_p_mw[self.steps]
        running = units.active[self.steps] & ((on < 0) | (x[on] > 0.5))
        prices = []
        for step, rows, free in zip(self.steps, self.balances, running & (low < high), strict=True):
            has_price = self.network.balance(step)[0][:, free].any(axis=1)
            limits, held = self.flow_limits.stated(step)
            prices.append(self.network.prices(step, np.where(has_price, dual[rows], np.nan), limits, -dual[held]))
        lmp, mu, outage_mu = zip(*prices, strict=True)
        p_mw = np.clip(x[self.p], low, high) * running + 0.0
        return PowerSolution(p_mw, running, lmp, mu, outage_mu, self._overlap_mw(x))

    def _overlap_mw(self, x: Floats) -> Floats:
        flows_mw = np.zeros((2, *self.p.shape))
        for flow_mw, name in zip(flows_mw, ("charge_mw", "discharge_mw"), strict=True):
            for columns, step, unit in unit_columns(self.program, name):
                flow_mw[step - self.steps.start, unit] = x[columns]
        return np.asarray(flows_mw.min(axis=0))


def dc_opf(program: Program, case: MarketCase, network: Network, steps: range, linking: LinkingColumns) -> Dispatch:
    """Add the pieces, and put their columns into `linking`."""
    unit_pieces(program, case, steps, linking, network.no_limit_mw)
    p = linking.p
    balances = power_balance(program, network, steps, p)
    return Dispatch(program, case, network, steps, linking, balances, FlowLimits(program, network, steps, p))


def power_balance(program: Program, network: Network, steps: range, p: Ints) -> list[Ints]:
    """`sum of p = demand` in each island (Cui et al. 2016). Its dual is the energy part of the LMP."""
    shares, demands_mw = zip(*map(network.balance, steps), strict=True)
    n_islands, demand_mw = [len(each) for each in demands_mw], np.concatenate(demands_mw)
    place = np.repeat(np.arange(len(steps)), n_islands)
    rows = program.add_rows(len(place), demand_mw, demand_mw, name="power_balance", at=Index(steps.start + place))
    program.add_terms(rows[:, None], p[place], np.vstack(shares))
    return np.split(rows, np.cumsum(n_islands)[:-1])
