"""Which limits are in conflict, and by how much, from elastic programs.

First every kind of limit may give at a price. The duals show which kinds are involved. The first of those that can
resolve the conflict alone is blamed, and the duals of that solve name the limits that hold it back. If none can, the
first solve names all that break. Choosing the gas net's switches is slow, so each kind is tried with those of the
first solve, and they are chosen again only for the kind that is blamed.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count, groupby
from typing import NamedTuple

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from .._limits.linepack import RETURN_OF_LINEPACK
from .._limits.words import Requirement, Side, Words
from .._messages import listed
from .._model.day import Day
from .._model.gas.physics import Physics
from .._model.requirements import BALANCE, BRANCH, DEMAND, WELL, Kind, requirements_of
from .._program import Program
from .._solve.deadline import Deadline, OutOfTime
from .._solve.sequential import LocalOptimum, SequentialLp

_NAMED_AT_MOST = 5


class Finding(NamedTuple):
    """One limit in one step. `size` is its excess if it is broken, and otherwise its dual."""

    step: int
    kind: Kind
    words: Words
    size: float


@dataclass
class Conflict:
    broken: list[Finding]
    holding: list[Finding]
    with_steps: bool
    positions: Floats  # of the gas net's switches
    has_linepack: bool

    def __str__(self) -> str:
        # A shortfall has no place in the network, so flows cannot be judged beside it.
        short = {each.step for each in self.broken if each.kind is BALANCE}
        broken = [each for each in self.broken if each.kind is not BRANCH or each.step not in short]
        firsts = list({each.kind: each for each in reversed(broken)}.values())
        named = list(dict.fromkeys(firsts + broken))[: max(_NAMED_AT_MOST, len(firsts))]
        lines = _when_linepack_runs_out(broken) if self.has_linepack else []
        lines += [_broken_text(each) for each in sorted(named, key=broken.index)]
        lines += [f"and {len(broken) - len(named)} more like these"] if len(broken) > len(named) else []
        holding = [each for each in self.holding if each.size > tol.HOLDING_DUAL]
        lines += ["in conflict with " + _holding_text(holding, self.with_steps)] if holding else []
        return "\n  ".join(lines)


def describe_conflict(make_day: Callable[[], Day], known: Day, deadline: Deadline) -> str | None:
    """`known` has the flow limits that the failed solve had met. None if even the elastic program has no solution."""
    day = make_day()
    kinds, has_switches = list(requirements_of(day)), day.program.integer.any()
    is_large = len(day.steps) > 1 and day.linking.p.size > tol.CONFLICT_ROUND_OUTPUTS
    rounds = 0 if is_large else tol.CONFLICT_ROUNDS
    commits = day.case.commits

    def new_day(switched_as: Conflict | None) -> Day:
        day = make_day().copy_flow_limits(known)
        if switched_as is not None:
            day.program.fix(_gas_switches(day), switched_as.positions)
        return day

    def relaxing(
        soft: Collection[Kind], switched_as: Conflict | None = None, *, quickly: bool = False
    ) -> Conflict | None:
        nonlocal known
        for done in count():
            if commits and is_large:
                day, conflict, x = _solve_near_relaxation(partial(new_day, switched_as), soft, deadline, quickly)
            else:
                conflict, x = _solve_elastic(day := new_day(switched_as), soft, deadline)
            # A conflict among some of the flow limits is one among all of them, and a large net could add thousands.
            if x is None or list(soft) == [BALANCE] or (conflict is not None and done == rounds):
                break
            known = day
            if not day.add_violated_limits(x):
                break
        return conflict

    blamed = [kind for kind in kinds if not kind.last_resort]
    if commits and (alone := _among_commitments(blamed, relaxing)) is not None:
        return str(alone)
    whole = relaxing(blamed) or relaxing(kinds)
    if whole is None or commits:
        return None if whole is None else str(whole)
    involved = {each.kind for each in whole.broken + whole.holding}
    for kind in blamed:
        if {each.kind for each in whole.broken} == {kind} and not (kind is BALANCE and BRANCH in involved):
            break
        # Duals say nothing of what holds a switch in its position.
        if (kind in involved or has_switches) and (alone := relaxing([kind], switched_as=whole)) is not None:
            if len(whole.positions):
                alone = relaxing([kind]) or alone
            if has_switches:
                alone.holding += [each._replace(size=np.inf) for each in whole.broken if each.kind != kind]
            return str(alone)
    return str(whole)


def _among_commitments(kinds: list[Kind], relaxing: Callable[..., Conflict | None]) -> Conflict | None:
    """Duals say nothing of what keeps a unit on or off. So a kind is in the conflict if it could resolve it alone."""
    for place, kind in enumerate(kinds):
        if (first := relaxing([kind])) is not None:
            first.holding = []
            with suppress(OutOfTime):
                for other in filter(None, (relaxing([each], quickly=True) for each in kinds[place + 1 :])):
                    first.holding += [each._replace(size=np.inf) for each in other.broken]
            return first
    return None


def _solve_near_relaxation(
    make_day: Callable[[], Day], soft: Collection[Kind], deadline: Deadline, quickly: bool
) -> tuple[Day, Conflict | None, Floats | None]:
    """The least excess over all commitments takes minutes, so the states that the LP leaves whole are kept.

    If that shows no conflict, all commitments are searched, unless the answer is wanted `quickly`.
    """
    day = make_day()
    on = day.linking.on[day.linking.on >= 0]
    day.program.integer[on] = False
    conflict, x = _solve_elastic(day, soft, deadline)
    if x is None:
        return day, None, None
    if conflict is not None:
        day, whole = make_day(), on[np.abs(x[on] - x[on].round()) <= tol.FRACTIONAL]
        day.program.fix(whole, x[whole].round())
        conflict, x = _solve_elastic(day, soft, deadline)
    if conflict is None:
        conflict, x = (None, None) if quickly else _solve_elastic(day := make_day(), soft, deadline)
    return day, conflict, x


def _gas_switches(day: Day) -> Ints:
    return day.physics.given_positions()[0] if isinstance(day.physics, Physics) else np.empty(0, np.int64)


def _solve_elastic(day: Day, soft: Collection[Kind], deadline: Deadline) -> tuple[Conflict | None, Floats | None]:
    """The conflict, if some limit must give, and the solution, if there is one."""
    day.program.cost[:] = day.program.square[:] = 0
    if isinstance(day.physics, Physics):
        # The fuel's range only repeats the limits on power, and would keep them from giving.
        fuel = day.physics.flows.fuel[day.physics.power >= 0]
        day.program.lower[fuel], day.program.upper[fuel] = 0, np.inf
    entries = [_Entries(day.program, kind, each) for kind, group in requirements_of(day).items() for each in group]
    early_share = tol.EARLY_EXCESS_SHARE * day.case.has_linepack
    for each in entries:
        if each.kind in soft:
            each.soften(each.kind.price(each.requirement.side) * (1 + early_share * each.share_of_day_left))
        elif each.kind is BRANCH and list(soft) == [BALANCE]:
            each.soften(0.0)
    with day.frozen():
        found = SequentialLp(day).solve(None, deadline)
    if found is None:
        return None, None
    broken = [finding for each in entries if each.kind in soft for finding in each.broken(found)]
    if day.case.has_linepack:
        broken = [each for each in broken if each.size > tol.NOISE_EXCESS_SHARE * max(one.size for one in broken)]
    holding = [finding for each in entries for finding in each.holding(found)]
    positions = np.round(found.x[_gas_switches(day)])
    broken.sort(key=lambda each: each.step)
    conflict = Conflict(broken, holding, len(day.steps) > 1, positions, _linepack_holds(day, found))
    return conflict if broken else None, found.x


class _Entries:
    """The finite limits of a requirement in a program."""

    def __init__(self, program: Program, kind: Kind, requirement: Requirement) -> None:
        self._program, self.kind, self.requirement = program, kind, requirement
        place, item = np.nonzero(requirement.positions >= 0)
        finite = np.isfinite(self._limits()[requirement.positions[place, item]])
        self._place, self._item = place[finite], item[finite]
        self._positions, self._is_row = requirement.positions[self._place, self._item], requirement.is_row
        self._bound, self._excess = self._limits()[self._positions], np.empty(0, np.int64)
        self.share_of_day_left = 1 - self._place / max(len(requirement.steps), 1)

    def _limits(self) -> Floats:
        program, is_row, is_lower = self._program, self.requirement.is_row, self.requirement.side is Side.LOWER
        lower, upper = (program.row_lower, program.row_upper) if is_row else (program.lower, program.upper)
        return lower if is_lower else upper

    def soften(self, price: Floats | float) -> None:
        """`side * value <= side * bound + excess`. A column's bound moves into a row for that."""
        program, side, size, room = self._program, self.requirement.side, len(self._bound), self.kind.room(self._bound)
        self._excess = program.add_columns(size, 0, room, cost=price, name="excess")
        if not self._is_row:
            self._limits()[self._positions] = self._bound + side * room
            lower, upper = (self._bound, np.inf) if side is Side.LOWER else (-np.inf, self._bound)
            rows = program.add_rows(size, lower, upper, name="elastic_bound")
            program.add_terms(rows, self._positions)
            self._positions, self._is_row = rows, True
        program.add_terms(self._positions, self._excess, -side)

    def broken(self, found: LocalOptimum) -> Iterator[Finding]:
        excess = found.x[self._excess]
        return self._findings(np.flatnonzero(excess > tol.BROKEN), excess)

    def holding(self, found: LocalOptimum) -> Iterator[Finding]:
        dual = -self.requirement.side * (found.row_dual if self._is_row else found.column_dual)[self._positions]
        kept = found.x[self._excess] <= tol.BROKEN if len(self._excess) else True
        return self._findings(np.flatnonzero(kept & (dual > tol.INVOLVED_DUAL)), dual)

    def _findings(self, chosen: Ints, sizes: Floats) -> Iterator[Finding]:
        for entry in chosen.tolist():
            step = self.requirement.steps[self._place[entry]]
            yield Finding(step, self.kind, self.requirement.words(step, self._item[entry]), sizes[entry])


