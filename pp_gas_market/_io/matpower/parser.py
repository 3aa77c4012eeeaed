"""The text of a case file as statements, by recursive descent."""

import re

import numpy as np

from .scanner import Scanner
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
    Script,
    Statement,
    Table,
    incomplete,
    refusal,
)

_WORD = r"[^\W\d]\w*"
_NAME = re.compile(rf"{_WORD}(?:\.{_WORD})*")
_NUMBER = re.compile(r"(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?(?!\w|\.[0-9])")
_TEXT = re.compile(r"'(?:[^'\n]|'')*+'|\"(?:[^\"\n]|\"\")*+\"")
_PLAIN_ROW = re.compile(r"[-+0-9.eEInf \t,]++(?=[;\n%\]])")
_PLAIN_MATRIX = re.compile(r"((?:[-+0-9.eEInf \t,;\n]++|%.*+)*+)\]")
_EMPTY_CELL = re.compile(r"(?:^|,)\s*,")
_FUNCTION = re.compile(r"function\b")
_OUTPUTS = re.compile(rf"(?:\[(?:[\w\s,]|\.\.\.)*\]|{_WORD})\s*=")
_SIGNATURE = re.compile(r"[\w .+-]*(?:\([\w\s,~]*\))?")
_BLOCK_START = re.compile(r"(?:if|for|while|switch|try)\b")
_BLOCK_END = re.compile(r"(?:end(?:if|for|while|switch|function)?|else(?:if)?|function)\b")
_WORDY_COMMAND = re.compile(r"(?:clear|clearvars|close|format|warning)(?:[ \t]+[\w:]+)+")
_ASSIGNS = re.compile(r"=(?!=)")
_UNWANTED = re.compile(r"~[ \t]*[,\]]")
_TRANSPOSE = re.compile(r"\.?'")
_POWER = re.compile(r"\.?\^")
_PREFIX = re.compile(r"[-+~!]")
_INFIX = re.compile(r"\|\|?|&&?|[<>]=?|[=~!]=|[-+:]|\.?[*/]")
_LOOSEST_FIRST = ("||", "&&", "|", "&", "< <= > >= == ~= !=", ":", "+ -", "* / .* ./")
_RANK = {operator: rank for rank, operators in enumerate(_LOOSEST_FIRST) for operator in operators.split()}


def parse(text: str) -> Script:
    parser = _Parser(text)
    try:
        return parser.script()
    except RecursionError:
        raise refusal(parser.line, "the statement is nested too deeply") from None


