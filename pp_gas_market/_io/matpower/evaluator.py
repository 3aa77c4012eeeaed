"""What the statements of a case file leave in its variables. It calls nothing but the arithmetic of `arrays.py`."""

from collections import Counter
from dataclasses import dataclass, field
from inspect import signature

import numpy as np

from . import arrays, texts
from .arrays import Array, Subscript
from .columns import COLUMNS, INDEX_FUNCTIONS
from .syntax import (
    Assignment,
    Call,
    Cell,
    Choice,
    Command,
    Expression,
    Name,
    Numbers,
    Operation,
    Statement,
    Table,
    refusal,
)

_ONLY_DISPLAY = ("clc", "close", "disp", "format", "fprintf", "warning")
# Loops are not run, so this bounds both the time and the memory that a file can take.
_MAX_CELLS_IN_ALL = 10 * arrays.MAX_CELLS


@dataclass(frozen=True)
class Variable:
    """A value, the line that set it, and the line of each row where it was written out as a table."""

    value: "Value"
    line: int
    row_lines: list[int] = field(default_factory=list)


Struct = dict[str, Variable]
Cells = list[list["Value"]]
Value = Array | str | Cells | texts.Texts | Struct


def evaluate(statements: list[Statement]) -> Struct:
    evaluator = _Evaluator()
    try:
        with np.errstate(all="ignore"):
            evaluator.run(statements)
    except ValueError as error:
        raise refusal(evaluator.line, str(error)) from None
    except RecursionError:
        raise refusal(evaluator.line, "the statement is nested too deeply") from None
    return evaluator.variables


def _unsupported(name: object) -> ValueError:
    return ValueError(f"{name} is not defined or not supported, and may change the case")


def _n_cells(value: str | Cells | texts.Texts | Struct) -> int:
    return sum(map(len, value)) if isinstance(value, list) else len(value)


