"""A solution as a `Result`."""

import numpy as np
import pandas as pd

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints
from .._case import Case, Ending, MarketCase, Offers, Solution
from .._case.gas import GasSolution
from .._case.money import relative_gap, terminal_cost_eur, unit_cost_eur, unit_revenue_eur
from .._case.units import Units
from .._convert.multinet import Nets
from .._options import Options
from .commitment import commitment_items
from .gas import gas_frames
from .outages import binding_outages, no_binding_outages
from .power import power_frames
from .result import Result


def build_result(case: Case, solution: Solution, nets: Nets, options: Options) -> Result:
    costs, profits, power = [], [], {}
    demand, outages = np.zeros(case.n_steps), no_binding_outages()
    utility = case.power is not None and case.power.units.strategic.any()
    if case.gas is not None and solution.gas is not None:
        terminals = case.gas.terminals
        cost_eur = terminal_cost_eur(case.gas, solution.gas, case.hours_per_step, options.bidding)
        tables = tuple("gas_ext_grid" if table == "ext_grid" else table for table in terminals.table)
        priced = terminals.price_eur_per_gj.any(axis=0) & (terminals.of("sink") | (not options.bidding))
        costs.append(_rows(tables, terminals.element, priced, cost_eur=cost_eur))
        curtailed = priced & terminals.of("sink") & utility
        profits.append(_rows(tables, terminals.element, curtailed, revenue_eur=0 * cost_eur, cost_eur=cost_eur))
        demand = -terminals.unpaid_mdot.sum(axis=1)
    if isinstance(case, MarketCase) and solution.power is not None:
        units, cost_eur = case.power.units, unit_cost_eur(case, solution.power)
        paid_eur = cost_eur + _gas_bill_eur(case, solution.power.p_mw, solution.gas, options)
        items = commitment_items(case, solution.power, paid_eur)
        costs = [each.assign(**dict.fromkeys(items, 0.0)) for each in costs]
        profits = [each.assign(**dict.fromkeys(items, 0.0)) for each in profits]
        everyone, counted = np.ones(len(units.element), bool), units.utility_pays & utility
        costs.insert(0, _rows(units.table, units.element, everyone, cost_eur=cost_eur, **items))
        money = {"revenue_eur": unit_revenue_eur(case, solution.power), "cost_eur": paid_eur}
        profits.insert(0, _rows(units.table, units.element, counted, **money, **items))
        demand, power = _electric_demand_mw(case, solution.power.p_mw), power_frames(case, solution.power)
        outages = binding_outages(case.power, solution.power)
    cost_by_unit, profit_by_unit = (_sorted(parts) for parts in (costs, profits))
    profit_by_unit["profit_eur"] = profit_by_unit.revenue_eur - profit_by_unit.cost_eur
    cost = float(cost_by_unit.cost_eur.sum())
    profit = float(profit_by_unit.profit_eur.sum(skipna=False)) if utility else np.nan
    # Within the solver's tolerances a bound may pass its own day. `check_bound` refuses any more than that.
    objective = (profit if options.bidding else cost) if solution.objective_eur is None else solution.objective_eur
    if options.bidding:
        bound = max(solution.bound_eur, objective)
        gap = relative_gap(objective, bound, objective)
    else:
        bound = min(solution.bound_eur, objective)
        gap = relative_gap(bound, objective, objective)
    proven = gap <= options.gap
    return Result(
        status="optimal" if proven else "feasible",
        ended_by=str(Ending.GAP if proven else solution.ending),
        gap_steps=[] if proven else _widest_steps(solution.step_gap_eur),
        cost=cost,
        profit=profit,
        bound=float(bound),
        gap=float(gap),
        hours_per_step=case.hours_per_step,
        n_steps=case.n_steps,
        peak_step=int(np.argmax(demand)),
        power=dict(sorted(power.items())),
        gas={} if solution.gas is None else dict(sorted(gas_frames(case, solution.gas).items())),
        offers=_offers(case, solution),
        cost_by_unit=cost_by_unit,
        profit_by_unit=profit_by_unit,
        binding_outages=outages,
        _n_outages=0 if case.power is None else case.power.n_outages,
        _objective=np.nan if solution.objective_eur is None else solution.objective_eur,
        _net=nets.net,
        _gas_net=nets.gas_net,
        _friction_model=options.friction_model,
    )


def _widest_steps(step_gap_eur: Floats) -> list[int]:
    """The fewest steps that hold most of the gap, or all those that have no bound yet."""
    if not np.isfinite(step_gap_eur).all():
        return np.flatnonzero(~np.isfinite(step_gap_eur)).tolist()
    order = np.argsort(-step_gap_eur, kind="stable")
    count = 1 + int((np.cumsum(step_gap_eur[order]) < tol.NAMED_GAP_SHARE * step_gap_eur.sum()).sum())
    return sorted(order[:count].tolist())


def _gas_bill_eur(case: MarketCase, p_mw: Floats, gas: GasSolution | None, options: Options) -> Floats:
    """Where the wells are paid instead of a fuel price, a unit's profit bears its gas at its junction's price."""
    units = case.power.units
    if case.gas is None or gas is None or options.bidding or not case.gas.wells_have_prices:
        return np.zeros(p_mw.shape)
    node = np.append(case.gas.terminals.node, 0)[units.gas_sink]
    heat_gj = units.heat_gj.at(p_mw) * (units.gas_sink >= 0) * case.hours_per_step
    return np.where(heat_gj != 0, heat_gj * gas.price_eur_per_gj[:, node], 0)


def _electric_demand_mw(case: MarketCase, p_mw: Floats) -> Floats:
    units = case.power.units
    bids = (np.array(units.table, object) == "load") & ~units.sheds_load
    return case.power.connections["load"].fixed_demand_mw.sum(axis=1) - p_mw[:, bids].sum(axis=1)


def _rows(tables: tuple[str, ...], elements: Ints, chosen: Bools, **values: Floats) -> pd.DataFrame:
    n_steps = len(next(iter(values.values())))
    labels = {
        "time_step": np.repeat(np.arange(n_steps), chosen.sum()),
        "et": np.tile(np.array(tables, object)[chosen], n_steps),
        "element": np.tile(elements[chosen], n_steps),
    }
    return pd.DataFrame(labels | {name: array[:, chosen].ravel() + 0.0 for name, array in values.items()})


def _sorted(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return parts[0] if len(parts) == 1 else pd.concat(parts).sort_values("time_step", kind="stable", ignore_index=True)


def _offers(case: Case, solution: Solution) -> pd.DataFrame:
    offers = solution.offers
    if offers is None or case.power is None:
        nothing = np.empty((0, 0))
        empty = _rows((), np.empty(0, int), np.empty(0, bool), p_mw=nothing, price_eur_per_mwh=nothing)
        return empty.assign(side=np.empty(0, object))
    return offers_table(case.power.units, offers)


def offers_table(units: Units, offers: Offers) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "time_step": offers.step,
            "et": np.array(units.table, object)[offers.unit],
            "element": units.element[offers.unit],
            "p_mw": offers.p_mw,
            "price_eur_per_mwh": offers.price_eur_per_mwh,
            "side": np.where(offers.buys, "buy", "sell").astype(object),
        }
    )
