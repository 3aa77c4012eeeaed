"""The part of MATLAB that case files use, as a tree."""

from __future__ import annotations

from dataclasses import dataclass

from ..._arrays import Floats


class Refusal(Exception):
    """Why a file cannot be read. The message names the line."""


def refusal(line: int, problem: str) -> Refusal:
    return Refusal(f"line {line}: {problem}")


def incomplete(problem: str) -> Refusal:
    return Refusal(f"is not a complete MATPOWER case: {problem}")


@dataclass(frozen=True)
class Name:
    """A variable with its fields, as in `mpc.if.map`, or a function."""

    path: tuple[str, ...]

    def __str__(self) -> str:
        return ".".join(self.path)


@dataclass(frozen=True)
class Call:
    """`name(arguments)`, which indexes a variable or calls a function."""

    name: Name
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Cell:
    """`name{place}`."""

    name: Name
    place: tuple[Expression, ...]


@dataclass(frozen=True)
class Operation:
    """An operator and its operands. A `:` without operands is a whole row or column."""

    operator: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class Table:
    """A matrix in square brackets, or a cell array in braces, with the line of each row."""

    rows: list[list[Expression]]
    lines: list[int]
    is_cell: bool


@dataclass(frozen=True, eq=False)
class Numbers:
    """A matrix of bare numbers, as nearly all are."""

    numbers: Floats
    lines: list[int]


Expression = float | str | Name | Call | Cell | Operation | Table | Numbers


@dataclass(frozen=True)
class Assignment:
    line: int
    target: Expression
    value: Expression


@dataclass(frozen=True)
class Command:
    """A statement that assigns nothing, such as `define_constants` or `clear x`."""

    line: int
    name: str
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Choice:
    """An `if` or `elseif`, and what runs if it does not hold."""

    line: int
    condition: Expression
    then: list[Statement]
    otherwise: list[Statement]


Statement = Assignment | Command | Choice


@dataclass(frozen=True)
class Script:
    name: str
    outputs: tuple[str, ...]  # empty without a `function` line
    statements: list[Statement]
    last_line: int