class _Parser(Scanner):
    def script(self) -> Script:
        name, outputs = "", []
        self._skip_separators()
        if self.take(_FUNCTION):
            outputs = re.findall(_WORD, self.take(_OUTPUTS))
            name = self.take(_SIGNATURE).partition("(")[0].strip()
            self._finish_statement()
        statements, closer = self._block()
        if closer in ("end", "endfunction"):
            self._skip_separators()
            if self.next_letter() and not self.sees(_FUNCTION):
                raise refusal(self.line, "this comes after the end of the function")
        # Further functions run only if they are called, and such a call is refused.
        elif closer and not (closer == "function" and name):
            raise refusal(self.line, f"this {closer} is out of place")
        return Script(name, tuple(outputs), statements, self.last_line)

    def _skip_separators(self) -> None:
        while self.take_letter(";,\n"):
            pass

    def _finish_statement(self) -> None:
        if self.next_letter() not in ";,\n" and not self.sees(_BLOCK_END):
            raise self.unexpected()

    def _block(self) -> tuple[list[Statement], str]:
        """The statements up to a closing keyword, and that keyword. It is empty at the end of the file."""
        statements: list[Statement] = []
        while True:
            self._skip_separators()
            if (closer := self.take(_BLOCK_END)) or not self.next_letter():
                return statements, closer
            self.at = self.after_gap()
            statements.append(self._statement(self.line))

    def _statement(self, line: int) -> Statement:
        if keyword := self.take(_BLOCK_START):
            return self._choice(line) if keyword == "if" else self._other_block(line, keyword)
        statement: Statement
        if words := self.take(_WORDY_COMMAND).split():
            statement = Command(line, words[0], tuple(words[1:]))
        else:
            first = self._expression()
            if self.take(_ASSIGNS):
                statement = Assignment(line, first, self._expression())
            elif isinstance(first, Name):
                statement = Command(line, str(first))
            elif isinstance(first, Call):
                statement = Command(line, str(first.name), tuple(map(str, first.arguments)))
            else:
                raise refusal(line, "this is neither a statement nor inside a matrix")
        self._finish_statement()
        return statement

    def _choice(self, line: int) -> Choice:
        condition = self._expression()
        then, closer = self._block()
        if closer == "elseif":
            return Choice(line, condition, then, [self._choice(self.line)])
        otherwise, closer = self._block() if closer == "else" else ([], closer)
        if not closer.startswith("end"):
            raise incomplete(f"the if in line {line} has no end")
        return Choice(line, condition, then, otherwise)

    def _other_block(self, line: int, keyword: str) -> Command:
        """A loop is never run, but may stand in an `if` that does not hold."""
        if keyword not in ("for", "while"):
            raise refusal(line, f"{keyword} is not supported")
        self._expression()
        if self.take(_ASSIGNS):
            self._expression()
        if not self._block()[1].startswith("end"):
            raise incomplete(f"the {keyword} in line {line} has no end")
        return Command(line, keyword)

    def _expression(self, least_rank: int = 0, *, in_table: bool = False) -> Expression:
        left = self._signed(in_table)
        while (found := self.sees(_INFIX)) and _RANK[operator := found[0]] >= least_rank:
            # In a matrix `1 -2` is two numbers, but `1 - 2` and `1-2` are one.
            starts_cell = found.start() > self.at and self.text[found.end() : found.end() + 1].strip()
            if in_table and operator in "+-" and starts_cell:
                break
            self.at = found.end()
            operands = [left, self._expression(_RANK[operator] + 1, in_table=in_table)]
            if operator == ":" and self.take_letter(":"):
                operands.append(self._expression(_RANK[operator] + 1, in_table=in_table))
            left = Operation(operator.replace("!", "~"), tuple(operands))
        return left

    def _signed(self, in_table: bool, *, is_exponent: bool = False) -> Expression:
        if sign := self.take(_PREFIX):
            return Operation(sign.replace("!", "~"), (self._signed(in_table, is_exponent=is_exponent),))
        value = self._operand(in_table)
        while not is_exponent:
            if self.after_gap() == self.at and self.take(_TRANSPOSE):
                value = Operation("'", (value,))
            elif power := self.take(_POWER):
                value = Operation(power, (value, self._signed(in_table, is_exponent=True)))
            else:
                break
        return value

    def _operand(self, in_table: bool) -> Expression:
        if number := self.take(_NUMBER):
            return float(number.lower().replace("d", "e"))
        if text := self.take(_TEXT):
            return text[1:-1].replace(text[0] * 2, text[0])
        if opener := self.take_letter("[{"):
            return (opener == "[" and self._plain_matrix()) or self._table(opener)
        if self.take_letter("("):
            inner = self._expression()
            self._close_bracket(")")
            return inner
        if not (words := self.take(_NAME)):
            raise self.unexpected()
        name = Name(tuple(words.split(".")))
        if (not in_table or self.after_gap() == self.at) and self.take_letter("("):
            return Call(name, self._arguments(")"))
        if self.after_gap() == self.at and self.take_letter("{"):
            return Cell(name, self._arguments("}"))
        return name

    def _arguments(self, closer: str) -> tuple[Expression, ...]:
        arguments: list[Expression] = []
        while self.next_letter() != closer and (not arguments or self.take_letter(",")):
            arguments.append(Operation(":", ()) if self.take_letter(":") else self._expression())
        self._close_bracket(closer)
        return tuple(arguments)

    def _close_bracket(self, closer: str) -> None:
        if not self.take_letter(closer):
            raise self.unexpected()

    def _plain_matrix(self) -> Numbers | None:
        """A whole matrix in one go, for speed. None if it needs a closer look."""
        if not (found := _PLAIN_MATRIX.match(self.text, self.at)):
            return None
        rows, lines = [], []
        for line, text in enumerate(found[1].split("\n"), self.line):
            for row in text.partition("%")[0].split(";"):
                if "," in row and _EMPTY_CELL.search(row):
                    return None
                if row.strip():
                    rows.append(row.replace(",", " "))
                    lines.append(line)
        try:
            numbers = Numbers(np.loadtxt(rows, ndmin=2), lines) if rows else None
        except ValueError:
            return None
        self.at = found.end() if numbers else self.at
        return numbers

    def _table(self, opener: str) -> Table:
        table, closer, first_line = Table([], [], opener == "{"), "]" if opener == "[" else "}", self.line
        if self.text.find(closer, self.at) < 0:
            raise incomplete(f"the {opener} in line {first_line} is never closed")
        while not self.take_letter(closer):
            if not self.next_letter():
                raise incomplete(f"the {opener} in line {first_line} is never closed")
            if not self.take_letter(";\n"):
                self.at = self.after_gap()
                table.lines.append(self.line)
                table.rows.append(self._plain_row() or self._row(closer, first_line))
        return table

    def _plain_row(self) -> list[Expression]:
        """The same for one row, so that one odd cell does not slow a large matrix. Empty if it is anything else."""
        found = _PLAIN_ROW.match(self.text, self.at)
        if found is None or ("," in found[0] and _EMPTY_CELL.search(found[0])):
            return []
        try:
            row: list[Expression] = list(map(float, found[0].replace(",", " ").split()))
        except ValueError:
            return []
        self.at = found.end()
        return row

    def _row(self, closer: str, first_line: int) -> list[Expression]:
        row: list[Expression] = []
        while self.next_letter() not in ";\n" + closer:
            # A tilde stands for an output that is not wanted.
            if self.sees(_UNWANTED):
                row.append(Name((self.take_letter("~"),)))
            else:
                row.append(self._expression(in_table=True))
            if self.sees(_ASSIGNS):
                raise refusal(self.line, f"a statement begins, but the bracket of line {first_line} is still open")
            touches = self.after_gap() == self.at
            if not self.take_letter(",") and touches and self.next_letter() not in ";\n" + closer:
                raise self.unexpected()
        return row
