"""The columns of unit commitment."""

from collections.abc import Mapping

import numpy as np

from .._arrays import Bools, Floats, Ints, ever
from .._case.units import Commitment, Units
from .._errors import Fault
from .._limits.minimum_times import MinimumTimes
from .._messages import listed
from .findings import Findings

ROUNDING_STEPS = 1e-9
SERIES = ("start_cost_eur", "stop_cost_eur", "start_heat_gj")
TIMES = ("min_on_h", "min_off_h", "initial_on_h", "initial_off_h")


def whole_steps(hours: Floats, hours_per_step: float, n_steps: int) -> Ints:
    """Rounded up, and at most the day."""
    steps = np.nan_to_num(hours / hours_per_step).clip(0, n_steps)
    return np.ceil(steps - ROUNDING_STEPS).astype(np.int64)


def commitment_rules(
    units: Units,
    columns: Mapping[str, Floats],
    fuel_price_eur_per_gj: Floats,
    hours_per_step: float,
    findings: Findings,
) -> Commitment:
    """`columns` has `SERIES` [T, U], and `TIMES` and `p_initial_mw` [U]. An outage ends a run that was owed."""
    committable = units.committable

    def fault(wrong: Bools, column: str, problem: str) -> None:
        findings.faults += [
            Fault(units.table[unit], int(units.element[unit]), column, problem)
            for unit in np.flatnonzero(wrong & committable)
        ]

    start_eur, stop_eur, heat_gj = (columns[name] * committable for name in SERIES)
    owes_run, owes_rest, initial_mw = columns["initial_on_h"] > 0, columns["initial_off_h"] > 0, columns["p_initial_mw"]
    fault(ever(np.isinf(units.max_p_mw)), "max_p_mw", "a committable unit needs one")
    fault(ever(units.min_p_mw < 0), "min_p_mw", "must be given as 0 or more for a committable unit")
    unfired = ever((heat_gj > 0) & units.active) & ~units.burns_gas
    fault(unfired, "heat_c1_gj_per_mwh", "is missing, although the unit has start heat")
    fault(owes_run & owes_rest, "initial_on_h", "the unit cannot owe both a run and a rest (initial_off_h)")
    fault(initial_mw < 0, "p_initial_mw", "must be 0 or more for a committable unit")
    fault(owes_rest & ~owes_run & (initial_mw > 0), "initial_off_h", "a rest is owed, but p_initial_mw is above 0")
    stood_still = (initial_mw == 0) & (units.min_p_mw[0] > 0)
    fault(owes_run & ~owes_rest & stood_still, "initial_on_h", "a run is owed, but p_initial_mw is 0")

    was_on = np.select([owes_run | (initial_mw > 0), owes_rest | (initial_mw == 0)], [1.0, 0.0], np.nan)
    min_on, min_off, owed_on, owed_off = (whole_steps(columns[name], hours_per_step, len(heat_gj)) for name in TIMES)
    available_steps = np.cumprod(units.active, axis=0).sum(axis=0)
    if (cut := committable & (available_steps > 0) & (available_steps < owed_on)).any():
        names = listed(map(units.name, np.flatnonzero(cut)))
        findings.warn(f"{names}: initial_on_h is cut short, because the unit goes out of service")
    owed_on = np.minimum(owed_on, available_steps)
    times = MinimumTimes(units, np.flatnonzero(committable), was_on, min_on, min_off, owed_on, owed_off)
    start_eur = start_eur + heat_gj * fuel_price_eur_per_gj
    return Commitment(times, units.cost_eur.c0, start_eur, stop_eur, heat_gj, units.burns_gas)
