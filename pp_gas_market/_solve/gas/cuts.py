"""Benders cuts from the gas net's physics.

The exact gas net is solved near a plan's heat and withdrawals, and its duals give a plane under its cost. The physics
are not convex, so a spatial branch and bound must prove the plane's level before a bound may use it.
"""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Ints
from ..._case import Case, MarketCase
from ..._case.gas import GasCase, GasSolution
from ..._limits.benders_cut import BendersCut
from ..._limits.linking import LinkingValues
from ..._model.day import Day
from ..._model.gas.flows import gj_per_h
from ..._model.problems import gas_alone, relaxed_gas_alone
from ..convex import LiveConvex
from ..deadline import Deadline
from ..sequential import SequentialLp
from .search import SpatialBranchAndBound


def _hold_near(day: Day, plan: LinkingValues, penalty: float) -> Ints:
    """`linking + above - below = plan`, at a penalty per GJ/h. Returns these rows by variable, with -1 for none."""
    linking, price = day.linking[0], plan.layout.zeros()
    price.all[:] = penalty
    price.withdrawal[:] *= 1 if day.flows is None else max(day.flows.gj_per_h, 1)
    present, rows = linking.present, np.full(len(plan.all), -1)
    rows[present] = day.program.add_rows(int(present.sum()), plan.all[present], plan.all[present], name="as_planned")
    day.program.add_terms(rows[present], linking.all[present])
    off_plan = day.program.add_columns((2, int(present.sum())), cost=price.all[present], name="off_plan")
    day.program.add_terms(rows[present], off_plan, [[1], [-1]])
    day.complete()
    return rows


def relaxed_cost(case: Case, step: int, plan: LinkingValues, penalty: float) -> float:
    """What the mass balance alone says that the plan's gas costs."""
    day = relaxed_gas_alone(case, step)
    _hold_near(day, plan, penalty)
    return LiveConvex(day.program).solve(Deadline()).objective


def cut_near(case: Case, step: int, plan: LinkingValues, penalty: float, deadline: Deadline) -> BendersCut | None:
    """The cut at the state closest to a plan, which may not be deliverable. None if no state was found."""
    day = gas_alone(case, step)
    rows = _hold_near(day, plan, penalty)
    found = SequentialLp(day).solve(None, deadline)
    if found is None:
        return None
    slopes = np.where((rows >= 0) & (np.abs(found.row_dual[rows]) > tol.NO_CUT_SLOPE), -found.row_dual[rows], 0)
    level = day.cost_eur_per_h(found.x) + slopes @ plan.all
    # A little room keeps the next plan on the deliverable side of a curved limit.
    return BendersCut(
        LinkingValues(slopes, plan.layout), float(level + tol.CUT_ROOM * np.abs(slopes) @ np.abs(plan.all))
    )


def cut_at_prices(case: MarketCase, gas: GasCase, step: int, flows: GasSolution, linking: LinkingValues) -> BendersCut:
    """The cut at a day's own gas prices. After it, the subproblem finds that day's pattern no better than it is."""
    slopes = linking.layout.zeros()
    price = np.append(np.nan_to_num(flows.price_eur_per_gj[step, gas.terminals.node]), 0.0)
    price[np.abs(price) < tol.NO_CUT_SLOPE] = 0
    slopes.heat[:] = -price[case.power.units.gas_sink]
    slopes.withdrawal[:] = price[gas.stores.terminal] * gj_per_h(gas)
    return BendersCut(slopes, gas.cost_eur_per_h(flows.terminal_mdot)[step].sum() + slopes.all @ linking.all)


def prove(cut: BendersCut, case: Case, step: int, tolerance: float, deadline: Deadline) -> float:
    """Set and return the cut's proven level, which comes no closer to its level than the tolerance."""
    day = relaxed_gas_alone(case, step)
    day.linking[0].add_costs(day.program, cut.slopes.all)
    search = SpatialBranchAndBound(day, cut.level - tolerance)
    for _ in range(tol.BOXES_PER_CUT):
        if not search.finished:
            search.advance(deadline)
    cut.proven_level = search.bound
    return search.bound
