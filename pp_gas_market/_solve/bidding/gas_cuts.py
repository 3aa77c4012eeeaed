"""What the gas net's pressures make of the units' heat, as cuts for the steps.

The steps know the mass balance only. Where the physics cost more, the exact gas net is solved near the planned heat,
and its duals give a plane under that cost. The plane guides the search at once, and enters bounds once it is proven.
"""

import numpy as np

from ..._arrays import Bools, Ints
from ..._case import Case
from ..._model.bidding.utility import GasCut
from ..._model.day import Day
from ..._model.links import Ties
from ..convex import LiveConvex
from ..deadline import Deadline
from ..gas.search import StepSearch
from ..sequential import Sequence
from .schedule import Schedule

_BOXES_PER_PROOF = 16


def _near_plan(case: Case, step: int, planned: Ties, penalty: float, exact: bool) -> tuple[Day, Ints, Bools]:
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


def _expected(case: Case, step: int, planned: Ties, known: list[GasCut], penalty: float) -> float:
    """What the step's own model says that the plan's gas costs."""
    relaxed = LiveConvex(_near_plan(case, step, planned, penalty, exact=False)[0].program).solve(Deadline())
    return max([relaxed.objective, *(cut.at(planned) for cut in known)])


def gas_cut(
    case: Case,
    step: int,
    planned: Ties,
    schedule: Schedule | None,
    known: list[GasCut],
    penalty: float,
    tolerance: float,
    deadline: Deadline,
) -> GasCut | None:
    """A cut that tells more about the plan than the known ones do. `schedule` is what became of the plan."""
    cut = _near(case, step, planned, penalty, deadline) if schedule is None else _at_own_prices(case, step, schedule)
    return cut if cut and cut.at(planned) > _expected(case, step, planned, known, penalty) + tolerance else None


def _near(case: Case, step: int, planned: Ties, penalty: float, deadline: Deadline) -> GasCut | None:
    day, rows, tied = _near_plan(case, step, planned, penalty, exact=True)
    found = Sequence(day).solve(None, deadline)
    if found is None:
        return None
    slopes = np.where(tied & (np.abs(found.row_dual[rows]) > 1e-5), -found.row_dual[rows], 0)
    level = day.cost_eur_per_h(found.x) + slopes @ planned.all
    # A little room keeps the next plan on the deliverable side of a curved limit.
    return GasCut(Ties(slopes, planned.n_units), level + 1e-7 * np.abs(slopes) @ np.abs(planned.all))


def _at_own_prices(case: Case, step: int, schedule: Schedule) -> GasCut:
    """After this cut the steps find the schedule's patterns no better than it is."""
    assert case.power is not None
    assert case.gas is not None
    assert schedule.gas is not None
    gas, slopes = case.gas, Ties.filled(case, (), 0.0)
    price = np.append(np.nan_to_num(schedule.gas.price_eur_per_gj[step, gas.terminals.node]), 0.0)
    price[np.abs(price) < 1e-5] = 0
    slopes.heat[:] = -price[case.power.units.gas_sink]
    slopes.withdrawal[:] = price[gas.stores.terminal] * np.nan_to_num(gas.fluid.gj_per_h_per_kg_per_s) * gas.mdot_unit
    return GasCut(
        slopes, gas.cost_eur_per_h(schedule.gas.terminal_mdot)[step].sum() + slopes.all @ schedule.tied().all[step]
    )


def prove(cut: GasCut, case: Case, step: int, tolerance: float, deadline: Deadline) -> None:
    day = Day(case, None, range(step, step + 1), exact=False, linked=False)
    tied = day.ties.all[0] >= 0
    day.program.cost[day.ties.all[0, tied]] += cut.slopes.all[tied]
    search = StepSearch(day, cut.level - tolerance)
    for _ in range(_BOXES_PER_PROOF):
        if not search.finished:
            search.advance(deadline)
    cut.proven_level = search.bound
