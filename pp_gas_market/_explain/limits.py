"""The limits of a day's model, in the user's terms."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._model.day import Day
from .._model.dispatch import Dispatch
from .._model.gas.flows import Flows
from .._model.gas.physics import Physics
from .._model.gas.taylor import Taylor

UPPER, LOWER = 1, -1


class Limit(NamedTuple):
    """One side of a row or a column. `amount` words an excess over it, which is given in the model's units."""

    kind: str
    is_row: bool
    position: int
    side: int
    step: int
    name: str
    element: str
    amount: Callable[[float], str]


def _in(unit: str, factor: float = 1.0) -> Callable[[float], str]:
    return lambda excess: (
        f"{excess * factor:,.6g} {unit}" if excess * factor >= 1e3 else f"{excess * factor:.4g} {unit}"
    )


def _each(day: Day, positions: Ints) -> Iterator[tuple[int, int, int]]:
    """The position, step and item of each entry of [steps, items] that exists."""
    for place, item in np.argwhere(positions >= 0).tolist():
        yield int(positions[place, item]), day.steps[place], item


def limits_of(day: Day) -> list[Limit]:
    limits = list(_links(day))
    if day.dispatch is not None:
        limits += _power(day, day.dispatch)
    if day.flows is not None:
        limits += _gas_flows(day, day.flows)
    if day.physics is not None:
        limits += _pressures(day, day.physics)
    return limits


def _power(day: Day, dispatch: Dispatch) -> Iterator[Limit]:
    power, units = dispatch.network.power, dispatch.units
    for column, step, unit in _each(day, np.where(units.active[day.steps], dispatch.p, -1)):
        names = ("max_p_mw", "min_p_mw")[:: -1 if units.table[unit] in ("load", "storage") else 1]
        if units.sheds_load[unit]:
            names = ("shedding", "shedding")
        for side, name in zip((UPPER, LOWER), names, strict=True):
            yield Limit("unit", False, column, side, step, name, units.name(unit), _in("MW"))
    for step, balances, rows in zip(day.steps, dispatch.balances, dispatch.limit_rows, strict=True):
        grid = power.grids[step]
        for island, row in enumerate(balances.tolist()):
            bus = power.bus_label[(grid.bus_node == grid.reference_node[island]).argmax()]
            place = "the net" if len(balances) == 1 else f"the island of bus {bus}"
            yield Limit("balance", True, row, LOWER, step, "too little generation for the load", place, _in("MW"))
            yield Limit("balance", True, row, UPPER, step, "too much generation for the load", place, _in("MW"))
        for branch in np.flatnonzero(rows >= 0):
            for side, limit_mw in [(UPPER, power.max_flow_mw), (LOWER, power.min_flow_mw)]:
                name = f"the flow limit ({abs(limit_mw[step][branch]):.6g} MW)"
                yield Limit("branch", True, rows[branch], side, step, name, power.branch_name(step, branch), _in("MW"))


def _links(day: Day) -> Iterator[Limit]:
    links, case = day.links, day.case
    if links is None:
        return
    if case.power is not None:
        units = case.power.units
        for rows, name in zip(links.ramps, ("ramp_up_mw_per_h", "ramp_down_mw_per_h"), strict=True):
            for row, step, unit in _each(day, rows):
                yield Limit("ramp", True, row, UPPER, step, name, units.name(unit), _in("MW"))
        for row, _, _ in _each(day, links.fuel):
            burners = ", ".join(map(units.name, np.flatnonzero(units.strategic & units.burns_gas)))
            yield Limit("fuel", True, row, UPPER, day.steps[-1], "daily_fuel_limit_gj", burners, _in("GJ"))
        for column, step, battery in _each(day, links.charge):
            for side, name in [(UPPER, "max_e_mwh"), (LOWER, "min_e_mwh")]:
                element = units.name(case.power.batteries.unit[battery])
                yield Limit("level", False, column, side, step, name, element, _in("MWh"))
    if case.gas is not None:
        terminals = case.gas.stores.terminal[case.gas.stores.limited]
        for column, step, store in _each(day, links.stored):
            least = "final_m_stored_kg" if step == case.n_steps - 1 else "min_m_stored_kg"
            for side, name in [(UPPER, "max_m_stored_kg"), (LOWER, least)]:
                element = case.gas.terminals.name(terminals[store])
                yield Limit("level", False, column, side, step, name, element, _in("kg", case.gas.mdot_unit * 3600))


