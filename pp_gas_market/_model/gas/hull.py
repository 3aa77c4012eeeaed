"""A linear relaxation of one step's physics over a box of flows, pressures and ratios.

Each piece holds every state in the box that meets its namesake in `physics.py`. It is stated in the `Potential`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from ..._case.gas import Kind
from ..._program import Index, Program
from ..implied import implied_ranges
from .flows import Flows
from .laws import LinkLaws, work_mj_per_kg
from .mass_hull import mass_envelopes
from .potential import Potential
from .pressures import has_differential, has_ratio, preset_pressures, pressure_range_bar

_TANGENT_SHARES = np.linspace(0, 1, tol.HULL_PIPE_TANGENTS)[:, None]


@dataclass
class Box:
    """The range [2, n] of each of `Hull.columns`, and [2, L] of each link's ratio."""

    columns: Floats
    ratio: Floats

    def copy(self) -> "Box":
        return Box(self.columns.copy(), self.ratio.copy())

    @property
    def is_empty(self) -> bool:
        return bool((self.columns[0] > self.columns[1] + tol.TIGHTENED_MARGIN).any())

    def narrow(self, places: Ints, ranges: Floats) -> Floats:
        """Keep only what lies in `ranges` [2, places]. Returns the share of each range that has gone."""
        low, high = self.columns[:, places]
        self.columns[:, places] = kept = np.array([np.maximum(low, ranges[0]), np.minimum(high, ranges[1])])
        return (kept[0] - low + high - kept[1]) / np.maximum(high - low, tol.NARROWEST_TIGHTENED)


class Ranges(NamedTuple):
    """What a box means for each link, as ranges [2, L]. Pressures are in bar."""

    flow: Floats
    p_from: Floats
    p_in: Floats
    p_to: Floats
    ratio: Floats


