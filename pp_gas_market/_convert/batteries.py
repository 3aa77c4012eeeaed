"""The rows of `storage` whose charge the market follows."""

from dataclasses import replace

import numpy as np

from .._arrays import Bools, ever
from .._case.units import Units
from .._limits.charges import Batteries
from .._messages import listed
from .reader import Reader


def with_batteries(reader: Reader, units: Units, hours_per_step: float) -> tuple[Units, Batteries]:
    """With one step, the charge only narrows the power limits."""
    low, high = reader.series("storage", "min_e_mwh", 0), reader.series("storage", "max_e_mwh", np.inf)
    soc = reader.constants("storage", "soc_percent") / 100
    efficiency = np.array([reader.constants("storage", f"{way}_efficiency", 1) for way in ("charge", "discharge")])
    efficiency = np.where((efficiency > 0) & (efficiency <= 1), efficiency, 1)  # The others are faults already.
    reader.ordered("storage", low, high, ("min_e_mwh", "max_e_mwh"))
    free = ever(reader.flags("storage", "controllable", False))
    sized = free & np.isfinite(high[0])
    if (unknown := sized & np.isnan(soc)).any():
        reading = "it starts empty" if reader.n_steps > 1 else "its charge is no limit"
        reader.findings.warn(f"storage {listed(reader.index('storage')[unknown])}: no soc_percent, so {reading}")
    if (endless := free & ~sized & ever(efficiency < 1)).any():
        names = listed(reader.index("storage")[endless])
        reader.findings.warn(f"storage {names}: no max_e_mwh, so its charge is no limit and its losses do not count")
    tracked = sized & (~unknown | (reader.n_steps > 1))
    is_storage = np.array(units.table, object) == "storage"
    unit = np.flatnonzero(is_storage & np.isin(units.element, reader.index("storage")[tracked]))
    low, high = low[:, tracked], high[:, tracked]
    initial_mwh = np.where(unknown[tracked], low[0], soc[tracked] * high[0])
    # A battery that starts below its lowest charge need not charge at once, but cannot fall further.
    low = np.minimum(low, np.where(initial_mwh < low[0], initial_mwh, np.inf))
    batteries = Batteries(unit, initial_mwh, low, high, *efficiency[:, tracked])

    def fault(wrong: Bools, column: str, problem: str) -> None:
        reader.fault("storage", np.isin(reader.index("storage"), units.element[unit[wrong]]), column, problem)

    if reader.n_steps > 1:
        unlimited = np.isinf([units.max_p_mw[:, unit], units.min_p_mw[:, unit]])
        unlimited &= np.isinf(batteries.reach_mw(hours_per_step))
        problem = "is needed in every step by a battery that has losses and no limit on its power"
        fault(unlimited.any(axis=(0, 1)) & batteries.lossy, "max_e_mwh", problem)
        return units, batteries
    min_p_mw, max_p_mw = units.min_p_mw.copy(), units.max_p_mw.copy()
    min_p_mw[:, unit] = np.maximum(min_p_mw[:, unit], batteries.output_mw((initial_mwh - high) / hours_per_step))
    max_p_mw[:, unit] = np.minimum(max_p_mw[:, unit], batteries.output_mw((initial_mwh - low) / hours_per_step))
    fault(min_p_mw[0, unit] > max_p_mw[0, unit], "soc_percent", "leaves no power between min_p_mw and max_p_mw")
    return replace(units, min_p_mw=min_p_mw, max_p_mw=max_p_mw), batteries.only(np.zeros(len(unit), bool))
