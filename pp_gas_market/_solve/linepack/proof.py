"""The proofs of one run, which share the proven ranges and the limit on work."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._case import Case
from ..._case.money import relative_gap
from ..._case.variants import stored_gas_limits
from ..._limits.limits import Limits
from ..._limits.linking import LinkingValues
from ..._model.day import Day
from ..._model.problems import relaxed_gas_alone, relaxed_gas_day, relaxed_separate_steps
from ..._options import Options
from ..._progress import progress_bar
from ..deadline import Deadline, OutOfTime
from ..exact import Operation
from ..gas.bound import CostBound
from ..highs import LiveProgram
from .bound import LinepackBound
from .ranges import ProvenRanges
from .work import Work


class LinepackProof:
    """It holds for the case, and for any that only narrows its units. Money is per hour, summed over the steps."""

    def __init__(self, case: Case, options: Options, most_work: float) -> None:
        self._case, self._options, self._is_narrowed = case, options, False
        self.work = Work(most_work if options.time_limit is None else np.inf)

    def least_cost(self, best: Operation, gap: float, deadline: Deadline) -> CostBound:
        """Of the problem of which `best` is a solution, to within a relative gap if it can."""
        case, hours, cost = best.day.case, best.day.case.hours_per_step, best.cost
        days = [_relaxed_step(best.day, step, [best.linking.p[[step]]]) for step in case.steps]
        flow = None if best.day.flows is None else best.x[best.day.flows.flow]
        with progress_bar(self._options.progress, desc="Proving the cost", unit=" rounds") as bar:

            def show(value: float) -> None:
                figures = f"cost {cost * hours:,.0f}, bound {value * hours:,.0f}"
                bar.set_postfix_str(f"{figures}, gap {relative_gap(value, cost, cost):.2%}", refresh=False)
                bar.update()

            target = cost - tol.LINEPACK_TARGET_SHARE * gap * abs(cost)
            value, shares = self._raised(days, case.limits, flow, target, deadline, show)
        return CostBound(value, max(cost - value, 0) * shares, self.work.ran_out)

    def least_gas_cost(self, slopes: LinkingValues, target: float, deadline: Deadline) -> float:
        """A bound on `cost of the gas net + slopes @ heat`, which is not raised beyond the target."""
        value = by_mass_balance(self._case, slopes, deadline)
        if value >= target:
            return value
        days = [relaxed_gas_alone(self._case, step) for step in self._case.steps]
        for day, mine in zip(days, slopes.all, strict=True):
            day.linking[0].add_costs(day.program, mine)
        return max(value, self._raised(days, stored_gas_limits(self._case), None, target, deadline)[0])

    def has_no_day(self, known: Day, deadline: Deadline) -> bool:
        """Whether the hulls leave no state, with the flow limits that `known` has."""
        self._ranges.narrow(self.work, deadline)
        self._ranges.narrow(self.work, deadline, each_step=True)
        days = [_relaxed_step(known, step, []) for step in self._case.steps]
        return LinepackBound(days, known.case.limits, self._ranges, self._options.workers).is_empty(self.work, deadline)

    @cached_property
    def _ranges(self) -> ProvenRanges:
        gas = self._case.gas
        assert gas is not None
        assert gas.linepack is not None
        return ProvenRanges(self._case, gas, gas.linepack, self._options.workers)

    def _raised(
        self,
        days: Sequence[Day],
        limits: Limits,
        flow: Floats | None,
        target: float,
        deadline: Deadline,
        on_round: Callable[[float], None] = lambda _: None,
    ) -> tuple[float, Floats]:
        """Also each step's share of what is left to prove."""
        bound = None
        with suppress(OutOfTime):
            if not self._is_narrowed:
                self._ranges.narrow(self.work, deadline)
                self._is_narrowed = True
            bound = LinepackBound(days, limits, self._ranges, self._options.workers)
            if flow is not None:
                bound.touch(flow)
            bound.raise_to(target, self.work, deadline, on_round)
        deadline.cancellation.check()
        return (-np.inf, np.full(len(days), 1 / len(days))) if bound is None else (bound.value, bound.step_shares)


def by_mass_balance(case: Case, slopes: LinkingValues, deadline: Deadline) -> float:
    """The least `cost of the gas net + slopes @ heat` with a store in each pipe, and no pressures."""
    day = relaxed_gas_day(case)
    day.linking.add_costs(day.program, slopes.all)
    return LiveProgram(day.program).solve(deadline).bound


def _relaxed_step(known: Day, step: int, near_mw: list[Floats]) -> Day:
    day = relaxed_separate_steps(known.case, known.network, range(step, step + 1), near_mw).copy_flow_limits(known)
    if day.dispatch is not None:
        day.dispatch.relax_costs(near_mw)
    return day
