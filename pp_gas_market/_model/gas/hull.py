"""A linear relaxation of one step's physics over a box of flows, pressures and ratios.

It is stated in the potential `phi(P) = integral of 2 P / Z(P) dP`. Because Z is linear and P_mean is the matching mean,

    phi(P_in) - phi(P_to) = rho * (P_in^2 - P_to^2) / Z(P_mean),    1 <= rho <= 1 + (Z_max - Z_min)^2 / (4 Z_max Z_min)

by Jensen's and Kantorovich's inequalities. So a pipe's law is, to a few parts in 10,000, a curve in its flow alone.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._case.gas import Kind
from ..implied import implied_ranges
from ..program import Program
from .flows import Flows
from .laws import LinkLaws, work_mj_per_kg
from .physics import has_ratio, pressure_range_bar

_TANGENT_SHARES = np.linspace(0, 1, 4)[:, None]
_SAMPLE_SHARES = np.linspace(0, 1, 17)[:, None]


@dataclass
class Box:
    """The range [2, n] of each of `Hull.columns`, and [2, L] of each link's ratio."""

    columns: Floats
    ratio: Floats

    def copy(self) -> "Box":
        return Box(self.columns.copy(), self.ratio.copy())


class Hull:
    """Adds its columns to the flows' program. `within(box)` gives a copy of that program with the rows for a box."""

    def __init__(self, flows: Flows) -> None:
        self.flows, self.gas, self.step = flows, flows.gas, flows.steps.start
        program, links, machines = flows.program, self.gas.links, self.gas.compressors
        self.link = np.flatnonzero(flows.usable[0])
        self.laws = LinkLaws(self.gas, np.full(len(self.link), self.step), self.link)
        low, high = (self.potential(p_bar[0]) for p_bar in pressure_range_bar(self.gas, flows.steps))
        self.phi = program.add_columns(len(low), low, high)
        self.flow = flows.flow[0, self.link]
        self.at_from, self.at_to = self.phi[links.from_node[self.link]], self.phi[links.to_node[self.link]]
        self.driven = has_ratio(flows)[0, self.link]
        self.at_inlet = self.at_from.copy()
        most = np.where(links.fall_m[self.link] == 0, 1.0, 1.5) * program.upper[self.at_to]
        self.at_inlet[self.driven] = program.add_columns(int(self.driven.sum()), 0, most[self.driven])
        positions = flows.add_positions()
        flows.add_running_pressures(self.phi[None], self.potential, positions[0])
        running, bypassed = (columns[0, self.link] for columns in positions)
        self.switches = np.append(running[running >= 0], bypassed[bypassed >= 0])
        program.integer[self.switches] = False
        self._always = program.add_columns(1, 1, 1)[0]
        self._running, self._bypassed = np.where(running >= 0, running, self._always), bypassed
        self.machine = np.flatnonzero(flows.usable[0, machines.link] & machines.metered)
        self.machine_place = np.searchsorted(self.link, machines.link[self.machine])
        self.power = program.add_columns(len(self.machine), 0, machines.max_power_mw[self.step, self.machine])
        self.columns = np.concatenate([self.flow, self.phi, self.at_inlet[self.driven], self.switches])

    def potential(self, p_bar: Floats) -> Floats:
        fluid = self.gas.fluid
        x = fluid.z_per_bar * p_bar / fluid.z_at_zero
        safe = np.where(np.abs(x) > 1e-4, x, 1.0)
        correction = np.where(np.abs(x) > 1e-4, 2 * (safe - np.log1p(safe)) / safe**2, 1 - 2 * x / 3 + x**2 / 2)
        return p_bar**2 * correction / (fluid.z_at_zero * self.gas.square_unit)

    def pressure_bar(self, phi: Floats) -> Floats:
        fluid, unit = self.gas.fluid, self.gas.square_unit
        top_bar = -0.999 * fluid.z_at_zero / fluid.z_per_bar if fluid.z_per_bar < 0 else np.inf
        p_bar = np.minimum(np.sqrt(np.maximum(phi, 1e-9) * unit * fluid.z_at_zero), top_bar)
        for _ in range(30):
            change = (self.potential(p_bar) - np.maximum(phi, 1e-9)) * unit * fluid.z(p_bar) / (2 * p_bar)
            p_bar = np.minimum(p_bar - change, top_bar)
            if np.abs(change).max(initial=0) < 1e-10:
                break
        return p_bar

    def loss(self, flow: Floats) -> Floats:
        return self.laws.friction_bar2(flow * self.gas.mdot_unit) / self.gas.square_unit

    def full_box(self) -> Box:
        program, links = self.flows.program, self.gas.links
        ranges = implied_ranges(program, self.flows.balance[0])[:, self.columns]
        # No flow can exceed the one that loses twice the highest potential at the link's ends.
        widest = 2 * np.maximum(program.upper[self.at_inlet], program.upper[self.at_to])
        low, high = np.zeros(len(self.link)), np.full(len(self.link), 1e7)
        for _ in range(40):
            middle = (low + high) / 2
            low, high = np.where(self.loss(middle) < widest, [middle, high], [low, middle])
        ranges[:, : len(high)] = np.clip(ranges[:, : len(high)], -high, high)
        return Box(ranges, np.array([links.min_ratio[self.step, self.link], links.max_ratio[self.step, self.link]]))

    def balance_flows(self, box: Box) -> None:
        """Narrow the box by the mass balance, which carries one flow's new range all round its loop."""
        program = self.flows.program.copy()
        program.lower[self.columns], program.upper[self.columns] = box.columns
        box.columns[:] = implied_ranges(program, self.flows.balance[0])[:, self.columns]

    def within(self, box: Box, flow_hint: Floats | None = None) -> Program:
        """The rows are the same in number for every box. The hull touches each law at `flow_hint`, if it can."""
        program = self.flows.program.copy()
        program.lower[self.columns], program.upper[self.columns] = box.columns
        ends = np.array([self.at_from, self.at_inlet, self.at_to])
        p_from, p_in, p_to = self.pressure_bar(np.array([program.lower[ends], program.upper[ends]])).swapaxes(0, 1)
        flow = box.columns[:, : len(self.link)]
        self._add_losses(program, flow, flow[1] if flow_hint is None else flow_hint, p_from, p_in, p_to)
        ratio = np.array([np.maximum(box.ratio[0], p_in[0] / p_from[1]), np.minimum(box.ratio[1], p_in[1] / p_from[0])])
        pump = self.gas.links.kind[self.step, self.link] == Kind.PUMP
        for sign, limit in [(1, box.ratio[0]), (-1, box.ratio[1])]:
            self._add_ratio_limit(
                program, self.driven, sign, np.where(pump & (sign < 0), np.inf, limit), p_from, self._running
            )
            self._add_ratio_limit(program, self._bypassed >= 0, sign, np.ones(len(limit)), p_from, self._bypassed)
        self._add_drops(program, p_from)
        self._add_power(program, flow, ratio, p_from)
        return program

    def _add_losses(
        self, program: Program, flow: Floats, hint: Floats, p_from: Floats, p_in: Floats, p_to: Floats
    ) -> None:
        fluid, laws, unit = self.gas.fluid, self.laws, self.gas.square_unit
        low_bar, high_bar = np.minimum(p_in[0], p_to[0]), np.maximum(p_in[1], p_to[1])
        z_low, z_high = np.sort(fluid.z(np.array([low_bar, high_bar])), axis=0)
        gains = laws.height_gain_bar2(p_from, p_in, p_to)
        most_loss = z_high * np.abs(self.loss(flow)).max(axis=0) * unit + np.abs(gains[1])
        drop_bar = np.minimum(high_bar - low_bar, most_loss / (p_in[0] + p_to[0]))
        rho = 1 + (fluid.z_per_bar * drop_bar / z_low) ** 2 / 4
        # The height term, as a range of constants for a link with a ratio, or else of shares of the two potentials.
        constant = np.sort([gains[0] / z_high, gains[1] * rho / z_low], axis=0) * self.driven / unit
        square_per_phi = np.sort([p_bar**2 / unit / self.potential(p_bar) for p_bar in (low_bar, high_bar)], axis=0)
        t_low, t_high = np.sort([laws.t_from_k, laws.t_outlet_k], axis=0)
        evenness = np.maximum(1 - drop_bar**2 / (2 * (p_in[0] ** 2 + p_to[0] ** 2)), 0.5)
        factors = [evenness * square_per_phi[0] / (t_high * z_high**2), rho * square_per_phi[1] / (t_low * z_low**2)]
        share = np.sort(laws.height_term_k * np.array(factors), axis=0) * ~self.driven
        for sign, side in [(1, 1), (-1, 0)]:
            slope, intercept = self._lines_below(np.sort(sign * flow, axis=0), sign * hint, rho)
            rows = program.add_rows(slope.shape, lower=intercept - sign * constant[side])
            program.add_terms(rows, self.at_inlet, sign * (1 + share[side]))
            program.add_terms(rows, self.at_to, -sign * (1 - share[side]))
            program.add_terms(rows, self.flow, -sign * slope)

    def _lines_below(self, flow: Floats, hint: Floats, rho: Floats) -> tuple[Floats, Floats]:
        """Slopes and intercepts of lines under the loss, which is concave below zero flow and convex above."""
        low, high = flow
        first = np.minimum(np.maximum(low, (1 - np.sqrt(2)) * low), high)
        touch = np.maximum(np.vstack([first + _TANGENT_SHARES * (high - first), np.clip(hint, first, high)]), 0)
        step = 1e-6 * (1 + touch)
        at_ends, (before, at_touch, after) = (
            self.loss(flow),
            self.loss(touch + step * np.array([-1, 0, 1])[:, None, None]),
        )
        at_ends = np.where(flow < 0, rho * at_ends, at_ends)
        tangent = (after - before) / (2 * step)
        secant = (at_ends[1] - at_ends[0]) / np.maximum(high - low, 1e-9)
        slope = np.where((low < 0) & (first >= high), secant, tangent)
        slope = np.where(slope > 1e-8, slope, 0)
        intercept = np.minimum(at_ends[0] - slope * low, at_ends[1] - slope * high)
        for end in (np.maximum(low, 0), high):
            convex_part = at_touch + tangent * (end - touch) - slope * end
            intercept = np.where(high > 0, np.minimum(intercept, convex_part), intercept)
        return slope, intercept - 1e-7

    def _add_ratio_limit(
        self, program: Program, chosen: Bools, sign: int, ratio: Floats, p_from: Floats, holds: Ints
    ) -> None:
        """`phi(ratio * P)` is almost linear in `phi(P)`: take its chord, moved by its largest distance from it."""
        ratio, holds = ratio[chosen], holds[chosen]
        p_bar = p_from[0, chosen] + _SAMPLE_SHARES * (p_from[1] - p_from[0])[chosen]
        usable = np.isfinite(ratio) & (self.gas.fluid.z(np.nan_to_num(ratio, posinf=0) * p_bar[-1]) > 0.3)
        ratio = np.where(usable, ratio, np.minimum(ratio, 1))
        before, after = self.potential(p_bar), self.potential(ratio * p_bar)
        slope = np.where(before[-1] > before[0] + 1e-6, (after[-1] - after[0]) / (before[-1] - before[0] + 1e-300), 0)
        offset = sign * (after - slope * before)
        least = offset.min(axis=0) - 0.02 * np.ptp(offset, axis=0) - 1e-7
        slack = np.where(holds == self._always, 0, 2 * np.maximum(after[-1], program.upper[self.at_inlet[chosen]]))
        rows = program.add_rows(len(ratio), lower=np.where(usable | (sign > 0), least - slack, -np.inf))
        program.add_terms(rows, self.at_inlet[chosen], sign)
        program.add_terms(rows, self.at_from[chosen], -sign * slope)
        program.add_terms(rows, holds, -slack)

    def _add_drops(self, program: Program, p_from: Floats) -> None:
        """A given drop in pressure costs the least potential at the lowest pressure, and the most at the highest."""
        links = self.gas.links
        for sign, p_bar, drop_bar in [(1, p_from[0], links.min_drop_bar), (-1, p_from[1], links.max_drop_bar)]:
            drop_bar = drop_bar[self.step, self.link]
            chosen = np.isfinite(drop_bar) & (drop_bar > 0)
            limit = sign * (self.potential(p_bar) - self.potential(np.maximum(p_bar - drop_bar, 0)))[chosen] - 1e-7
            anyway = -np.maximum(program.upper[self.at_from], program.upper[self.at_inlet])[chosen]
            rows = program.add_rows(len(limit), lower=anyway)
            program.add_terms(rows, [self.at_from[chosen], self.at_inlet[chosen]], [[sign], [-sign]])
            program.add_terms(rows, self._running[chosen], anyway - limit)

    def work_mj_per_kg(self, ratio: Floats, p_from: Floats) -> Floats:
        return work_mj_per_kg(self.gas, np.full(len(self.machine), self.step), self.machine, ratio, p_from)

    def _add_power(self, program: Program, flow: Floats, ratio: Floats, p_from: Floats) -> None:
        """The power lies between the flow times the least and the most work, and the fuel above its tangents."""
        place, machines, at = self.machine_place, self.gas.compressors, (self.step, self.machine)
        if not len(place):
            return
        runs, ones = self._running[place], np.ones(len(place))
        corners = self.work_mj_per_kg(np.sort(ratio, axis=0)[:, None, place], p_from[:, place]) * self.gas.mdot_unit
        least, most = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        largest = np.abs(flow[:, place]).max(axis=0) * np.abs(corners).max(axis=(0, 1))
        slack = np.where(runs == self._always, 0, largest)
        for sign, work in [(1, least), (-1, most)]:
            rows = program.add_rows(len(place), lower=-slack)
            program.add_terms(rows, [self.power, self.flow[place], runs], [sign * ones, -sign * work, -slack])
        rows = program.add_rows(len(place), lower=0)
        program.add_terms(rows, [self.power, runs], [ones, -machines.min_power_mw[at]])
        c0, c1, c2 = machines.fuel_gj[:, self.step, self.machine]
        top_mw = np.minimum(largest, machines.max_power_mw[at])
        columns = np.array([self.flows.fuel[0, self.machine], runs, self.power])
        for touch_mw in np.linspace(0, top_mw, 9):
            rows = program.add_rows(len(place), lower=-c2 * touch_mw**2)
            program.add_terms(rows, columns, [ones, -c0, -c1 - 2 * c2 * touch_mw])
        program.add_terms(program.add_rows(len(place), upper=0), columns, [ones, -c0, -c1 - c2 * top_mw])
