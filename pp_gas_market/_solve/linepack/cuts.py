"""Benders cuts on the gas cost of a whole day. With linepack, gas that one step burns is missing in the others."""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._case import MarketCase
from ..._limits.benders_cut import BendersCut
from ..._limits.linking import LinkingValues
from ..._model.day import Day
from ..._model.gas.flows import Flows
from ..._model.problems import gas_day
from ..deadline import Deadline
from ..exact import Operation, solve_exact


def day_cut_at(case: MarketCase, day: Operation) -> BendersCut:
    """The cut at a day's own gas prices. After it, a master finds that day's choices no better than they are."""
    flows, sink, slopes = day.day.flows, case.power.units.gas_sink, case.limits.layout.zeros(case.n_steps)
    assert flows is not None
    slopes.heat[:, sink >= 0] = _heat_slopes(day, flows, sink[sink >= 0])
    slopes.all[np.abs(slopes.all) < tol.NO_CUT_SLOPE] = 0
    cost = flows.gas.cost_eur_per_h(day.x[flows.terminal] * flows.gas.mdot_unit).sum()
    return BendersCut(slopes, float(cost + (slopes.heat * day.linking.heat).sum()))


def _heat_slopes(day: Operation, flows: Flows, sink: Ints) -> Floats:
    """The dual of an idle sink's draw has no limit on one side, and an interior point takes it far out there.

    That cut would say nothing as soon as the unit runs, so the price at its junction stands in.
    """
    program, terminal = day.day.program, flows.terminal[:, sink]
    at_junction = program.cost[terminal] - day.row_dual[flows.balance[:, flows.gas.terminals.node[sink]]]
    is_idle = (np.abs(day.x[terminal]) <= tol.BINDING) & (program.lower < program.upper)[terminal]
    return np.where(is_idle, at_junction / flows.gj_per_h, day.row_dual[flows.draw[:, sink]])


def lowest_day_cut(case: MarketCase, deadline: Deadline) -> BendersCut | None:
    """The cut where the gas net costs least. Without it, the others promise savings that no heat can bring."""
    found = solve_exact(lambda: gas_day(case), None, lambda _: False, deadline)
    return None if found is None else day_cut_at(case, found)


def day_cut_near(case: MarketCase, plan: LinkingValues, penalty: float, deadline: Deadline) -> BendersCut | None:
    """The cut at the day closest to a plan's heat, at a penalty per GJ/h. None if no state was found."""
    linked = case.power.units.gas_sink >= 0

    def near_plan() -> Day:
        day, heat = gas_day(case), plan.heat[:, linked]
        rows = day.program.add_rows(heat.shape, heat, heat, name="as_planned")
        day.program.add_terms(rows, day.linking.heat[:, linked])
        off_plan = day.program.add_columns((2, *heat.shape), cost=penalty, name="off_plan")
        day.program.add_terms(rows, off_plan, np.array([1, -1])[:, None, None])
        return day.complete()

    found = solve_exact(near_plan, None, lambda _: False, deadline)
    if found is None:
        return None
    cut = day_cut_at(case, found)
    # A little room keeps the next plan on the deliverable side of a curved limit.
    cut.level += tol.CUT_ROOM * float(np.abs(cut.slopes.all * plan.all).sum())
    return cut
