"""The mass balance of the gas net, in eur per hour. On its own it is a relaxation of the physics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._case import Case
from ..._case.gas import GasCase, GasSolution, Linepack
from ..._limits.linking import LinkingColumns
from ..._program import Index, Program
from .laws import work_mj_per_kg

_NO_LIMIT = 1e6


def mass_balance(program: Program, case: Case, gas: GasCase, steps: range, linking: LinkingColumns) -> "Flows":
    """Add the pieces. They read the units' heat from `linking`, and put the stores' and pipes' columns there."""
    terminal = supplies(program, gas, steps)
    linking.withdrawal[:] = terminal[:, gas.stores.terminal]
    flow = link_flows(program, gas, steps)
    balance = node_balance(program, gas, steps, terminal, flow)
    fuel = compressor_fuel(program, gas, steps)
    gas_sink = np.empty(0, np.int64) if case.power is None else case.power.units.gas_sink
    draw = fuel_draw(program, gas, steps, terminal, (gas_sink, linking.heat), (gas.compressors.fuel_terminal, fuel))
    if gas.linepack is not None:
        linking.packing[:], linking.held[:] = pipe_stores(program, gas, gas.linepack, steps, balance)
    ends = end_flows(program, gas, steps, flow, linking.packing)
    return Flows(program, gas, steps, terminal, flow, balance, fuel, draw, linking.packing, linking.held, ends)


def supplies(program: Program, gas: GasCase, steps: range) -> Ints:
    """`min <= supply <= max` at each terminal, at its price: a well's gas or a sink's curtailment (Cui et al. 2016)."""
    terminals, unit = gas.terminals, gas.mdot_unit
    low, high = terminals.min_mdot[steps] / unit, terminals.max_mdot[steps] / unit
    cost = terminals.price_eur_per_gj[steps] * gj_per_h(gas)
    program.offset -= float((cost * terminals.unpaid_mdot[steps]).sum()) / unit
    return program.add_columns(low.shape, low, high, cost=cost, name="gas_supply", at=Index.grid(steps, terminals))


def link_flows(program: Program, gas: GasCase, steps: range) -> Ints:
    """`min <= flow <= max` on each link in service, widened to whatever a switch's other positions allow."""
    links, usable = gas.links, gas.links.usable[steps]
    low, high = links.min_mdot[steps] / gas.mdot_unit, links.max_mdot[steps] / gas.mdot_unit
    low = np.where(links.may_bypass & usable, -high, np.where(links.switchable, np.minimum(low, 0), low))
    high = np.where(links.switchable, np.maximum(high, 0), high)
    low, high = np.where(usable, low, 0), np.where(usable, high, 0)
    return program.add_columns(low.shape, low, high, name="gas_flow", at=Index.grid(steps, links))


def node_balance(program: Program, gas: GasCase, steps: range, terminal: Ints, flow: Ints) -> Ints:
    """`supplies + inflows - outflows = 0` at each node (Cui et al. 2016)."""
    shape = (len(steps), len(gas.nodes.ambient_bar))
    balance = program.add_rows(shape, 0, 0, name="gas_balance", at=Index.grid(steps, gas.nodes))
    program.add_terms(balance[:, gas.terminals.node], terminal)
    program.add_terms(balance[:, gas.links.from_node], flow, -1)
    program.add_terms(balance[:, gas.links.to_node], flow)
    return balance


def pipe_stores(program: Program, gas: GasCase, pipes: Linepack, steps: range, balance: Ints) -> tuple[Ints, Ints]:
    """Each pipe's packing, of which half is drawn at each end, and its mass, within what the pressure limits allow."""
    low, high = pipes.min_mdot[steps] / gas.mdot_unit, pipes.max_mdot[steps] / gas.mdot_unit
    packing = program.add_columns(low.shape, low, high, name="packing", at=Index.grid(steps, pipes))
    for node in (pipes.from_node, pipes.to_node):
        program.add_terms(balance[:, node], packing, -0.5)
    low, high = pipes.min_kg[steps] / gas.held_unit_kg, pipes.max_kg[steps] / gas.held_unit_kg
    return packing, program.add_columns(low.shape, low, high, name="linepack", at=Index.grid(steps, pipes))


def end_flows(program: Program, gas: GasCase, steps: range, flow: Ints, packing: Ints) -> Ints:
    """`min <= flow +- packing / 2 <= max` at both ends of a pipe. Returns the rows [2, steps, P], or -1."""
    rows, pipes = np.full((2, *packing.shape), -1), gas.linepack
    if pipes is not None:
        mean = flow[:, pipes.link]
        limited = pipes.connected[steps] & np.isfinite([program.lower[mean], program.upper[mean]]).any(axis=0)
        (place, pipe), mean = np.nonzero(limited), mean[limited]
        low, high, at = program.lower[mean], program.upper[mean], Index(steps.start + place, pipes, pipe)
        rows[:, limited] = program.add_rows((2, len(mean)), low, high, name="pipe_end_flow", at=at)
        program.add_terms(rows[:, limited], mean)
        program.add_terms(rows[:, limited], packing[limited], [[0.5], [-0.5]])
    return rows


