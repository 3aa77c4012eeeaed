"""The coupling term of a Lagrangian bound: what the limits between steps give back for their multipliers."""

from .._limits.limits import Limits
from .._limits.linking import LinkingColumns, LinkingValues
from .._program import Program
from .deadline import Deadline
from .highs import LiveProgram


def coupling_term(limits: Limits, steps: range, multipliers: LinkingValues) -> float:
    """`max of multipliers @ linking`, over all linking variables that keep the limits and their own bounds."""
    if not multipliers.all.any():
        return 0.0
    program, (lower, upper) = Program(), limits.bounds
    shape, cost = multipliers.all.shape, -multipliers.all
    columns = program.add_columns(shape, lower.all[steps], upper.all[steps], cost=cost, name="linking")
    limits.add_rows(program, steps, LinkingColumns(columns, limits.layout))
    return -LiveProgram(program).solve(Deadline()).bound
