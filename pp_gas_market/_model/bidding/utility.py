"""The utility's own side of one step: its costs, its heat and its gas. Programs minimise, so profit is negative."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._case import MarketCase
from ..._limits.benders_cut import BendersCut
from ..._limits.linking import LinkingColumns, LinkingValues
from ..._program import Index, Program
from ..problems import relaxed_gas_alone
from .market import Market, padded_kinks

_FAR_BELOW_MW = -1e12


class StepProgram(NamedTuple):
    program: Program
    linking: LinkingColumns

    def copy(self) -> "StepProgram":
        return StepProgram(self.program.copy(), self.linking.copy())


class Utility:
    """The upper level of Cui et al. (2016), for the market's tracked units.

    Squares are replaced by their tangents on a grid and around the dispatches `near_mw`. That can only overstate the
    profit, so bounds stay valid.
    """

    def __init__(
        self,
        case: MarketCase,
        market: Market,
        n_tangents: int,
        near_mw: Sequence[Floats] = (),
        cuts: Sequence[BendersCut] = (),
    ) -> None:
        units, step, count = case.power.units, market.step, market.n_tracked
        self.case, self.market, self._cuts, self.unit = case, market, cuts, market.tracked
        self.heated, pays = case.needs_heat[self.unit], units.utility_pays[self.unit]
        curves = units.cost_eur, units.heat_gj
        self._cost, self._heat = (np.array([each.c0, each.c1, each.c2])[:, step, self.unit, None] for each in curves)
        self._cost, self._heat = self._cost * pays[:, None], self._heat * self.heated[:, None]
        kink_mw, rise = (values[self.unit] for values in padded_kinks(units.cost_eur, step))
        self._kink_mw, self._rise = kink_mw, rise * pays[:, None]
        low, high = market.lowest[:count, None], market.high[:count, None]
        curved = self._cost[2] + self._heat[2] > 0
        spacing = (high - low) / (n_tangents - 1)
        near = [p_mw[self.unit, None] + spacing * np.array(tol.TANGENT_SHARES_NEAR_A_PLAN) for p_mw in near_mw]
        touch = np.hstack([low + spacing * np.arange(n_tangents), *near]) if curved.any() else low
        self._touch_mw = np.sort(np.clip(touch, low, high), axis=1)
        corners = np.where(curved, (self._touch_mw[:, 1:] + self._touch_mw[:, :-1]) / 2, low)
        self._corners_mw = np.hstack([low, corners, np.where(self._rise > 0, kink_mw, low), high])
        gas = None if case.gas is None else relaxed_gas_alone(case, step)
        self.mass_balance = None if gas is None else StepProgram(gas.program, gas.linking[0])

    def corners(self, low_mw: Floats, high_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """Output, cost and heat [tracked, K] at the curves' corners within a range, in order and with repeats."""
        p_mw = np.sort(np.clip(self._corners_mw, low_mw[:, None], high_mw[:, None]), axis=1)
        touch = self._touch_mw[:, None, :]
        square = (2 * touch * p_mw[:, :, None] - touch**2).max(axis=2)
        cost, heat = (c0 + c1 * p_mw + c2 * square for c0, c1, c2 in (self._cost, self._heat))
        beyond_kinks = np.maximum(p_mw[:, :, None] - np.maximum(self._kink_mw, _FAR_BELOW_MW)[:, None, :], 0)
        return p_mw, cost + (beyond_kinks * self._rise[:, None, :]).sum(axis=2), heat

    def gas_program(self, *, proven: bool) -> StepProgram | None:
        """The gas net's mass balance, with the Benders cuts as far as they are `proven`, or else as they were found."""
        if self.mass_balance is None:
            return None
        gas = self.mass_balance.copy()
        for cut in self.proven_cuts if proven else self._cuts:
            if np.isfinite(cut.level):
                cut.add_to(*gas, cut.level)
        return gas

    @property
    def proven_cuts(self) -> list[BendersCut]:
        levels = [(cut.slopes, cut.proven_level) for cut in self._cuts]
        return [BendersCut(slopes, level) for slopes, level in levels if level is not None and np.isfinite(level)]

    def frame(self, *, proven: bool) -> StepProgram:
        """The linking variables as free columns, and the gas net, whose rows and columns come first."""
        gas = self.gas_program(proven=proven)
        program, linking = frame = gas or StepProgram(Program(), self.case.limits.layout.no_columns())
        vpp, heated = self.market.own[self.market.is_vpp], self.unit[self.heated]
        if gas is None:
            linking.heat[heated] = program.add_columns(len(heated), -np.inf, name="heat_gj_per_h", at=self._at(heated))
        linking.p[self.unit] = program.add_columns(len(self.unit), -np.inf, name="p_mw", at=self._at(self.unit))
        linking.on[vpp] = program.add_columns(len(vpp), -np.inf, name="vpp_on", at=self._at(vpp))
        return frame

    def program(self, multipliers: LinkingValues, *, proven: bool) -> StepProgram:
        """The frame with the units' curves, whose cost includes `multipliers @ linking variables`."""
        frame = self.frame(proven=proven)
        self._add_curves(*frame)
        frame.linking.add_costs(frame.program, multipliers.all)
        return frame

    def _add_curves(self, program: Program, linking: LinkingColumns) -> None:
        """`(p, cost, heat) = first corner + sum of weight * (corner - first corner)`, with `sum of weight <= 1`.

        This is the convex-combination form of a piecewise curve. A straight one needs no weights.
        """
        low, high = self.market.lowest[: len(self.unit)], self.market.high[: len(self.unit)]
        p_mw, cost, heat = self.corners(low, high)
        p = linking.p[self.unit]
        program.lower[p], program.upper[p] = low, high
        program.offset += cost[:, 0].sum()
        is_corner = np.diff(p_mw, axis=1) > 0
        straight = (is_corner.sum(axis=1) <= 1) & (self._cost[2, :, 0] + self._heat[2, :, 0] == 0)
        rise = np.array([cost[:, -1] - cost[:, 0], heat[:, -1] - heat[:, 0]])
        cost_slope, heat_slope = straight * rise / np.maximum(high - low, 1e-12)
        program.cost[p] = cost_slope
        program.offset -= cost_slope @ low

        unit, corner = np.nonzero(is_corner & ~straight[:, None])
        extra = cost[unit, corner + 1] - cost[unit, 0]
        weight = program.add_columns(len(unit), cost=extra, name="curve_weight", at=self._at(self.unit[unit]))
        bent, owner = np.unique(unit, return_inverse=True)
        at = self._at(self.unit[bent])
        program.add_terms(program.add_rows(len(bent), upper=1, name="curve_convexity", at=at)[owner], weight)
        output = program.add_rows(len(bent), low[bent], low[bent], name="curve_output", at=at)
        program.add_terms(output, p[bent])
        program.add_terms(output[owner], weight, low[unit] - p_mw[unit, corner + 1])
        burn, heated = np.full(len(p), -1), self.unit[self.heated]
        constant = (heat[:, 0] - heat_slope * low)[self.heated]
        burn[self.heated] = program.add_rows(len(heated), constant, constant, name="heat_curve", at=self._at(heated))
        program.add_terms(burn[self.heated], linking.heat[heated])
        program.add_terms(burn, p, -heat_slope)
        program.add_terms(burn[unit], weight, heat[unit, 0] - heat[unit, corner + 1])

    def _at(self, unit: Ints) -> Index:
        return Index(self.market.step, self.case.power.units, unit)
