"""The same day with one thing changed."""

from dataclasses import replace

import numpy as np

from .._arrays import summed
from .._limits.limit import Limit
from .._limits.limits import Limits
from .._limits.linking import STORED_GAS, Quantity
from . import Case, MarketCase


def with_loads_scaled(case: MarketCase, factor: float) -> MarketCase:
    """Every load's given power times a factor. What a controllable load bids for stays."""
    power, units = case.power, case.power.units
    loads = power.connections["load"]
    more_mw = (factor - 1) * loads.fixed_demand_mw
    demand_mw = tuple(
        before + summed(grid.bus_node[loads.bus] + 1, more, len(before) + 1)[1:]
        for grid, before, more in zip(power.grids, power.demand_mw, more_mw, strict=True)
    )
    is_given = (np.array(units.table, object) == "load") & (units.min_p_mw == units.max_p_mw) & ~units.scheduled
    scaling = np.where(units.sheds_load | is_given, factor, 1)
    units = replace(units, min_p_mw=units.min_p_mw * scaling, max_p_mw=units.max_p_mw * scaling)
    connections = power.connections | {"load": replace(loads, fixed_demand_mw=loads.fixed_demand_mw * factor)}
    return replace(case, power=replace(power, units=units, demand_mw=demand_mw, connections=connections))


def with_free_wells(case: MarketCase) -> MarketCase:
    """Of the gas net's prices only those of curtailment are left, as where the units pay their fuel price."""
    if case.gas is None:
        return case
    terminals = case.gas.terminals
    gas = case.gas.with_prices(terminals.price_eur_per_gj * terminals.of("sink"))
    return replace(case, gas=replace(gas, wells_have_prices=False))


def without_gas(case: MarketCase) -> MarketCase:
    """What an operator sees: no gas net, and no limit on fuel."""
    members = tuple(each for each in case.limits if not reads(each, Quantity.HEAT, *STORED_GAS))
    limits = replace(case.limits, members=members, layout=replace(case.limits.layout, n_stores=0, n_pipes=0))
    units = replace(case.power.units, gas_sink=np.full(len(case.power.units.element), -1))
    return replace(case, power=replace(case.power, units=units), gas=None, limits=limits)


def with_limits(case: MarketCase, *members: Limit) -> MarketCase:
    """With these limits between steps, and no others."""
    return replace(case, limits=replace(case.limits, members=members))


def stored_gas_limits(case: Case) -> Limits:
    """Those of the gas stores and the pipes."""
    return replace(case.limits, members=tuple(each for each in case.limits if reads(each, *STORED_GAS)))


def reads(limit: Limit, *quantities: Quantity) -> bool:
    return any(each.quantity in quantities for each in limit.variables())
