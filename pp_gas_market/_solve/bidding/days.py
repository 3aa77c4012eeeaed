"""The search for good days: patterns from the steps, tolls from the master, and exact schedules."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._case import Case
from ..._case.power import PowerSolution
from ..._model.bidding.market import Market, Rules
from ..._model.bidding.pattern import Pattern
from ..._model.links import Ties
from ..._model.network import Network
from ..._options import Options
from ..deadline import Deadline
from ..parallel import map_in_threads
from ..tolls import most_tolls
from .gas_cuts import gas_cut
from .master import Master
from .mixing import Mix, Mixer
from .schedule import Schedule, Scheduler
from .step import Point, Step

_POINTS_PER_STEP = 25
_MAX_SEARCHES = 6
_RECENT_MIXES = 3
_MAX_TOLL_ROUNDS = 40
_MAX_SCHEDULE_ROUNDS = 12
# New tolls are tried this far from the best known ones, which stops them from swinging between extremes.
_TOLL_STEP = 0.25


class DaySearch:
    """`best` is the best feasible day so far. All money is scaled, and per hour."""

    def __init__(self, case: Case, network: Network, rules: Rules, options: Options, deadline: Deadline) -> None:
        assert case.power is not None
        self.case, self.options, self.deadline, self.units = case, options, deadline, case.power.units
        # A tangent's error falls with the square of their number. More are added where plans need them.
        tangents = int(np.clip(1 + 0.3 / np.sqrt(options.gap + 1e-9), 4, 17))
        self.steps: list[Step] = map_in_threads(
            lambda step: Step(case, Market(case, network, step, rules), tangents),
            range(case.n_steps),
            options.workers,
            deadline,
        )
        self.scheduler = Scheduler(case, network, self.steps)
        self.best: Schedule | None = None
        self.on_better: Callable[[], Any] = lambda: None
        self._mixes: list[Mix] = []
        self._barred: list[list[Pattern]] = []
        self._begun: dict[str, tuple[float, float, int]] = {}
        self._refinements = 0
        self._kept: list[list[Pattern]] = [[] for _ in self.steps]
        prices = [np.abs(step.market.prices).max(initial=0) for step in self.steps]
        self._penalty = 20 * max(abs(rules.cap), abs(rules.floor), *prices, 1)

    @property
    def profit(self) -> float:
        return -np.inf if self.best is None else self.best.profit

    @property
    def tolls(self) -> Ties:
        return Ties(np.array([step.tolls.all for step in self.steps]), self.steps[0].tolls.n_units)

    @property
    def tolerance(self) -> float:
        """The gap asked for, in money."""
        size = abs(self.profit) if self.best is not None else abs(self.estimate())
        return max(self.options.gap, 1e-8) * (size if np.isfinite(size) else 0) + 1e-7

    @property
    def mix(self) -> Mix | None:
        return self._mixes[-1] if self._mixes else None

    @property
    def working_tolerance(self) -> float:
        """While the best day is far below the mix, tolls and proofs need be no finer than a share of that distance."""
        apart = 0.0 if self.best is None or self.mix is None else self.mix.profit - self.profit
        return max(self.tolerance, 0.25 * apart)

    def is_new(self, task: str) -> bool:
        """Whether the day or the steps have changed since a slow task was last begun."""
        state = self.profit, self.estimate(), self._refinements
        last, self._begun[task] = self._begun.get(task), state
        return state != last

    def each(self, work: Callable[[Any], Any], items: Any = None) -> list[Any]:
        return map_in_threads(work, self.steps if items is None else items, self.options.workers, self.deadline)

    def refund(self, window: range | None = None) -> float:
        window = window or range(self.case.n_steps)
        return most_tolls(self.case, window, self.tolls[window.start : window.stop], self.units.strategic)

    def estimate(self) -> float:
        """What the Lagrangian bound would be if the steps had no better patterns than the known ones."""
        return sum(step.best.profit if step.plans else -np.inf for step in self.steps) + self.refund()

    def follow(self, power: PowerSolution) -> None:
        """Make a day of the patterns that bring about a given dispatch, at the higher prices if it can."""
        for shaded in (True, False):
            patterns = []
            for step, p_mw, running in zip(self.steps, power.p_mw, power.running, strict=True):
                own, respond = (
                    step.market.unit[: step.market.n_own],
                    step.pattern_below if shaded else step.operator.respond,
                )
                pattern = respond(p_mw[own], running[own] & step.market.may_run, self.deadline)
                if pattern is not None:
                    patterns.append(step.consider(pattern, self.deadline).pattern)
                    self._kept[step.market.step].append(pattern)
            if len(patterns) == len(self.steps) and self.try_day(patterns, power.p_mw) is not None:
                return

    def try_day(self, patterns: list[Pattern], plan_mw: Floats) -> Schedule | None:
        schedule = self.scheduler.schedule(patterns, plan_mw, self.deadline)
        if schedule is not None and schedule.profit > self.profit:
            self.best = schedule
            self.on_better()
        return schedule

    def try_best_steps(self) -> None:
        """Each step's best pattern, which makes a day if the links allow it."""
        if all(step.plans for step in self.steps):
            plan_mw = np.zeros(self.units.active.shape)
            for step in self.steps:
                plan_mw[step.market.step, step.market.unit[: step.market.n_own]] = step.best.own_mw
            self.try_day([step.best.pattern for step in self.steps], plan_mw)

    def keep(self, step: int, pattern: Pattern) -> None:
        self._kept[step] = [*self._kept[step][-3:], pattern]

    def search_steps(self) -> None:
        """A local search in each step, which also tries its neighbours' best outputs."""
        fresh = [step for step in self.steps if not step.searched and step.plans]
        bests = [step.best if step.plans else None for step in self.steps]

        def search(step: Step) -> None:
            place = step.market.step
            for plan in bests[max(place - 1, 0) : place + 2]:
                if plan is not None:
                    step.climb(plan.own_mw, plan.pattern.running & step.market.may_run, self.deadline)
            step.search(self.deadline)

        self.each(search, fresh)

    def _mixer(self) -> Mixer | None:
        pools = [step.best_points(_POINTS_PER_STEP) for step in self.steps]
        tied = None if self.best is None else self.best.tied().all
        for place, pool in enumerate(pools):
            pool += [point for mix in self._mixes for point in mix.points[place]]
            if self.best is not None and tied is not None:
                pool.append(Point(self.best.patterns[place], tied[place], self.best.step_profit[place]))
        return Mixer(self.case, [list(dict.fromkeys(pool)) for pool in pools]) if all(pools) else None

    def _master(self, count: int) -> Master:
        pools = []
        for place, step in enumerate(self.steps):
            patterns = [plan.pattern for plan in step.ranked(count) if np.isfinite(plan.profit)] + self._kept[place]
            patterns += [point.pattern for mix in self._mixes[-1:] for point in mix.points[place]]
            patterns += [] if self.best is None else [self.best.patterns[place]]
            pools.append(list({pattern.key: pattern for pattern in patterns}.values()))
        return Master(self.case, self.steps, pools)

    def _set_tolls(self, tolls: Floats) -> None:
        n_units = self.steps[0].tolls.n_units
        self.each(lambda step: step.set_tolls(Ties(tolls[step.market.step], n_units), self.deadline))

    def find_tolls(self) -> None:
        """Column generation, first on the known patterns and then with a local search for more."""
        for _ in range(_MAX_SEARCHES):
            self._balance_tolls()
            estimate = self.estimate()
            self.search_steps()
            if not self.estimate() > estimate + 0.2 * self.working_tolerance:
                return

    def _balance_tolls(self) -> None:
        """It ends at the best tolls that it has seen."""
        centre, least = self.tolls.all, self.estimate()
        for _ in range(_MAX_TOLL_ROUNDS):
            mixer = self._mixer()
            mix = None if mixer is None else mixer.mix(self._penalty, self.deadline)
            if mix is None:
                break
            self._mixes = [*self._mixes[1 - _RECENT_MIXES :], mix]
            # The closer the best day's gap is to the one asked for, the more the tolls' accuracy matters.
            room = self.tolerance - (mix.profit - self.profit)
            close = max(0.25 * min(room, self.tolerance), 0.02 * self.tolerance)
            if least - mix.profit <= (close if room > 0 else 0.1 * self.working_tolerance):
                if mix.keeps_links or self._penalty > 1e8:
                    break
                self._penalty *= 10
            self._set_tolls(centre + _TOLL_STEP * (mix.tolls.all - centre))
            if (estimate := self.estimate()) < least:
                centre, least = self.tolls.all, estimate
        self._set_tolls(centre)

    def _offer_mix(self, mix: Mix) -> None:
        """Where a step mixes patterns, the pattern of the mixed dispatch keeps the links on its own."""
        for place, step in enumerate(self.steps):
            own = step.market.unit[: step.market.n_own]
            if len({point.pattern.key for point in mix.points[place]}) > 1:
                running = np.where(step.market.is_vpp, mix.tied.on[place, own] > 0.5, step.market.may_run)
                pattern = step.operator.respond(mix.tied.p[place, own], running, self.deadline)
                if pattern is not None:
                    self.keep(place, step.consider(pattern, self.deadline).pattern)

    def find_day(self, patterns_per_step: int = 0) -> bool:
        """Choose patterns and schedule them exactly, until the two agree. Says whether the steps' models have changed.

        The choice is among known points, which is quick, or among the whole polytopes of each step's best patterns.
        """
        changed = False
        for mix in self._mixes[-1:]:
            self._offer_mix(mix)
        for _ in range(_MAX_SCHEDULE_ROUNDS):
            chooser = self._master(patterns_per_step) if patterns_per_step else self._mixer()
            start = None if self.best is None else self.best.patterns
            chosen = (
                None if chooser is None else chooser.choose(start, self._barred, 0.1 * self.options.gap, self.deadline)
            )
            if chosen is None or chosen.profit <= self.profit + 0.05 * self.tolerance:
                break
            schedule = self.try_day(chosen.patterns, chosen.tied.p)
            if schedule is not None and schedule.profit >= chosen.profit - 0.1 * self.tolerance:
                break
            if not chosen.keeps_lines:
                continue
            if not self.learn(chosen.tied, schedule):
                self._barred.append(chosen.patterns)
                continue
            changed = True
            for place, pattern in enumerate(chosen.patterns):
                self.keep(place, self.steps[place].consider(pattern, self.deadline).pattern)
            self.search_steps()
        return changed

    def learn(self, tied: Ties, schedule: Schedule | None) -> bool:
        """Add tangents and gas cuts where a plan promised more than it gave. Says whether any is new."""
        curved = (self.units.cost_eur.c2 * self.units.strategic + self.units.heat_gj.c2).any(axis=0)
        physics = self.case.gas is not None and self.case.gas.taylor is None
        tolerance = (1e-4 if schedule is None else 0.1) * self.tolerance / len(self.steps)

        def learn(step: Step) -> bool:
            place, news = step.market.step, False
            for p_mw in [tied.p[place]] + ([] if schedule is None else [schedule.power.p_mw[place]]):
                known = any(np.allclose(p_mw[curved], other[curved], rtol=0, atol=1e-3) for other in step.dispatches_mw)
                if curved.any() and not known:
                    step.dispatches_mw, news = [*step.dispatches_mw[-5:], p_mw], True
            limits = self._penalty, tolerance, self.deadline
            cut = gas_cut(self.case, place, tied[place], schedule, step.cuts, *limits) if physics else None
            if cut is not None:
                step.cuts.append(cut)
                news = True
            if news:
                step.refine(self.deadline)
            return news

        learnt = any(self.each(learn))
        self._refinements += learnt
        self._mixes = [] if learnt else self._mixes
        return learnt
