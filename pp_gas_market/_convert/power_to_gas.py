"""A load that makes gas is a unit whose heat is negative, as its output is."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints, ever
from .._case.power import WellPrices
from .._messages import listed
from .gas_terminals import source_terminals
from .reader import Reader

GJ_PER_MWH = 3.6


class GasMakers(NamedTuple):
    """By row of `load`."""

    gj_per_mwh: Floats  # [T, rows]
    price_eur_per_gj: Floats  # [T, rows] what the load itself is paid for its gas
    terminal: Ints
    is_paid: bool  # whether any gas has a price


def read_gas_makers(
    reader: Reader, gas: Reader | None, wells: WellPrices, *, needs_price: Bools, sees_wells: Bools, sells: Bools
) -> GasMakers:
    """`needs_price` [T, rows] where the gas counts for a dispatch or the profit, and there is no cost row.

    `sells` where the power may be negative. A load that `sees_wells` [rows] is dispatched on the least-cost day, even
    where the wells' prices are not counted.
    """
    efficiency, price = reader.series("load", "gas_efficiency"), reader.series("load", "fuel_price_eur_per_gj")
    linked, makes = ~np.isnan(reader.constants("load", "gas_source")), ever(~np.isnan(efficiency))
    terminal = np.full(len(linked), -1)
    if gas is not None and linked.any():
        row = reader.rows_in("load", "gas_source", gas.table("source").index, "source", needed=False)
        terminal = np.append(source_terminals(gas), -1)[row]
    elif linked.any():
        reader.findings.warn(f"load {listed(reader.index('load')[linked])}: no gas net, so gas_source is ignored")
    reader.fault(
        "load", np.isnan(efficiency) & (linked | makes), "gas_efficiency", "is missing for a load that makes gas"
    )
    problem = "is missing, although the load has a fuel price"
    reader.fault("load", (price > 0) & ~linked & ~makes, "gas_efficiency", problem)
    reader.fault("load", makes & sells, "min_p_mw", "the power of a load that makes gas must be 0 or more")
    shed = ~np.isnan(reader.series("load", "curtail_price_eur_per_mwh"))
    reader.fault("load", makes & shed, "curtail_price_eur_per_mwh", "a load that makes gas cannot be shed")

    through_wells = (terminal >= 0) & (wells is WellPrices.PAID)
    blind = (terminal >= 0) & (wells is WellPrices.UNCOUNTED)
    unpaid = needs_price & makes & np.isnan(price) & ~through_wells
    problem = "beside offers the wells' prices do not count, so a load that makes gas needs this price or a cost"
    reader.fault("load", unpaid & blind & ~sees_wells, "fuel_price_eur_per_gj", problem)
    if (free := ever(unpaid & ~blind)).any():
        names = listed(reader.index("load")[free])
        reader.findings.warn(f"load {names}: no fuel price, cost or well price, so its gas earns nothing")
    is_paid = bool((makes & (through_wells | ~np.isnan(price))).any())
    return GasMakers(GJ_PER_MWH * np.nan_to_num(efficiency), np.nan_to_num(price) * ~through_wells, terminal, is_paid)
