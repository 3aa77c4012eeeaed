"""Pressures and the exact equations, on top of the mass balance.

The variables are squared pressures, in which ratio limits are linear and a pipe's law nearly separates.
"""

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._case.gas import GasCase, GasSolution, Kind
from ..equations import Equations
from .flows import Flows
from .laws import LinkLaws, work_mj_per_kg


def pressure_range_bar(gas: GasCase, steps: range) -> tuple[Floats, Floats]:
    """The range [steps, N] of each node. A held pressure outside its limits gives an empty range."""
    nodes = gas.nodes
    low, high = np.fmax(nodes.min_bar, nodes.held_bar)[steps], np.fmin(nodes.max_bar, nodes.held_bar)[steps]
    return np.where(nodes.supplied[steps], low, gas.typical_bar), np.where(nodes.supplied[steps], high, gas.typical_bar)


def has_ratio(flows: Flows) -> Bools:
    """The links [steps, L] whose inlet pressure may differ from that of their from-junction."""
    links = flows.gas.links
    return flows.usable & ((links.kind[flows.steps] != Kind.PASSIVE) | links.switchable)


class Physics:
    def __init__(self, flows: Flows) -> None:
        self.flows, self.program, self.gas, self.steps = flows, flows.program, flows.gas, flows.steps
        self.equations: list[Equations] = []
        links, unit = self.gas.links, self.gas.square_unit
        low, high = pressure_range_bar(self.gas, self.steps)
        self.square = self.program.add_columns(low.shape, low**2 / unit, high**2 / unit)
        self.at_from, self.at_to = self.square[:, links.from_node], self.square[:, links.to_node]
        self.at_inlet = self.at_from.copy()
        driven = has_ratio(flows)
        # Twice the highest pressure leaves room for any height behind the inlet.
        self._most = 2 * np.maximum(self.program.upper[self.at_from], self.program.upper[self.at_to])
        self.at_inlet[driven] = self.program.add_columns(int(driven.sum()), 1e-3, self._most[driven])
        self.running, self.bypassed = flows.add_positions()
        self.running_rows = flows.add_running_pressures(self.square, lambda p_bar: p_bar**2 / unit, self.running)
        self._always = self.program.add_columns(1, 1, 1)[0]
        self._add_losses()
        self.ratio_rows = np.full((2, *driven.shape), -1)
        self._add_ratios(driven & (links.kind[self.steps] != Kind.PUMP))
        self._add_drops()
        self._add_pumps()
        self._add_power()

    def _bar(self, square: Floats) -> Floats:
        return np.sqrt(np.maximum(square, 1e-6) * self.gas.square_unit)

    def _places(self, chosen: Bools) -> tuple[Ints, Ints]:
        place, item = np.nonzero(chosen)
        return place + self.steps.start, item

    def _runs(self, chosen: Bools) -> Ints:
        return np.where(self.running >= 0, self.running, self._always)[chosen]

    def _add_losses(self) -> None:
        usable, gas = self.flows.usable, self.gas
        rows = self.program.add_rows(int(usable.sum()), 0, 0)
        self.program.add_terms(rows, self.at_inlet[usable], -1)
        self.program.add_terms(rows, self.at_to[usable])
        laws = LinkLaws(gas, *self._places(usable))

        def loss(flow: Floats, *squares: Floats) -> Floats:
            return laws.loss_bar2(flow * gas.mdot_unit, *map(self._bar, squares)) / gas.square_unit

        columns = np.array([self.flows.flow, self.at_from, self.at_inlet, self.at_to])[:, usable]
        self.equations.append(Equations(rows, self._places(usable)[0], columns, loss, flows=(0,)))

    def _add_ratios(self, chosen: Bools) -> None:
        """`min_ratio <= P_in / P_from <= max_ratio` while running, and 1 while bypassed."""
        links = self.gas.links
        for side, (sign, ratio) in enumerate([(1, links.min_ratio[self.steps]), (-1, links.max_ratio[self.steps])]):
            limited = chosen & np.isfinite(ratio)
            self.ratio_rows[side, limited] = self._add_ratio_limit(limited, sign, ratio[limited], self._runs(limited))
            bypass = self.flows.has_bypass
            self._add_ratio_limit(bypass, sign, np.ones(bypass.sum()), self.bypassed[bypass])

    def _add_ratio_limit(self, chosen: Bools, sign: int, ratio: Floats, holds: Ints) -> Ints:
        widest = np.maximum(self._most[chosen], ratio**2 * self.program.upper[self.at_from[chosen]])
        slack = np.where(holds == self._always, 0, widest)
        rows = self.program.add_rows(len(ratio), lower=-slack)
        self.program.add_terms(rows, self.at_inlet[chosen], sign)
        self.program.add_terms(rows, self.at_from[chosen], -sign * ratio**2)
        self.program.add_terms(rows, holds, -slack)
        return rows

    def _add_drops(self) -> None:
        """`min_drop <= P_from - P_in <= max_drop` while a regulator runs."""
        links, program = self.gas.links, self.program
        low, high = links.min_drop_bar[self.steps], links.max_drop_bar[self.steps]
        chosen = self.flows.usable & ((low > 0) | np.isfinite(high))
        drop = program.add_columns(int(chosen.sum()), -np.inf)
        rows = program.add_rows(len(drop), 0, 0)
        program.add_terms(rows, drop, -1)
        columns = np.array([self.at_from[chosen], self.at_inlet[chosen]])

        def drop_bar(before: Floats, after: Floats) -> Floats:
            return self._bar(before) - self._bar(after)

        self.equations.append(Equations(rows, self._places(chosen)[0], columns, drop_bar, curved=()))
        widest_bar = self._bar(self._most[chosen])
        for sign, limit_bar in [(1, low[chosen]), (-1, np.minimum(high[chosen], widest_bar))]:
            rows = program.add_rows(len(drop), lower=-widest_bar)
            program.add_terms(rows, drop, sign)
            program.add_terms(rows, self._runs(chosen), -sign * limit_bar - widest_bar)

    def _add_pumps(self) -> None:
        """`P_in = P_from + lift`. As in pandapipes, reverse flow passes without lift."""
        chosen = self.flows.usable & (self.gas.links.kind[self.steps] == Kind.PUMP)
        rows = self.program.add_rows(int(chosen.sum()), 0, 0)
        self.program.add_terms(rows, self.at_inlet[chosen], -1)
        laws = LinkLaws(self.gas, *self._places(chosen))

        def lifted(flow: Floats, square: Floats, direction: Floats) -> Floats:
            lift_bar = laws.pump_lift_bar(flow * self.gas.mdot_unit, self._bar(square)) * (direction > -1e-7)
            return (self._bar(square) + lift_bar) ** 2 / self.gas.square_unit

        columns = np.array([self.flows.flow, self.at_from, self.flows.flow])[:, chosen]
        self.equations.append(Equations(rows, self._places(chosen)[0], columns, lifted, switches=(2,)))

    def _add_power(self) -> None:
        """`power = mdot * work(ratio)` within its limits, and `fuel = c0 + c1 power + c2 power^2`, while running."""
        gas, program, machines = self.gas, self.program, self.gas.compressors
        metered = self.flows.usable[:, machines.link] & machines.metered
        chosen = np.zeros(self.flows.usable.shape, bool)
        chosen[:, machines.link] = metered
        places, runs = self._places(metered), self._runs(chosen)
        self.power = np.full(metered.shape, -1)
        self.least_power_rows = np.full(metered.shape, -1)
        power = self.power[metered] = program.add_columns(len(runs), -np.inf, machines.max_power_mw[places])
        least = self.least_power_rows[metered] = program.add_rows(len(runs), lower=0)
        program.add_terms(least, power)
        program.add_terms(least, runs, -machines.min_power_mw[places])

        def shaft_power(flow: Floats, before: Floats, after: Floats, running: Floats) -> Floats:
            work = work_mj_per_kg(gas, *places, self._bar(after) / self._bar(before), self._bar(before))
            return running * flow * gas.mdot_unit * work

        rows = program.add_rows(len(runs), 0, 0)
        program.add_terms(rows, power, -1)
        columns = np.array([self.flows.flow[chosen], self.at_from[chosen], self.at_inlet[chosen], runs])
        self.equations.append(Equations(rows, places[0], columns, shaft_power, curved=(0, 1, 2)))
        c0, c1, c2 = machines.fuel_gj[:, places[0], places[1]]
        rows = program.add_rows(len(runs), 0, 0)
        program.add_terms(rows, [self.flows.fuel[metered], runs, power], [-np.ones(len(runs)), c0, c1])
        self.equations.append(Equations(rows, places[0], power[None], lambda power_mw: c2 * power_mw**2, curved=()))

    def add_preferences(self, weight: float) -> None:
        """Choose among equally cheap states: no needless lift, and free pressures near their set points."""
        program, kind = self.program, self.gas.links.kind[self.steps]
        lifts = self.flows.usable & ((kind == Kind.COMPRESSOR) | (kind == Kind.FLOW_CONTROL))
        direction = np.where(self.gas.links.max_mdot[self.steps][lifts] < 0, -1, 1)
        lift = program.add_columns(len(direction), cost=np.where(kind[lifts] == Kind.COMPRESSOR, 1, 10) * weight)
        rows = program.add_rows(len(lift), lower=0)
        program.add_terms(
            rows, [lift, self.at_inlet[lifts], self.at_from[lifts]], [abs(direction), -direction, direction]
        )
        wanted = self.gas.nodes.preferred_bar[self.steps] ** 2 / self.gas.square_unit
        given = ~np.isnan(wanted)
        rows = program.add_rows(int(given.sum()), wanted[given], wanted[given])
        program.add_terms(rows, self.square[given])
        program.add_terms(rows, program.add_columns((2, len(rows)), cost=weight / 10), [[1], [-1]])

    def given_positions(self) -> tuple[Ints, Floats]:
        """The switches' columns, and their values in the user's net."""
        switches = self.running >= 0
        opened = ~self.gas.links.starts_closed[self.steps][switches]
        return np.append(self.running[switches], self.bypassed[switches]), np.append(opened, np.zeros(len(opened)))

    def start(self, x: Floats) -> None:
        """Fill in a point from which to linearise: no flow, at about the net's own pressure."""
        x[self.flows.flow] = 0
        middle = (self.program.lower + np.minimum(self.program.upper, 1000))[self.square] / 2
        held = self.gas.nodes.held_bar[self.steps]
        if not np.isnan(held).all():
            middle[:] = np.nanmax(held) ** 2 / self.gas.square_unit
        x[self.square] = np.clip(middle, self.program.lower[self.square], self.program.upper[self.square])
        x[self.at_inlet] = x[self.at_from]

    def solution(self, x: Floats, row_dual: Floats) -> GasSolution:
        p_bar, p_in_bar = self._bar(x[self.square]), self._bar(x[self.at_inlet])
        return self.flows.solution(x, row_dual, p_bar, p_in_bar, (self.running, self.bypassed))
