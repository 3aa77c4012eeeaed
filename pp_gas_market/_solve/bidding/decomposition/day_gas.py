"""The gas net of a day with linepack, which the subproblems do not see.

Two linking variables for each pipe would be more than column generation can price. So the gas net is one limit between
the steps, made of Benders cuts on its whole day. These only guide, and `TrueBound` takes them out of the bound again.
"""

from dataclasses import replace

import numpy as np

from .... import _tolerances as tol
from ...._case import MarketCase
from ...._case.variants import reads
from ...._limits.gas_cost import GasCost
from ...._limits.limit import Variables
from ...._limits.linking import STORED_GAS, LinkingValues, Quantity
from ...._model.problems import relaxed_gas_day
from ...deadline import Deadline
from ...linepack.cuts import day_cut_at, day_cut_near, lowest_day_cut
from ..schedule import Schedule


class OutOfCuts(Exception):
    """The search has had as many cuts as its limit on work allows."""


class DayGas:
    """`model` is the case with that limit in place of its gas net."""

    def __init__(self, case: MarketCase, *, limits_work: bool) -> None:
        self.case, linked, day = case, np.flatnonzero(case.power.units.gas_sink >= 0), relaxed_gas_day(case)
        heat = day.linking.heat[:, linked]
        self.limit = GasCost(Variables(Quantity.HEAT, linked, day.program.lower[heat], day.program.upper[heat]))
        members = (*(each for each in case.limits if not reads(each, *STORED_GAS)), self.limit)
        self.model = replace(case, gas=None, limits=replace(case.limits, members=members))
        affordable = np.clip(tol.DAY_CUT_ROWS // len(day.program.row_lower), *tol.DAY_CUTS_RANGE)
        self._lessons_left, self.ran_out = affordable if limits_work else np.inf, False

    def learn(
        self, plan: LinkingValues, schedule: Schedule | None, penalty: float, least_gain: float, deadline: Deadline
    ) -> bool:
        """Says whether a new cut tells more about the plan."""
        case, self._lessons_left = self.case, self._lessons_left - 1
        cut = day_cut_near(case, plan, penalty, deadline) if schedule is None else day_cut_at(case, schedule.operation)
        new = [cut] if cut is not None and cut.at(plan) > self.limit.at(plan) + least_gain else []
        if new and not self.limit.cuts and (lowest := lowest_day_cut(case, deadline)) is not None:
            new.append(lowest)
        self.limit.cuts.extend(new)
        if self._lessons_left <= 0:
            self.ran_out = True
            raise OutOfCuts
        return bool(new)
