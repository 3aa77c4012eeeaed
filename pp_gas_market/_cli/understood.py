"""What `check` says that it has understood."""

import os
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import as_numbers, column_numbers
from .._convert.findings import Findings
from .._convert.multinet import Nets
from .._convert.profiles import Profile, read_profiles
from .._identity.origins import followed_origins
from .._identity.profiles import followed_profiles
from .._io.columns.fields import MARKET_TABLES, Table, frame_of, linked_table, listed_fields
from .._messages import listed
from .._results.terms import period_rows, times_of, with_name

_MOST_LINES = 30
_MOST_NAMED = 4
_CONTRACT = "contract_price_eur_per_mwh"


def understood(nets: Nets, n_steps: int, hours_per_step: float, changes: list[tuple[str, Counter[str]]]) -> str:
    times = period_rows(times_of(nets.net, nets.gas_net, n_steps, hours_per_step), hours_per_step)
    sections = {
        "Steps": [f"{n_steps} of {hours_per_step:g} h" + ", without times" * (not times)],
        **{title: [text] for title, text in times},
        "Columns": [_changed(*each) for each in changes],
        "Utility": list(_strategic(nets)) or ["no unit is strategic"],
        "Links": list(_links(nets)) or ["none"],
        "Profiles": [line for net in nets.readable if net is not None for line in _profiles(net)] or ["none"],
    }
    lines = []
    for title, texts in sections.items():
        shown = texts[:_MOST_LINES] + [f"and {len(texts) - _MOST_LINES} more"] * (len(texts) > _MOST_LINES)
        lines += [f"{title * (place == 0):<10}{text}" for place, text in enumerate(shown)]
    return "\n".join(lines)


def _changed(path: str, counts: Counter[str]) -> str:
    return f"{path} changes {listed(f'{count} of {key}' for key, count in counts.items()) or 'nothing'}"


def _filled(nets: Nets, table: Table, column: str) -> pd.Series:
    frame = frame_of(nets.readable, table)
    return pd.Series(as_numbers(frame[column]), frame.index).dropna() if column in frame else pd.Series()


def _named(nets: Nets, table: Table, label: float) -> str:
    return with_name(nets.readable[table.which], f"{table.name} {int(label)}")


def _strategic(nets: Nets) -> Iterator[str]:
    for table in (each for each in MARKET_TABLES if each.which == 0):
        owned, most_mw, runs = (_filled(nets, table, name) for name in ("strategic", "max_p_mw", "in_service"))
        for label in owned.index[owned != 0]:
            size = f", up to {most_mw[label]:g} MW" if label in most_mw.index else ""
            yield _named(nets, table, label) + size + ", out of service" * bool(runs.get(label) == 0)


def _links(nets: Nets) -> Iterator[str]:
    for table in MARKET_TABLES if nets.gas_net is not None else ():
        for field in listed_fields(table, 0):
            if linked := linked_table(field):
                for label, other in _filled(nets, table, field.name).items():
                    yield f"{_named(nets, table, label)}: {field.name} is {_named(nets, linked, other)}"
    for link in nets.power_to_gas:
        yield f"{_named(nets, Table(0, 'load'), link.load)}: feeds {_named(nets, Table(1, 'source'), link.source)}"


def idle_profiles(net: Any) -> dict[tuple[str, str], list[int]]:
    """By table and column, the elements that have a profile and are out of service in every step."""
    profiles, found = read_profiles(net, Findings()), {}
    for (table, column), parts in profiles.items():
        switched = [row for part in profiles.get((table, "in_service"), []) for row in part.rows]
        rows = np.setdiff1d([row for part in parts for row in part.rows], switched).astype(int)
        if len(rows) and len(idle := rows[column_numbers(net[table], "in_service", 1)[rows] == 0]):
            found[table, column] = net[table].index[idle].tolist()
    return found


def overruled_profiles(net: Any) -> Iterator[str]:
    """A sheet may change `controllable`, and with it the column that a unit's profile has to fill."""
    profiles = read_profiles(net, Findings())

    def rows(table: str, column: str) -> set[int]:
        return {row for part in profiles.get((table, column), []) for row in part.rows.tolist()}

    for table in (each for each in ("gen", "sgen") if each in net):
        is_free = column_numbers(net[table], "controllable", table == "gen") != 0
        if table == "sgen":  # A VPP needs no flag.
            is_free |= ~np.isnan(column_numbers(net[table], _CONTRACT, np.nan))
            is_free[list(rows(table, _CONTRACT))] = True
        for column, other, free in [("p_mw", "max_p_mw", True), ("max_p_mw", "p_mw", False)]:
            alone = rows(table, column) - rows(table, other) - rows(table, "controllable")
            if idle := sorted(row for row in alone if is_free[row] == free):
                whose = f"{table} {listed(net[table].index[idle])}: is {'not ' * (not free)}controllable"
                yield f"{whose}, so its profile of {column} has no effect: give it as {table}.{other}"


def _profiles(net: Any) -> Iterator[str]:
    idle = idle_profiles(net)
    for (table, column), parts in read_profiles(net, Findings()).items():
        if filled := [part for part in parts if len(part.rows)]:
            origins = followed_origins(net, table, followed_profiles(net, table)).get(column, [])
            files = listed(os.path.basename(origin.file) for origin in origins if origin.file)
            source, unused = f" from {files}" * bool(files), listed(idle.get((table, column), []))
            text = f"{table}.{column}{source}: {_described(net, table, column, filled)}"
            yield text + f"; out of service: {table} {unused}" * bool(unused)


def _described(net: Any, table: str, column: str, parts: list[Profile]) -> str:
    rows, values = np.concatenate([part.rows for part in parts]), np.hstack([part.values for part in parts])
    adds_up = len(rows) > 1 and column.endswith(("p_mw", "mdot_kg_per_s"))
    values = values.sum(axis=1) if adds_up else values
    whose = f"{len(rows)} {table}s"
    if len(rows) <= _MOST_NAMED:
        whose = listed(with_name(net, f"{table} {label}") for label in net[table].index[rows])
    return f"{values.min():,.6g} to {values.max():,.6g}{' in all' * adds_up}, for {whose}"
