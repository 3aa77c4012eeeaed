"""The mass balance of the gas net, in eur per hour. On its own it is a relaxation of the physics."""

from collections.abc import Callable

import numpy as np

from ..._arrays import Floats, Ints
from ..._case import Case
from ..._case.gas import GasSolution
from ..links import Ties
from ..program import Program
from .laws import work_mj_per_kg


class Flows:
    """Adds the steps to a program. It reads the units' heat from `ties`, and puts the storage columns there."""

    def __init__(self, program: Program, case: Case, steps: range, ties: Ties) -> None:
        assert case.gas is not None
        self.program, self.gas, self.steps = program, case.gas, steps
        terminals, links, unit = case.gas.terminals, case.gas.links, case.gas.mdot_unit
        self.gj_per_h = np.nan_to_num(case.gas.fluid.gj_per_h_per_kg_per_s) * unit
        low, high = terminals.min_mdot[steps] / unit, terminals.max_mdot[steps] / unit
        cost = terminals.price_eur_per_gj[steps] * self.gj_per_h
        self.terminal = program.add_columns(low.shape, low, high, cost=cost)
        program.offset -= float((cost * terminals.unpaid_mdot[steps]).sum()) / unit
        ties.withdrawal[:] = self.terminal[:, case.gas.stores.terminal]

        self.usable = links.usable[steps]
        self.has_bypass = links.may_bypass & self.usable
        low, high = links.min_mdot[steps] / unit, links.max_mdot[steps] / unit
        low = np.where(self.has_bypass, -high, np.where(links.switchable, np.minimum(low, 0), low))
        high = np.where(links.switchable, np.maximum(high, 0), high)
        self.flow = program.add_columns(low.shape, np.where(self.usable, low, 0), np.where(self.usable, high, 0))

        self.balance = program.add_rows((len(steps), len(case.gas.nodes.ambient_bar)), 0, 0)
        program.add_terms(self.balance[:, terminals.node], self.terminal)
        program.add_terms(self.balance[:, links.from_node], self.flow, -1)
        program.add_terms(self.balance[:, links.to_node], self.flow)
        self._add_fuel(case, ties)

    def _add_fuel(self, case: Case, ties: Ties) -> None:
        """A sink that feeds units or compressors draws the sum of their heat."""
        program, machines, steps = self.program, self.gas.compressors, self.steps
        burns = self.gas.terminals.burns
        rows = np.full(self.terminal.shape, -1)
        rows[:, burns] = program.add_rows(rows[:, burns].shape, 0, 0)
        program.add_terms(rows[:, burns], self.terminal[:, burns], self.gj_per_h)
        if case.power is not None:
            sink = case.power.units.gas_sink
            program.add_terms(rows[:, sink[sink >= 0]], ties.heat[:, sink >= 0])
        c0, c1, c2 = machines.fuel_gj[:, steps]
        least_mw, most_mw = machines.min_power_mw[steps], np.minimum(machines.max_power_mw[steps], 1e6)
        usable = self.usable[:, machines.link]
        least_gj = (c0 + c1 * least_mw + c2 * least_mw**2) * (usable & ~self.gas.links.switchable[machines.link])
        most_gj = (c0 + c1 * most_mw + c2 * most_mw**2) * usable
        self.fuel = program.add_columns(c0.shape, least_gj, np.where(most_gj < 1e6, most_gj, np.inf))
        fuelled = machines.fuel_terminal >= 0
        program.add_terms(rows[:, machines.fuel_terminal[fuelled]], self.fuel[:, fuelled])

    def add_positions(self) -> tuple[Ints, Ints]:
        """Binary columns [steps, L] for running and for bypassed, where a link may switch, and -1 elsewhere.

        `min * running - max * bypassed <= flow <= max * (running + bypassed)`
        """
        program, links = self.program, self.gas.links
        switches = links.switchable & self.usable
        running, bypassed = np.full((2, *switches.shape), -1)
        count = int(switches.sum())
        running[switches] = program.add_columns(count, 0, 1, integer=True)
        bypassed[switches] = program.add_columns(count, 0, self.has_bypass[switches], integer=True)
        low, high = (limit[self.steps][switches] / self.gas.mdot_unit for limit in (links.min_mdot, links.max_mdot))
        one_position, above, below = program.add_rows(count, upper=1), *program.add_rows((2, count), lower=0)
        program.add_terms(one_position, [running[switches], bypassed[switches]])
        columns = [self.flow[switches], running[switches], bypassed[switches]]
        program.add_terms(above, columns, [np.ones(count), -low, high])
        program.add_terms(below, columns, [-np.ones(count), high, high])
        return running, bypassed

    def add_running_pressures(self, pressure: Ints, stated: Callable[[Floats], Floats], running: Ints) -> Ints:
        """The limits on inlet and outlet that hold while a link runs. `stated` turns bar into the columns' measure.

        Returns the rows [2, steps, L], with -1 where there is none.
        """
        program, links, ambient_bar = self.program, self.gas.links, self.gas.nodes.ambient_bar
        rows = np.full((2, *self.usable.shape), -1)
        for side, (sign, node, gauge_bar) in enumerate(
            [(1, links.from_node, links.min_inlet_gauge_bar), (-1, links.to_node, links.max_outlet_gauge_bar)]
        ):
            column, limit_bar = pressure[:, node], gauge_bar[self.steps] + ambient_bar[node]
            anyway = sign * (program.lower if sign > 0 else program.upper)[column]
            limit = sign * stated(np.minimum(limit_bar, self.gas.nodes.max_bar[self.steps][:, node] + (sign > 0)))
            chosen = self.usable & (limit > anyway + 1e-9)
            switches = (running >= 0)[chosen]
            row = rows[side, chosen] = program.add_rows(
                len(switches), lower=np.where(switches, anyway[chosen], limit[chosen])
            )
            program.add_terms(row, column[chosen], sign)
            program.add_terms(row, running[chosen], (anyway - limit)[chosen] * switches)
        return rows

    def solution(
        self, x: Floats, row_dual: Floats, p_bar: Floats, p_in_bar: Floats, positions: tuple[Ints, Ints]
    ) -> GasSolution:
        gas, steps, machines = self.gas, self.steps, self.gas.compressors
        running = self.usable & ((positions[0] < 0) | (x[positions[0]] > 0.5))
        bypassed = (positions[1] >= 0) & (x[positions[1]] > 0.5)
        supplied = gas.nodes.supplied[steps]
        p_from_bar = p_bar[:, gas.links.from_node]
        ratio = np.where(running, p_in_bar / p_from_bar, np.where(bypassed, 1.0, np.nan))
        ratio = np.where(running, np.clip(ratio, gas.links.min_ratio[steps], gas.links.max_ratio[steps]), ratio)
        flow, terminal = (
            np.clip(x[columns], self.program.lower[columns], self.program.upper[columns]) * gas.mdot_unit + 0.0
            for columns in (self.flow, self.terminal)
        )
        places = np.array(steps)[:, None], np.arange(len(machines.link))
        work = work_mj_per_kg(gas, *places, ratio[:, machines.link], p_from_bar[:, machines.link])
        return GasSolution(
            p_bar=np.where(supplied, p_bar, np.nan),
            price_eur_per_gj=np.where(supplied, row_dual[self.balance] / (self.gj_per_h or np.nan), np.nan) + 0.0,
            link_mdot=flow * (running | bypassed),
            ratio=ratio,
            running=running,
            bypassed=bypassed,
            terminal_mdot=terminal,
            power_mw=np.where(running[:, machines.link], work * flow[:, machines.link], 0.0),
        )
