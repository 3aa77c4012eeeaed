"""Pressures and the exact equations, on top of the mass balance.

The variables are squared pressures, in which ratio limits are linear and a pipe's law nearly separates. A link first
takes the pressure from `P_from` to `P_in`, by a ratio, a drop or a lift, and then to `P_to`, by friction and height.

Sources: the physical models in pandapipes' manual, and the mathematical model in that of GasModels.jl.
"""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from ..._case.gas import GasSolution, Kind
from ..._program import Index
from ..equations import Equations
from .flows import Flows
from .laws import LinkLaws, work_mj_per_kg
from .pressures import at_links, has_differential, has_ratio, places, preset_pressures, pressure_range_bar


class Physics:
    """Adds the pieces to the flows' program. Their arrays are [steps, ...], with -1 where there is no row or column."""

    def __init__(self, flows: Flows) -> None:
        self.flows, self.program, self.gas, self.steps = flows, flows.program, flows.gas, flows.steps
        self.equations: list[Equations] = []
        self.square = squared_pressures(flows)
        self.at_from, self.at_to = self.square[:, self.gas.links.from_node], self.square[:, self.gas.links.to_node]
        self.at_inlet = inlet_pressures(flows, self.at_from, self.at_to)
        self.running, self.bypassed = flows.add_positions()
        self.running_rows = flows.add_running_pressures(self.square, self.squared, self.running)
        self.preset_rows = preset_pressures(flows, self.square, self.squared, self.running, self.bypassed)
        self.always = int(self.program.add_columns(1, 1, 1, name="one")[0])
        self.law_rows = pipe_law(self)
        self.ratio_rows = ratio_limits(self)
        drop_limits(self)
        self.differential = valve_differentials(self)
        pump_curves(self)
        self.power, self.least_power_rows = compressor_power(self)
        fuel_curves(self)
        held_masses(self)

    def bar(self, square: Floats) -> Floats:
        return np.sqrt(np.maximum(square, tol.LEAST_SQUARE) * self.gas.square_unit)

    def squared(self, p_bar: Floats) -> Floats:
        return p_bar**2 / self.gas.square_unit

    def runs(self, chosen: Bools) -> Ints:
        """The column that is 1 while each chosen link runs."""
        return np.where(self.running >= 0, self.running, self.always)[chosen]

    def metered(self) -> tuple[Bools, Bools]:
        """The compressors whose power matters, among the compressors and among the links."""
        machines, links = self.gas.compressors, np.zeros(self.flows.usable.shape, bool)
        links[:, machines.link] = self.flows.usable[:, machines.link] & machines.metered
        return links[:, machines.link], links

    def given_positions(self) -> tuple[Ints, Floats]:
        """The switches' columns, and their values in the user's net."""
        switches = self.running >= 0
        opened = ~self.gas.links.starts_closed[self.steps][switches]
        return np.append(self.running[switches], self.bypassed[switches]), np.append(opened, np.zeros(len(opened)))

    def start(self, x: Floats) -> None:
        """Fill in a point from which to linearise: no flow, at about the net's own pressure."""
        x[self.flows.flow] = 0
        low, high = self.program.lower[self.square], self.program.upper[self.square]
        middle = (low + np.minimum(high, self.squared(np.array(self.gas.typical_bar)))) / 2
        held = self.gas.nodes.held_bar[self.steps]
        if not np.isnan(held).all():
            middle[:] = np.nanmax(self.squared(held))
        x[self.square] = np.clip(middle, low, high)
        x[self.at_inlet] = x[self.at_from]

    def solution(self, x: Floats, row_dual: Floats) -> GasSolution:
        p_bar, p_in_bar = self.bar(x[self.square]), self.bar(x[self.at_inlet])
        return self.flows.solution(x, row_dual, p_bar, p_in_bar, (self.running, self.bypassed))


def squared_pressures(flows: Flows) -> Ints:
    """`min^2 <= P^2 <= max^2` at each node (GasModels.jl)."""
    low, high = (p_bar**2 / flows.gas.square_unit for p_bar in pressure_range_bar(flows.gas, flows.steps))
    at = Index.grid(flows.steps, flows.gas.nodes)
    return flows.program.add_columns(low.shape, low, high, name="squared_pressure", at=at)


def inlet_pressures(flows: Flows, at_from: Ints, at_to: Ints) -> Ints:
    """`P_in^2` of each link. In a pipe it is `P_from^2` itself."""
    program, driven, at_inlet = flows.program, has_ratio(flows), at_from.copy()
    most = tol.INLET_HEADROOM * np.maximum(program.upper[at_from], program.upper[at_to])[driven]
    at_inlet[driven] = program.add_columns(
        len(most), tol.LEAST_INLET_SQUARE, most, name="squared_inlet_pressure", at=at_links(flows, driven)
    )
    return at_inlet


