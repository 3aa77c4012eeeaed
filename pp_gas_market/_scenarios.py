"""Scenarios drawn around the forecast."""

import zlib
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Bools, Floats, ever
from ._convert.findings import Findings
from ._convert.multinet import Nets, unpack_nets
from ._convert.profiles import count_steps, read_profiles
from ._convert.reader import Reader
from ._convert.variants import Target, find_target, key_of, no_target
from ._errors import Fault
from ._identity.tags import PLACE_COLUMNS
from ._schema import GAS_COLUMNS, POWER_COLUMNS

_COMMON_SHARE = 0.5  # of the variance
_STEP_CORRELATION = 0.8
_MOST_VALUES = 200_000_000


def sample_scenarios(
    net: Any, count: int, *, errors: Mapping[str, float], seed: int = 0, gas_net: Any = None
) -> dict[int, dict[str, pd.DataFrame]]:
    """Draw equally likely days around the nets' forecast, to pass as `scenarios`. The nets are left as they are.

    Each value is multiplied by a lognormal factor with a mean of 1 and the given standard deviation. The factors'
    logarithms have a correlation of 0.5 between the elements of a column and of 0.8 from one step to the next. Columns
    are independent. A value is then cut off where it would cross the element's other limit, or its rating.

    Parameters
    ----------
    net : pandapowerNet, pandapipesNet or MultiNet
    count : int
    errors : dict
        Relative standard deviations by "table.column", such as `{"load.p_mw": 0.02, "sgen.max_p_mw": 0.15}`.
    seed : int
        With the same seed, more scenarios or further columns leave the other draws as they are.
    gas_net : pandapipesNet, optional
        For errors in both nets.

    Returns
    -------
    dict
        `{label: {"table.column": frame}}`, with the labels 0, 1, ...
    """
    is_gas = gas_net is None and isinstance(net, Mapping) and "junction" in net
    nets, findings = unpack_nets(None, net) if is_gas else unpack_nets(net, gas_net), Findings()
    profiles = [{} if each is None else read_profiles(each, findings) for each in nets.readable]
    n_steps = count_steps(profiles, findings)
    readers = [
        Reader(each or {}, schema, found, n_steps, findings)
        for each, schema, found in zip(nets.readable, (POWER_COLUMNS, GAS_COLUMNS), profiles, strict=True)
    ]
    for name, value, least in [("count", count, 1), ("seed", seed, 0)]:
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            findings.faults.append(Fault(None, None, name, f"must be a whole number, {least} or more, not {value!r}"))
    spreads = _read_errors(errors, nets, findings)
    varied = {target: _varied_rows(readers[target.which], target, nets) for target in spreads}
    findings.raise_faults()
    if int(count) * n_steps * sum(int(rows.sum()) for rows in varied.values()) > _MOST_VALUES:
        findings.faults.append(Fault(None, None, "count", f"the scenarios would hold over {_MOST_VALUES:,} values"))
        findings.raise_faults()

    scenarios: dict[int, dict[str, pd.DataFrame]] = {label: {} for label in range(count)}
    drawn: dict[Target, Floats] = {}
    for target in sorted(spreads):
        reader, key, rows = readers[target.which], key_of(nets.readable, target), varied[target]
        forecast = reader.series(target.table, target.column)
        random = np.random.default_rng([seed, zlib.crc32(key.encode())])
        factors = np.where(rows, _factors(random, (count, *forecast.shape), spreads[target]), 1)
        drawn[target] = np.clip(forecast * factors, *_range(reader, target, forecast, drawn))
        for scenario, values in zip(scenarios.values(), drawn[target], strict=True):
            scenario[key] = pd.DataFrame(values[:, rows], columns=reader.table(target.table).index[rows])
    return scenarios


