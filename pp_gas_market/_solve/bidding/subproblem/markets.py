"""Each step's market, with those flow limits that some dispatch can reach.

Leaving a limit out changes the operator's prices, and is no relaxation. But limits that every secure dispatch keeps
with room to spare can all go at once: the others then allow the same dispatches, and so the same prices. Linear
programs prove that, for all steps together that share a grid and its limits.
"""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._case import MarketCase
from ...._model.bidding.market import Lines, Market, Rules, output_range_mw
from ...._model.network import Network
from ...._model.outages import OutageFlows
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram
from ...parallel import map_in_threads
from .market_lp import PRIMAL_SIMPLEX


def markets_of(
    case: MarketCase, network: Network, rules: Rules, workers: int | None, deadline: Deadline
) -> list[Market]:
    power, alike = case.power, dict[object, list[int]]()
    for step in case.steps:
        limits_mw = np.array([power.min_flow_mw[step], power.max_flow_mw[step], power.outage_limit_mw(step)])
        alike.setdefault((power.grids[step], limits_mw.tobytes()), []).append(step)

    def lines_of(steps: list[int]) -> Lines:
        if (outages := network.outages(steps[0])) is not None:
            return _SecureFlows(case, network, outages, steps, deadline).reachable()
        limits_mw = [power.min_flow_mw[steps[0]], power.max_flow_mw[steps[0]]]
        return Lines.both_ways(np.flatnonzero(np.isfinite(limits_mw).any(axis=0)))

    found = map_in_threads(lines_of, list(alike.values()), workers, deadline)
    lines = {step: each for steps, each in zip(alike.values(), found, strict=True) for step in steps}
    return map_in_threads(lambda step: Market(case, network, step, rules, lines[step]), case.steps, workers, deadline)


class _NoneSecure(Exception):
    pass


