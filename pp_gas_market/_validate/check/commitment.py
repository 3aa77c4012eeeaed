"""The commitment in the tables against the minimum times, and the costs of its starts and stops."""

import numpy as np

from ... import _tolerances as tol
from ..._case.units import Commitment
from ..._limits.linking import LinkingValues
from ..._results.result import Result
from .problems import Problems


def check_commitment(rules: Commitment, result: Result, day: LinkingValues, problems: Problems) -> None:
    units, unit = rules.times.units, rules.times.unit
    problems.found += map(str, rules.times.breaches(day, tol.CHECK))
    on = day.on[:, unit]
    problems.within(
        lambda each: f"{units.name(unit[each])} is on while it is not available",
        "steps",
        on,
        0 * on,
        units.active[:, unit].astype(float),
    )
    problems.equal(
        lambda each: f"{units.name(unit[each])} has an output while it is off", "MW", day.p[:, unit] * (1 - on), 0 * on
    )
    before = np.vstack([np.where(np.isnan(rules.times.was_on[unit]), on[0], rules.times.was_on[unit]), on[:-1]])
    for name, moves, cost_eur in [("start", on > before, rules.start_eur), ("stop", on < before, rules.stop_eur)]:
        rows = result.cost_by_unit
        found_eur = np.bincount(rows.time_step, rows[f"{name}_cost_eur"], result.n_steps).astype(float)[:, None]
        expected_eur = (moves * cost_eur[:, unit]).sum(axis=1, keepdims=True)
        problems.equal(f"the {name} costs are off".format, "eur", found_eur, expected_eur)
