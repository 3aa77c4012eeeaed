"""The day that both bundled cases share, from Cui et al. (2016)."""

from typing import Any

import numpy as np
import pandas as pd

from .._create import create_interruptible_vpp
from .._profiles import set_profile

# fmt: off
LOAD_MW = np.array([
    175.19, 165.15, 158.67, 154.73, 155.06, 160.48, 173.39, 190.40, 205.56, 217.20, 228.61, 236.10,
    242.18, 243.60, 248.86, 255.79, 256.00, 246.74, 245.97, 237.35, 237.31, 227.14, 201.05, 196.75,
])
RESIDENTIAL_GAS_KCM_PER_H = np.array([
    147.83, 139.33, 132.53, 134.24, 116.11, 159.70, 158.03, 171.62, 175.02, 179.55, 173.32, 173.32,
    169.92, 161.42, 163.12, 166.52, 171.62, 176.72, 185.21, 192.00, 188.61, 185.21, 171.62, 156.33,
])
# fmt: on
_CONTRACT_PRICE_EUR_PER_MWH = np.repeat([25.0, 40.0], 12)


def follow_shape(net: Any, table: str, column: str, elements: Any, shape: Any) -> None:
    """Give `elements` a profile of the given shape, whose peak is their value in the table."""
    peaks = net[table].loc[elements, column]
    set_profile(net, table, column, pd.DataFrame(np.outer(shape / shape.max(), peaks), columns=peaks.index))


def add_vpps(net: Any, buses: list[int]) -> None:
    """The paper's interruptible VPP at each bus: 40 MW, on for at most 4 hours and then off for 6."""
    vpps = [
        create_interruptible_vpp(
            net,
            bus,
            40.0,
            contract_price_eur_per_mwh=_CONTRACT_PRICE_EUR_PER_MWH.max(),
            max_on_h=4,
            min_off_h=6,
            name=f"VPP {number}",
        )
        for number, bus in enumerate(buses, start=1)
    ]
    follow_shape(net, "sgen", "contract_price_eur_per_mwh", vpps, _CONTRACT_PRICE_EUR_PER_MWH)
