"""Which limits are in conflict, and by how much.

One kind of limit at a time is allowed to give. The first kind that lets the model solve names the limits that break,
and the duals of that solve name those that hold them back.
"""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from .._messages import listed
from .._model.day import Day
from .._model.program import Program
from .._solve.deadline import Deadline
from .._solve.sequential import Sequence
from .limits import LOWER, Limit, limits_of

_KINDS = ("fuel", "ramp", "level", "branch", "pressure", "link", "balance", "demand", "well", "ratio")
_NAMED_AT_MOST = 5


def describe_conflict(make_day: Callable[[], Day], deadline: Deadline) -> str | None:
    known = make_day()
    present = {limit.kind for limit in limits_of(known)} | ({"branch"} if known.dispatch is not None else set())
    for kinds in [*([kind] for kind in _KINDS if kind in present), list(_KINDS)]:
        while True:
            day = make_day()
            day.copy_limits(known)
            n_limits = _count_branch_limits(day)
            text = _with_soft_limits(day, kinds, deadline)
            known = day
            # Branch limits that the solve has added were not yet soft.
            if _count_branch_limits(day) == n_limits:
                break
        if text is not None:
            return text
    return None


def _count_branch_limits(day: Day) -> int:
    return 0 if day.dispatch is None else sum(int((rows >= 0).sum()) for rows in day.dispatch.limit_rows)


def _with_soft_limits(day: Day, kinds: list[str], deadline: Deadline) -> str | None:
    program, limits = day.program, [limit for limit in limits_of(day) if np.isfinite(_bound(day.program, limit))]
    program.cost[:] = program.square[:] = 0
    softened = {limit: _soften(program, limit) for limit in limits if limit.kind in kinds}
    soft = {limit: excess for limit, (excess, _) in softened.items()}
    if kinds == ["balance"]:
        # A shortfall has no place in the network, so flows cannot be judged beside it.
        for limit in limits:
            if limit.kind == "branch":
                program.cost[_soften(program, limit)[0]] = 0
    found = Sequence(day).solve(None, deadline) if soft or "branch" in kinds else None
    if found is None:
        return None
    broken = sorted((limit for limit in soft if found.x[soft[limit]] > 1e-6), key=lambda limit: limit.step)
    if not broken:
        return None

    def dual(limit: Limit) -> float:
        if limit in softened:
            return found.row_dual[softened[limit][1]]
        return (found.row_dual if limit.is_row else found.column_dual)[limit.position]

    holding = [limit for limit in limits if limit not in broken and -limit.side * dual(limit) > 1e-3]
    lines = [_broken_text(limit, found.x[soft[limit]]) for limit in broken[:_NAMED_AT_MOST]]
    if len(broken) > _NAMED_AT_MOST:
        lines.append(f"and {len(broken) - _NAMED_AT_MOST} more like these")
    if holding:
        lines.append("in conflict with " + _holding_text(holding, len(day.steps) > 1))
    return "\n  ".join(lines)


def _bound(program: Program, limit: Limit) -> float:
    lower, upper = (program.row_lower, program.row_upper) if limit.is_row else (program.lower, program.upper)
    return float((lower if limit.side == LOWER else upper)[limit.position])


def _soften(program: Program, limit: Limit) -> tuple[int, int]:
    """Let a limit give at a price. Returns the column of the excess, and the row that now states the limit."""
    bound = _bound(program, limit)
    # A demand can at most vanish, and a pressure must stay positive.
    room = {"demand": -bound, "pressure": 0.999 * bound}.get(limit.kind, np.inf)
    # Where either would do, a pressure that sags tells more than one that would burst a pipe.
    excess = program.add_columns(1, 0, room, cost=10 if limit.kind == "pressure" and limit.side != LOWER else 1)
    row = np.array([limit.position])
    if not limit.is_row:
        (program.lower if limit.side == LOWER else program.upper)[limit.position] = bound + limit.side * room
        row = program.add_rows(1, *((bound, np.inf) if limit.side == LOWER else (-np.inf, bound)))
        program.add_terms(row, limit.position)
    program.add_terms(row, excess, -limit.side)
    return int(excess[0]), int(row[0])


def _broken_text(limit: Limit, excess: float) -> str:
    if limit.kind == "balance":
        return f"step {limit.step}: {limit.element} has {limit.name}, by {limit.amount(excess)}"
    when = "by step" if limit.kind == "fuel" else "step"
    return f"{when} {limit.step}: {limit.name} of {limit.element} cannot be met, by {limit.amount(excess)}"


def _holding_text(limits: list[Limit], with_steps: bool) -> str:
    parts = []
    for name, group in groupby(sorted(limits, key=lambda limit: limit.name), key=lambda limit: limit.name):
        members = list(group)
        steps = f" in step {listed(sorted(limit.step for limit in members))}" if with_steps else ""
        what = "the electric load" if members[0].kind == "balance" else name
        parts.append(f"{what} of {listed(limit.element for limit in members)}{steps}")
    return "; ".join(dict.fromkeys(parts[: 2 * _NAMED_AT_MOST]))
