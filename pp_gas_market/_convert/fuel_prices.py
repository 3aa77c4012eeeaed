"""A market that was read with priced wells, as one in which the gas-fired units pay their fuel price."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import ever
from .._case import MarketCase
from .._errors import Fault, InputError
from .._schema import POWER_COLUMNS
from .findings import Findings
from .multinet import Nets
from .profiles import read_profiles
from .reader import Reader

_COLUMN = "fuel_price_eur_per_gj"


def paying_fuel_prices(case: MarketCase, nets: Nets) -> MarketCase:
    """The linked units' costs as in bidding. The wells keep their prices, which the caller must not count again."""
    if case.gas is None or not case.gas.wells_have_prices:
        return case
    units, known = case.power.units, Findings()  # The conversion has reported what these columns hold.
    reader = Reader(nets.read_net, POWER_COLUMNS, read_profiles(nets.read_net, known), case.n_steps, known)
    cost, heat, price, faults = units.cost_eur, units.heat_gj, np.zeros(units.active.shape), []
    has_cost = ever((cost.c0 != 0) | (cost.c1 != 0) | (cost.c2 != 0))
    has_cost[cost.kink_unit] = True
    for unit in np.flatnonzero(units.gas_sink >= 0):
        table, element = units.table[unit], int(units.element[unit])
        given = reader.series(table, _COLUMN)[:, pd.Index(reader.index(table)).get_loc(element)]
        price[:, unit] = np.nan_to_num(given)
        if (np.isnan(given) & units.active[:, unit]).any() and not has_cost[unit]:
            problem = "beside offers the wells' prices do not count, so a gas-fired unit needs a fuel price or a cost"
            faults.append(Fault(table, element, _COLUMN, problem))
    if faults:
        raise InputError(faults)
    with_fuel = {name: getattr(cost, name) + getattr(heat, name) * price for name in ("c0", "c1", "c2")}
    return case.with_costs(replace(cost, **with_fuel))