def pipe_law(physics: Physics) -> Ints:
    """`P_in^2 - P_to^2 = Z(P_mean) friction(mdot) - height_gain` on every link (pandapipes, Pipe). See `laws.py`."""
    program, gas, flows, usable = physics.program, physics.gas, physics.flows, physics.flows.usable
    step, link = places(flows, usable)
    laws = LinkLaws(gas, step, link)

    def loss(flow: Floats, *squares: Floats) -> Floats:
        return laws.loss_bar2(flow * gas.mdot_unit, *map(physics.bar, squares)) / gas.square_unit

    rows = program.add_rows(len(link), 0, 0, name="pipe_law", at=Index(step, gas.links, link))
    program.add_terms(rows, physics.at_inlet[usable], -1)
    program.add_terms(rows, physics.at_to[usable])
    columns = np.array([flows.flow, physics.at_from, physics.at_inlet, physics.at_to])[:, usable]
    physics.equations.append(Equations(rows, step, columns, loss, flows=(0,)))
    by_link = np.full(usable.shape, -1)
    by_link[usable] = rows
    return by_link


def held_masses(physics: Physics) -> None:
    """`held = volume * density(P_mean)` in each pipe that is in service, where the day has linepack."""
    program, gas, flows, pipes = physics.program, physics.gas, physics.flows, physics.gas.linepack
    if pipes is None:
        return
    connected = pipes.connected[physics.steps]
    step, pipe = places(flows, connected)
    # These ranges only repeat the limits on pressure, and would share their duals and keep them from giving.
    for columns in (flows.held, flows.packing[connected]):
        program.lower[columns], program.upper[columns] = -np.inf, np.inf
    # A large pipe's row is in the measure of squared pressures, so that the one tolerance can be met.
    per_square = pipes.kg_per_bar[step, pipe] / gas.held_unit_kg * gas.square_unit / (2 * gas.typical_bar)
    scale = 1 / np.maximum(per_square, 1)

    def mass(at_from: Floats, at_to: Floats) -> Floats:
        return pipes.mass_kg(step, physics.bar(at_from), physics.bar(at_to), pipe) * scale / gas.held_unit_kg

    rows = program.add_rows(len(pipe), 0, 0, name="held_mass", at=Index(step, pipes, pipe))
    program.add_terms(rows, flows.held[connected], -scale)
    columns = np.array([physics.square[:, node][connected] for node in (pipes.from_node, pipes.to_node)])
    physics.equations.append(Equations(rows, step, columns, mass, curved=(0, 1)))


def ratio_limits(physics: Physics) -> Ints:
    """`min_ratio <= P_in / P_from <= max_ratio` while running, 1 while bypassed, and free while closed (GasModels.jl).

    An open valve has the ratio 1, and a regulator any up to 1. Returns the rows [2, steps, L] of a running link.
    """
    links, steps, bypass = physics.gas.links, physics.steps, physics.flows.has_bypass
    chosen = has_ratio(physics.flows) & (links.kind[steps] != Kind.PUMP)
    rows = np.full((2, *chosen.shape), -1)
    for side, (end, sign, ratio) in enumerate(
        [("min", 1, links.min_ratio[steps]), ("max", -1, links.max_ratio[steps])]
    ):
        limited = chosen & np.isfinite(ratio)
        rows[side, limited] = _ratio_rows(physics, f"{end}_ratio", limited, sign, ratio[limited], physics.runs(limited))
        _ratio_rows(physics, f"{end}_bypass_ratio", bypass, sign, np.ones(bypass.sum()), physics.bypassed[bypass])
    return rows


def _ratio_rows(physics: Physics, name: str, chosen: Bools, sign: int, ratio: Floats, holds: Ints) -> Ints:
    """`sign (P_in^2 - ratio^2 P_from^2) >= 0` while the column `holds` is 1."""
    program, at_inlet, at_from = physics.program, physics.at_inlet[chosen], physics.at_from[chosen]
    slack = np.maximum(program.upper[at_inlet], ratio**2 * program.upper[at_from]) * (holds != physics.always)
    rows = program.add_rows(len(ratio), lower=-slack, name=name, at=at_links(physics.flows, chosen))
    program.add_terms(rows, at_inlet, sign)
    program.add_terms(rows, at_from, -sign * ratio**2)
    program.add_terms(rows, holds, -slack)
    return rows


def drop_limits(physics: Physics) -> None:
    """`min_drop <= P_from - P_in <= max_drop` while a regulator runs, as for GasLib's control valves."""
    program, links = physics.program, physics.gas.links
    low, high = links.min_drop_bar[physics.steps], links.max_drop_bar[physics.steps]
    chosen = physics.flows.usable & ((low > 0) | np.isfinite(high))
    drop = _difference_bar(physics, "pressure_drop", chosen, physics.at_inlet, np.inf)
    widest_bar = physics.bar(program.upper[physics.at_inlet[chosen]])
    for name, sign, limit_bar in [("min_drop", 1, low[chosen]), ("max_drop", -1, np.minimum(high[chosen], widest_bar))]:
        rows = program.add_rows(len(drop), lower=-widest_bar, name=name, at=at_links(physics.flows, chosen))
        program.add_terms(rows, drop, sign)
        program.add_terms(rows, physics.runs(chosen), -sign * limit_bar - widest_bar)


