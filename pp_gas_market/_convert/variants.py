"""Shallow copies of the nets in which some profiles are replaced."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Bools, ever
from .._errors import Fault
from .._identity.fingerprints import RESULTS_KEY
from .._identity.origins import PROFILE_HOURS_KEY
from .._identity.profiles import PROFILES_KEY, RECORDS_KEY, TAG_COLUMN
from .._messages import listed
from .._schema import GAS_COLUMNS, POWER_COLUMNS, by_place
from .findings import Findings
from .multinet import Nets
from .profiles import Profile, Profiles, add_profile, check_spacing, read_profiles
from .reader import Reader

GAS_PREFIX = "gas_net."
_KNOWN = by_place(POWER_COLUMNS), by_place(GAS_COLUMNS)
_SET_OR_FREE = ("gen", "sgen", "load", "storage")


class Target(NamedTuple):
    which: int  # 0 for the electric net, and 1 for the gas net
    table: str
    column: str


def find_target(nets: tuple[Any, Any], key: str) -> Target | None:
    """What "table.column" means: the electric net's column if it has one, unless the key starts with "gas_net."."""
    table, _, column = key.removeprefix(GAS_PREFIX).partition(".")
    for which in (1,) if key.startswith(GAS_PREFIX) else (0, 1):
        frame = None if nets[which] is None else nets[which].get(table)
        if isinstance(frame, pd.DataFrame) and len(frame) and (column in frame or (table, column) in _KNOWN[which]):
            return Target(which, table, column)
    return None


def key_of(nets: tuple[Any, Any], target: Target) -> str:
    key = f"{target.table}.{target.column}"
    return key if find_target(nets, key) == target else GAS_PREFIX + key


def no_target(nets: tuple[Any, Any], key: object) -> Fault:
    """Why `find_target` finds nothing."""
    if not isinstance(key, str) or "." not in key:
        return Fault(None, None, None, f'the key {key!r} is not of the form "table.column"')
    table, _, column = key.removeprefix(GAS_PREFIX).partition(".")
    frames = [net.get(table) for net in nets[key.startswith(GAS_PREFIX) :] if net is not None]
    has_rows = any(isinstance(frame, pd.DataFrame) and len(frame) for frame in frames)
    return Fault(table, None, column, "there is no such column" if has_rows else f"the nets have no {table}")


class Variants:
    """Makes variants of nets that have passed the conversion. A variant's profiles are plain frames without tags."""

    def __init__(self, nets: Nets, n_steps: int, hours_per_step: float) -> None:
        self.nets, self.n_steps, self.hours_per_step = nets, n_steps, hours_per_step
        self.profiles = [{} if net is None else read_profiles(net, Findings()) for net in nets.readable]
        self._bare = [None if net is None else _without_profiles(net) for net in nets.readable]

    def nets_with(self, changes: Any, findings: Findings) -> Nets:
        """`changes` is `{"table.column": frame}`. What is at fault in it is recorded, and left out."""
        changed = self._read(changes, findings)
        power, gas = (_overlaid(old, new) for old, new in zip(self.profiles, changed, strict=True))
        if self.nets.read_net is not None:
            reader = Reader(self.nets.read_net, POWER_COLUMNS, power, self.n_steps, Findings())
            _warn_of_idle_columns(reader, changed[0], findings)
            gas = _overlaid(gas, self._gas_from_power(reader, changed[1], findings))
        net, gas_net = (_with_profiles(*pair) for pair in zip(self._bare, (power, gas), strict=True))
        return replace(self.nets, net=net, gas_net=gas_net, read_net=net, read_gas_net=gas_net)

    def _read(self, changes: Any, findings: Findings) -> tuple[Profiles, Profiles]:
        changed: tuple[Profiles, Profiles] = ({}, {})
        if not isinstance(changes, Mapping):
            problem = f'there must be a dict from "table.column" to a DataFrame, not a {type(changes).__name__}'
            findings.faults.append(Fault(None, None, "scenarios", problem))
            return changed
        for key, frame in changes.items():
            target = find_target(self.nets.readable, key) if isinstance(key, str) else None
            if target is None:
                findings.faults.append(no_target(self.nets.readable, key))
                continue
            which, table, column = target
            add_profile(changed[which], self.nets.readable[which], table, column, frame, findings)
            if isinstance(frame, pd.DataFrame) and len(frame) not in (0, self.n_steps):
                problem = f"the profile has a length of {len(frame)} steps, but the forecast has {self.n_steps}"
                findings.faults.append(Fault(table, None, column, problem))
                changed[which].pop((table, column), None)
        for profiles in changed:
            check_spacing(profiles, self.hours_per_step, findings)
        return changed

    def _gas_from_power(self, reader: Reader, changed: Profiles, findings: Findings) -> Profiles:
        key, fed = ("source", "mdot_kg_per_s"), {}
        for link in self.nets.power_to_gas:
            row = self.nets.read_gas_net.source.index.get_loc(link.source)
            fed[row] = Profile(np.array([row]), link.mdot_kg_per_s(reader)[:, None])
            if any(row in part.rows for part in changed.get(key, [])):
                problem = f"the flow cannot be given, because a controller derives it from load {link.load}"
                findings.faults.append(Fault("source", link.source, "mdot_kg_per_s", problem))
        return {key: list(fed.values())} if fed else {}


