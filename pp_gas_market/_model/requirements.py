"""The limits of a day's model by kind, in the user's terms. The limits between steps bring their own words."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Floats, Ints
from .._limits.linepack import PipeMasses
from .._limits.words import Requirement, Side, Words, amount_in
from .day import Day
from .dispatch import Dispatch
from .gas.flows import Flows
from .gas.physics import Physics
from .gas.taylor import Taylor


@dataclass(frozen=True)
class Kind:
    """Limits that give together. `room` says how far each can, from its bound."""

    name: str
    room: Callable[[Floats], Floats] = lambda bound: np.full(len(bound), np.inf)
    upper_price: float = 1.0
    last_resort: bool = False  # It is seldom the cause, but often holds another limit back.

    def price(self, side: Side) -> float:
        return (self.upper_price if side is Side.UPPER else 1.0) * (100 if self.last_resort else 1)


BRANCH, BALANCE, UNIT = Kind("branch"), Kind("balance"), Kind("unit", last_resort=True)
# A pressure must stay positive. Where either would do, one that sags tells more than one that would burst a pipe.
PRESSURE = Kind("pressure", lambda bound: 0.999 * bound, upper_price=10)
SET_POINT = Kind("set point", PRESSURE.room, last_resort=True)
LINK, WELL, RATIO = Kind("link"), Kind("well"), Kind("ratio")
DEMAND, FUEL = Kind("demand", lambda bound: -bound), Kind("compressor fuel", np.abs, last_resort=True)
_IN_ORDER_OF_BLAME = (BRANCH, PRESSURE, LINK, BALANCE, DEMAND, WELL, RATIO, FUEL, SET_POINT, UNIT)

Found = Iterator[tuple[Kind, Requirement]]


def requirements_of(day: Day) -> dict[Kind, list[Requirement]]:
    """The kinds that the day has, in the order in which they are blamed."""
    found = {Kind(each.limit.title): each.requirements for each in reversed(day.limits.stated)}
    found |= {kind: [] for kind in _IN_ORDER_OF_BLAME}
    # A cycle that need not close could start from any pressure, and would be blamed for every peak.
    for limit in (each.limit for each in day.limits.stated):
        if isinstance(limit, PipeMasses) and limit.initial is None:
            found[Kind(limit.title, last_resort=True)] = found.pop(Kind(limit.title))
    for kind, requirement in [
        *(() if day.dispatch is None else _power(day.dispatch)),
        *(() if day.flows is None else _gas_flows(day.flows)),
        *(() if day.flows is None or isinstance(day.physics, Physics) else _compressor_fuel(day.flows)),
        *(() if day.physics is None else _pressures(day.physics)),
        *(_gas_machines(day.physics) if isinstance(day.physics, Physics) else ()),
    ]:
        found[kind].append(requirement)
    return {
        kind: group
        for kind, group in found.items()
        if (kind is BRANCH and day.dispatch is not None) or any((each.positions >= 0).any() for each in group)
    }


def _both_sides(
    kind: Kind, positions: Ints, is_row: bool, steps: range, words: Callable[[Side, int, int], Words]
) -> Found:
    for side in (Side.UPPER, Side.LOWER):
        yield kind, Requirement(positions, is_row, side, steps, partial(words, side))


def _power(dispatch: Dispatch) -> Found:
    power, units, in_mw = dispatch.case.power, dispatch.case.power.units, amount_in("MW")

    def unit_words(side: Side, step: int, unit: int) -> Words:
        if units.scheduled[unit]:
            return Words("the least-cost schedule", units.name(unit), in_mw)
        is_most = (side is Side.UPPER) != (units.table[unit] in ("load", "storage"))
        return Words(
            "shedding" if units.sheds_load[unit] else "max_p_mw" if is_most else "min_p_mw", units.name(unit), in_mw
        )

    def balance_words(side: Side, step: int, island: int) -> Words:
        grid = power.grids[step]
        bus = power.bus_label[(grid.bus_node == grid.reference_node[island]).argmax()]
        place = "the net" if len(grid.reference_node) == 1 else f"the island of bus {bus}"
        return Words(f"too {'much' if side is Side.UPPER else 'little'} generation for the load", place, in_mw)

    stated = {step: dispatch.flow_limits.stated(step) for step in dispatch.steps}

    def branch_words(side: Side, step: int, place: int) -> Words:
        limit, live = stated[step][0][place], power.grids[step].branch
        limit_mw = power.flow_range_mw(step, np.array([limit]))[int(side is Side.UPPER), 0]
        by_rating = limit >= len(live) or limit_mw == side * power.branches.limit_mw[step, live[limit]]
        name = f"the flow limit ({abs(limit_mw):.6g} MW)" if by_rating else f"the angle limit (at {limit_mw:.6g} MW)"
        return Words(name, power.limit_name(step, limit), in_mw)

    yield from _both_sides(
        UNIT, np.where(units.active[dispatch.steps], dispatch.p, -1), False, dispatch.steps, unit_words
    )
    yield from _both_sides(BALANCE, _padded(dispatch.balances), True, dispatch.steps, balance_words)
    yield from _both_sides(BRANCH, _padded([rows for _, rows in stated.values()]), True, dispatch.steps, branch_words)


def _padded(by_step: list[Ints]) -> Ints:
    padded = np.full((len(by_step), max(map(len, by_step))), -1)
    for place, rows in enumerate(by_step):
        padded[place, : len(rows)] = rows
    return padded


def _gas_flows(flows: Flows) -> Found:
    terminals, links, steps, amount = (
        flows.gas.terminals,
        flows.gas.links,
        flows.steps,
        amount_in("kg/s", flows.gas.mdot_unit),
    )

    def well_words(side: Side, step: int, terminal: int) -> Words:
        is_most = (side is Side.UPPER) != (terminals.table[terminal] == "mass_storage")
        fixed = terminals.min_mdot[step, terminal] == terminals.max_mdot[step, terminal]
        name = "the fixed flow" if fixed else "max_mdot_kg_per_s" if is_most else "min_mdot_kg_per_s"
        return Words(name, terminals.name(terminal), amount)

    def link_words(side: Side, step: int, link: int) -> Words:
        least = "the one-way flow" if links.min_mdot[step, link] == 0 else "min_mdot_kg_per_s"
        name = "max_mdot_kg_per_s" if side is Side.UPPER else least
        return Words(
            "controlled_mdot_kg_per_s" if links.table[link] == "flow_control" else name, links.name(link), amount
        )

    in_service, is_sink = terminals.in_service[steps], terminals.of("sink")
    yield from _both_sides(WELL, np.where(in_service & ~is_sink, flows.terminal, -1), False, steps, well_words)
    firm = np.where(in_service & is_sink & (terminals.max_mdot[steps] < 0), flows.terminal, -1)
    yield (
        DEMAND,
        Requirement(
            firm, False, Side.UPPER, steps, lambda _, sink: Words("the firm demand", terminals.name(sink), amount)
        ),
    )
    yield from _both_sides(LINK, np.where(flows.usable, flows.flow, -1), False, steps, link_words)


def _compressor_fuel(flows: Flows) -> Found:
    """Without the physics, only the range of its fuel stands for a compressor's limits on power."""
    links, link = flows.gas.links, flows.gas.compressors.link

    def words(side: Side, step: int, machine: int) -> Words:
        name = "the fuel at max_power_mw" if side is Side.UPPER else "the least fuel"
        return Words(name, links.name(link[machine]), amount_in("GJ/h"))

    burns = flows.usable[:, link] & (flows.gas.compressors.fuel_terminal >= 0)
    return _both_sides(FUEL, np.where(burns, flows.fuel, -1), False, flows.steps, words)


