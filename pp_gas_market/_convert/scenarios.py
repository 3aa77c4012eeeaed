"""Scenarios as nets and cases of their own."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._arrays import Floats, as_numbers
from .._case import MarketCase
from .._case.power import Grid
from .._errors import Fault, InputError
from .._messages import listed, warn_user
from .._options import Options
from . import read_case
from .findings import Findings
from .multinet import Nets
from .variants import Variants

Found = TypeVar("Found", bound=Hashable)

# In a frame's `attrs`, where a file's probability survives any copying, slicing or merging of the dicts.
PROBABILITY_KEY = "probability"
_PROBABILITY_ROUNDING = 1e-6


class Scenario(NamedTuple):
    """`nets` share their tables with the user's, so they are for reading only."""

    label: Hashable
    probability: float
    nets: Nets
    case: MarketCase


def convert_scenarios(
    nets: Nets, options: Options, forecast: MarketCase, scenarios: Any, probabilities: Any
) -> list[Scenario]:
    """Raises one `InputError` with the faults of all scenarios, and warns of what the forecast did not warn of.

    `scenarios` is `{label: {"table.column": frame}}`. Cases with the same topology and units share their `Grid`.
    """
    if not isinstance(scenarios, Mapping) or not scenarios:
        given = "an empty one" if isinstance(scenarios, Mapping) else f"a {type(scenarios).__name__}"
        problem = f'must be a dict of the form {{label: {{"table.column": frame}}}}, not {given}'
        raise InputError([Fault(None, None, "scenarios", problem)])
    shares, faults = _read_probabilities(scenarios, probabilities)
    variants, old_news = Variants(nets, forecast.n_steps, forecast.hours_per_step), Findings()
    read_case(variants.nets_with({}, old_news), options, old_news, is_forecast=False)
    grids = {_signature(grid): grid for grid in dict.fromkeys(forecast.power.grids)}

    converted, findings_of = [], {label: Findings() for label in scenarios}
    for (label, changes), share in zip(scenarios.items(), shares.tolist(), strict=True):
        findings = findings_of[label]
        changed = variants.nets_with(changes, findings)
        try:
            case = read_case(changed, options, findings, is_forecast=False)
        except InputError as error:
            findings.faults += error.faults
        else:
            assert isinstance(case, MarketCase)  # As the forecast is.
            converted.append(Scenario(label, share, changed, _sharing(case, grids)))

    for fault, where in _with_labels((label, each.faults) for label, each in findings_of.items()):
        faults.append(fault._replace(problem=f"in {where}, {fault.problem}"))
    if faults:
        raise InputError(faults)
    for message, where in _with_labels((label, each.warnings) for label, each in findings_of.items()):
        if message not in old_news.warnings:
            warn_user(f"in {where}, {message}")
    return converted


def _with_labels(found: Iterable[tuple[Hashable, list[Found]]]) -> list[tuple[Found, str]]:
    """Each finding once, with the scenarios that have it."""
    labels: dict[Found, list[Hashable]] = {}
    for label, findings in found:
        for finding in findings:
            labels.setdefault(finding, []).append(label)
    return [(finding, _named(each)) for finding, each in labels.items()]


def _named(labels: Iterable[Hashable]) -> str:
    return "scenario " + listed(repr(str(label)) if isinstance(label, str) else label for label in labels)


def _read_probabilities(scenarios: Mapping[Any, Any], given: Any) -> tuple[Floats, list[Fault]]:
    equal = np.full(len(scenarios), 1 / len(scenarios))
    from_file = given is None
    if from_file and not (given := _carried(scenarios)):
        return equal, []
    if not isinstance(given, Mapping | pd.Series):
        problem = f"must be a dict or a Series by the scenarios' labels, not a {type(given).__name__}"
        return equal, [Fault(None, None, "probabilities", problem)]
    by_label = dict(given.items())
    shares = as_numbers(pd.Series([by_label.get(label, 0.0) for label in scenarios], dtype=object))
    wrong = [label for label, share in zip(scenarios, shares, strict=True) if not 0 <= share < np.inf]
    problems = [
        problem.format(_named(labels))
        for labels, problem in [
            ([label for label in scenarios if label not in by_label], "there is none for {}"),
            ([label for label in by_label if label not in scenarios], "there is no {}"),
            (wrong, "{} must have one number from 0 to 1"),
        ]
        if labels
    ]
    if len(by_label) < len(given):
        problems.append("a label occurs more than once")
    if not problems and abs(shares.sum() - 1) > _PROBABILITY_ROUNDING:
        problems.append(f"they add up to {shares.sum():.9g}, not to 1")
    source = ". These are the file's: pass probabilities= to replace them" * from_file
    faults = [Fault(None, None, "probabilities", problem + source) for problem in problems]
    return equal if faults else shares / shares.sum(), faults


def _carried(scenarios: Mapping[Any, Any]) -> dict[Hashable, Any]:
    """The probabilities that came with the frames. NaN where a scenario's frames disagree."""
    carried = {}
    for label, changes in scenarios.items():
        frames = changes.values() if isinstance(changes, Mapping) else ()
        if shares := {getattr(frame, "attrs", {}).get(PROBABILITY_KEY) for frame in frames} - {None}:
            carried[label] = shares.pop() if len(shares) == 1 else np.nan
    return carried


def _sharing(case: MarketCase, grids: dict[tuple[bytes, ...], Grid]) -> MarketCase:
    """The solvers keep a factorisation for each `Grid` object."""
    same = {grid: grids.setdefault(_signature(grid), grid) for grid in dict.fromkeys(case.power.grids)}
    return replace(case, power=replace(case.power, grids=tuple(same[grid] for grid in case.power.grids)))


def _signature(grid: Grid) -> tuple[bytes, ...]:
    arrays = [values for values in vars(grid).values() if isinstance(values, np.ndarray)]
    return tuple(
        each.tobytes() for each in (*arrays, grid.injection.data, grid.injection.indices, grid.injection.indptr)
    )
