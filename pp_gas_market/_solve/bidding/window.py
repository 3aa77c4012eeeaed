"""What is left of the gap when every step is proven: the links' duality gap, closed by a MILP over a window of steps.

A day that beats the best known one cannot fall short of any step's bound by more than the window's whole gap. That
target gives each step a box of its own, and the step's bound is a cut.
"""

from dataclasses import dataclass

import numpy as np

from ..._case import Case
from ..._model.bidding.pattern import Pattern
from ..._model.links import Links, Ties, spans_day
from ..._model.program import Program
from ..deadline import Deadline
from ..highs import LiveProgram
from .narrow import add_cut
from .proof import MILP_OPTIONS, Proof
from .step import Step

_MAX_ROUNDS = 12


@dataclass
class WindowBound:
    bound: float
    patterns: list[Pattern | None]
    tied: Ties | None
    complete: bool


def tolled_windows(case: Case, joined: np.ndarray) -> list[range]:
    """The day in pieces, where `joined[t]` keeps step t with the one before it."""
    starts = [0] if spans_day(case) else [0, *(np.flatnonzero(~joined[1:]) + 1).tolist()]
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], case.n_steps], strict=True)]


def boxed(step: Step, target: float, deadline: Deadline) -> Proof:
    proof = Proof(step, 0.0, deadline, fixed=target)
    for _ in range(_MAX_ROUNDS):
        if proof.box is None or not (proof.finished or proof.stalled):
            proof.advance(deadline)
    return proof


def window_program(case: Case, window: range, proofs: list[Proof], bounds: list[float]) -> tuple[Program, Ties, list]:
    """The steps' conditions within their boxes, without tolls, and the links inside the window."""
    assert case.power is not None
    program, ties, parts = Program(), Ties.filled(case, (len(window),), -1), []
    for place, (proof, bound) in enumerate(zip(proofs, bounds, strict=True)):
        conditions, own_ties = proof.conditions()
        add_cut(conditions.program, proof.target - 1e-5, bound + 1e-5 + 1e-9 * abs(bound))
        tied = own_ties.all >= 0
        conditions.program.cost[own_ties.all[tied]] -= proof.tolls.all[tied]
        columns = program.include(conditions.program)[0]
        ties.all[place] = np.append(columns, -1)[own_ties.all]
        parts.append((conditions, columns))
    Links(program, case, window, ties, case.power.units.strategic)
    return program, ties, parts


def bound_window(
    case: Case,
    window: range,
    proofs: list[Proof],
    bounds: list[float],
    target: float,
    margin: float,
    node_limit: int,
    deadline: Deadline,
) -> WindowBound:
    """A bound on the window's profit, which is at least the target, and the best solution found above that."""
    if any(proof.box is None or proof.box.empty or proof.finished for proof in proofs):
        return WindowBound(target, [], None, True)
    program, ties, parts = window_program(case, window, proofs, bounds)
    if np.isfinite(target):
        add_cut(program, target - 1e-5)
    outcome = LiveProgram(program, **MILP_OPTIONS, mip_abs_gap=margin, mip_max_nodes=node_limit).solve(deadline)
    bound, complete = max(target, -outcome.bound), outcome.status in ("optimal", "infeasible")
    if not outcome.found:
        return WindowBound(bound, [], None, complete)
    patterns = [
        proof.take_pattern(conditions, outcome.x[columns], deadline.shifted(1))
        for proof, (conditions, columns) in zip(proofs, parts, strict=True)
    ]
    return WindowBound(bound, patterns, Ties(np.append(outcome.x, 0.0)[ties.all], ties.n_units), complete)
