"""The case as the bidding algorithms see it, with money in a unit that makes their tolerances fit every currency."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _tolerances as tol
from ..._case import MarketCase
from ..._model.bidding.market import Rules
from ..._options import Options

# A unit's typical price is taken in the middle of its range, which counts at most this far.
_TYPICAL_RANGE_MW = 1e4


@dataclass(frozen=True)
class Scaled:
    """The case has no well prices, because the units pay their fuel price. `money` is its unit in eur."""

    case: MarketCase
    money: float
    rules_eur: Rules

    @property
    def rules(self) -> Rules:
        return self.rules_eur._replace(floor=self.rules_eur.floor / self.money, cap=self.rules_eur.cap / self.money)


def scaled_for_bidding(case: MarketCase, options: Options) -> Scaled:
    rules = Rules(options.offer_floor, options.offer_cap or 0.0, options.blocks_per_curve)
    units, cost = case.power.units, case.power.units.cost_eur
    most_mw = np.clip(units.max_p_mw, -_TYPICAL_RANGE_MW, _TYPICAL_RANGE_MW)
    slopes = np.abs(cost.slope(np.clip(0, units.min_p_mw, units.max_p_mw) / 2 + most_mw / 2))
    slopes = slopes[(slopes > 0) & ~units.sheds_load]
    money = (float(np.median(slopes)) if len(slopes) else abs(rules.cap) or tol.TYPICAL_PRICE) / tol.TYPICAL_PRICE
    cost = replace(cost, c0=cost.c0 / money, c1=cost.c1 / money, c2=cost.c2 / money, kink_rise=cost.kink_rise / money)
    case = case.with_costs(cost)
    if case.gas is not None:
        terminals = case.gas.terminals
        case = replace(case, gas=case.gas.with_prices(terminals.price_eur_per_gj * terminals.of("sink") / money))
    return Scaled(case, money, rules)


def with_linear_costs(case: MarketCase) -> MarketCase:
    """Each square as its chord, which clears much faster and does as well for a first feasible day."""
    units, cost = case.power.units, case.power.units.cost_eur
    range_mw = np.array([units.min_p_mw, units.max_p_mw])
    span_mw = np.where(np.isinf(range_mw), 0, range_mw).sum(axis=0)
    return case.with_costs(replace(cost, c1=cost.c1 + cost.c2 * span_mw, c2=0 * cost.c2))