class Hull:
    """Adds its columns to the flows' program. Its links are those in service."""

    def __init__(self, flows: Flows) -> None:
        self.flows, self.gas, self.step = flows, flows.gas, flows.steps.start
        program, links, machines = flows.program, self.gas.links, self.gas.compressors
        self.link = np.flatnonzero(flows.usable[0])
        self.laws = LinkLaws(self.gas, np.full(len(self.link), self.step), self.link)
        self.potential = Potential(self.gas.fluid, self.gas.square_unit)
        self.flow, self.driven = flows.flow[0, self.link], has_ratio(flows)[0, self.link]
        self.phi, self.at_inlet = potentials(self)
        self.at_from, self.at_to = self.phi[links.from_node[self.link]], self.phi[links.to_node[self.link]]
        self.running, self.bypassed, self.switches = fractional_positions(self)
        self.always = int(program.add_columns(1, 1, 1, name="one")[0])
        self.runs = np.where(self.running >= 0, self.running, self.always)
        self.valve = np.flatnonzero(has_differential(flows)[0])
        self.machine = np.flatnonzero(flows.usable[0, machines.link] & machines.metered)
        self.machine_place = np.searchsorted(self.link, machines.link[self.machine])
        most_mw, at = machines.max_power_mw[self.step, self.machine], self.at(self.machine_place)
        self.power = program.add_columns(len(most_mw), 0, most_mw, name="shaft_power_mw", at=at)
        parts = [self.flow, self.phi, self.at_inlet[self.driven], flows.held[0], flows.packing[0], self.switches]
        self.columns = np.concatenate(parts)
        places = np.split(np.arange(len(self.columns)), np.cumsum([len(part) for part in parts]))
        self.phi_place, self.held_place = places[1], places[3]

    def within(self, box: Box, flow_hint: Floats | None = None) -> Program:
        """A copy of the program with a box's rows, which are the same in number for every box.

        The hull touches each pipe's law at `flow_hint`, if it can.
        """
        program = self.flows.program.copy()
        self.add_rows(program, box, flow_hint)
        return program

    def add_rows(self, program: Program, box: Box, flow_hint: Floats | None = None) -> None:
        """The same in a given copy."""
        program.lower[self.columns], program.upper[self.columns] = box.columns
        ranges = self.ranges(program, box)
        pipe_envelopes(self, program, ranges, ranges.flow[1] if flow_hint is None else flow_hint)
        ratio_bands(self, program, ranges)
        drop_bounds(self, program, ranges)
        differential_bands(self, program)
        fuel_envelopes(self, program, power_cones(self, program, ranges))
        mass_envelopes(self.flows, program, self.potential, self.phi)

    def ranges(self, program: Program, box: Box) -> Ranges:
        """The program must have the box's bounds."""
        ends = np.array([self.at_from, self.at_inlet, self.at_to])
        ends_bar = self.potential.pressure_bar(np.array([program.lower[ends], program.upper[ends]])).swapaxes(0, 1)
        return Ranges(box.columns[:, : len(self.link)], ends_bar[0], ends_bar[1], ends_bar[2], box.ratio)

    def full_box(self) -> Box:
        program, links = self.flows.program, self.gas.links
        ranges = implied_ranges(program, self.flows.balance[0])[:, self.columns]
        # No flow can exceed the one that loses the highest potential at the link's ends, with room for its height.
        widest = tol.INLET_HEADROOM * np.maximum(program.upper[self.at_inlet], program.upper[self.at_to])
        low, high = np.zeros(len(self.link)), np.full(len(self.link), tol.LARGEST_FLOW)
        for _ in range(tol.FLOW_BISECTIONS):
            middle = (low + high) / 2
            low, high = np.where(self.loss(middle) < widest, [middle, high], [low, middle])
        ranges[:, : len(high)] = np.clip(ranges[:, : len(high)], -high, high)
        return Box(ranges, np.array([links.min_ratio[self.step, self.link], links.max_ratio[self.step, self.link]]))

    def balance_flows(self, box: Box) -> None:
        """Narrow the box by the mass balance, which carries one flow's new range all round its loop."""
        box.columns[:] = implied_ranges(self._bounded_by(box), self.flows.balance[0])[:, self.columns]

    def _bounded_by(self, box: Box) -> Program:
        program = self.flows.program.copy()
        program.lower[self.columns], program.upper[self.columns] = box.columns
        return program

    def at(self, chosen: Bools | Ints | slice = slice(None)) -> Index:
        return Index(self.step, self.gas.links, self.link[chosen])

    def loss(self, flow: Floats) -> Floats:
        return self.laws.friction_bar2(flow * self.gas.mdot_unit) / self.gas.square_unit

    def errors(self, x: Floats) -> Floats:
        """How far each link is from its law."""
        p_from, p_in, p_to = self.potential.pressure_bar(x[np.array([self.at_from, self.at_inlet, self.at_to])])
        loss = self.laws.loss_bar2(x[self.flow] * self.gas.mdot_unit, p_from, p_in, p_to)
        return np.abs(p_in**2 - p_to**2 - loss) / self.gas.square_unit

    def work_mj_per_kg(self, ratio: Floats, p_from: Floats) -> Floats:
        return work_mj_per_kg(self.gas, np.full(len(self.machine), self.step), self.machine, ratio, p_from)


def potentials(hull: Hull) -> tuple[Ints, Ints]:
    """`phi(min) <= phi <= phi(max)` at each node, and the potential behind each link's ratio."""
    program, gas, link = hull.flows.program, hull.gas, hull.link
    low, high = (hull.potential(p_bar[0]) for p_bar in pressure_range_bar(gas, hull.flows.steps))
    phi = program.add_columns(
        len(low), low, high, name="potential", at=Index(hull.step, gas.nodes, np.arange(len(low)))
    )
    most = np.where(gas.links.fall_m[link] == 0, 1, tol.HULL_INLET_HEADROOM) * high[gas.links.to_node[link]]
    # The inlet of an open valve with a loss may be above the limit of its outlet.
    has_loss = gas.links.loss_coefficient[hull.step, link] > 0
    most = np.maximum(most, has_loss * high[gas.links.from_node[link]])[hull.driven]
    at_inlet = phi[gas.links.from_node[link]]
    at_inlet[hull.driven] = program.add_columns(len(most), 0, most, name="inlet_potential", at=hull.at(hull.driven))
    return phi, at_inlet


