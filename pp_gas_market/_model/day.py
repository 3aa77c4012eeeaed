"""A problem over some steps of the day: one program, and the pieces that have been added to it."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from .. import _tolerances as tol
from .._arrays import Floats
from .._case import Case
from .._case.gas import GasSolution
from .._case.power import PowerSolution
from .._limits.charges import Charges
from .._limits.limits import LimitRows
from .._program import Program
from .dispatch import Dispatch
from .equations import Equations
from .gas.flows import Flows
from .gas.physics import Physics
from .gas.taylor import Taylor
from .network import Network


class Day:
    """It starts empty, and `problems.py` lists its pieces. With `equations` it is nonlinear."""

    def __init__(self, case: Case, steps: range) -> None:
        self.case, self.steps, self.program = case, steps, Program()
        self.linking = case.limits.layout.no_columns(len(steps))
        self.equations: list[Equations] = []
        self.dispatch: Dispatch | None = None
        self.flows: Flows | None = None
        self.physics: Physics | Taylor | None = None
        self.limits = LimitRows([], self.linking)
        self.n_columns = 0

    @property
    def network(self) -> Network | None:
        return None if self.dispatch is None else self.dispatch.network

    @property
    def is_long(self) -> bool:
        """Whether batteries tie more steps together than a window would hold."""
        return len(self.steps) > tol.STEPS_PER_WINDOW and self.case.limits.find(Charges) is not None

    def complete(self) -> "Day":
        """The problem is stated. What is added from here on is a solver's own, and no part of the cost."""
        self.equations = [equations for equations in self.equations if len(equations.rows)]
        self.n_columns = len(self.program.lower)
        return self

    def cost_eur_per_h(self, x: Floats) -> float:
        mine, program = slice(self.n_columns), self.program
        return float(program.offset + (program.cost[mine] + program.square[mine] * x[mine]) @ x[mine])

    def add_violated_limits(self, x: Floats) -> bool:
        return self.dispatch is not None and self.dispatch.flow_limits.add_violated(x)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Meanwhile, an overloaded branch gets no row."""
        with nullcontext() if self.dispatch is None else self.dispatch.flow_limits.frozen():
            yield

    def copy_flow_limits(self, *others: "Day") -> "Day":
        """Start with the flow limits that other models of these steps have needed."""
        for other in others:
            if self.dispatch is not None and other.dispatch is not None:
                for step in range(max(self.steps.start, other.steps.start), min(self.steps.stop, other.steps.stop)):
                    self.dispatch.flow_limits.add(step, other.dispatch.flow_limits.stated(step)[0])
        return self

    def solution(self, x: Floats, row_dual: Floats) -> tuple[PowerSolution | None, GasSolution | None]:
        power = None if self.dispatch is None else self.dispatch.solution(x, row_dual)
        return power, None if self.physics is None else self.physics.solution(x, row_dual)
