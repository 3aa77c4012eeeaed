"""The gas prices of a finished day: what one more GJ costs at each junction and step."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints, summed
from ..._case import Case
from ..._case.gas import GasSolution
from ..._limits.linking import LinkingValues
from ..._model.day import Day
from ..._model.equations import curved_steps
from ..._model.gas.flows import Flows
from ..._model.gas.physics import Physics
from ..._program import Program
from ..deadline import Deadline, OutOfTime
from ..highs import LiveProgram
from ..linepack.work import of_lp
from .sensitivity import Sensitivity, tangent_cone
from .settled_duals import without_settled_rows


def with_marginal_prices(gas: GasSolution, day: Day, x: Floats, deadline: Deadline) -> GasSolution:
    """`gas` is the solution at `x`, a local optimum of the day. A price is NaN where none can be found."""
    cost = np.full(gas.price_eur_per_gj.shape, np.nan)
    flows = day.flows
    if flows is None or not flows.gj_per_h:
        return replace(gas, price_eur_per_gj=cost)
    deadline, x = deadline.shifted(tol.PRICING_SECONDS), x[: day.n_columns]
    with suppress(OutOfTime):
        cost = _cost_of_more_flow(day, flows, x, deadline, gas.price_eur_per_gj * flows.gj_per_h)
        if isinstance(day.physics, Physics):
            _lower_by_idle_switches(cost, day, day.physics, x, deadline)
    return replace(gas, price_eur_per_gj=np.where(np.isfinite(cost), cost / flows.gj_per_h, np.nan) + 0.0)


def tied_for_prices(case: Case, day: LinkingValues) -> Bools:
    """The steps [T] that a limit which is just met ties to the step before. One more GJ may need both to move."""
    tied = np.zeros(case.n_steps, bool)
    if case.gas is None or case.power is None or not (case.power.units.gas_sink >= 0).any():
        return tied
    program, linking = Program(), case.limits.layout.no_columns(case.n_steps)
    linking.all[:] = program.add_columns(day.all.shape, name="linking_variable")
    case.limits.add_rows(program, case.steps, linking)
    (rows, columns, values), n_rows = program.entries(), len(program.row_lower)
    activity = summed(rows, values * day.all.ravel()[columns], n_rows)
    binds = np.minimum(activity - program.row_lower, program.row_upper - activity) <= tol.BINDING
    step, first = columns // day.all.shape[1], np.full(n_rows, case.n_steps)
    np.minimum.at(first, rows, step)
    tied[step[binds[rows] & (step > first[rows])]] = True
    return tied


def _linearised(day: Day, program: Program, x: Floats) -> Program:
    """A pipe's law is flat at rest, where its tangent would let gas pass between two equal, held pressures."""
    program = program.copy()
    for equations in day.equations:
        equations.add_linearised(program, x, np.full(len(x), tol.PRICE_SECANT))
    return program


def _cost_of_more_flow(day: Day, flows: Flows, x: Floats, deadline: Deadline, own: Floats | float = np.nan) -> Floats:
    """The derivative [steps, N] of the cost with every switch held, and inf where no more gas can get.

    With linepack, LPs over many steps can be too ill-conditioned to end. The solver's `own` duals then stand in.
    """
    if day.dispatch is not None:
        day.dispatch.flow_limits.add_binding(x)
    program = _linearised(day, day.program, x)
    program.fix(_switches(day), x[_switches(day)])
    # What the solver has added, such as its preferences, is no part of the cost.
    rows, columns, _ = program.entries()
    own_rows = ~np.isin(np.arange(len(program.row_lower)), rows[columns >= day.n_columns])
    for equations in day.equations:
        own_rows[equations.rows] = True
    cone, place = tangent_cone(program, x, own_rows)
    curved = (curved_steps(day.equations, len(x)) >= 0) | (program.square[: len(x)] > 0)
    supplied = flows.gas.nodes.supplied[flows.steps]
    asked, step = place[flows.balance[supplied]], np.nonzero(supplied)[0]
    dual, place = np.zeros(len(cone.row_lower)), np.arange(len(cone.row_lower))
    most_lps = np.inf
    if day.case.has_linepack:
        cone, dual, place = without_settled_rows(cone)
        most_lps = tol.PRICING_WORK / of_lp(len(cone.row_lower)) + 1
    sensitivity, more = Sensitivity(cone, np.flatnonzero(curved), deadline), dual[asked]
    is_open = place[asked] >= 0
    more[is_open] += sensitivity.cost_of_more(place[asked[is_open]], step[is_open], most_lps)
    cost = np.full(supplied.shape, np.inf)
    cost[supplied] = more
    if day.case.has_linepack:
        cost = np.where(np.isnan(cost), own, cost)
    # A search that was cut short ends where the cost still falls, and its duals mean nothing.
    least = tol.LEAST_PRICE_SCALE * flows.gj_per_h
    scale = np.abs(np.append(cost[np.isfinite(cost)], program.cost[flows.terminal])).max(initial=least)
    cost[(np.abs(sensitivity.residual[flows.flow]) > tol.STATIONARY_SHARE * scale).any(axis=1)] = np.nan
    return cost


