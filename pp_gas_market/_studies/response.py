"""The table of how customers answer to coupons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._arrays import Floats, as_numbers
from .._errors import Fault, InputError
from .._messages import listed

_COLUMNS = ("coupon_eur_per_mwh", "reduction", "probability")


def coupon_response(
    coupon_eur_per_mwh: Sequence[float],
    mean: Sequence[float],
    std: Sequence[float] | float,
    *,
    scenarios: int = 5,
    max_reduction: float = 1.0,
) -> pd.DataFrame:
    """A response table for `choose_coupon` from a mean and a spread per coupon.

    The reduction follows a beta distribution between 0 and `max_reduction`. The scenarios are its Gauss quadrature, so
    that the table has exactly the given mean and, from two scenarios on, the given standard deviation.

    Parameters
    ----------
    coupon_eur_per_mwh, mean, std : sequences of float
        The mean and the standard deviation of the share that responsive customers shed.
    scenarios : int
        Per coupon. One with a `std` of 0 has a single scenario.
    max_reduction : float
    """
    try:
        coupons, means, spreads = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(v, float)) for v in (coupon_eur_per_mwh, mean, std))
        )
    except (TypeError, ValueError):
        raise InputError("coupon_eur_per_mwh, mean and std must be numbers, and equally many") from None
    if not isinstance(scenarios, int | np.integer) or scenarios < 1 or not 0 < max_reduction <= 1:
        raise InputError("scenarios must be a whole number, 1 or more, and max_reduction above 0 and at most 1")
    rows, faults = [], []
    for coupon, centre, spread in zip(coupons, means / max_reduction, spreads / max_reduction, strict=True):
        if not (0 <= centre <= 1 and (spread == 0 or 0 < spread < np.sqrt(centre * (1 - centre)))):
            faults.append(
                Fault("coupon", f"{coupon:g}", None, f"no reduction from 0 to {max_reduction:g} has this mean and std")
            )
        elif spread == 0:
            rows.append((coupon, centre * max_reduction, 1.0))
        else:
            size = centre * (1 - centre) / spread**2 - 1
            shares, weights = _beta_quadrature(centre * size, (1 - centre) * size, scenarios)
            rows += [(coupon, share * max_reduction, weight) for share, weight in zip(shares, weights, strict=True)]
    if faults:
        raise InputError(faults)
    return pd.DataFrame(rows, columns=list(_COLUMNS))


def _beta_quadrature(a: float, b: float, count: int) -> tuple[Floats, Floats]:
    """By Golub and Welsch, from the Jacobi polynomials' recurrence. scipy's weights overflow for a narrow peak."""
    n, total = np.arange(1, count), a + b - 2
    diagonal = np.append((a - b) / (a + b), (a - b) * total / ((2 * n + total) * (2 * n + total + 2)))
    n = n[1:]
    later = 4 * n * (n + a - 1) * (n + b - 1) * (n + total) / ((2 * n + total) ** 2 * ((2 * n + total) ** 2 - 1))
    beside = np.sqrt(np.append(4 * stats.beta.var(a, b), later))[: count - 1]
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1))
    return np.clip((nodes + 1) / 2, 0, 1), vectors[0] ** 2


@dataclass(frozen=True)
class Scenario:
    coupon_eur_per_mwh: float
    label: Any
    reduction: Floats  # [T]
    probability: float


def read_response(response: Any, n_steps: int) -> list[Scenario]:
    """A row is a scenario. With a `time_step` column, a scenario is one row for each step."""
    if not isinstance(response, pd.DataFrame) or not len(response):
        raise InputError(f"response must be a DataFrame with rows, and the columns {', '.join(_COLUMNS)}")
    if missing := [column for column in _COLUMNS if column not in response]:
        raise InputError(Fault("response", None, column, "the column is missing") for column in missing)
    faults: list[Fault] = []
    table = pd.DataFrame(
        {"row": response.index, **{name: as_numbers(response[name]) for name in (_COLUMNS[0], _COLUMNS[2])}}
    )
    table["reduction"] = [as_numbers(np.array(cell, object)) for cell in response.reduction]

    def check(column: str, right: Any, problem: str) -> None:
        faults.extend(Fault("response", row, column, problem) for row in table.row[~np.array(right, bool)])

    check(_COLUMNS[0], table.coupon_eur_per_mwh.between(0, np.inf, "left"), "must be a number, 0 or more")
    check("probability", table.probability.between(0, 1), "must be between 0 and 1")
    check("reduction", [np.all((cell >= 0) & (cell <= 1)) for cell in table.reduction], "must be between 0 and 1")
    check(
        "reduction",
        [np.shape(cell) in ((), (n_steps,)) for cell in table.reduction],
        f"must be one value, or {n_steps}",
    )
    table["time_step"] = as_numbers(response["time_step"]) if "time_step" in response else np.nan
    check(
        "time_step", table.time_step.isin(range(n_steps)) | table.time_step.isna(), f"must be from 0 to {n_steps - 1}"
    )
    if faults:
        raise InputError(faults)
    counted = table.groupby(["coupon_eur_per_mwh", "time_step"], dropna=False).cumcount()
    table["scenario"] = response["scenario"].to_numpy() if "scenario" in response else counted

    scenarios = []
    for coupon, rows in table.groupby("coupon_eur_per_mwh"):
        known = len(faults)
        mine = [
            _scenario(coupon, label, part, n_steps, faults)
            for label, part in rows.groupby("scenario", sort=False, dropna=False)
        ]
        total = sum(scenario.probability for scenario in mine)
        if abs(total - 1) > 1e-6 and len(faults) == known:
            problem = f"the probabilities of coupon {coupon:g} add up to {total:.6g}, not 1"
            faults.append(Fault("response", f"rows {listed(rows.row)}", "probability", problem))
        scenarios += mine
    if faults:
        raise InputError(faults)
    return scenarios


def _scenario(coupon: float, label: Any, rows: pd.DataFrame, n_steps: int, faults: list[Fault]) -> Scenario:
    reduction = np.zeros(n_steps)
    whole_day = len(rows) == 1 and rows.time_step.isna().all()
    if whole_day:
        reduction[:] = rows.reduction.iloc[0]
    elif sorted(rows.time_step) == list(range(n_steps)) and not any(map(np.ndim, rows.reduction)):
        reduction[rows.time_step.astype(int)] = rows.reduction.astype(float)
    else:
        faults.append(
            Fault("response", f"rows {listed(rows.row)}", "time_step", "a scenario needs each step exactly once")
        )
    if np.ptp(rows.probability) > 1e-9:
        faults.append(
            Fault("response", f"rows {listed(rows.row)}", "probability", "differs between the steps of one scenario")
        )
    return Scenario(float(coupon), label, reduction, float(rows.probability.iloc[0]))


def illustrative_response() -> pd.DataFrame:
    """Made up, in the shape of Cui et al. (2016): one peak, up to 25%, and a mean that rises with the coupon."""
    means = [0, 0.06, 0.10, 0.125, 0.14, 0.15]
    return coupon_response(range(6), means, [0, 0.025, 0.03, 0.03, 0.03, 0.03], max_reduction=0.25)
