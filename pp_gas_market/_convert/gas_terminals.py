"""Sinks, wells and storage as terminals."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Bools, Floats, Ints, ever
from .._case.gas import Stores, Terminals
from .._messages import listed
from .reader import Reader

TERMINAL_TABLES = ("sink", "ext_grid", "source", "mass_storage")
_Part = dict[str, np.ndarray]  # some terminals, by the fields of `Terminals`
_FLOW_LIMITS = ("min_mdot_kg_per_s", "max_mdot_kg_per_s")


def wells_have_prices(reader: Reader) -> bool:
    return any(not np.isnan(reader.series(table, "price_eur_per_gj")).all() for table in ("ext_grid", "source"))


def read_terminals(reader: Reader, linked: list[int]) -> Terminals:
    """`linked` are the terminals whose flow is the heat of units or compressors."""
    parts = [_sinks(reader, linked), *_ext_grids(reader), _sources(reader, linked), _storage(reader)]
    arrays = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    return Terminals(table=tuple(arrays.pop("table")), **arrays)


def source_terminals(reader: Reader) -> Ints:
    """The terminal of each row of `source`."""
    first = len(reader.table("sink")) + sum(len(part["element"]) for part in _ext_grids(reader))
    return first + np.arange(len(reader.table("source")))


def _part(
    reader: Reader, table: str, rows: Bools | slice = slice(None), burns: ArrayLike = False, **given: ArrayLike
) -> _Part:
    index = reader.index(table)
    in_service = reader.flags(table, "in_service", True) & np.asarray(given.pop("in_service", True))
    node = np.maximum(reader.rows_in(table, "junction", reader.table("junction").index, "junction"), 0)
    given = {"unpaid_mdot": 0.0, "price_eur_per_gj": 0.0} | given
    return {
        "table": np.full(len(index), table, object)[rows],
        "element": index[rows],
        "node": node[rows],
        "burns": np.broadcast_to(burns, len(index))[rows],
        "in_service": in_service[:, rows],
        **{name: np.where(in_service, values, 0.0)[:, rows] for name, values in given.items()},
    }


def _set_mdot(reader: Reader, table: str, counts: Bools) -> Floats:
    mdot = reader.series(table, "mdot_kg_per_s") * reader.series(table, "scaling", 1)
    if (missing := (np.isnan(mdot) & counts & reader.flags(table, "in_service", True)).any(axis=0)).any():
        reader.findings.warn(f"{table} {listed(reader.index(table)[missing])}: no mdot_kg_per_s, which counts as 0")
    return np.nan_to_num(mdot)


def _sinks(reader: Reader, fuel_sinks: list[int]) -> _Part:
    burns = np.isin(np.arange(len(reader.table("sink"))), fuel_sinks)
    demand = np.where(burns, 0, _set_mdot(reader, "sink", ~burns))
    price = reader.series("sink", "curtail_price_eur_per_gj")
    firm = np.where(np.isnan(price), demand, np.minimum(reader.series("sink", "min_mdot_kg_per_s", 0), demand))
    return _part(
        reader,
        "sink",
        burns=burns,
        min_mdot=np.where(burns, -np.inf, -demand),
        max_mdot=-firm,
        unpaid_mdot=-demand,
        price_eur_per_gj=np.nan_to_num(price) * ~burns,
    )


def holds_pressure(reader: Reader) -> Bools:
    """The ext_grids that supply gas. One of type "t" only sets a temperature."""
    return np.isin(reader.texts("ext_grid", "type", "pt"), ["p", "pt"])


def _ext_grids(reader: Reader) -> list[_Part]:
    table, supplies = "ext_grid", holds_pressure(reader)
    low, high = reader.series(table, _FLOW_LIMITS[0]), reader.series(table, _FLOW_LIMITS[1], np.inf)
    price = reader.series(table, "price_eur_per_gj", 0)
    takes = np.isnan(low) & ~reader.flags(table, "controllable", False)
    takes_unpaid = takes & (price > 0) & (high >= 0)
    low = np.where(takes & ~takes_unpaid, -np.inf, np.nan_to_num(low, neginf=-np.inf))
    reader.ordered(table, low, high, _FLOW_LIMITS)
    return [
        _part(reader, table, in_service=supplies, min_mdot=low, max_mdot=high, price_eur_per_gj=price),
        _part(reader, table, ever(takes_unpaid), in_service=takes_unpaid & supplies, min_mdot=-np.inf, max_mdot=0.0),
    ]


def _free_or_set(reader: Reader, table: str, default_low: float, linked: Bools | bool = False) -> tuple[Floats, Floats]:
    free = reader.flags(table, "controllable", False) | linked
    low, high = reader.series(table, _FLOW_LIMITS[0], default_low), reader.series(table, _FLOW_LIMITS[1], np.inf)
    reader.ordered(table, low, high, _FLOW_LIMITS, free)
    mdot = _set_mdot(reader, table, ~free)
    return np.where(free, low, mdot), np.where(free, high, mdot)


def _sources(reader: Reader, linked: list[int]) -> _Part:
    fed = np.isin(source_terminals(reader), linked)
    low, high = _free_or_set(reader, "source", 0, fed)
    price = reader.series("source", "price_eur_per_gj", 0)
    reader.fault(
        "source", fed & (price != 0), "price_eur_per_gj", "a load makes its gas: give that load a cost instead"
    )
    return _part(reader, "source", burns=fed, min_mdot=low, max_mdot=high, price_eur_per_gj=price)


def _storage(reader: Reader) -> _Part:
    low, high = _free_or_set(reader, "mass_storage", -np.inf)
    return _part(reader, "mass_storage", min_mdot=-high, max_mdot=-low)


def read_stores(reader: Reader, terminals: Terminals, hours_per_step: float) -> Stores:
    table, terminal = "mass_storage", np.flatnonzero(terminals.of("mass_storage"))
    free = reader.flags(table, "controllable", False).any(axis=0)
    initial_kg = reader.constants(table, "init_m_stored_kg", 0)
    low, high = reader.series(table, "min_m_stored_kg", 0), reader.series(table, "max_m_stored_kg", np.inf)
    final_kg = reader.constants(table, "final_m_stored_kg", initial_kg)
    reader.ordered(table, low, high, ("min_m_stored_kg", "max_m_stored_kg"))
    outside = free & ((initial_kg < low[0]) | (initial_kg > high[0]))
    reader.fault(table, outside, "init_m_stored_kg", "is outside min_m_stored_kg to max_m_stored_kg")
    reader.ordered(table, final_kg, high[-1], ("final_m_stored_kg", "max_m_stored_kg"), free & ~outside)
    set_mdot = np.where(free, 0, terminals.min_mdot[:, terminal])
    stored_kg = initial_kg - np.cumsum(set_mdot, axis=0) * 3600 * hours_per_step
    if (overrun := ~free & ((stored_kg < low - 1e-6) | (stored_kg > high + 1e-6)).any(axis=0)).any():
        reader.findings.warn(f"{table} {listed(reader.index(table)[overrun])}: the given flows overrun its mass limits")
    low[-1] = np.maximum(low[-1], final_kg)
    return Stores(terminal, initial_kg, np.where(free, low, -np.inf), np.where(free, high, np.inf))