def _factors(random: np.random.Generator, shape: tuple[int, ...], spread: float) -> Floats:
    """[scenarios, T, elements]. The common part and each element's own are stationary AR(1) series."""
    noise = random.standard_normal((*shape[:2], shape[2] + 1))
    for step in range(1, shape[1]):
        noise[:, step] = _STEP_CORRELATION * noise[:, step - 1] + np.sqrt(1 - _STEP_CORRELATION**2) * noise[:, step]
    normal = np.sqrt(_COMMON_SHARE) * noise[..., :1] + np.sqrt(1 - _COMMON_SHARE) * noise[..., 1:]
    variance = np.log1p(spread**2)
    return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2))


def _read_errors(errors: Any, nets: Nets, findings: Findings) -> dict[Target, float]:
    if not isinstance(errors, Mapping) or not errors:
        problem = 'must be a dict of relative standard deviations, such as {"load.p_mw": 0.02}'
        findings.faults.append(Fault(None, None, "errors", problem))
        return {}
    spreads = {}
    for key, spread in errors.items():
        target = find_target(nets.readable, key) if isinstance(key, str) else None
        if target is None:
            findings.faults.append(no_target(nets.readable, key))
        elif isinstance(spread, bool) or not isinstance(spread, Real) or not 0 <= float(spread) <= 1:
            problem = f"the error must be a share from 0 to 1, such as 0.02 for 2%, not {spread!r}"
            findings.faults.append(Fault(target.table, None, target.column, problem))
        else:
            spreads[target] = float(spread)
    return spreads


def _varied_rows(reader: Reader, target: Target, nets: Nets) -> Bools:
    """Those with a value in every step. Gas that is made from power follows its load instead."""
    _, table, column = target
    rule, cells = reader.schema.get((table, column)), reader.table(table).get(column, pd.Series())
    is_amount = pd.api.types.infer_dtype(cells) not in ("boolean", "string") and column not in PLACE_COLUMNS
    if not is_amount or (rule is not None and (rule.unit in ("flag", "text") or not rule.per_step)):
        reader.findings.faults.append(Fault(table, None, column, "is not an amount that can err from step to step"))
        return np.zeros(len(reader.table(table)), bool)
    values = reader.series(table, column)
    rows = ~ever(np.isnan(values)) & ever(np.isfinite(values))
    if (table, column) == ("source", "mdot_kg_per_s"):
        rows &= ~np.isin(reader.index(table), [link.source for link in nets.power_to_gas])
    if not values[:, rows].any():
        reader.findings.faults.append(Fault(table, None, column, "no element has a value that could err"))
    return rows


def _range(reader: Reader, target: Target, forecast: Floats, drawn: dict[Target, Floats]) -> tuple[Floats, Floats]:
    """Where the draws are cut off. It always holds the forecast itself."""
    _, table, column = target
    rule = reader.schema.get((table, column))
    low, high = (-np.inf, np.inf) if rule is None else (rule.least, rule.most)
    lowest, highest = np.full(forecast.shape, low), np.full(forecast.shape, high)

    def other_limit(prefix: str) -> Floats:
        other = target._replace(column=prefix + column[4:])
        return drawn[other] if other in drawn else reader.series(table, other.column)

    if column.startswith("max_"):
        lowest = np.fmax(lowest, other_limit("min_"))
    if column.startswith("min_"):
        highest = np.fmin(highest, other_limit("max_"))
    if table in ("gen", "sgen") and column in ("p_mw", "max_p_mw"):
        highest = np.fmin(highest, _rating_mw(reader, table, column, forecast))
    return np.fmin(lowest, forecast), np.fmax(highest, forecast)


def _rating_mw(reader: Reader, table: str, column: str, forecast_mw: Floats) -> Floats:
    """The table's `max_p_mw` is a rating if a forecast stays below it. If it is itself the forecast, it is none."""
    rating_mw = reader.tabled(table, "max_p_mw")
    has_forecast = np.full(len(rating_mw), column != "max_p_mw")
    for profile in reader.profiles.get((table, column), []):
        has_forecast[profile.rows] = True
    return np.where(has_forecast & ~ever(forecast_mw > rating_mw), rating_mw, np.nan)
