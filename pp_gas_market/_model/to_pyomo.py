"""A program as a Pyomo model, with a component for each name of its blocks."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from scipy import sparse

from .._arrays import Floats, Ints
from .._program import Block, Program

Key = tuple[int | str, ...]


def add_program(model: pyo.ConcreteModel, program: Program) -> LinearExpression:
    """Add the columns and rows, and return the objective.

    A component is indexed by step, table and element, as far as these apply. Where that does not tell its entries
    apart, as for the blocks of one offer, a running number follows. No rule is kept, so the model can be pickled.
    """
    x: dict[int, pyo.Var] = {}
    for name, columns in _by_name(program.column_blocks).items():
        variables = pyo.Var(list(columns))
        model.add_component(name, variables)
        for key, column in columns.items():
            x[column] = variables[key]
            x[column].domain = pyo.Binary if program.integer[column] else pyo.Reals
            x[column].bounds = _finite(program.lower[column]), _finite(program.upper[column])

    def linear(constant: float, values: Floats, columns: Ints) -> LinearExpression:
        used = [x[column] for column in columns.tolist()]
        return LinearExpression(constant=constant, linear_coefs=values.tolist(), linear_vars=used)

    matrix = sparse.csr_array(program.matrix())
    says_something = (np.diff(matrix.indptr) > 0) & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    for name, rows in _by_name(program.row_blocks).items():
        kept = {key: row for key, row in rows.items() if says_something[row]}
        constraints = pyo.Constraint(list(kept))
        model.add_component(name, constraints)
        for key, row in kept.items():
            entries = slice(*matrix.indptr[row : row + 2])
            body = linear(0.0, matrix.data[entries], matrix.indices[entries])
            lower, upper = _finite(program.row_lower[row]), _finite(program.row_upper[row])
            constraints[key] = body == lower if lower == upper else (lower, body, upper)
    costed = np.flatnonzero(program.cost)
    return linear(float(program.offset), program.cost[costed], costed)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _by_name(blocks: list[Block]) -> dict[str, dict[Key, int]]:
    """The position of each entry by its key."""
    entries: dict[str, list[tuple[Key, int]]] = defaultdict(list)
    for block in blocks:
        entries[block.name] += _entries(block)
    return {name: _told_apart(each) for name, each in entries.items()}


def _entries(block: Block) -> Iterator[tuple[Key, int]]:
    positions, at = block.positions, block.at
    parts: list[list[int] | list[str]] = []
    if at is not None and at.step is not None:
        parts.append(np.broadcast_to(at.step, positions.shape).ravel().tolist())
    if at is not None and at.elements is not None:
        item, tables = np.broadcast_to(at.item, positions.shape).ravel(), at.elements.table
        parts += [[tables[each] for each in item], at.elements.element[item].tolist()]
    for position, *key in zip(positions.ravel().tolist(), *parts, strict=True):
        yield tuple(key), position


def _told_apart(entries: list[tuple[Key, int]]) -> dict[Key, int]:
    if len(plain := dict(entries)) == len(entries) and () not in plain:
        return plain
    seen: Counter[Key] = Counter()
    numbered = {}
    for key, position in entries:
        numbered[*key, seen[key]] = position
        seen[key] += 1
    return numbered