def _gas_flows(day: Day, flows: Flows) -> Iterator[Limit]:
    terminals, amount = flows.gas.terminals, _in("kg/s", flows.gas.mdot_unit)
    for column, step, terminal in _each(day, np.where(terminals.in_service[day.steps], flows.terminal, -1)):
        element, table = terminals.name(terminal), terminals.table[terminal]
        if table != "sink":
            names = ("max_mdot_kg_per_s", "min_mdot_kg_per_s")[:: -1 if table == "mass_storage" else 1]
            if terminals.min_mdot[step, terminal] == terminals.max_mdot[step, terminal]:
                names = ("the fixed flow", "the fixed flow")
            yield Limit("well", False, column, UPPER, step, names[0], element, amount)
            yield Limit("well", False, column, LOWER, step, names[1], element, amount)
        elif terminals.max_mdot[step, terminal] < 0:
            yield Limit("demand", False, column, UPPER, step, "the firm demand", element, amount)
    for column, step, link in _each(day, np.where(flows.usable, flows.flow, -1)):
        least = "the one-way flow" if flows.gas.links.min_mdot[step, link] == 0 else "min_mdot_kg_per_s"
        for side, name in [(UPPER, "max_mdot_kg_per_s"), (LOWER, least)]:
            name = "controlled_mdot_kg_per_s" if flows.gas.links.table[link] == "flow_control" else name
            yield Limit("link", False, column, side, step, name, flows.gas.links.name(link), amount)


def pressure_columns(physics: Physics | Taylor) -> tuple[Ints, Callable[[Floats], Floats]]:
    """The pressures' columns, and how to state a pressure in them."""
    if isinstance(physics, Taylor):
        return physics.pressure, lambda p_bar: p_bar
    return physics.square, lambda p_bar: p_bar**2 / physics.gas.square_unit


def _pressures(day: Day, physics: Physics | Taylor) -> Iterator[Limit]:
    gas, nodes = physics.gas, physics.gas.nodes
    columns, stated = pressure_columns(physics)

    def beyond(limit_bar: float, side: int) -> Callable[[float], str]:
        if isinstance(physics, Taylor):
            return _in("bar")
        squared = float(stated(np.array(limit_bar)))
        return lambda excess: _in("bar")(abs(np.sqrt(max(squared + side * excess, 0) * gas.square_unit) - limit_bar))

    for column, step, node in _each(day, np.where(nodes.supplied[day.steps], columns, -1)):
        held_bar, element = nodes.held_bar[step, node], nodes.name(node)
        for side, name, limit_bar in [(UPPER, "max_p_bar", nodes.max_bar), (LOWER, "min_p_bar", nodes.min_bar)]:
            kind, at_bar = ("pressure", limit_bar[step, node]) if np.isnan(held_bar) else ("set point", held_bar)
            name = f"{name if np.isnan(held_bar) else 'the set pressure'} ({at_bar - nodes.ambient_bar[node]:.6g} bar)"
            yield Limit(kind, False, column, side, step, name, element, beyond(at_bar, side))
    if isinstance(physics, Physics):
        amount = _in("bar, roughly", gas.square_unit / (2 * gas.typical_bar))
        for rows, end in zip(physics.ratio_rows, ("min", "max"), strict=True):
            for row, step, link in _each(day, rows):
                free = (
                    gas.links.table[link] == "compressor"
                    and gas.links.min_ratio[step, link] < gas.links.max_ratio[step, link]
                )
                name = f"{end}_pressure_ratio" if free else "the pressure ratio"
                yield Limit("ratio", True, row, LOWER, step, name, gas.links.name(link), amount)
        for rows, name in zip(physics.running_rows, ("min_inlet_p_bar", "max_outlet_p_bar"), strict=True):
            for row, step, link in _each(day, rows):
                yield Limit("ratio", True, row, LOWER, step, name, gas.links.name(link), amount)
        for positions, is_row, side, name in [
            (physics.power, False, UPPER, "max_power_mw"),
            (physics.least_power_rows, True, LOWER, "min_power_mw"),
        ]:
            for position, step, machine in _each(day, positions):
                element = gas.links.name(gas.compressors.link[machine])
                yield Limit("link", is_row, position, side, step, name, element, _in("MW"))