def _warn_of_idle_columns(reader: Reader, changed: Profiles, findings: Findings) -> None:
    """The conversion reads both the set power and the limits of every element, but only one of them counts."""
    for (table, column), parts in changed.items():
        rows = np.concatenate([np.empty(0, np.int64), *(part.rows for part in parts)])
        if table not in _SET_OR_FREE or column not in ("p_mw", "scaling", "min_p_mw", "max_p_mw") or not len(rows):
            continue
        free: Bools = reader.flags(table, "controllable", table == "gen")
        if table == "sgen":
            free |= ever(~np.isnan(reader.series(table, "contract_price_eur_per_mwh")))
        is_limit = column.startswith(("min_", "max_"))
        if (free[:, rows] != is_limit).all():
            reason = "is not controllable: vary its p_mw" if is_limit else "is controllable: vary its max_p_mw"
            findings.warn(
                f"{table}.{column} has no effect, because {table} {listed(reader.index(table)[rows])} {reason}"
            )


def _overlaid(old: Profiles, new: Profiles) -> Profiles:
    profiles = dict(old)
    for key, parts in new.items():
        taken = np.concatenate([np.empty(0, np.int64), *(part.rows for part in parts)])
        kept = [(part, ~np.isin(part.rows, taken)) for part in old.get(key, [])]
        profiles[key] = [Profile(part.rows[rest], part.values[:, rest]) for part, rest in kept] + parts
    return profiles


def _without_profiles(net: Any) -> Any:
    bare = copy.copy(net)
    for key in (RESULTS_KEY, RECORDS_KEY, PROFILE_HOURS_KEY):
        bare.pop(key, None)
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and name == "controller":
            bare[name] = table.iloc[:0]
        elif isinstance(table, pd.DataFrame) and TAG_COLUMN in table.columns:
            bare[name] = table.drop(columns=TAG_COLUMN)
    return bare


def _with_profiles(bare: Any, profiles: Profiles) -> Any:
    if bare is None:
        return None
    net, frames = copy.copy(bare), {}
    for (table, column), parts in profiles.items():
        if filled := [part for part in parts if len(part.rows)]:
            elements = net[table].index[np.concatenate([part.rows for part in filled])]
            frames[f"{table}.{column}"] = pd.DataFrame(np.hstack([part.values for part in filled]), columns=elements)
        elif parts:  # It tells the length of the day.
            frames[f"{table}.{column}"] = pd.DataFrame(parts[0].values)
    net[PROFILES_KEY] = frames
    return net
