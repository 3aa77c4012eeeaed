"""Numbers in headers, by which the users of a MATPOWER case mean its buses."""

import re

import numpy as np

from ..._messages import listed
from ..names import Match, plain
from ..numbers import number
from .columns import Series
from .header import Header
from .request import Request
from .results import result_column

_LEADING_BUS = re.compile(r"(\d{1,9})[_ -]+([^\W\d].*)")


def settle_numbers(series: list[Series], header: Header, request: Request) -> None:
    """A bare number is an index, unless the corner of the table says "bus" or only buses fit."""
    names, target, sheet = header.names, header.default, header.sheet
    bare = [each for each in series if re.fullmatch(r"\d{1,18}", plain(each.label))]
    if not bare or target is None:
        return
    numbers = [int(plain(each.label)) for each in bare]
    if result_column(sheet.path):
        for each, index in zip(bare, numbers, strict=True):
            each.match = names.element(f"#{index}", target)
        return
    by_bus = [names.at_matpower_bus(target, each) for each in numbers]
    as_indices = [each.match.elements if each.match else None for each in bare]
    says_so = bool(re.search(r"\bbus", plain(header.cells[0])))
    if all(by_bus) and (says_so or not all(as_indices)):
        for each, found in zip(bare, by_bus, strict=True):
            each.match = Match(target, frozenset(found))
        if not says_so:
            request.note(sheet, f"not every number is a {target.table}'s index, so all are taken for buses")
    elif all(by_bus) and as_indices != by_bus:
        problem = f"'{numbers[0]}' is taken for the index of a {target.table}, but a bus has that number too"
        request.note(sheet, f"{problem}: write '#{numbers[0]}' or 'bus {numbers[0]}'")
    elif all(as_indices) and "matpower_bus" in names.nets[target.which][target.table] and _count_from_one(numbers):
        problem = f"{listed(numbers)} are taken for indices of {target.table}s, which count from 0, and not for areas"
        request.note(sheet, f"{problem}: write '#1' if that is right")


def _count_from_one(numbers: list[int]) -> bool:
    return len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1))


def match_leading_bus_numbers(series: list[Series], header: Header, request: Request) -> None:
    """Most cases name no unit, and their time series call one 309_WIND_1, after its bus.

    Of several units at a bus, it is the only one that is large enough for the column's values.
    """
    names, target, pairs = header.names, header.default, {}
    if target is None:
        return
    frame = names.nets[target.which][target.table]
    for each in series:
        words = _LEADING_BUS.fullmatch(plain(each.label))
        if not words or (target.table == "load") != ("load" in words[2]):
            continue
        found = names.at_matpower_bus(target, int(words[1]))
        if len(found) > 1 and "max_p_mw" in frame and target.column.endswith("p_mw"):
            highest = np.nanmax([0, *(number(cell, ".") for cell in each.column.distinct)])
            found = {index for index in found if not frame.max_p_mw[index] < highest}
        if len(found) == 1:
            each.match, pairs[each.label] = Match(target, frozenset(found)), min(found)
    if pairs:
        taken = listed(f"{label!r} for {names.name_of(target, index)}" for label, index in pairs.items())
        idle = [index for index in pairs.values() if not frame.in_service[index]]
        message = f"no {target.table} has these names, so they are matched by bus and size: {taken}"
        request.note(header.sheet, message + f". Out of service: {target.table} {listed(idle)}" * bool(idle))
