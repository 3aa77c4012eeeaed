"""The most profitable day, from the first feasible one to the proof. docs/methods.md explains the stages."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._case import Case, Solution
from ..._case.money import relative_gap
from ..._errors import InfeasibleError, SolverError
from ..._messages import listed
from ..._model.network import Network
from ..._options import Options
from ..._progress import progress_bar
from ..clearing import solve_windows
from ..deadline import Deadline, OutOfTime
from ..exact import joined
from .bounds import DayBound
from .days import DaySearch
from .offers import day_offers
from .ramped import sweep_days
from .scaling import scaled_for_bidding, with_linear_costs

_PATIENCE = 3
_WIDE_POOL = 4
_SECONDS_TO_SUPPLY = 0.5


def best_offers(case: Case, options: Options, deadline: Deadline) -> Solution:
    assert case.power is not None
    scaled, rules, money = scaled_for_bidding(case, options)
    network, per_day = Network(case.power), money * case.hours_per_step
    # A cheap day keeps every link, so it gives a feasible day early, or says why there is none.
    at_cost = solve_windows(with_linear_costs(scaled), network, replace(options, gap=max(options.gap, 0.01)), deadline)
    search = DaySearch(scaled, network, rules, options, deadline)
    bound = DayBound(search)
    with suppress(OutOfTime), progress_bar(options.progress, desc="Finding offers", unit=" updates") as bar:

        def show() -> None:
            profit, most = search.profit * per_day, bound.value * per_day
            bar.set_postfix_str(
                f"profit {profit:,.0f}, bound {most:,.0f}, gap {relative_gap(profit, most, profit):.2%}", refresh=False
            )
            bar.update()

        search.on_better = bound.on_lower = show
        search.follow(joined([window.best.power for window in at_cost]))
        _improve(search, bound)
    best = search.best
    if best is None:
        deadline.check()
        raise _no_day(search, bound)

    unhurried = deadline.shifted(np.inf)
    power = replace(
        best.power,
        lmp_eur_per_mwh=tuple(lmp * money for lmp in best.power.lmp_eur_per_mwh),
        mu_eur_per_mwh=tuple(mu * money for mu in best.power.mu_eur_per_mwh),
    )
    gas = best.gas
    if case.gas is not None and gas is not None:
        gas = replace(gas, price_eur_per_gj=np.full(gas.p_bar.shape, np.nan))
        with suppress(OutOfTime):
            prices = case.gas.terminals.price_eur_per_gj / money
            supplied = search.scheduler.supplied(best, prices, deadline.shifted(_SECONDS_TO_SUPPLY))
            gas = gas if supplied is None else replace(supplied, price_eur_per_gj=supplied.price_eur_per_gj * money)
    offers = day_offers(search.steps, best, search.units.cost_eur.slope(power.p_mw), unhurried)
    prices = np.clip(offers.price_eur_per_mwh * money, options.offer_floor, options.offer_cap)
    prices[offers.price_eur_per_mwh == rules.cap] = options.offer_cap
    # Within the solver's tolerances the two are the same number.
    most = best.profit if bound.value <= best.profit + 1e-6 else bound.value
    return Solution(power, gas, most * per_day, replace(offers, price_eur_per_mwh=prices))


def _improve(search: DaySearch, bound: DayBound) -> None:
    hurried = search.options.time_limit is not None
    if hurried:
        bound.prove_steps("one LP")
    search.each(lambda step: step.seed(search.deadline))
    search.search_steps()
    search.try_best_steps()
    if hurried:
        bound.prove_steps("until finite")
    idle_rounds = 0
    while idle_rounds < _PATIENCE and not bound.settled:
        gap = bound.value - search.profit
        _search(search)
        before = search.estimate()
        bound.prove_steps()
        if not bound.settled:
            search.find_day()
        # Tolls that rest on a poor estimate are worth finding again, before the slower means.
        if (
            not bound.settled
            and search.estimate() <= before + 0.1 * search.working_tolerance
            and not _slower_means(search, bound)
        ):
            return
        idle_rounds = 0 if bound.value - search.profit < 0.97 * gap else idle_rounds + 1


def _search(search: DaySearch) -> None:
    """Tolls and days in turn, while a better day or a better model calls for finer tolls."""
    for _ in range(_PATIENCE):
        search.find_tolls()
        tolerance = search.working_tolerance
        changed = search.find_day()
        if not changed:
            profit = search.profit
            sweep_days(search)
            changed = search.profit > profit and search.find_day()
        if not changed and search.working_tolerance > 0.5 * tolerance:
            return


def _slower_means(search: DaySearch, bound: DayBound) -> bool:
    """Says whether another round could do better."""
    for patterns_per_step in (1, _WIDE_POOL):
        profit = search.profit
        changed = search.is_new(f"pool of {patterns_per_step}") and search.find_day(patterns_per_step)
        if changed or bound.settled or profit < search.profit > search.estimate() - 0.95 * search.tolerance:
            return True
    return bound.close_windows()


def _no_day(search: DaySearch, bound: DayBound) -> Exception:
    if bound.value > -np.inf:
        return SolverError("no offers were found that keep all limits, but none are proven impossible")
    stuck = [step.market.step for step in search.steps if not step.plans or step.best.profit == -np.inf]
    where = f"in step {listed(stuck)}" if stuck else "over the day"
    names = listed(map(search.units.name, np.flatnonzero(search.units.strategic | (search.units.gas_sink >= 0))))
    return InfeasibleError(
        f"the day is infeasible:\n  {where}, whatever the utility offers between offer_floor and offer_cap, the "
        f"operator's dispatch breaks a ramp, the fuel limit or a gas limit of {names}"
    )
