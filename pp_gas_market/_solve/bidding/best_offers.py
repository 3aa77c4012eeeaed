"""The most profitable day, in the user's money."""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import _tolerances as tol
from ..._case import Ending, MarketCase, Offers, Solution
from ..._case.gas import GasSolution
from ..._case.money import relative_gap
from ..._case.power import PowerSolution
from ..._errors import SolverError
from ..._model.network import Network
from ..._options import Options
from ..._progress import Stages, progress_bar
from ..clearing import solve_windows
from ..deadline import Deadline, OutOfTime
from ..exact import joined
from ..failures import NoOffers
from ..rehearsal import Kept, Rehearse
from .offers.for_forecast import ForecastOffers
from .offers.form import Form
from .scaling import Scaled, scaled_for_bidding, with_linear_costs
from .schedule import Schedule, Scheduler
from .search import Search

_LOG = logging.getLogger(__name__)


def best_offers(case: MarketCase, options: Options, deadline: Deadline, rehearse: Rehearse[Solution]) -> Solution:
    scaled, network, stages = scaled_for_bidding(case, options), Network(case.power), Stages(_LOG)
    form = Form([case], options, scaled.money * tol.TYPICAL_PRICE)
    # A cheap day keeps every limit, so it gives a feasible day early, or says why there is none.
    rough = replace(options, gap=max(options.gap, tol.FIRST_DAY_GAP))
    at_cost = solve_windows(with_linear_costs(scaled.case), network, rough, deadline, rough=True)
    stages.done("clearing at cost")
    search = Search(scaled.case, network, scaled.rules, options, deadline)
    incumbent, bound, per_day = search.incumbent, search.proven, scaled.money * case.hours_per_step
    finished = Kept[tuple[PowerSolution, GasSolution | None, Offers]]()

    def finish(day: Schedule) -> tuple[PowerSolution, GasSolution | None, Offers]:
        until = deadline.shifted(tol.OPTIONAL_STAGES_SHARE * deadline.held_back_seconds)
        gas = _supplied(case, scaled, incumbent.scheduler, day, until)
        markets = [each.market for each in search.lagrangian.subproblems]
        offers = ForecastOffers(case, scaled, markets, day, form, options, until).offers()
        stages.done("offers" if gas is None else "offers and gas prices", f"{len(offers.step)} blocks")
        return _in_users_money(day.power, scaled.money), gas, offers

    def solution() -> Solution:
        best = incumbent.best
        assert best is not None
        ending = Ending.of(timed_out=deadline.passed(), reached_work_limit=bound.reached_work_limit)
        power, gas, offers = finished.of(best, lambda: finish(best))
        most = best.profit if abs(bound.value - best.profit) <= tol.SAME_PROFIT else bound.value
        return Solution(power, gas, most * per_day, ending, bound.gap_by_step(best) * per_day, offers)

    with suppress(OutOfTime), progress_bar(options.progress, desc="Finding offers", unit=" updates") as bar:

        def figures() -> str:
            profit, most = incumbent.profit * per_day, bound.value * per_day
            found = f"profit {profit:,.0f}" if np.isfinite(profit) else "no day yet"
            gap = f", gap {relative_gap(profit, most, profit):.2%}" if np.isfinite(profit) else ""
            return f"{found}, no bound yet" if most == np.inf else f"{found}, bound {most:,.0f}{gap}"

        def show() -> None:
            bar.set_postfix_str(figures(), refresh=False)
            bar.update()
            if incumbent.best is not None and bound.value - incumbent.profit > incumbent.tolerance:
                rehearse(solution)

        def done(stage: str) -> None:
            stages.done(stage, figures())
            show()

        incumbent.on_better = bound.on_lower = show
        search.on_stage = done
        if (dispatch := joined([window.best.power for window in at_cost])) is not None:
            search.start(dispatch)
        search.improve()
    if incumbent.best is None:
        deadline.check()
        if bound.value > -np.inf:
            raise SolverError("no offers were found that keep all limits, but none are proven impossible")
        raise NoOffers(case, [each.step for each in search.lagrangian.subproblems if each.pool.best_profit == -np.inf])
    return solution()


def _in_users_money(power: PowerSolution, money: float) -> PowerSolution:
    return replace(
        power,
        lmp_eur_per_mwh=tuple(lmp * money for lmp in power.lmp_eur_per_mwh),
        mu_eur_per_mwh=tuple(mu * money for mu in power.mu_eur_per_mwh),
        outage_mu_eur_per_mwh=tuple(
            {limit: mu * money for limit, mu in step.items()} for step in power.outage_mu_eur_per_mwh
        ),
    )


def _supplied(
    case: MarketCase, scaled: Scaled, scheduler: Scheduler, day: Schedule, deadline: Deadline
) -> GasSolution | None:
    """The day's gas from the cheapest wells, with its prices. Without time for that, as planned and without prices."""
    if case.gas is None or day.gas is None:
        return None
    with suppress(OutOfTime):
        priced = case.gas.with_prices(case.gas.terminals.price_eur_per_gj / scaled.money)
        supplied = scheduler.supplied(day, priced, deadline.shifted(tol.SECONDS_TO_SUPPLY))
        if supplied is not None:
            return replace(supplied, price_eur_per_gj=supplied.price_eur_per_gj * scaled.money)
    return replace(day.gas, price_eur_per_gj=np.full(day.gas.p_bar.shape, np.nan))