def _pressures(physics: Physics | Taylor) -> Found:
    gas, nodes, steps = physics.flows.gas, physics.flows.gas.nodes, physics.flows.steps

    def words(side: Side, step: int, node: int) -> Words:
        name, limit_bar = ("max_p_bar", nodes.max_bar) if side is Side.UPPER else ("min_p_bar", nodes.min_bar)
        held_bar = nodes.held_bar[step, node]
        name, at_bar = (name, limit_bar[step, node]) if np.isnan(held_bar) else ("the set pressure", held_bar)

        def beyond(excess: float) -> str:
            reached_bar = np.sqrt(max(at_bar**2 + side * excess * gas.square_unit, 0))
            return amount_in("bar")(excess if isinstance(physics, Taylor) else abs(reached_bar - at_bar))

        return Words(f"{name} ({round(at_bar - nodes.ambient_bar[node], 6) + 0:.6g} bar)", nodes.name(node), beyond)

    columns, is_free = (
        physics.pressure if isinstance(physics, Taylor) else physics.square,
        np.isnan(nodes.held_bar[steps]),
    )
    for kind, chosen in [(PRESSURE, is_free), (SET_POINT, ~is_free)]:
        yield from _both_sides(kind, np.where(nodes.supplied[steps] & chosen, columns, -1), False, steps, words)


def _gas_machines(physics: Physics) -> Found:
    gas, links, steps = physics.gas, physics.gas.links, physics.steps
    roughly_bar = amount_in("bar, roughly", gas.square_unit / (2 * gas.typical_bar))

    def ratio_words(end: str, step: int, link: int) -> Words:
        free = links.table[link] == "compressor" and links.min_ratio[step, link] < links.max_ratio[step, link]
        return Words(f"{end}_pressure_ratio" if free else "the pressure ratio", links.name(link), roughly_bar)

    def link_words(name: str, step: int, link: int) -> Words:
        return Words(name, links.name(link), roughly_bar)

    def differential_words(side: Side, step: int, link: int) -> Words:
        return Words("max_differential_bar", links.name(link), amount_in("bar"))

    def power_words(name: str, step: int, machine: int) -> Words:
        return Words(name, links.name(gas.compressors.link[machine]), amount_in("MW"))

    for rows, end in zip(physics.ratio_rows, ("min", "max"), strict=True):
        yield RATIO, Requirement(rows, True, Side.LOWER, steps, partial(ratio_words, end))
    names = ("min_inlet_p_bar", "max_outlet_p_bar", "the preset pressure", "the preset pressure")
    for rows, name in zip([*physics.running_rows, *physics.preset_rows], names, strict=True):
        yield RATIO, Requirement(rows, True, Side.LOWER, steps, partial(link_words, name))
    yield from _both_sides(LINK, physics.differential, False, steps, differential_words)
    yield LINK, Requirement(physics.power, False, Side.UPPER, steps, partial(power_words, "max_power_mw"))
    yield LINK, Requirement(physics.least_power_rows, True, Side.LOWER, steps, partial(power_words, "min_power_mw"))