def fractional_positions(hull: Hull) -> tuple[Ints, Ints, Ints]:
    """The switches between 0 and 1, with the pressures that they ask for: running, bypassed, and all of them."""
    flows, positions = hull.flows, hull.flows.add_positions()
    flows.add_running_pressures(hull.phi[None], hull.potential, positions[0])
    preset_pressures(flows, hull.phi[None], hull.potential, *positions)
    running, bypassed = (columns[0, hull.link] for columns in positions)
    switches = np.append(running[running >= 0], bypassed[bypassed >= 0])
    flows.program.integer[switches] = False
    return running, bypassed, switches


def pipe_envelopes(hull: Hull, program: Program, ranges: Ranges, hint: Floats) -> None:
    """`phi_in - phi_to + height` lies between lines under and over `rho friction(mdot)`."""
    rho, constant, share = real_gas_ranges(hull, ranges)
    for name, sign, side in [("pipe_law_below", 1, 1), ("pipe_law_above", -1, 0)]:
        slope, intercept = lines_below(hull, np.sort(sign * ranges.flow, axis=0), sign * hint, rho)
        rows = program.add_rows(slope.shape, lower=intercept - sign * constant[side], name=name, at=hull.at())
        program.add_terms(rows, hull.at_inlet, sign * (1 + share[side]))
        program.add_terms(rows, hull.at_to, -sign * (1 - share[side]))
        program.add_terms(rows, hull.flow, -sign * slope)


def real_gas_ranges(hull: Hull, ranges: Ranges) -> tuple[Floats, Floats, Floats]:
    """The largest rho, and the height term's range: constants for a link with a ratio, else shares of `phi`."""
    fluid, laws, unit, p_in, p_to = hull.gas.fluid, hull.laws, hull.gas.square_unit, ranges.p_in, ranges.p_to
    low_bar, high_bar = np.minimum(p_in[0], p_to[0]), np.maximum(p_in[1], p_to[1])
    z_low, z_high = np.sort(fluid.z(np.array([low_bar, high_bar])), axis=0)
    gains = laws.height_gain_bar2(ranges.p_from, p_in, p_to)
    most_loss = z_high * np.abs(hull.loss(ranges.flow)).max(axis=0) * unit + np.abs(gains[1])
    drop_bar = np.minimum(high_bar - low_bar, most_loss / (p_in[0] + p_to[0]))
    rho = 1 + (fluid.z_per_bar * drop_bar / z_low) ** 2 / 4
    constant = np.sort([gains[0] / z_high, gains[1] * rho / z_low], axis=0) * hull.driven / unit
    square_per_phi = np.sort([p_bar**2 / unit / hull.potential(p_bar) for p_bar in (low_bar, high_bar)], axis=0)
    t_low, t_high = np.sort([laws.t_from_k, laws.t_outlet_k], axis=0)
    evenness = np.maximum(1 - drop_bar**2 / (2 * (p_in[0] ** 2 + p_to[0] ** 2)), 0.5)
    factors = [evenness * square_per_phi[0] / (t_high * z_high**2), rho * square_per_phi[1] / (t_low * z_low**2)]
    return rho, constant, np.sort(laws.height_term_k * np.array(factors), axis=0) * ~hull.driven


