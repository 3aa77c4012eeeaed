"""What one cell means for one column."""

import math
import re
from typing import Any

from ..._messages import listed
from ..._schema import FLOW_LAWS, Column
from ..names import plain
from ..numbers import number
from ..units import factor
from ..workbook import Percentage, Uncomputed
from .elements import Elements, Unreadable, name_key
from .fields import Table, is_cost, linked_table, may_be_cleared

CLEAR = "none"
CHOICES = {"flow_law": FLOW_LAWS}
# Some mean by these that there is no value, and others that they have nothing to say.
_VAGUE = ("-", "--", "\u2013", "\u2014", "n/a", "na", "nan", "null")
_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!")
_FLAGS = dict.fromkeys(["true", "yes", "y", "x", "wahr", "ja"], True)
_FLAGS |= dict.fromkeys(["false", "no", "n", "falsch", "nein"], False)
_INFINITE = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_PERCENT = {"%": 1.0, "0 to 1": 0.01, "factor": 0.01}
NO_UNIT = ("", "-", "flag", "text", "index", "name", "yes/no", "true/false", "bool", "1/0", "0/1", "name or index")
_CURRENCY = re.compile(r"usd|gbp|aud|[\u20ac$\u00a3]")
# Spreadsheet programs save 15 digits.
_SAME_SHARE = 1e-14


def is_same(one: Any, other: Any) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=_SAME_SHARE)
    return one is other if None in (one, other) else name_key(one) == name_key(other)


def value_of(cell: Any, field: Column, present: Any, unit: str, decimal: str, elements: Elements) -> Any:
    """The column's new value, or None to clear it. What is there already passes, whatever it is."""
    if isinstance(cell, Uncomputed):
        raise Unreadable("is a formula that was never computed: open the workbook in a spreadsheet program and save it")
    if cell in _ERRORS and not is_same(cell, present):
        raise Unreadable("is the error of a formula")
    text, linked = plain(cell), linked_table(field)
    is_name = linked is not None and bool(elements.referred_to(linked, cell))
    if (text == CLEAR or text in _VAGUE) and not is_name:
        if present is not None and text != CLEAR:
            raise Unreadable(f"is unclear: leave the cell empty to keep the value, or write {CLEAR} to clear it")
        if present is not None and not may_be_cleared(field):
            raise Unreadable("cannot be, because the column needs a value")
        return None
    if linked is not None:
        return _link(cell, linked, present, elements)
    if isinstance(present, str) and is_same(cell, present):
        return present
    if field.unit == "text":
        return _choice(cell, CHOICES.get(field.name))
    if field.unit == "flag":
        return _flag(cell, present, decimal)
    return _number(cell, field, present, unit, decimal)


def _link(cell: Any, table: Table, present: Any, elements: Elements) -> Any:
    found = elements.referred_to(table, cell)
    if len(found) == 1:
        return found[0].label
    if present is not None and is_same(cell, elements.reference(table, present)):
        return present
    if elements.nets[1] is None:
        if is_same(number(cell, "."), present):
            return present
        raise Unreadable(f"needs the gas net, whose {table.name} it names")
    if found:
        choices = " or ".join(f"'#{each.label}'" for each in found[:5])
        raise Unreadable(f"could mean more than one {table.name}: write {choices}")
    raise Unreadable(f"is not the name or index of a {table.name}{elements.hint([table], cell)}")


def _choice(cell: Any, choices: tuple[str, ...] | None) -> str:
    text = plain(cell).replace(" ", "_")
    if choices is not None and text not in choices:
        raise Unreadable(f"is not one of {listed(choices)}")
    return str(cell) if choices is None else text


def _flag(cell: Any, present: Any, decimal: str) -> Any:
    value = _FLAGS.get(plain(cell), number(cell, decimal))
    if value not in (0, 1) and not is_same(value, present):
        raise Unreadable("is not true or false")
    return bool(value) if value in (0, 1) else present


def _number(cell: Any, field: Column, present: Any, unit: str, decimal: str) -> float:
    text, percent = plain(cell), _PERCENT.get("%" if "percent" in field.name else field.unit, math.nan)
    if isinstance(cell, Percentage):
        value = cell * (100 * percent)
    elif text.endswith("%"):
        value = number(cell, decimal, percent)
    else:
        value = math.nan if text in _FLAGS else _INFINITE.get(text, number(cell, decimal)) * unit_factor(unit, field)
    if is_same(value, present):
        return value
    if math.isnan(value) or (math.isinf(value) and not field.name.startswith(("min_", "max_", "ramp_"))):
        raise Unreadable(
            "is a percentage, which the column is not" if isinstance(cell, Percentage) else "is not a number"
        )
    if not field.least <= value <= field.most:
        raise Unreadable(f"must be at {f'least {field.least:g}' if value < field.least else f'most {field.most:g}'}")
    return value


def unit_factor(unit: str, field: Column) -> float:
    stated, own = (_CURRENCY.sub("eur", plain(each)).strip("[]()").removeprefix("in ") for each in (unit, field.unit))
    if stated in NO_UNIT or stated.replace(" ", "") == own.replace(" ", ""):
        return 1.0
    if stated == "%" and own in _PERCENT:
        return _PERCENT[own]
    # The names of the libraries' own columns end in a unit.
    ending = "_" + stated.replace("/", "_per_").replace("%", "percent")
    if field.name.endswith(ending) and (not own or (is_cost(field.name) and stated.startswith("eur"))):
        return 1.0
    try:
        if own in ("mw", "kg/s"):
            return factor(stated, field.name, None)
    except ValueError:
        pass
    raise Unreadable(f"is in {unit}, but must be in {field.unit or 'the unit that its name gives'}")
