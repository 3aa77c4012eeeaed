"""Cost, profit and gap of a solution, on the true curves."""

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from . import MarketCase
from .gas import GasCase, GasSolution
from .power import PowerSolution


def unit_cost_eur(case: MarketCase, power: PowerSolution) -> Floats:
    return case.power.units.cost_eur.at(power.p_mw) * case.hours_per_step


def bus_lmp_eur_per_mwh(case: MarketCase, power: PowerSolution, bus: Ints) -> Floats:
    """The LMPs [T, len(bus)] at some rows of net.bus."""
    by_step = zip(power.lmp_eur_per_mwh, case.power.grids, strict=True)
    return np.array([np.append(prices, np.nan)[grid.bus_node[bus]] for prices, grid in by_step])


def unit_revenue_eur(case: MarketCase, power: PowerSolution) -> Floats:
    """LMP times output [T, U] for the strategic units, and 0 for the others."""
    units = case.power.units
    lmp = bus_lmp_eur_per_mwh(case, power, units.bus)
    return np.where(units.strategic & (power.p_mw != 0), lmp * power.p_mw, 0) * case.hours_per_step


def load_payment_eur(case: MarketCase, power: PowerSolution) -> float:
    """LMP times the power that is served, over all rows of net.load."""
    units, loads = case.power.units, case.power.connections["load"]
    row_of = {element: row for row, element in enumerate(loads.element.tolist())}
    served_mw = loads.fixed_demand_mw.copy()
    for unit in np.flatnonzero(np.array(units.table, object) == "load"):
        served_mw[:, row_of[int(units.element[unit])]] -= power.p_mw[:, unit]
    lmp = bus_lmp_eur_per_mwh(case, power, loads.bus)
    return float(np.where(served_mw != 0, lmp * served_mw, 0).sum()) * case.hours_per_step


def terminal_cost_eur(gas: GasCase, flows: GasSolution, hours: float, bidding: bool) -> Floats:
    """[T, K]. In bidding the units pay their fuel price, so that the wells do not count again."""
    cost = gas.cost_eur_per_h(flows.terminal_mdot) * hours
    return cost * gas.terminals.of("sink") if bidding else cost


def step_profit_eur(case: MarketCase, power: PowerSolution, gas: GasSolution | None) -> Floats:
    """The strategic units' revenue [T], less their cost and all priced curtailment."""
    counted = case.power.units.utility_pays
    profit = (unit_revenue_eur(case, power) - unit_cost_eur(case, power) * counted).sum(axis=1)
    if case.gas is None or gas is None:
        return profit
    return profit - terminal_cost_eur(case.gas, gas, case.hours_per_step, True).sum(axis=1)


def profit_eur(case: MarketCase, power: PowerSolution, gas: GasSolution | None) -> float:
    return float(step_profit_eur(case, power, gas).sum())


def cvar_weights(profit_eur: Floats, probability: Floats, share: float) -> Floats:
    """The weights [..., S] that make the mean profit over the worst `share` of the probability."""
    order = np.argsort(profit_eur, axis=-1, kind="stable")
    taken = np.diff(np.minimum(np.cumsum(probability[order], axis=-1), share), axis=-1, prepend=0)
    weights = np.empty(taken.shape)
    np.put_along_axis(weights, order, taken / share, axis=-1)
    return weights


def risk_adjusted_eur(profit_eur: Floats, probability: Floats, risk_weight: float, risk_share: float) -> Floats:
    """`(1 - risk_weight) * mean + risk_weight * cvar` of profits [..., S]. It never falls when a profit rises."""
    weights = (1 - risk_weight) * probability + risk_weight * cvar_weights(profit_eur, probability, risk_share)
    return np.asarray((weights * np.where(weights > 0, profit_eur, 0)).sum(axis=-1))


def relative_gap(lower: float, upper: float, value: float) -> float:
    """The distance between the two, relative to the value. Rounding noise counts as none."""
    distance = upper - lower
    if distance <= tol.NO_GAP_EUR + tol.NO_GAP_SHARE * abs(value):
        return 0.0
    return distance / abs(value) if value and np.isfinite(value) else np.inf
