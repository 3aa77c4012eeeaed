"""The least-cost problem over some steps of the day, put together from its pieces."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .._case import Case
from .._case.gas import GasSolution
from .._case.power import PowerSolution
from .dispatch import Dispatch
from .equations import Equations
from .gas.flows import Flows
from .gas.physics import Physics
from .gas.taylor import Taylor
from .links import Links, Ties, needs_heat
from .network import Network
from .program import Program


class Day:
    """Exact, with `equations`, or else a linear or convex relaxation whose tangents touch at `dispatches_mw`.

    Without a `network`, it is the gas net alone, with each unit's heat free within its range.
    """

    def __init__(
        self,
        case: Case,
        network: Network | None,
        steps: range,
        *,
        exact: bool,
        linked: bool = True,
        dispatches_mw: Sequence[Floats] = (),
    ) -> None:
        self.case, self.steps, self.program = case, steps, Program()
        self.ties = Ties.filled(case, (len(steps),), -1)
        self.equations: list[Equations] = []
        self.dispatch: Dispatch | None = None
        self.flows: Flows | None = None
        self.physics: Physics | Taylor | None = None
        if case.power is not None and network is not None:
            self.dispatch = Dispatch(self.program, network, case.power.units, steps, self.ties)
            heated = needs_heat(case)
            if heated.any() and exact:
                self.equations.append(self.dispatch.add_heat(heated))
            elif heated.any():
                self.dispatch.add_relaxed_heat(heated, list(dispatches_mw))
        elif case.power is not None:
            add_free_heat(self.program, case, steps, self.ties)
        if case.gas is not None:
            self.flows = Flows(self.program, case, steps, self.ties)
            if case.gas.taylor is not None:
                self.physics = Taylor(self.flows, case.gas.taylor)
            elif exact:
                self.physics = Physics(self.flows)
                self.equations += self.physics.equations
        self.equations = [equations for equations in self.equations if len(equations.rows)]
        self.links = Links(self.program, case, steps, self.ties, np.ones(self.ties.n_units, bool)) if linked else None
        self.n_columns = len(self.program.lower)

    def cost_eur_per_h(self, x: Floats) -> float:
        """Without whatever a solver has added to the program since."""
        mine, program = slice(self.n_columns), self.program
        return float(program.offset + (program.cost[mine] + program.square[mine] * x[mine]) @ x[mine])

    def add_violated_limits(self, x: Floats) -> bool:
        return self.dispatch is not None and self.dispatch.add_violated_limits(x)

    def copy_limits(self, other: "Day") -> None:
        """Start with the branch limits that another model of these steps has needed."""
        if self.dispatch is not None and other.dispatch is not None:
            for step, rows in zip(other.steps, other.dispatch.limit_rows, strict=True):
                if step in self.steps:
                    self.dispatch.add_limits(step, np.flatnonzero(rows >= 0))

    def solution(self, x: Floats, row_dual: Floats) -> tuple[PowerSolution | None, GasSolution | None]:
        power = None if self.dispatch is None else self.dispatch.solution(x, row_dual)
        return power, None if self.physics is None else self.physics.solution(x, row_dual)


def is_nonlinear(case: Case) -> bool:
    """Whether the exact problem has equations that the relaxation lacks."""
    if case.gas is not None and case.gas.taylor is None:
        return True
    return case.power is not None and bool(case.power.units.heat_gj.c2[:, needs_heat(case)].any())


def add_free_heat(program: Program, case: Case, steps: range, ties: Ties) -> None:
    assert case.power is not None
    units, heated = case.power.units, needs_heat(case)
    limits = (
        units.heat_gj.at(np.where(heated, p_mw, 0))[steps][:, heated] for p_mw in (units.min_p_mw, units.max_p_mw)
    )
    ties.heat[:, heated] = program.add_columns((len(steps), int(heated.sum())), *limits)