class _SecureFlows:
    """The flows that survive every outage, with each node's injection anywhere in its range over some steps."""

    def __init__(
        self, case: MarketCase, network: Network, outages: OutageFlows, steps: list[int], deadline: Deadline
    ) -> None:
        power, step, self._outages, self._deadline = case.power, steps[0], outages, deadline
        self._grid, self._limit_mw, self._program = power.grids[step], power.outage_limit_mw(step), Program()
        self._intact_mw = np.array([power.min_flow_mw[step], power.max_flow_mw[step]])
        ranges_mw = np.array([_injection_range_mw(case, network, each) for each in steps])
        low_mw, high_mw = ranges_mw[:, 0].min(axis=0), ranges_mw[:, 1].max(axis=0)
        injection = self._program.add_columns(len(low_mw), low_mw, high_mw, name="injection_mw")
        self._flow = self._program.add_columns(len(self._limit_mw), *self._intact_mw, name="flow_mw")
        network.flow(step).add_laws(self._program, injection, self._flow)
        self._live = LiveProgram(self._program, presolve="off", simplex_strategy=PRIMAL_SIMPLEX)
        self._stated: set[int] = set()

    def reachable(self) -> Lines:
        """Where no flow is secure, the limits that show it."""
        try:
            ranges_mw = self._flow_ranges_mw()
            limits, signs = self._reached(*self._candidates(ranges_mw))
        except _NoneSecure:
            return Lines.both_ways(np.array([*range(len(self._flow)), *sorted(self._stated)], np.int64))
        side, branch = np.nonzero(np.abs(ranges_mw - self._intact_mw) <= tol.PAD)
        return Lines(np.append(branch, limits), np.append(2 * side - 1, signs))

    def _flow_ranges_mw(self) -> Floats:
        """The least and the most of each intact flow [2, B]."""
        branches = np.arange(len(self._flow))[:, None]
        ranges_mw = [[sign * self._most(each, np.array([sign]))[0] for each in branches] for sign in (-1.0, 1.0)]
        return np.clip(
            np.nan_to_num(ranges_mw, posinf=tol.ENDLESS_FLOW_MW, neginf=-tol.ENDLESS_FLOW_MW), *self._intact_mw
        )

    def _candidates(self, ranges_mw: Floats) -> Lines:
        """The limits after an outage that those ranges do not rule out."""
        lost_mw, limits, signs = ranges_mw[:, None, self._grid.lost], [], []
        for some, factors in self._outages.factors_on(np.arange(len(self._flow))):
            limit_mw = self._limit_mw[some]
            counts = np.abs(factors).sum(axis=2) > 0
            # One stands for all outages that leave a branch as it is, unless its intact limit says as much.
            is_tighter = np.abs(self._intact_mw[:, some]).max(axis=0) > limit_mw
            counts[np.arange(len(some)), counts.argmin(axis=1)] |= is_tighter
            counts &= (self._grid.lost != some[:, None, None]).all(axis=2)
            for sign, own_mw in [(-1, -ranges_mw[0]), (1, ranges_mw[1])]:
                most_mw = own_mw[some, None] + (sign * factors * lost_mw).max(axis=0).sum(axis=2)
                place, outage = np.nonzero(counts & (most_mw >= limit_mw[:, None] - tol.PAD))
                limits.append(self._grid.limit_after(outage, some[place]))
                signs.append(np.full(len(place), sign))
        return Lines(np.concatenate(limits), np.concatenate(signs))

    def _reached(self, limits: Ints, signs: Ints) -> Lines:
        weights, reached = self._outages.weights(limits), np.zeros(len(limits), bool)
        near_mw = self._limit_mw[self._grid.outage_and_branch(limits)[1]] - tol.PAD
        for place in range(len(limits)):
            if not reached[place]:
                row = slice(*weights.indptr[place : place + 2])
                most_mw, flow_mw = self._most(weights.indices[row], signs[place] * weights.data[row], near_mw[place])
                reached[place] = most_mw >= near_mw[place]
                if flow_mw is not None:
                    reached |= signs * (weights @ flow_mw) >= near_mw
        return Lines(limits[reached], signs[reached])

    def _most(self, branches: Ints, weights: Floats, enough_mw: float = -np.inf) -> tuple[float, Floats | None]:
        """An upper bound on `weights @ flow[branches]`. Unless it is below `enough_mw`, secure flows that attain it."""
        self._live.set_costs(self._flow[branches], -weights)
        try:
            while True:
                outcome = self._live.solve(self._deadline)
                if outcome.status == "infeasible":
                    raise _NoneSecure
                most_mw = -outcome.bound + tol.PAD_SHARE * abs(outcome.bound)
                if not outcome.found or most_mw < enough_mw:
                    return most_mw, None
                if not self._add_broken(outcome.x[self._flow]):
                    return most_mw, outcome.x[self._flow]
        finally:
            self._live.set_costs(self._flow[branches], 0)

    def _add_broken(self, flow_mw: Floats) -> bool:
        limits, size_mw = self._outages.worst(flow_mw, self._limit_mw + tol.OVERLOAD_MW)
        over = np.flatnonzero(size_mw > self._limit_mw + tol.OVERLOAD_MW)
        over = over[[limit not in self._stated for limit in limits[over].tolist()]]
        if len(over):
            rows = self._program.add_rows(len(over), -self._limit_mw[over], self._limit_mw[over], name="flow_limit")
            self._program.add_matrix(rows, self._flow, self._outages.weights(limits[over]))
            self._live.add_new_rows(self._program)
            self._stated.update(limits[over].tolist())
        return bool(len(over))


def _injection_range_mw(case: MarketCase, network: Network, step: int) -> Floats:
    (low, high), injection = output_range_mw(case, network, step), case.power.grids[step].injection
    low = np.where(case.power.units.interruptible, np.minimum(low, 0), low)
    feeds, draws = injection.maximum(0), injection.minimum(0)
    return np.array([feeds @ low + draws @ high, feeds @ high + draws @ low]) - case.power.demand_mw[step]
