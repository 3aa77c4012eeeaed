"""What offers earn over scenarios."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from .._case.money import risk_adjusted_eur
from .._messages import listed
from .summary import Summarised, money
from .tables import empty_table
from .terms import Times

SCENARIO_COLUMNS = (
    "probability",
    "profit",
    "at_cost_profit",
    "load_payment",
    "at_cost_load_payment",
    "undeliverable_mwh",
    "status",
    "reason",
)
POINT_COLUMNS = {
    "scenario": "int64",
    "time_step": "int64",
    "et": "object",
    "element": "int64",
    "p_mw": "float64",
    "price_eur_per_mwh": "float64",
}


class Status(StrEnum):
    """How a scenario ended."""

    OK = "ok"
    UNDELIVERABLE = "undeliverable"
    FAILED_VALIDATION = "failed validation"
    INFEASIBLE = "infeasible"
    FAILED = "failed"


def scenario_index(labels: Sequence[Hashable]) -> pd.Index:
    """One level, also where the labels are tuples."""
    return pd.Index(labels, name="scenario", tupleize_cols=False)


def no_scenarios() -> pd.DataFrame:
    kinds = {name: object if name in ("status", "reason") else float for name in SCENARIO_COLUMNS}
    return empty_table(kinds, scenario_index([]))


def no_points() -> pd.DataFrame:
    return empty_table(POINT_COLUMNS)


def weighted(table: pd.DataFrame, column: str, risk_weight: float = 0.0, risk_share: float = 1.0) -> float:
    """The mean of a column, or its mix with the worst cases. NaN if a scenario that may happen has no figure."""
    possible = table[table.probability > 0]
    values, probability = possible[column].to_numpy(float), possible.probability.to_numpy(float)
    if not len(values) or np.isnan(values).any():
        return np.nan
    return float(risk_adjusted_eur(values, probability, risk_weight, risk_share))


def spread_rows(table: pd.DataFrame, risk_share: float) -> list[tuple[str, str]]:
    """The rows of a summary that describe the profit over scenarios."""
    mean, profit = weighted(table, "profit"), table.profit.dropna()
    unknown = f"unknown, because scenario {listed(table.index[table.profit.isna()])} has no profit"
    rows = [("Expected profit", unknown if np.isnan(mean) else money(mean))]
    rows.append(("Expected gain", f"{money(mean - weighted(table, 'at_cost_profit'))} over offering at cost"))
    if len(table) > 1 and len(profit):
        rows.append((f"Worst {risk_share * 100:g}%", money(weighted(table, "profit", 1.0, risk_share))))
        rows.append(("Range of profit", f"{money(profit.min())} to {money(profit.max())} in {len(profit)} scenarios"))
    return rows


@dataclass(eq=False, repr=False)
class Evaluation(Summarised):
    """What some offers earn in each scenario. Money is summed over all steps.

    Attributes
    ----------
    expected_profit, cvar : float
        The mean profit over all scenarios, and over the worst `risk_share` of the probability. Both are NaN if a
        scenario with a probability above 0 has no profit.
    table : DataFrame
        One row per scenario, by label: `probability`, `profit`, `at_cost_profit`, `load_payment`,
        `at_cost_load_payment`, `undeliverable_mwh`, `status` and `reason`.
    """

    table: pd.DataFrame
    _risk_share: float
    _scenario_points: pd.DataFrame
    _offers: pd.DataFrame
    _names: dict[str, pd.DataFrame]  # of the tables that offer, for the legend
    _times: Times = None

    @property
    def expected_profit(self) -> float:
        return weighted(self.table, "profit")

    @property
    def cvar(self) -> float:
        return weighted(self.table, "profit", 1.0, self._risk_share)

    @property
    def _doubts(self) -> list[str]:
        failed = self.table.reason[self.table.status == Status.FAILED_VALIDATION]
        return [f"in scenario {listed(failed.index)}, {failed.iloc[0]}"] if len(failed) else []

    def _summary(self) -> list[tuple[str, str]]:
        table = self.table
        counts = ", ".join(f"{count} {status}" for status, count in table.status.value_counts(sort=False).items())
        paid, at_cost = (money(weighted(table, name)) for name in ("load_payment", "at_cost_load_payment"))
        rows = [*spread_rows(table, self._risk_share), ("Load pays", f"{paid}, and {at_cost} at cost")]
        if (most_mwh := table.undeliverable_mwh.max()) > 0:
            rows.append(("Undeliverable", f"up to {most_mwh:,.6g} MWh"))
        rows.append(("Scenarios", counts))
        troubled = table.reason[table.reason != ""].head(1)
        return rows + [("First reason", f"in scenario {label}, {reason}") for label, reason in troubled.items()]