def _lower_by_idle_switches(cost: Floats, day: Day, physics: Physics, x: Floats, deadline: Deadline) -> None:
    """An idle link that can be opened or bypassed for nothing would be, to bring one more GJ more cheaply.

    A step tries all its useful moves together, and if that fails, one at a time.
    """
    flows, links = physics.flows, physics.gas.links
    positions = np.array([physics.bypassed, physics.running])
    untried = np.array([flows.has_bypass, physics.running >= 0])
    singly = np.zeros(len(cost), bool)
    while True:
        at_from, at_to = cost[:, links.from_node], cost[:, links.to_node]
        forward, backward = _is_dearer(at_to, at_from), _is_dearer(at_from, at_to)
        useful = np.array([forward | backward, forward | (backward & (links.min_mdot[flows.steps] < 0))])
        moves = untried & useful & (x[positions] < 0.5) & (np.abs(x[flows.flow]) <= tol.BINDING)
        if not moves.any():
            return
        moves[1] &= ~moves[0]
        moves &= ~singly[:, None] | (np.cumsum(moves.any(axis=0), axis=1) == 1)
        x, moved = _switched(day, physics, x, positions, moves, deadline)
        retry = ~moved & (moves.sum(axis=(0, 2)) > 1)
        singly, untried = singly | retry, untried & ~(moves & ~retry[:, None])
        if moved.any():
            np.fmin(cost, _cost_of_more_flow(day, flows, x, deadline), out=cost, where=~np.isnan(cost))


def _is_dearer(cost: Floats, other: Floats) -> Bools:
    return cost > other + tol.SAME_PRICE_SHARE * (1 + np.abs(other))


def _switched(
    day: Day, physics: Physics, x: Floats, positions: Ints, moves: Bools, deadline: Deadline
) -> tuple[Floats, Bools]:
    """The same supplies and outputs with the `moves` [2, steps, L] made, and the steps that have allowed them."""
    steps, program = np.asarray(moves.any(axis=(0, 2))), day.program.copy()
    if not steps.any():
        return x, steps
    terminals = physics.flows.terminal[:, ~physics.gas.terminals.burns].ravel()
    held = np.concatenate([terminals, day.linking.all[day.linking.present], _switches(day)])
    program.fix(held, x[held])
    program.fix(positions[moves], 1)
    program.fix(positions[moves[::-1]], 0)
    moved, solved = _nearest_state(day, program, x, deadline)
    if moved is None and steps.sum() > 1:
        # An infeasible LP does not say which step is at fault.
        early = (np.cumsum(steps) <= steps.sum() // 2)[:, None]
        x, first = _switched(day, physics, x, positions, moves & early, deadline)
        x, second = _switched(day, physics, x, positions, moves & ~early, deadline)
        return x, first | second
    if moved is not None and solved.all():
        return moved, steps
    return _switched(day, physics, x, positions, moves & solved[:, None] & (steps & ~solved).any(), deadline)


def _switches(day: Day) -> Ints:
    """The integer columns, and those of the gas net that a solver has already fixed."""
    free = np.flatnonzero(day.program.integer)
    return np.append(free, day.physics.given_positions()[0]) if isinstance(day.physics, Physics) else free


def _nearest_state(day: Day, program: Program, x: Floats, deadline: Deadline) -> tuple[Floats | None, Bools]:
    """Newton's method on the day's equations, whose slacks the program holds. Also which steps then meet them."""
    rows, columns, values = program.entries()
    own, live = columns < day.n_columns, LiveProgram(program)
    error = last_error = np.full(len(day.steps), np.inf)
    for _ in range(tol.SWITCH_NEWTON_STEPS):
        live.load(_linearised(day, program, x))
        outcome = live.solve(deadline)
        if not outcome.found:
            return None, np.zeros(len(day.steps), bool)
        x, error = outcome.x[: day.n_columns], np.zeros(len(day.steps))
        missed = summed(rows[own], values[own] * x[columns[own]], len(program.row_lower)) - program.row_lower
        for equations in day.equations:
            np.maximum.at(error, equations.step - day.steps.start, np.abs(missed[equations.rows] + equations.values(x)))
        if ((error <= tol.SWITCH_RESIDUAL) | (np.abs(error - last_error) < tol.SLACK_STALL_SHARE * error)).all():
            break
        last_error = error
    return x, error <= tol.SWITCH_RESIDUAL
