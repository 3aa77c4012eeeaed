"""The case as the bidding algorithms see it, with money in a unit that makes a typical price about 32.

Their tolerances then mean the same in every currency.
"""

from dataclasses import replace

import numpy as np

from ..._case import Case
from ..._model.bidding.market import Rules
from ..._options import Options


def scaled_for_bidding(case: Case, options: Options) -> tuple[Case, Rules, float]:
    """The case without rivals' ramps or well prices, the offer rules, and the unit of money."""
    assert case.power is not None
    assert options.offer_cap is not None
    units, cost = case.power.units, case.power.units.cost_eur
    slopes = np.abs(cost.slope(np.clip(0, units.min_p_mw, units.max_p_mw) / 2 + np.clip(units.max_p_mw, -1e4, 1e4) / 2))
    slopes = slopes[(slopes > 0) & ~units.sheds_load]
    unit = (float(np.median(slopes)) if len(slopes) else abs(options.offer_cap) or 32.0) / 32
    cost = replace(cost, c0=cost.c0 / unit, c1=cost.c1 / unit, c2=cost.c2 / unit, kink_rise=cost.kink_rise / unit)
    case = case.with_units(cost_eur=cost).without_rival_ramps()
    if case.gas is not None:
        terminals = case.gas.terminals
        terminals = replace(terminals, price_eur_per_gj=terminals.price_eur_per_gj * terminals.of("sink") / unit)
        case = replace(case, gas=replace(case.gas, terminals=terminals))
    return case, Rules(options.offer_floor / unit, options.offer_cap / unit, options.blocks_per_curve), unit


def with_linear_costs(case: Case) -> Case:
    """Each square as its chord, which clears much faster and does as well for a first feasible day."""
    assert case.power is not None
    units, cost = case.power.units, case.power.units.cost_eur
    span_mw = np.where(cost.c2 > 0, units.min_p_mw, 0) + np.where(cost.c2 > 0, units.max_p_mw, 0)
    return case.with_units(cost_eur=replace(cost, c1=cost.c1 + cost.c2 * span_mw, c2=0 * cost.c2))
