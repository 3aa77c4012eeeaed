"""The utility's own side of one step: its costs, its heat and its gas. Programs minimise, so profit is negative."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats
from ..._case import Case
from ..day import Day
from ..links import Ties, needs_heat
from ..program import Program
from .market import Market, padded_kinks


@dataclass
class GasCut:
    """`cost of curtailed gas + slopes @ tied quantities >= level`: as found locally, and as far as it is proven."""

    slopes: Ties
    level: float
    proven_level: float | None = None

    def at(self, tied: Ties) -> float:
        return float(self.level - self.slopes.all @ tied.all)

    def add_to(self, gas: Program, ties: Ties, level: float) -> None:
        """`gas` is a program whose objective is the cost of curtailed gas."""
        size = max(np.abs(self.slopes.all).max(), np.abs(gas.cost).max(), 1e-9)
        row = gas.add_rows(1, lower=(level - gas.offset) / size)
        gas.add_terms(row, np.arange(len(gas.cost)), gas.cost / size)
        gas.add_terms(row, ties.all, self.slopes.all / size)


class Utility:
    """Squares are replaced by their tangents on a grid and around `dispatches_mw`, which can only overstate profit."""

    def __init__(
        self, case: Case, market: Market, dispatches_mw: list[Floats], cuts: list[GasCut], tangents: int
    ) -> None:
        assert case.power is not None
        units, step, count = case.power.units, market.step, market.n_tracked
        self.case, self.market, self.cuts, self.unit = case, market, cuts, market.unit[:count]
        self.heated = needs_heat(case)[self.unit]
        pays = (units.strategic | units.sheds_load)[self.unit]
        curves = units.cost_eur, units.heat_gj
        self._cost, self._heat = (np.array([each.c0, each.c1, each.c2])[:, step, self.unit, None] for each in curves)
        self._cost, self._heat = self._cost * pays[:, None], self._heat * self.heated[:, None]
        kink_mw, rise = (values[self.unit] for values in padded_kinks(units.cost_eur, step))
        self._kink_mw, self._rise = kink_mw, rise * pays[:, None]
        low, high = market.lowest[:count, None], market.high[:count, None]
        curved = self._cost[2] + self._heat[2] > 0
        spacing = (high - low) / (tangents - 1)
        near = [p_mw[self.unit, None] + spacing * np.array([-0.1, 0, 0.1]) for p_mw in dispatches_mw]
        touch = np.hstack([low + spacing * np.arange(tangents), *near]) if curved.any() else low
        self._touch_mw = np.sort(np.clip(touch, low, high), axis=1)
        corners = np.where(curved, (self._touch_mw[:, 1:] + self._touch_mw[:, :-1]) / 2, low)
        self._corners_mw = np.hstack([low, corners, np.where(self._rise > 0, kink_mw, low), high])
        self.gas = None if case.gas is None else Day(case, None, range(step, step + 1), exact=False, linked=False)

    def corners(self, low_mw: Floats, high_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """Output, cost and heat [tracked, K] at the curves' corners within a range, in order and with repeats."""
        p_mw = np.sort(np.clip(self._corners_mw, low_mw[:, None], high_mw[:, None]), axis=1)
        touch = self._touch_mw[:, None, :]
        square = (2 * touch * p_mw[:, :, None] - touch**2).max(axis=2)
        cost, heat = (c0 + c1 * p_mw + c2 * square for c0, c1, c2 in (self._cost, self._heat))
        beyond_kinks = np.maximum(p_mw[:, :, None] - np.maximum(self._kink_mw, -1e12)[:, None, :], 0)
        return p_mw, cost + (beyond_kinks * self._rise[:, None, :]).sum(axis=2), heat

    def gas_program(self, proven: bool) -> tuple[Program, Ties]:
        """The gas net's mass balance, with the cuts for bounds if `proven` and otherwise with those for the search."""
        assert self.gas is not None
        program, ties = self.gas.program.copy(), Ties(self.gas.ties.all[0].copy(), self.gas.ties.n_units)
        for cut in self.cuts:
            level = cut.proven_level if proven else cut.level
            if level is not None and np.isfinite(level):
                cut.add_to(program, ties, level)
        return program, ties

    def frame(self, proven: bool) -> tuple[Program, Ties]:
        """The tied quantities as free columns, and the gas net, whose rows and columns come first."""
        if self.gas is None:
            program, ties = Program(), Ties.filled(self.case, (), -1)
            ties.heat[self.unit[self.heated]] = program.add_columns(int(self.heated.sum()), -np.inf)
        else:
            program, ties = self.gas_program(proven)
        ties.p[self.unit] = program.add_columns(len(self.unit), -np.inf)
        vpp = self.market.unit[: self.market.n_own][self.market.is_vpp]
        ties.on[vpp] = program.add_columns(len(vpp), -np.inf)
        return program, ties

    def program(self, tolls: Ties, proven: bool) -> tuple[Program, Ties]:
        """The frame, with each unit's output, cost and heat as a mix of its corners, and with the tolls."""
        program, ties = self.frame(proven)
        low, high = self.market.lowest[: len(self.unit)], self.market.high[: len(self.unit)]
        p_mw, cost, heat = self.corners(low, high)
        p = ties.p[self.unit]
        program.lower[p], program.upper[p] = low, high
        program.offset += cost[:, 0].sum()
        is_corner = np.diff(p_mw, axis=1) > 0
        straight = (is_corner.sum(axis=1) <= 1) & (self._cost[2, :, 0] + self._heat[2, :, 0] == 0)
        slope = (
            straight * np.array([cost[:, -1] - cost[:, 0], heat[:, -1] - heat[:, 0]]) / np.maximum(high - low, 1e-12)
        )
        program.cost[p] = slope[0]
        program.offset -= slope[0] @ low

        unit, corner = np.nonzero(is_corner & ~straight[:, None])
        weight = program.add_columns(len(unit), cost=cost[unit, corner + 1] - cost[unit, 0])
        bent, owner = np.unique(unit, return_inverse=True)
        program.add_terms(program.add_rows(len(bent), upper=1)[owner], weight)
        output = program.add_rows(len(bent), low[bent], low[bent])
        program.add_terms(output, p[bent])
        program.add_terms(output[owner], weight, low[unit] - p_mw[unit, corner + 1])
        burn = np.full(len(p), -1)
        constant = (heat[:, 0] - slope[1] * low)[self.heated]
        burn[self.heated] = program.add_rows(len(constant), constant, constant)
        program.add_terms(burn[self.heated], ties.heat[self.unit[self.heated]])
        program.add_terms(burn, p, -slope[1])
        program.add_terms(burn[unit], weight, heat[unit, 0] - heat[unit, corner + 1])
        program.cost[ties.all[ties.all >= 0]] += tolls.all[ties.all >= 0]
        return program, ties
