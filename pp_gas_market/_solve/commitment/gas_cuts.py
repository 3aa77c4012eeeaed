"""The Benders cuts that tell the commitment's master of the gas net's physics."""

from collections.abc import Sequence

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._case import MarketCase
from ..._case.gas import GasCase
from ..._limits.benders_cut import BendersCut
from ..._limits.linking import LinkingValues
from ..deadline import Deadline
from ..exact import Operation, joined
from ..gas.cuts import cut_at_prices, cut_near, prove
from ..highs import Outcome
from ..parallel import map_in_threads
from .master import Master


class GasCuts:
    """At first a cut has the level of a local optimum, which guides the search. Once `proving`, its proven level."""

    def __init__(self, case: MarketCase, gas: GasCase, workers: int | None) -> None:
        self._case, self._gas, self._workers = case, gas, workers
        self._cuts: list[list[BendersCut]] = [[] for _ in case.steps]
        self.proving = False
        units = case.power.units
        dearest_eur_per_mwh = np.abs(units.cost_eur.slope(np.where(np.isinf(units.max_p_mw), 0, units.max_p_mw))).max()
        gj_per_mwh = units.heat_gj.c1[units.heat_gj.c1 > 0].min(initial=1.0)
        dearest_eur_per_gj = max(np.abs(gas.terminals.price_eur_per_gj).max(), dearest_eur_per_mwh / gj_per_mwh, 1.0)
        self._penalty = tol.OFF_PLAN_PER_PRICE * float(dearest_eur_per_gj)

    @property
    def are_valid(self) -> bool:
        return self.proving or not self.count

    @property
    def count(self) -> int:
        return sum(map(len, self._cuts))

    def add_to(self, master: Master, tolerance: float, deadline: Deadline) -> None:
        if self.proving:
            pending = [(cut, step) for step, cuts in enumerate(self._cuts) for cut in cuts if cut.proven_level is None]
            case = self._case
            map_in_threads(
                lambda job: prove(job[0], case, job[1], tolerance, deadline), pending, self._workers, deadline
            )
        for step, cuts in enumerate(self._cuts):
            for cut in cuts:
                level = cut.proven_level if self.proving else cut.level
                if level is not None and np.isfinite(level):
                    master.add_cut(step, cut, level)

    def learn(
        self, master: Master, outcome: Outcome, days: Sequence[Operation], tolerance: float, deadline: Deadline
    ) -> bool:
        """Cuts at the master's plan, and at the exact day of its commitment. Says whether any cuts the plan off."""
        plan, flows = master.day.linking.values(outcome.x), master.day.flows
        assert flows is not None
        gas = joined([each.gas for each in days]) if days else None
        day = None if gas is None else (gas, LinkingValues.stacked([each.linking for each in days]))
        believed: Floats = self._gas.cost_eur_per_h(outcome.x[flows.terminal] * self._gas.mdot_unit).sum(axis=1)

        def learn_step(step: int) -> bool:
            found = [cut_near(self._case, step, plan[step], self._penalty, deadline)]
            if day is not None:
                exact = plan.layout.zeros()
                exact.heat[:], exact.withdrawal[:] = day[1].heat[step], day[1].withdrawal[step]
                found.append(cut_at_prices(self._case, self._gas, step, day[0], exact))
            known = max([believed[step], *(cut.at(plan[step]) for cut in self._cuts[step])])
            new = [cut for cut in found if cut is not None and cut.at(plan[step]) > known + tolerance]
            self._cuts[step] += new
            return bool(new)

        return any(map_in_threads(learn_step, self._case.steps, self._workers, deadline))
