"""The exact day for given price patterns: true curves, all lines, and the gas net's physics."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Floats
from ..._case import Case
from ..._case.gas import GasSolution
from ..._case.money import profit_eur, step_profit_eur
from ..._case.power import PowerSolution
from ..._model.bidding.pattern import Pattern
from ..._model.day import Day
from ..._model.links import Ties
from ..._model.network import Network
from ..deadline import Deadline
from ..exact import Operation, solve_exact
from ..gas.prices import with_marginal_prices
from ..sequential import Sequence
from .step import Step


@dataclass
class Schedule:
    """A feasible day. Its profit is per hour, summed over the steps."""

    patterns: list[Pattern]
    power: PowerSolution
    gas: GasSolution | None
    step_profit: Floats
    operation: Operation

    @property
    def profit(self) -> float:
        return float(self.step_profit.sum())

    def tied(self) -> Ties:
        ties = self.operation.day.ties
        return Ties(np.append(self.operation.x, 0.0)[ties.all], ties.n_units)


class Scheduler:
    def __init__(self, case: Case, network: Network, steps: list[Step]) -> None:
        assert case.power is not None
        self.case, self.network, self.steps = case, network, steps
        units = case.power.units
        pays, cost = units.strategic | units.sheds_load, units.cost_eur
        own_cost = replace(cost, c0=cost.c0 * pays, c1=cost.c1 * pays, c2=cost.c2 * pays)
        kinked = pays[cost.kink_unit]
        own_cost = replace(
            own_cost,
            kink_unit=cost.kink_unit[kinked],
            kink_mw=cost.kink_mw[kinked],
            kink_rise=cost.kink_rise[:, kinked],
        )
        self._own_case = case.with_units(cost_eur=own_cost)

    def _day(self, case: Case, patterns: list[Pattern]) -> Day:
        day = Day(case, self.network, range(case.n_steps), exact=True)
        program, dispatch = day.program, day.dispatch
        assert dispatch is not None
        for place, (step, pattern) in enumerate(zip(self.steps, patterns, strict=True)):
            market, own = step.market, step.market.unit[: step.market.n_own]
            p = dispatch.p[place, market.unit]
            program.lower[p], program.upper[p] = pattern.low, pattern.high
            program.cost[p[: len(own)]] -= pattern.price[: len(own)]
            program.fix(day.ties.on[place, own[market.is_vpp]], pattern.running[market.is_vpp])
            line = pattern.tight - market.n_islands
            rows = dispatch.add_limits(place, market.branch[line])
            at_limit = np.where(market.direction[line] > 0, program.row_upper[rows], program.row_lower[rows])
            program.row_lower[rows] = program.row_upper[rows] = at_limit
        return day

    def schedule(self, patterns: list[Pattern], plan_mw: Floats, deadline: Deadline) -> Schedule | None:
        """None if the patterns allow no day."""
        assert self.case.power is not None
        running = self.case.power.units.active.copy()
        for place, (step, pattern) in enumerate(zip(self.steps, patterns, strict=True)):
            running[place, step.market.unit[: step.market.n_own]] = pattern.running
        start = PowerSolution(plan_mw, running, (), ())
        found = solve_exact(lambda: self._day(self._own_case, patterns), start, lambda _: False, deadline)
        if found is None or found.power is None:
            return None
        mus = tuple(step.market.mu(pattern.y) for step, pattern in zip(self.steps, patterns, strict=True))
        lmps = []
        for place, (pattern, mu, known) in enumerate(zip(patterns, mus, found.power.lmp_eur_per_mwh, strict=True)):
            lmps.append(self.network.lmp(place, pattern.y[: self.steps[place].market.n_islands], mu) + 0 * known)
        power = PowerSolution(found.power.p_mw, running, tuple(lmps), mus)
        return Schedule(
            patterns, power, found.gas, step_profit_eur(self.case, power, found.gas) / self.case.hours_per_step, found
        )

    def supplied(self, schedule: Schedule, prices_eur_per_gj: Floats, deadline: Deadline) -> GasSolution | None:
        """The cheapest supply of the schedule's gas at the wells' prices, and so the gas prices."""
        if self.case.gas is None or schedule.gas is None:
            return None
        terminals, planned = self.case.gas.terminals, schedule.operation
        case = replace(
            self._own_case, gas=replace(self.case.gas, terminals=replace(terminals, price_eur_per_gj=prices_eur_per_gj))
        )
        for may_shift in (True, False):
            day = self._day(case, schedule.patterns)
            assert day.flows is not None
            x = planned.x[: day.n_columns]
            held = [day.ties.p.ravel(), np.flatnonzero(day.program.integer)]
            held += [] if may_shift else [day.flows.terminal[:, terminals.of("sink") & ~terminals.burns].ravel()]
            day.program.fix(np.concatenate(held), x[np.concatenate(held)])
            day.program.square[:] = 0
            found = Sequence(day).solve(x, deadline, warm=True)
            if found is not None:
                gas = day.solution(found.x, found.row_dual)[1]
                lost = schedule.profit - profit_eur(self.case, schedule.power, gas) / self.case.hours_per_step
                if gas is not None and lost <= 1e-7 * abs(schedule.profit) + 1e-9:
                    return with_marginal_prices(gas, day, found.x, deadline)
        return None
