"""The outcome of the check by `pipeflow`."""

from dataclasses import dataclass

import pandas as pd


@dataclass(eq=False, repr=False, kw_only=True)
class Validation:
    """How far the reported gas flows are from pandapipes' own.

    Attributes
    ----------
    passed : bool
    max_pressure_error_bar, max_flow_error_kg_per_s : float
    errors : DataFrame
        One row per step, element and quantity: `time_step`, `et`, `element`, `quantity`, `reported`, `simulated`,
        `error`, `passed`.
    problems : list of str
        Why it failed.
    """

    passed: bool
    max_pressure_error_bar: float
    max_flow_error_kg_per_s: float
    errors: pd.DataFrame
    problems: list[str]

    def _verdict(self) -> str:
        if self.passed:
            return f"passed (pressures within {self.max_pressure_error_bar:.1g} bar of pipeflow)"
        more = f" (and {len(self.problems) - 1} more)" if len(self.problems) > 1 else ""
        return f"FAILED: {self.problems[0]}{more}"

    def __repr__(self) -> str:
        return f"Validation {self._verdict()}"