def valve_differentials(physics: Physics) -> Ints:
    """`|P_from - P_to| <= max_differential`, as for GasLib's valves. Returns the differences' columns."""
    chosen = has_differential(physics.flows)
    columns, most_bar = np.full(chosen.shape, -1), physics.gas.links.max_differential_bar[physics.steps][chosen]
    columns[chosen] = _difference_bar(physics, "valve_differential", chosen, physics.at_to, most_bar)
    return columns


def _difference_bar(physics: Physics, name: str, chosen: Bools, behind: Ints, most_bar: Floats | float) -> Ints:
    """Columns for `P_from` less the pressure whose square is `behind`."""
    program, at, step = physics.program, at_links(physics.flows, chosen), places(physics.flows, chosen)[0]
    difference = program.add_columns(len(step), -most_bar, most_bar, name=f"{name}_bar", at=at)
    rows = program.add_rows(len(step), 0, 0, name=name, at=at)
    # In the measure of squared pressures, so that one penalty suits this row and the pipes'.
    per_bar = 2 * physics.gas.typical_bar / physics.gas.square_unit
    program.add_terms(rows, difference, -per_bar)

    def apart(before: Floats, after: Floats) -> Floats:
        return (physics.bar(before) - physics.bar(after)) * per_bar

    columns = np.array([physics.at_from[chosen], behind[chosen]])
    physics.equations.append(Equations(rows, step, columns, apart, curved=()))
    return difference


def pump_curves(physics: Physics) -> None:
    """`P_in = P_from + lift(volume flow)`, and no lift for reverse flow (pandapipes, Pump)."""
    gas, flows = physics.gas, physics.flows
    chosen = flows.usable & (gas.links.kind[physics.steps] == Kind.PUMP)
    step, link = places(flows, chosen)
    laws = LinkLaws(gas, step, link)

    def lifted(flow: Floats, square: Floats, direction: Floats) -> Floats:
        lift_bar = laws.pump_lift_bar(flow * gas.mdot_unit, physics.bar(square)) * (direction > -tol.REVERSE_FLOW)
        return physics.squared(physics.bar(square) + lift_bar)

    rows = physics.program.add_rows(len(link), 0, 0, name="pump_curve", at=Index(step, gas.links, link))
    physics.program.add_terms(rows, physics.at_inlet[chosen], -1)
    columns = np.array([flows.flow, physics.at_from, flows.flow])[:, chosen]
    physics.equations.append(Equations(rows, step, columns, lifted, switches=(2,)))


def compressor_power(physics: Physics) -> tuple[Ints, Ints]:
    """`power = mdot (k1 ratio^alpha - k2)`, within its limits while running (pandapipes, Compressor).

    Returns the power's columns and the rows of its lower limit, both [steps, C].
    """
    program, gas, machines = physics.program, physics.gas, physics.gas.compressors
    metered, chosen = physics.metered()
    place, runs, at = places(physics.flows, metered), physics.runs(chosen), at_links(physics.flows, chosen)
    power, least = np.full((2, *metered.shape), -1)
    power[metered] = program.add_columns(len(runs), -np.inf, machines.max_power_mw[place], name="shaft_power_mw", at=at)
    least[metered] = program.add_rows(len(runs), lower=0, name="min_shaft_power", at=at)
    program.add_terms(least[metered], power[metered])
    program.add_terms(least[metered], runs, -machines.min_power_mw[place])

    def shaft_power(flow: Floats, before: Floats, after: Floats, running: Floats) -> Floats:
        work = work_mj_per_kg(gas, *place, physics.bar(after) / physics.bar(before), physics.bar(before))
        return running * flow * gas.mdot_unit * work

    rows = program.add_rows(len(runs), 0, 0, name="compressor_power", at=at)
    program.add_terms(rows, power[metered], -1)
    columns = np.array([physics.flows.flow[chosen], physics.at_from[chosen], physics.at_inlet[chosen], runs])
    physics.equations.append(Equations(rows, place[0], columns, shaft_power, curved=(0, 1, 2)))
    return power, least


def fuel_curves(physics: Physics) -> None:
    """`fuel = c0 + c1 power + c2 power^2` while a compressor runs (Cui et al. 2016)."""
    metered, chosen = physics.metered()
    (step, machine), power = places(physics.flows, metered), physics.power[metered]
    c0, c1, c2 = physics.gas.compressors.fuel_gj[:, step, machine]
    rows = physics.program.add_rows(len(step), 0, 0, name="compressor_fuel", at=at_links(physics.flows, chosen))
    columns = [physics.flows.fuel[metered], physics.runs(chosen), power]
    physics.program.add_terms(rows, columns, [-np.ones(len(step)), c0, c1])
    physics.equations.append(Equations(rows, step, power[None], lambda power_mw: c2 * power_mw**2, curved=()))
