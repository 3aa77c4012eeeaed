"""One series, spread over the loads or the sinks."""

import numpy as np
import pandas as pd

from ..._arrays import column_numbers
from ..._convert.linepack import packing_sinks
from ..._convert.multinet import Nets
from ..._convert.variants import Target
from ..names import SPREAD_COLUMNS
from ..sheets import Sheet

_LINKS = ((0, "gen", "gas_sink"), (0, "sgen", "gas_sink"), (0, "ext_grid", "gas_sink"), (1, "compressor", "fuel_sink"))


def shares_of_total(nets: Nets, target: Target, sheet: Sheet) -> pd.Series:
    """By index, what each element is set to for a total of 1, such that the scaled demands add up to it.

    Those whose set value does not count take no part: what is out of service or controllable, a load that makes gas,
    a sink that feeds a unit or a compressor, and one that stands for the packing of the pipes.
    """
    frame, column = nets.readable[target.which][target.table], SPREAD_COLUMNS[target.table]
    demand, scaling = column_numbers(frame, column, 0), column_numbers(frame, "scaling", 1)
    takes_part = (demand * scaling != 0) & (column_numbers(frame, "in_service", 1) != 0)
    if target.table == "load":
        takes_part &= column_numbers(frame, "controllable", 0) == 0
        takes_part &= np.isnan(column_numbers(frame, "gas_efficiency", np.nan))
        takes_part &= ~frame.index.isin([link.load for link in nets.power_to_gas])
    else:
        takes_part &= ~packing_sinks(nets.readable[target.which])
        for which, table, link in _LINKS:
            linked = (nets.readable[which] or {}).get(table, pd.DataFrame())
            takes_part &= ~frame.index.isin(column_numbers(linked, link, -1))
    total = (demand * scaling)[takes_part].sum()
    if not 0 < total < np.inf:
        problem = f"the {column} of the fixed {target.table}s in service adds up to {total:g}"
        raise sheet.error(f"the total cannot be spread, because {problem}")
    return pd.Series(demand / total, frame.index)[takes_part]