def compressor_fuel(program: Program, gas: GasCase, steps: range) -> Ints:
    """`fuel(min_power) <= fuel <= fuel(max_power)`. The physics ties it to the power itself."""
    machines, links = gas.compressors, gas.links
    c0, c1, c2 = machines.fuel_gj[:, steps]
    least_mw, most_mw = machines.min_power_mw[steps], np.minimum(machines.max_power_mw[steps], _NO_LIMIT)
    usable = links.usable[steps][:, machines.link]
    least_gj = (c0 + c1 * least_mw + c2 * least_mw**2) * (usable & ~links.switchable[machines.link])
    most_gj = (c0 + c1 * most_mw + c2 * most_mw**2) * usable
    most_gj, at = np.where(most_gj < _NO_LIMIT, most_gj, np.inf), Index.grid(steps, links, machines.link)
    return program.add_columns(c0.shape, least_gj, most_gj, name="compressor_fuel_gj_per_h", at=at)


def fuel_draw(program: Program, gas: GasCase, steps: range, terminal: Ints, *burners: tuple[Ints, Ints]) -> Ints:
    """`draw * heating value = sum of heat` at a sink that feeds units or compressors (Cui et al. 2016).

    Each kind of burner is its sinks, with -1 for none, and the columns of its heat. Returns the rows, or -1.
    """
    burns, rows = np.flatnonzero(gas.terminals.burns), np.full(terminal.shape, -1)
    at = Index.grid(steps, gas.terminals, burns)
    rows[:, burns] = program.add_rows((len(steps), len(burns)), 0, 0, name="fuel_draw", at=at)
    program.add_terms(rows[:, burns], terminal[:, burns], gj_per_h(gas))
    for sink, heat in burners:
        program.add_terms(rows[:, sink[sink >= 0]], heat[:, sink >= 0])
    return rows


def gj_per_h(gas: GasCase) -> float:
    """The heat of one unit of flow, or 0 where nothing needs the heating value."""
    return float(np.nan_to_num(gas.fluid.gj_per_h_per_kg_per_s) * gas.mdot_unit)


@dataclass(frozen=True, eq=False)
class Flows:
    """The columns and rows [steps, ...] of the mass balance, and the pieces that every model of pressures shares."""

    program: Program
    gas: GasCase
    steps: range
    terminal: Ints
    flow: Ints
    balance: Ints
    fuel: Ints
    draw: Ints
    packing: Ints
    held: Ints
    end_rows: Ints

    @property
    def gj_per_h(self) -> float:
        return gj_per_h(self.gas)

    @cached_property
    def usable(self) -> Bools:
        return self.gas.links.usable[self.steps]

    @cached_property
    def has_bypass(self) -> Bools:
        return self.gas.links.may_bypass & self.usable

    def _at(self, chosen: Bools) -> Index:
        place, link = np.nonzero(chosen)
        return Index(self.steps.start + place, self.gas.links, link)

    def add_positions(self) -> tuple[Ints, Ints]:
        """Binary columns [steps, L] for running and for bypassed, where a link may switch, and -1 elsewhere.

        `min * running - max * bypassed <= flow <= max * (running + bypassed)`
        """
        program, links = self.program, self.gas.links
        switches = links.switchable & self.usable
        running, bypassed = np.full((2, *switches.shape), -1)
        count, at = int(switches.sum()), self._at(switches)
        running[switches] = program.add_columns(count, 0, 1, integer=True, name="link_running", at=at)
        bypassed[switches] = program.add_columns(
            count, 0, self.has_bypass[switches], integer=True, name="link_bypassed", at=at
        )
        low, high = (limit[self.steps][switches] / self.gas.mdot_unit for limit in (links.min_mdot, links.max_mdot))
        one_position = program.add_rows(count, upper=1, name="one_position", at=at)
        above, below = program.add_rows((2, count), lower=0, name="switched_flow", at=at)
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
                len(switches),
                lower=np.where(switches, anyway[chosen], limit[chosen]),
                name=("min_inlet_pressure", "max_outlet_pressure")[side],
                at=self._at(chosen),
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
            packing_mdot=x[self.packing] * gas.mdot_unit + 0.0,
            held_kg=x[self.held] * gas.held_unit_kg,
        )
