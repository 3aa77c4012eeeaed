"""What the gas net's pressures make of the units' heat, as cuts for the steps.

The steps know the mass balance only. Where the physics cost more, the exact gas net is solved near the planned heat, and
its duals give a plane under that cost. The plane guides the search at once, and enters bounds as far as it is proven.
"""

import numpy as np

from ..._arrays import Floats
from ..._case import Case
from ..._model.bidding.utility import GasCut
from ..._model.day import Day
from ..._model.links import Ties
from ..convex import LiveConvex
from ..deadline import Deadline
from ..gas.search import StepSearch
from ..sequential import Sequence
from .schedule import Schedule

_BOXES_PER_PROOF = 25


def _near_plan(case: Case, step: int, planned: Ties, penalty: float, exact: bool) -> tuple[Day, Floats, Floats]:
    """The gas net alone, in which heat and storage may leave the plan at a price. Also the rows that tie them to it."""
    day = Day(case, None, range(step, step + 1), exact=exact, linked=False)
    assert day.flows is not None
    tied = day.ties.all[0] >= 0
    rows = np.full(len(tied), -1)
    rows[tied] = day.program.add_rows(int(tied.sum()), planned.all[tied], planned.all[tied])
    day.program.add_terms(rows[tied], day.ties.all[0, tied])
    price = np.where(np.arange(len(tied)) < 3 * planned.n_units, penalty, penalty * max(day.flows.gj_per_h, 1))[tied]
    day.program.add_terms(rows[tied], day.program.add_columns((2, len(price)), cost=price), [[1], [-1]])
    day.n_columns = len(day.program.lower)
    return day, rows, tied


def gas_cut(
    case: Case, step: int, planned: Ties, known: list[GasCut], penalty: float, tolerance: float, deadline: Deadline
) -> GasCut | None:
    """None where the mass balance and the known cuts already tell the whole cost."""
    day, rows, tied = _near_plan(case, step, planned, penalty, exact=True)
    found = Sequence(day).solve(None, deadline)
    relaxed = LiveConvex(_near_plan(case, step, planned, penalty, exact=False)[0].program).solve(deadline)
    expected = max([relaxed.objective, *(cut.level - cut.slopes.all @ planned.all for cut in known)])
    if found is None or day.cost_eur_per_h(found.x) <= expected + tolerance:
        return None
    slopes = np.where(tied, -found.row_dual[rows], 0)
    slopes[np.abs(slopes) < 1e-7] = 0
    level = day.cost_eur_per_h(found.x) + slopes @ planned.all
    # A little room keeps the next plan on the deliverable side of a curved limit.
    return GasCut(Ties(slopes, planned.n_units), level + 1e-7 * np.abs(slopes) @ np.abs(planned.all))


def scheduled_cut(case: Case, step: int, schedule: Schedule, known: list[GasCut], tolerance: float) -> GasCut | None:
    """The plane that a schedule's own gas prices give, after which the steps find its patterns no better than it is."""
    assert case.power is not None
    assert case.gas is not None
    assert schedule.gas is not None
    gas, sink, tied = case.gas, case.power.units.gas_sink, schedule.tied()[step]
    price = np.append(np.nan_to_num(schedule.gas.price_eur_per_gj[step, gas.terminals.node]), 0.0)
    price[np.abs(price) < 1e-5] = 0
    slopes = Ties.filled(case, (), 0.0)
    slopes.heat[:] = -price[sink]
    slopes.withdrawal[:] = price[gas.stores.terminal] * np.nan_to_num(gas.fluid.gj_per_h_per_kg_per_s) * gas.mdot_unit
    cut = GasCut(slopes, gas.cost_eur_per_h(schedule.gas.terminal_mdot)[step].sum() + slopes.all @ tied.all)
    day = _priced_at(cut, case, step, known)
    return cut if LiveConvex(day.program).solve(Deadline()).objective < cut.level - tolerance else None


def _priced_at(cut: GasCut, case: Case, step: int, known: list[GasCut]) -> Day:
    day = Day(case, None, range(step, step + 1), exact=False, linked=False)
    for other in known:
        other.add_to(day.program, day.ties[0], other.level)
    tied = day.ties.all[0] >= 0
    day.program.cost[day.ties.all[0, tied]] += cut.slopes.all[tied]
    return day


def prove(cut: GasCut, case: Case, step: int, tolerance: float, deadline: Deadline) -> None:
    search = StepSearch(_priced_at(cut, case, step, []), cut.level - tolerance)
    for _ in range(_BOXES_PER_PROOF):
        if not search.finished:
            search.advance(deadline)
    cut.proven_level = search.bound
