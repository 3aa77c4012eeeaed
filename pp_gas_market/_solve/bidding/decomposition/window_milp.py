"""The duality gap that is left when every subproblem is proven, closed by one MILP over a window of steps.

A day that beats the best known one cannot fall short of any subproblem's bound by more than the window's whole gap.
That target gives each step a box of its own, and the subproblem's bound is a cut.
"""

from dataclasses import dataclass, field

import numpy as np

from .... import _tolerances as tol
from ...._limits.directions import decide_directions
from ...._limits.limits import Limits
from ...._limits.linking import LinkingValues
from ...._model.bidding.pattern import Pattern
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram
from ..subproblem.bound_tightening import cut_profit
from ..subproblem.proof import MILP_OPTIONS, Proof, take_pattern


@dataclass
class WindowBound:
    """`complete` says that more nodes would not help. `linking` and `patterns` are a solution, if one was found.

    If that owes much to the hulls' tangents, the MILP was `misled`, and the next one will have more of them.
    """

    bound: float
    complete: bool
    linking: LinkingValues | None = None
    patterns: list[Pattern] = field(default_factory=list)
    misled: bool = False


def bound_window(
    limits: Limits,
    window: range,
    proofs: list[Proof],
    bounds: list[float],
    target: float,
    margin: float,
    node_limit: int,
    deadline: Deadline,
) -> WindowBound:
    """A bound on the window's profit, which is at least the target, and the best solution found above that."""
    if any(proof.box(deadline).empty or proof.finished for proof in proofs):
        return WindowBound(target, True)
    program, linking, hulls, columns = Program(), limits.layout.no_columns(len(window)), [], []
    for place, (proof, bound) in enumerate(zip(proofs, bounds, strict=True)):
        hulls.append(hull := proof.milp(deadline))
        cut_profit(hull.program, proof.target - tol.PAD, bound + tol.PAD + tol.BOUND_NOISE * abs(bound))
        hull.linking.add_costs(hull.program, -proof.multipliers.all)
        columns.append(program.include(hull.program)[0])
        linking.all[place] = hull.linking.moved(columns[-1])
    limits.add_rows(program, window, linking)
    decide_directions(program)
    if np.isfinite(target):
        cut_profit(program, target - tol.PAD)

    outcome = LiveProgram(program, **MILP_OPTIONS, mip_abs_gap=margin, mip_max_nodes=node_limit).solve(deadline)
    bound, complete = max(target, -outcome.bound), outcome.status in ("optimal", "infeasible")
    if not outcome.found:
        return WindowBound(bound, complete)
    overstated = sum(hull.overstated(outcome.x[mine]) for hull, mine in zip(hulls, columns, strict=True))
    misled = overstated > tol.OVERSTATED_MARGIN_SHARE * max(margin, tol.SAME_PROFIT)
    found = [
        take_pattern(proof.subproblem, hull, outcome.x[mine], deadline.shifted(tol.SECONDS_TO_TAKE_PATTERNS))
        for proof, hull, mine in zip(proofs, hulls, columns, strict=True)
    ]
    patterns = [pattern for pattern in found if pattern is not None]
    values = linking.values(outcome.x) if len(patterns) == len(window) else None
    return WindowBound(bound, complete, values, patterns, misled)