def lines_below(hull: Hull, flow: Floats, hint: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """Slopes and intercepts of lines under the loss, which is concave below zero flow and convex above."""
    low, high = flow
    first = np.minimum(np.maximum(low, (1 - np.sqrt(2)) * low), high)
    touch = np.maximum(np.vstack([first + _TANGENT_SHARES * (high - first), np.clip(hint, first, high)]), 0)
    step = tol.DERIVATIVE_STEP * (1 + touch)
    before, at_touch, after = hull.loss(touch + step * np.array([-1, 0, 1])[:, None, None])
    at_ends = hull.loss(flow) * np.where(flow < 0, rho, 1)
    tangent = (after - before) / (2 * step)
    secant = (at_ends[1] - at_ends[0]) / np.maximum(high - low, tol.LEAST_SLOPE)
    slope = np.where((low < 0) & (first >= high), secant, tangent)
    slope = np.where(slope > 10 * tol.LEAST_SLOPE, slope, 0)
    intercept = np.minimum(at_ends[0] - slope * low, at_ends[1] - slope * high)
    for end in (np.maximum(low, 0), high):
        convex_part = at_touch + tangent * (end - touch) - slope * end
        intercept = np.where(high > 0, np.minimum(intercept, convex_part), intercept)
    return slope, intercept - tol.HULL_MARGIN


def ratio_bands(hull: Hull, program: Program, ranges: Ranges) -> None:
    """`phi(min_ratio P_from) <= phi_in <= phi(max_ratio P_from)` while running, each side as a line in `phi_from`."""
    pump, bypass = hull.gas.links.kind[hull.step, hull.link] == Kind.PUMP, hull.bypassed >= 0
    for end, sign, ratio in [("min", 1, ranges.ratio[0]), ("max", -1, np.where(pump, np.inf, ranges.ratio[1]))]:
        _ratio_rows(hull, program, f"{end}_ratio", hull.driven, sign, ratio, ranges.p_from, hull.runs)
        _ratio_rows(
            hull, program, f"{end}_bypass_ratio", bypass, sign, np.ones(len(ratio)), ranges.p_from, hull.bypassed
        )


def _ratio_rows(
    hull: Hull, program: Program, name: str, chosen: Bools, sign: int, ratio: Floats, p_from: Floats, holds: Ints
) -> None:
    """A ratio that leads to where the linear Z means nothing is relaxed: a least one to 1, and a largest to none."""
    if not chosen.any():
        return
    ratio, holds, p_bar, at_inlet = ratio[chosen], holds[chosen], p_from[:, chosen], hull.at_inlet[chosen]
    usable = np.isfinite(ratio) & (hull.gas.fluid.z(np.nan_to_num(ratio, posinf=0) * p_bar[1]) > tol.HULL_LEAST_Z)
    ratio = np.where(usable, ratio, np.minimum(ratio, 1))
    slope, offset = hull.potential.band(p_bar, ratio)
    least = (sign * offset).min(axis=0) - tol.HULL_MARGIN
    slack = 2 * np.maximum(hull.potential(ratio * p_bar[1]), program.upper[at_inlet]) * (holds != hull.always)
    lower = np.where(usable | (sign > 0), least - slack, -np.inf)
    rows = program.add_rows(len(ratio), lower=lower, name=name, at=hull.at(chosen))
    program.add_terms(rows, at_inlet, sign)
    program.add_terms(rows, hull.at_from[chosen], -sign * slope)
    program.add_terms(rows, holds, -slack)


def drop_bounds(hull: Hull, program: Program, ranges: Ranges) -> None:
    """`phi_from - phi_in` lies between what `min_drop` takes at the lowest pressure and `max_drop` at the highest."""
    links, phi = hull.gas.links, hull.potential
    sides = [("min_drop", 1, links.min_drop_bar), ("max_drop", -1, links.max_drop_bar)]
    for (name, sign, drops_bar), p_bar in zip(sides, ranges.p_from, strict=True):
        drop_bar = drops_bar[hull.step, hull.link]
        chosen = np.isfinite(drop_bar) & (drop_bar > 0)
        limit = sign * (phi(p_bar) - phi(np.maximum(p_bar - drop_bar, 0)))[chosen] - tol.HULL_MARGIN
        anyway = -np.maximum(program.upper[hull.at_from], program.upper[hull.at_inlet])[chosen]
        rows = program.add_rows(len(limit), lower=anyway, name=name, at=hull.at(chosen))
        program.add_terms(rows, [hull.at_from[chosen], hull.at_inlet[chosen]], [[sign], [-sign]])
        program.add_terms(rows, hull.runs[chosen], anyway - limit)


def differential_bands(hull: Hull, program: Program) -> None:
    """`phi_one <= phi(P_other + max_differential)` at each end of a valve, as a line in `phi_other`."""
    if not len(hull.valve):
        return
    links, at = hull.gas.links, Index(hull.step, hull.gas.links, hull.valve)
    most_bar, ends = links.max_differential_bar[hull.step, hull.valve], (links.from_node, links.to_node)
    for one, other in (hull.phi[np.array(nodes)[:, hull.valve]] for nodes in (ends, ends[::-1])):
        low, high, top = hull.potential.pressure_bar(np.array([program.lower[other], *program.upper[[other, one]]]))
        # Where `P_other + max_differential` passes the top of the one end's range, that top is the closer limit.
        rise_bar = np.minimum(most_bar, top - low)
        slope, offset = hull.potential.band(np.array([low, np.minimum(high, top - rise_bar)]), 1.0, rise_bar)
        rows = program.add_rows(len(one), upper=offset[1] + tol.HULL_MARGIN, name="valve_differential", at=at)
        program.add_terms(rows, one)
        program.add_terms(rows, other, -slope)


def power_cones(hull: Hull, program: Program, ranges: Ranges) -> Floats:
    """`least_work mdot <= power <= most_work mdot`, and `min_power`, while running. Returns the largest power in MW."""
    place, machines, p_from, p_in = hull.machine_place, hull.gas.compressors, ranges.p_from, ranges.p_in
    if not len(place):
        return np.empty(0)
    runs, ones, at = hull.runs[place], np.ones(len(place)), hull.at(place)
    ratio = [np.maximum(ranges.ratio[0], p_in[0] / p_from[1]), np.minimum(ranges.ratio[1], p_in[1] / p_from[0])]
    corners = hull.work_mj_per_kg(np.sort(ratio, axis=0)[:, None, place], p_from[:, place]) * hull.gas.mdot_unit
    largest_mw = np.abs(ranges.flow[:, place]).max(axis=0) * np.abs(corners).max(axis=(0, 1))
    slack = np.where(runs == hull.always, 0, largest_mw)
    for name, sign, work in [("least_work", 1, corners.min(axis=(0, 1))), ("most_work", -1, corners.max(axis=(0, 1)))]:
        rows = program.add_rows(len(place), lower=-slack, name=name, at=at)
        program.add_terms(rows, [hull.power, hull.flow[place], runs], [sign * ones, -sign * work, -slack])
    rows = program.add_rows(len(place), lower=0, name="min_shaft_power", at=at)
    program.add_terms(rows, [hull.power, runs], [ones, -machines.min_power_mw[hull.step, hull.machine]])
    return np.minimum(largest_mw, machines.max_power_mw[hull.step, hull.machine])


def fuel_envelopes(hull: Hull, program: Program, top_mw: Floats) -> None:
    """The fuel lies above the tangents of `c0 + c1 power + c2 power^2`, and below its chord up to `top_mw`."""
    if not len(top_mw):
        return
    c0, c1, c2 = hull.gas.compressors.fuel_gj[:, hull.step, hull.machine]
    columns = np.array([hull.flows.fuel[0, hull.machine], hull.runs[hull.machine_place], hull.power])
    touch_mw, at = np.linspace(0, top_mw, tol.HULL_FUEL_TANGENTS), hull.at(hull.machine_place)
    tangents = program.add_rows(touch_mw.shape, lower=-c2 * touch_mw**2, name="fuel_tangent", at=at)
    chord = program.add_rows(len(top_mw), upper=0, name="fuel_chord", at=at)
    for rows, slope in [(tangents, c1 + 2 * c2 * touch_mw), (chord, c1 + c2 * top_mw)]:
        for column, coefficient in zip(columns, (1.0, -c0, -slope), strict=True):
            program.add_terms(rows, column, coefficient)