class _Evaluator:
    def __init__(self) -> None:
        self.variables: Struct = {}
        self.line = 1
        self._ends: list[int] = []
        self._cells_made = 0

    def run(self, statements: list[Statement]) -> bool:
        """False after a `return`."""
        for statement in statements:
            self.line = statement.line
            match statement:
                case Choice(_, condition, then, otherwise):
                    if not self.run(then if arrays.holds(self._array(condition)) else otherwise):
                        return False
                case Command(_, "return"):
                    return False
                case Command(_, name, words):
                    self._command(name, words)
                case Assignment(_, target, value):
                    self._assign(target, value)
        return True

    def _command(self, name: str, words: tuple[str, ...]) -> None:
        if name == "define_constants":
            for constants in INDEX_FUNCTIONS.values():
                self.variables |= self._as_struct(constants)
        elif name in ("clear", "clearvars") and all(word.isidentifier() for word in words):
            everything = not words or words[0] in ("all", "variables")
            self.variables = {key: kept for key, kept in self.variables.items() if not everything and key not in words}
        elif name in ("for", "while"):
            raise ValueError("a loop is not run: write it as a statement on whole columns")
        elif name not in _ONLY_DISPLAY and self._find(Name(tuple(name.split(".")))) is None:
            raise _unsupported(name)

    def _assign(self, target: Expression, source: Expression) -> None:
        match target:
            case Name(path):
                self.variables = self._with(self.variables, path, self._variable(source))
            case Call(name, arguments):
                self.variables = self._with(self.variables, name.path, self._changed(name, arguments, source))
            case Cell(name, place):
                self.variables = self._with(self.variables, name.path, self._named(name, place, source))
            case Table([names], _, False) if all(isinstance(name, Name) for name in names):
                outputs = self._outputs(source)
                if len(names) > len(outputs):
                    raise ValueError(f"there are {len(names)} names for {len(outputs)} values")
                for output_name, number in zip(names, outputs, strict=False):
                    self._assign(output_name, float(number))
            case _:
                raise ValueError("the left side cannot be assigned to")

    def _outputs(self, source: Expression) -> list[int]:
        match source:
            case Name((name,)) | Call(Name((name,)), ()) if name in INDEX_FUNCTIONS:
                return list(INDEX_FUNCTIONS[name].values())
            case Call(Name(("size",)), (matrix,)):
                return list(self._array(matrix).shape)
        raise ValueError("only size and MATPOWER's idx_ functions can give several values")

    def _variable(self, source: Expression) -> Variable:
        if isinstance(source, Name) and (known := self._find(source)):
            return known
        value = self._value(source)
        lines = source.lines if isinstance(source, Table | Numbers) else []
        return Variable(value, self.line, lines if len(lines) == len(value) else [])

    def _changed(self, name: Name, arguments: tuple[Expression, ...], source: Expression) -> Variable:
        old = self._find(name) or Variable(np.empty((0, 0)), self.line)
        if not isinstance(old.value, np.ndarray):
            raise ValueError(f"{name} is not a matrix of numbers")
        subscripts = self._subscripts(old.value, arguments)
        if source == Table([], [], False):
            new = arrays.without(old.value, subscripts)
            row_lines = old.row_lines
            if row_lines and len(new) < len(old.value):
                row_lines = arrays.without(np.array([row_lines]).T, subscripts).ravel().astype(int).tolist()
        else:
            new = arrays.assigned(old.value, subscripts, self._array(source))
            row_lines = old.row_lines and old.row_lines + [self.line] * (len(new) - len(old.value))
        self._count(new.size)
        return Variable(new, old.line, row_lines)

    def _named(self, name: Name, place: tuple[Expression, ...], source: Expression) -> Variable:
        old = self._find(name) or Variable([], self.line)
        numbers = arrays.joined([self._array(each) for each in place], 1).astype(float).ravel().tolist()
        names = texts.with_name(old.value, numbers, self._value(source))
        self._count(len(names[0]))
        return Variable(names, self.line)

    def _with(self, struct: Struct, path: tuple[str, ...], variable: Variable) -> Struct:
        """A changed copy, since another variable may hold the same struct."""
        self._count(len(struct))
        if len(path) > 1:
            inner = struct.get(path[0])
            if inner is None or (isinstance(inner.value, np.ndarray) and not inner.value.size):
                inner = Variable({}, self.line)
            if not isinstance(inner.value, dict):
                raise ValueError(f"{path[0]} is not a struct")
            variable = Variable(self._with(inner.value, path[1:], variable), inner.line)
        return {**struct, path[0]: variable}

    def _find(self, name: Name) -> Variable | None:
        found = Variable(self.variables, self.line)
        for part in name.path:
            if not isinstance(found.value, dict) or part not in found.value:
                return None
            found = found.value[part]
        return found

    def _count(self, n_cells: int) -> None:
        self._cells_made += n_cells
        if self._cells_made > _MAX_CELLS_IN_ALL:
            raise ValueError(f"the statements make more than {_MAX_CELLS_IN_ALL:,} numbers")

    def _as_struct(self, constants: dict[str, int]) -> Struct:
        return {name: Variable(arrays.scalar(number), self.line) for name, number in constants.items()}

    def _array(self, expression: Expression) -> Array:
        value = self._value(expression)
        if not isinstance(value, np.ndarray):
            raise ValueError(f"numbers are needed, not {'a struct' if isinstance(value, dict) else 'text or cells'}")
        return value

    def _value(self, expression: Expression) -> Value:
        value: Value
        match expression:
            case Name():
                value = self._call(expression, ())
            case Call(name, arguments):
                value = self._call(name, arguments)
            case Operation(operator, operands):
                value = self._operation(operator, operands)
            case Table(rows, _, True):
                value = [[self._value(cell) for cell in row] for row in rows]
            case Table([[str(), *_], *_] as rows):
                value = texts.joined([[self._value(cell) for cell in row] for row in rows])
            case Cell(name):
                raise _unsupported(f"{name}{{...}}")
            case Table():
                value = self._matrix(expression)
            case Numbers(numbers):
                value = numbers
            case str():
                value = expression
            case _:
                value = arrays.scalar(expression)
        self._count(value.size if isinstance(value, np.ndarray) else _n_cells(value))
        return value

    def _operation(self, operator: str, operands: tuple[Expression, ...]) -> Value:
        if not operands:
            raise ValueError("a colon on its own can only be an index")
        if operator in ("&&", "||"):
            each = (arrays.holds(self._array(operand)) for operand in operands)
            return arrays.scalar(all(each) if operator == "&&" else any(each))
        if operator == "'" and isinstance(operands[0], Table) and operands[0].is_cell:
            return [[self._value(cell) for cell in column] for column in zip(*operands[0].rows, strict=False)]
        values = [self._array(operand) for operand in operands]
        if operator == ":":
            return arrays.spaced(*values)
        return arrays.unary(operator, *values) if len(values) == 1 else arrays.binary(operator, *values)

    def _call(self, name: Name, arguments: tuple[Expression, ...]) -> Value:
        if known := self._find(name):
            if not arguments:
                return known.value
            matrix = self._array(name)
            return arrays.picked(matrix, self._subscripts(matrix, arguments))
        match str(name), arguments:
            case "end", () if self._ends:
                return arrays.scalar(self._ends[-1])
            case constant, () if constant in arrays.CONSTANTS:
                return arrays.scalar(arrays.CONSTANTS[constant])
            case "idx_dcline", ():
                return self._as_struct(COLUMNS["dcline"])
            case "struct", _ if not len(arguments) % 2 and all(isinstance(key, str) for key in arguments[::2]):
                made = dict(zip(map(str, arguments[::2]), map(self._variable, arguments[1::2]), strict=True))
                # A cell array would make a struct for each of its cells.
                if not any(isinstance(each.value, list) for each in made.values()):
                    return made
            case "cellstr" | "char", (_, *_):
                return texts.as_column([self._value(argument) for argument in arguments])
            case "isfield", (struct, str(field_name)):
                fields = self._value(struct)
                return arrays.scalar(isinstance(fields, dict) and field_name in fields)
            case "toggle_dcline", (case, "on"):
                return self._value(case)
            case function, _ if function in arrays.FUNCTIONS:
                try:
                    signature(arrays.FUNCTIONS[function]).bind(*arguments)
                except TypeError:
                    raise ValueError(f"{function} is not supported with {len(arguments)} arguments") from None
                return arrays.FUNCTIONS[function](*map(self._array, arguments))
        raise _unsupported(name)

    def _subscripts(self, matrix: Array, arguments: tuple[Expression, ...]) -> list[Subscript]:
        subscripts: list[Subscript] = []
        for argument, extent in zip(arguments, arrays.extents(matrix, len(arguments)), strict=True):
            self._ends.append(extent)
            subscripts.append(None if argument == Operation(":", ()) else self._array(argument))
            self._ends.pop()
        return subscripts

    def _matrix(self, table: Table) -> Array:
        statement_line, parts = self.line, []
        for row, self.line in zip(table.rows, table.lines, strict=True):
            is_plain = set(map(type, row)) == {float}
            parts.append(np.array([row], float) if is_plain else arrays.joined([self._array(cell) for cell in row], 1))
        widths = Counter(part.shape[1] for part in parts if part.size)
        if len(widths) > 1:
            usual = widths.most_common(1)[0][0]
            odd = next(row for row, part in enumerate(parts) if part.size and part.shape[1] != usual)
            self.line = table.lines[odd]
            raise ValueError(f"the row has {parts[odd].shape[1]} numbers, but others have {usual}")
        self.line = statement_line
        return arrays.joined(parts, 0)
