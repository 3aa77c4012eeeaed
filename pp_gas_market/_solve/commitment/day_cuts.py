"""The Benders cuts of a gas net with linepack, each of which is on the whole day."""

from collections.abc import Sequence

import numpy as np

from ... import _tolerances as tol
from ..._case import MarketCase
from ..._case.gas import GasCase
from ..._limits.benders_cut import BendersCut
from ..._options import Options
from ..deadline import Deadline
from ..exact import Operation
from ..highs import Outcome
from ..linepack.cuts import day_cut_at, day_cut_near
from ..linepack.proof import LinepackProof
from .gas_cuts import GasCuts
from .master import Master


class DayCuts(GasCuts):
    def __init__(self, case: MarketCase, gas: GasCase, options: Options) -> None:
        super().__init__(case, gas, options.workers)
        self._day_cuts: list[BendersCut] = []
        self.proof = LinepackProof(case, options, tol.LINEPACK_WORK)

    @property
    def count(self) -> int:
        return len(self._day_cuts)

    def add_to(self, master: Master, tolerance: float, deadline: Deadline) -> None:
        """The latest cuts are nearest to the best day, and so are proven first, while there is work left."""
        program, flows, gas = master.day.program, master.day.flows, self._gas
        assert flows is not None
        costs = program.cost[flows.terminal]
        unpaid = float((costs * gas.terminals.unpaid_mdot).sum()) / gas.mdot_unit
        for cut in reversed(self._day_cuts):
            if self.proving and cut.proven_level is None:
                target = cut.level - tolerance * self._case.n_steps
                cut.proven_level = self.proof.least_gas_cost(cut.slopes, target, deadline)
            level = cut.proven_level if self.proving else cut.level
            if level is not None and np.isfinite(level):
                cut.add_on_cost(program, master.day.linking, level + unpaid, flows.terminal, costs)

    def learn(
        self, master: Master, outcome: Outcome, days: Sequence[Operation], tolerance: float, deadline: Deadline
    ) -> bool:
        plan, flows = master.day.linking.values(outcome.x), master.day.flows
        assert flows is not None
        believed = self._gas.cost_eur_per_h(outcome.x[flows.terminal] * self._gas.mdot_unit).sum()
        known = max([believed, *(cut.at(plan) for cut in self._day_cuts)])
        found = [
            day_cut_near(self._case, plan, self._penalty, deadline),
            *(day_cut_at(self._case, day) for day in days),
        ]
        new = [cut for cut in found if cut is not None and cut.at(plan) > known + tolerance * self._case.n_steps]
        self._day_cuts += new
        return bool(new)
