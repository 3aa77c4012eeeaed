"""The exact day for given price patterns: true curves, all lines, and the gas net's physics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._case import MarketCase
from ..._case.gas import GasCase, GasSolution
from ..._case.money import profit_eur, step_profit_eur, terminal_cost_eur
from ..._case.power import PowerSolution
from ..._limits.linking import LinkingValues
from ..._model.bidding.market import Market
from ..._model.bidding.pattern import Pattern
from ..._model.bidding.schedule import PatternDay, most_profit
from ..._model.day import Day
from ..._model.network import Network
from ..deadline import Deadline
from ..exact import Operation, solve_exact
from ..gas.prices import with_marginal_prices
from ..sequential import SequentialLp


@dataclass
class Schedule:
    """A feasible day. Its profit is per hour, summed over the steps."""

    patterns: list[Pattern]
    power: PowerSolution
    step_profit: Floats
    operation: Operation

    @property
    def profit(self) -> float:
        return float(self.step_profit.sum())

    @cached_property
    def subproblem_profit(self) -> Floats:
        """With linepack, the gas net's cost is the whole day's, and no part of a subproblem."""
        gas = self.operation.day.case.gas
        if gas is None or gas.linepack is None or self.gas is None:
            return self.step_profit
        return self.step_profit + terminal_cost_eur(gas, self.gas, 1.0, True).sum(axis=1)

    @property
    def linking(self) -> LinkingValues:
        return self.operation.linking

    @property
    def gas(self) -> GasSolution | None:
        return self.operation.gas


class Scheduler:
    def __init__(self, case: MarketCase, network: Network, markets: Sequence[Market]) -> None:
        self.case, self._network, self._markets = case, network, markets
        self._own_case = case.with_costs(case.power.units.cost_eur.only(case.power.units.utility_pays))

    def schedule(self, patterns: list[Pattern], plan_mw: Floats, deadline: Deadline) -> Schedule | None:
        """None if the patterns allow no day. The search for it starts from `plan_mw` [T, U]."""
        case, network, markets = self.case, self._network, self._markets
        running = case.power.units.active.copy()
        running[:, case.power.units.strategic] = [pattern.running for pattern in patterns]
        start = PowerSolution(plan_mw, running, (), ())
        problems: list[PatternDay] = []

        def make_day() -> Day:
            problems.append(most_profit(self._own_case, network, markets, patterns))
            return problems[-1].day

        found = solve_exact(make_day, start, lambda _: False, deadline)
        if found is None or found.power is None:
            return None
        patterns = [
            pattern.slid_to(market, problems[0].duals(market.step, pattern, found.x))
            for market, pattern in zip(markets, patterns, strict=True)
        ]
        prices = [market.prices(network, pattern.y) for market, pattern in zip(markets, patterns, strict=True)]
        lmps, mus, outage_mus = zip(*prices, strict=True)
        # An island in which nothing can move has no price, whatever the pattern says.
        lmps = tuple(lmp + 0 * known for lmp, known in zip(lmps, found.power.lmp_eur_per_mwh, strict=True))
        power = PowerSolution(found.power.p_mw, running, lmps, mus, outage_mus)
        return Schedule(patterns, power, step_profit_eur(case, power, found.gas) / case.hours_per_step, found)

    def supplied(self, schedule: Schedule, priced: GasCase, deadline: Deadline) -> GasSolution | None:
        """The cheapest supply of the schedule's gas from a net whose wells have prices, and so the gas prices."""
        case, terminals = replace(self._own_case, gas=priced), priced.terminals
        curtailable = terminals.of("sink") & ~terminals.burns
        settled = [replace(pattern, slide=None) for pattern in schedule.patterns]
        for may_shift_curtailment in (True, False):
            day = most_profit(case, self._network, self._markets, settled).day
            x = schedule.operation.x[: day.n_columns]
            # The heat is held too, or a fuel limit would push all its curves' tiny errors into one of them.
            heat, sinks = day.linking.heat[day.linking.heat >= 0], np.empty(0, np.int64)
            if day.flows is not None and not may_shift_curtailment:
                sinks = day.flows.terminal[:, curtailable].ravel()
            held = np.concatenate([day.linking.p.ravel(), heat, np.flatnonzero(day.program.integer), sinks])
            most_curtailed = day.program.upper[sinks]
            day.program.fix(held, x[held])
            day.program.square[:] = 0
            found = SequentialLp(day).solve(x, deadline, warm=True)
            if found is not None:
                gas = day.solution(found.x, found.row_dual)[1]
                lost = schedule.profit - profit_eur(self.case, schedule.power, gas) / self.case.hours_per_step
                if gas is not None and lost <= tol.SUPPLY_LOSS_SHARE * abs(schedule.profit) + tol.SUPPLY_LOSS:
                    price = with_marginal_prices(gas, day, found.x, deadline).price_eur_per_gj
                    if len(sinks) and (starved := np.isnan(price[:, terminals.node[curtailable]]).ravel()).any():
                        # Where no more gas gets through, one more GJ is taken from a sink.
                        day.program.upper[sinks[starved]] = most_curtailed[starved]
                        by_curtailing = with_marginal_prices(gas, day, found.x, deadline).price_eur_per_gj
                        price = np.where(np.isnan(price), by_curtailing, price)
                    return replace(gas, price_eur_per_gj=price)
        return None
