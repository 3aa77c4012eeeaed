"""The bound on the profit of a day with linepack, where that of the search rests on cuts that are not proven."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._limits.linking import LinkingValues
from ...._options import Options
from ...coupling import coupling_term
from ...deadline import Deadline
from ...linepack.proof import LinepackProof, by_mass_balance
from ..incumbent import Incumbent
from ..schedule import Schedule
from .day_bound import DayBound
from .day_gas import DayGas


class TrueBound:
    """It follows the search's bound until there is a cut. `value` is valid at all times."""

    def __init__(self, gas: DayGas, guide: DayBound, incumbent: Incumbent, options: Options) -> None:
        self._gas, self._guide, self._incumbent = gas, guide, incumbent
        self._proof = LinepackProof(gas.case, options, tol.LINEPACK_BIDDING_WORK)
        self._has_time_limit = options.time_limit is not None
        self.value, self._proven_from = np.inf, np.inf
        self.on_lower: Callable[[], None] = lambda: None
        guide.on_lower = lambda: self._lower(np.inf if gas.limit.cuts else guide.value)

    @property
    def reached_work_limit(self) -> bool:
        return self._guide.reached_work_limit or self._gas.ran_out or self._proof.work.ran_out

    def gap_by_step(self, day: Schedule) -> Floats:
        """What the gas net leaves unproven belongs to no one step."""
        own, whole = self._guide.gap_by_step(day), max(self.value - day.profit, 0)
        if not np.isfinite(own).all():
            return np.full(len(own), whole / len(own))
        return own + (whole - own.sum()) / len(own) if whole >= own.sum() else own * whole / own.sum()

    def wants_windows(self, deadline: Deadline) -> bool:
        """Window MILPs may take all the time that is left, so the gas net gets its proof before them."""
        self.prove(deadline)
        profit = self._incumbent.profit
        return self._has_time_limit or self._guide.value - profit >= tol.WORTH_PROOF_SHARE * (self.value - profit)

    def prove(self, deadline: Deadline) -> None:
        """First by what the mass balance proves of each cut, and then with the gas net's own coupling term."""
        case, cuts, incumbent = self._gas.case, self._gas.limit.cuts, self._incumbent
        if not cuts or not -np.inf < self._guide.value < self._proven_from:
            return
        self._proven_from = self._guide.value
        unproven = max(cut.level - by_mass_balance(case, cut.slopes, deadline) for cut in cuts)
        self._lower(self._guide.value + max(unproven, 0))
        step_bounds, by_limit = self._guide.lagrangian_parts
        if self.value - incumbent.profit <= incumbent.tolerance or not np.isfinite(step_bounds).all():
            return
        limits, layout = self._gas.model.limits, case.limits.layout
        others, theirs = replace(limits, members=limits.members[:-1]), by_limit[:-1].sum(axis=0)
        market = sum(step_bounds) + coupling_term(others, case.steps, LinkingValues(theirs, layout))
        slopes = LinkingValues(-by_limit[-1], layout)
        reached = -coupling_term(
            replace(limits, members=limits.members[-1:]), case.steps, LinkingValues(by_limit[-1], layout)
        )
        target = min(market - incumbent.profit - tol.LINEPACK_TARGET_SHARE * incumbent.tolerance, reached)
        if self.value - (market - target) >= tol.WORTH_PROOF_SHARE * (self.value - incumbent.profit):
            self._lower(market - self._proof.least_gas_cost(slopes, target, deadline))

    def _lower(self, value: float) -> None:
        if value < self.value:
            self.value = value
            self.on_lower()
