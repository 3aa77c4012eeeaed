"""Warnings about input that looks as if it counted, and does not."""

import re
from difflib import get_close_matches
from functools import cache

import numpy as np
import pandas as pd

from .._arrays import Bools, as_numbers
from .._messages import listed
from .._schema import GAS_COLUMNS, POWER_COLUMNS
from .reader import Reader

_OUR_NAMES = {column.name for column in (*POWER_COLUMNS, *GAS_COLUMNS)}
# pandapower's own, which frees the slack's voltage.
_HARMLESS = {("ext_grid", "controllable")}
# Two slips in a long name, or one in a short name.
_LEAST_LIKENESS = 0.87
_UNIT = re.compile(r"(_(per_\w+|[kmg]wh?|[mg]j|eur|usd|h|hours?|minutes|kg|bar|percent|pu|degree))+$")
_UNIT_DATA = (
    r"efficien|heat_?rate|^(marginal|variable|fuel|start|start_?up|stop|shut_?down|no_load)_?cost|^(cost|price)(_|$)"
    r"|^committable$|^min_(up|down|on|off)(_|$)|^ramp|^p_(min|max)_pu$|^(co2|carbon|emission)_(price|cost)"
)
# A price zone or a cost centre only says where an element belongs.
_LABEL = re.compile(r"_(zone|area|region|node|hub|cent(er|re)|group|class|category|type|model|source|name|id)$")
# What other market tools call the things that we do not model, or model under another name.
_MEANINGFUL = {
    "gen": _UNIT_DATA,
    "sgen": _UNIT_DATA,
    "ext_grid": _UNIT_DATA,
    "source": r"^(marginal_)?cost(_|$)",
    "load": r"^voll(_|$)|^value_of_lost_load",
    "storage": r"efficien|^eta(_|$)|self_discharge|standing_loss|^cyclic|^marginal_cost",
    "mass_storage": r"efficien|standing_loss|^cyclic|^marginal_cost",
}
# The market does not follow the charge of a store that runs at its given power.
_ONLY_IF_CONTROLLABLE = ("storage", "mass_storage")
_THERMAL_MODES = ("sequential", "bidirectional", "heat", "all")


def warn_of_ignored_columns(reader: Reader, tables: tuple[str, ...]) -> None:
    """Call this last: a column that the conversion has read is not ignored."""
    for table in tables:
        frame = reader.net.get(table)
        if not isinstance(frame, pd.DataFrame) or not len(frame.index):
            continue
        known = tuple(column for place, column in reader.schema if place == table)
        for column in frame.columns.tolist():
            if not isinstance(column, str) or (table, column) in reader.columns_read or column in known:
                continue
            if (doubt := _doubt(table, column, known)) is None:
                continue
            remark, meant = doubt
            rows = _filled(frame, column) & ~_filled(frame, meant)
            if table in _ONLY_IF_CONTROLLABLE and column not in _OUR_NAMES:
                rows &= _filled(frame, "controllable")
            if rows.any():
                reader.findings.warn(f"{table} {listed(frame.index[rows])}: the column {column!r} is ignored: {remark}")


@cache
def _doubt(table: str, column: str, known: tuple[str, ...]) -> tuple[str, str | None] | None:
    """What to say of a column that is not read, and the column that may be meant. None if it is the user's own."""
    if (table, column) in _HARMLESS:
        return None
    name = re.sub(r"[^a-z0-9]+", "_", column.lower()).strip("_")
    alike = [other for other in known if _words(other) == _words(name)]
    if not alike and column in _OUR_NAMES:
        return f"it has no meaning for a {table}", None
    if alike := alike or get_close_matches(name, known, 1, _LEAST_LIKENESS):
        return f"is {alike[0]} meant?", alike[0]
    if table in _MEANINGFUL and re.search(_MEANINGFUL[table], name) and not _LABEL.search(name):
        return "it is not one of the market's input columns", None
    return None


def _words(name: str) -> list[str]:
    """Without the unit, and in any order."""
    return sorted(_UNIT.sub("", name).split("_"))


def _filled(frame: pd.DataFrame, column: str | None) -> Bools:
    """The rows with something else than a blank, 0 or false."""
    if column not in frame.columns:
        return np.zeros(len(frame), bool)
    cells = frame.loc[:, frame.columns == column].to_numpy(object)
    return np.asarray((pd.notna(cells) & (as_numbers(cells) != 0) & (cells.astype(str) != "")).any(axis=1))


def warn_of_heat_transfer(reader: Reader) -> None:
    options = reader.net.get("user_pf_options") or {}
    asked = [f"mode={options['mode']!r}"] if options.get("mode") in _THERMAL_MODES else []
    asked += ["transient=True"] if options.get("transient") else []
    if asked:
        reader.findings.warn(
            f"the gas net's pipeflow options ask for heat transfer ({', '.join(asked)}), which is not modelled: the "
            "gas keeps the temperatures of junction.tfluid_k, so your own pipeflow will give other pressures"
        )
