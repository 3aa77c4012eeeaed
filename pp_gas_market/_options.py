"""The options of a run."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Options:
    """What `clear_market` and `optimize_offers` share. `offer_cap` is None when everyone offers at cost."""

    gap: float = 1e-3
    time_limit: float | None = None
    hours_per_step: float = 1.0
    daily_fuel_limit_gj: float | None = None
    gas_model: str = "exact"
    flow_law: str = "pandapipes"
    friction_model: str | None = None
    hhv_kwh_per_kg: float | None = None
    validate: bool = True
    progress: bool | None = None
    workers: int | None = None
    offer_cap: float | None = None
    offer_floor: float = 0.0
    blocks_per_curve: int = 10

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.generic):  # HiGHS refuses numpy's own numbers as options.
                object.__setattr__(self, name, value.item())

    @property
    def bidding(self) -> bool:
        return self.offer_cap is not None
