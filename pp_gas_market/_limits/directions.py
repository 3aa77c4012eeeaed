"""Power that may flow either way, but never both ways in one step: through a lossy battery, or a reversible dcline."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._program import Index, Program


def one_way(program: Program, at: Index, flows: Ints, least_mw: Floats, most_mw: Floats, decided: Bools) -> None:
    """For pairs [2, n] of a flow and its opposite. `direction` is binary where it is `decided`.

    flow     <= least + (most - least) * direction
    opposite <= least + (most - least) * (1 - direction)

    Elsewhere this is the convex hull of the two directions, which can waste power by using both.
    """
    direction = program.add_columns(len(decided), 0, 1, integer=decided, name="direction", at=at)
    rows = program.add_rows(flows.shape, upper=[least_mw[0], most_mw[1]], name="one_way", at=at)
    program.add_terms(rows, flows)
    program.add_terms(rows, direction, (most_mw - least_mw) * [[-1], [1]])


def decide_directions(program: Program) -> None:
    """Make every direction binary."""
    for columns, _, _ in unit_columns(program, "direction"):
        program.integer[columns] = True


def unit_columns(program: Program, name: str) -> Iterator[tuple[Ints, Ints, Ints]]:
    """The columns of each block of that name, with their steps and units."""
    for block in program.column_blocks:
        if block.name == name and block.at is not None:
            yield block.positions, np.asarray(block.at.step), np.asarray(block.at.item)