def _linepack_holds(day: Day, found: LocalOptimum) -> bool:
    """Whether more gas in the pipes would lessen the conflict."""
    if day.flows is None or not day.case.has_linepack:
        return False
    return bool((found.row_dual[day.flows.balance] > tol.HOLDING_DUAL).any())


def _when_linepack_runs_out(broken: list[Finding]) -> list[str]:
    for step, kind, words, _ in broken:
        if words.name == RETURN_OF_LINEPACK:
            return [f"the linepack runs out: the day draws more from the pipes than it can put back by step {step}"]
        if kind in (DEMAND, WELL) or words.name.startswith(("min_p_bar", "too little generation")):
            return [f"the linepack runs out in step {step}"]
    return []


def _broken_text(finding: Finding) -> str:
    step, kind, words, excess = finding
    if kind is BALANCE:
        return f"step {step}: {words.element} has {words.name}, by {words.amount(excess)}"
    return words.sentence(step, "cannot be met", excess)


def _holding_text(findings: list[Finding], with_steps: bool) -> str:
    parts = []
    for name, group in groupby(sorted(findings, key=lambda each: each.words.name), key=lambda each: each.words.name):
        members = list(group)
        steps = f" in step {listed(sorted(each.step for each in members))}" if with_steps else ""
        what = "the electric load" if members[0].kind is BALANCE else name
        parts.append((members[0].kind is BRANCH, f"{what} of {listed(each.words.element for each in members)}{steps}"))
    # Each flow limit has a name of its own, and so these come last, lest they crowd out the rest.
    texts = list(dict.fromkeys(text for _, text in sorted(parts, key=lambda part: part[0])))
    more = len(texts) - 2 * _NAMED_AT_MOST
    return "; ".join(texts[: 2 * _NAMED_AT_MOST]) + (f"; and {more} more" if more > 0 else "")
