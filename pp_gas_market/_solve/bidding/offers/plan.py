"""A day that was optimised for one scenario, with the outputs around it that the utility could also deliver."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._case import MarketCase
from ...._case.units import Curves
from ...._limits.charges import Charges
from ...._model.problems import least_cost
from ...deadline import Deadline, OutOfTime
from ...sequential import SequentialLp
from ..schedule import Schedule
from .limit_matrix import LimitMatrix


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays are [T, own]. The band is endless on a side where only the unit's own limit ends it."""

    p_mw: Floats
    price: Floats  # NaN where the unit's island has none
    running: Bools
    forced_mw: Floats  # `min_p_mw`, which is taken at any price
    least_mw: Floats
    most_mw: Floats
    profit: float
    buys: Bools  # [T] the utility's loads and batteries take more than it sells, and so it wants the lower price


def plan_of(case: MarketCase, day: Schedule, money: float, mw_tick: float | None, deadline: Deadline) -> Plan:
    """`case` is the scaled one, of which `day` is a schedule."""
    units, p_mw, own = case.power.units, day.power.p_mw, case.power.units.strategic
    low, high = (np.where(own, limit_mw * day.power.running, p_mw) for limit_mw in (units.min_p_mw, units.max_p_mw))
    planned, least, most = day.linking.copy(), day.linking.copy(), day.linking.copy()
    buys = (p_mw[:, own].sum(axis=1) < 0) & units.consumes[own].any()
    if (charges := case.limits.find(Charges)) is not None:
        unit, p_mw = charges.members, p_mw.copy()
        planned.p[:, unit] = p_mw[:, unit] = _as_offered_mw(charges, p_mw, np.array([low, high]), buys, mw_tick)
    for ends, end_mw in [(least, low), (most, high)]:
        ends.p[:], ends.heat[:] = end_mw, units.heat_gj.at(end_mw) * case.needs_heat
    least, most = LimitMatrix(case).box(planned, least, most)
    burns = case.needs_heat & ~units.makes_gas
    least_mw, most_mw = least.p, np.where(burns, _output_at(units.heat_gj, most.heat, p_mw, most.p), most.p)
    if (units.gas_sink[own] >= 0).any():
        most_mw = _within_gas(case, day, np.maximum(most_mw, p_mw), deadline, otherwise=most_mw)
    if (held := held_up_by_gas(case)).any():
        falling_mw = np.where(held, np.minimum(least_mw, p_mw), p_mw)
        least_mw = np.where(held, _within_gas(case, day, falling_mw, deadline, otherwise=least_mw), least_mw)
    by_step = zip(day.power.lmp_eur_per_mwh, case.power.grids, strict=True)
    price = np.array([np.append(lmp, np.nan)[grid.bus_node[units.bus[own]]] for lmp, grid in by_step])
    room_mw = tol.LEAST_BLOCK_SHARE * (high - low)
    least_mw = np.where(least_mw <= low + room_mw, -np.inf, np.minimum(least_mw, p_mw))
    most_mw = np.where(most_mw >= high - room_mw, np.inf, np.maximum(most_mw, p_mw))
    ranges_mw = low[:, own], least_mw[:, own], most_mw[:, own]
    return Plan(p_mw[:, own], price * money, day.power.running[:, own], *ranges_mw, day.profit * money, buys)


def held_up_by_gas(case: MarketCase) -> Bools:
    """The utility's linked units [U], if the net may be left with gas that nobody takes when their outputs fall."""
    units = case.power.units
    linked = units.gas_sink >= 0
    if case.gas is None:
        return linked & False
    terminals = case.gas.terminals
    forced_mdot = np.maximum(terminals.min_mdot, 0) + np.minimum(terminals.max_mdot, 0)
    return linked & units.strategic & ((linked & units.makes_gas).any() | (forced_mdot.sum(axis=1) > 0).any())


def _as_offered_mw(charges: Charges, p_mw: Floats, range_mw: Floats, buys: Bools, tick_mw: float | None) -> Floats:
    """A battery that runs full and empty has no band. So its whole day gives up the hair, or the rest of a tick.

    Where it discharges to keep the price down, it needs that much more instead, if the other steps can spare it.
    """
    batteries, hours = charges.batteries, charges.hours_per_step
    p_mw, (low, high) = p_mw[:, batteries.unit], range_mw[..., batteries.unit]
    less_mw, more_mw = p_mw * (1 - tol.WITHHELD_SHARE), p_mw * (1 + tol.WITHHELD_SHARE)
    if tick_mw is not None:
        less_mw = np.sign(p_mw) * np.floor(np.abs(p_mw) / tick_mw + tol.ON_TICK) * tick_mw
    firm_mw = np.where(buys[:, None] & (p_mw > 0) & (more_mw + (tick_mw or 0) < high), np.maximum(more_mw, low), low)
    eager_mw, plain_mw = (
        batteries.following_mw(less_mw, np.array([each, high]), hours, tick_mw) for each in (firm_mw, low)
    )
    charge_mwh = batteries.charge_mwh(eager_mw, hours)
    beyond_mwh = np.maximum(batteries.min_mwh - charge_mwh, charge_mwh - batteries.max_mwh)
    return np.where((beyond_mwh <= tol.OVERFULL_MWH).all(axis=0), eager_mw, plain_mw)


def _output_at(heat: Curves, heat_gj: Floats, low_mw: Floats, high_mw: Floats) -> Floats:
    """The highest output in a range that burns no more than this."""
    above = np.maximum(heat_gj - heat.c0, 0)
    root = heat.c1 + np.sqrt(heat.c1**2 + 4 * heat.c2 * above)
    return np.clip(np.divide(2 * above, root, out=high_mw.copy(), where=root > 0), low_mw, np.maximum(high_mw, low_mw))


def _within_gas(case: MarketCase, day: Schedule, wanted_mw: Floats, deadline: Deadline, otherwise: Floats) -> Floats:
    """How far the linked units can move together, with the switches, the stores and the curtailment as planned."""
    linked, p_mw = case.power.units.gas_sink >= 0, day.power.p_mw
    wanted_mw = np.where(linked, wanted_mw, p_mw)
    reached_mw = np.where(linked, p_mw, otherwise)
    solved = day.operation.day  # Its case lacks the rivals' cost segments, and `x` their columns.
    problem = least_cost(solved.case, solved.network, case.steps)
    if case.gas is None or problem.dispatch is None or problem.flows is None or not (wanted_mw != p_mw).any():
        return reached_mw
    program, x, terminals = problem.program, day.operation.x[: problem.n_columns], case.gas.terminals
    sinks = problem.flows.terminal[:, terminals.of("sink") & ~terminals.burns]
    held = np.concatenate([np.flatnonzero(program.integer), sinks.ravel(), problem.linking.withdrawal.ravel()])
    program.fix(held, x[held])
    balances, p = np.concatenate(problem.dispatch.balances), problem.linking.p
    program.row_lower[balances], program.row_upper[balances] = -np.inf, np.inf
    program.lower[p], program.upper[p] = np.minimum(wanted_mw, p_mw), np.maximum(wanted_mw, p_mw)
    program.cost[:], program.square[:], program.offset = 0, 0, 0
    program.cost[p] = -tol.TYPICAL_PRICE * np.sign(wanted_mw - p_mw)
    with suppress(OutOfTime), problem.frozen():
        found = SequentialLp(problem).solve(x, deadline, warm=True)
        if found is not None:
            return np.where(linked, found.x[p], otherwise)
    return reached_mw
