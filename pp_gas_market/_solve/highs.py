"""A program held live in HiGHS, so that each solve starts from the last one's basis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._arrays import Floats, Ints
from .._model.program import Program
from .deadline import Deadline

Status = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]

_HIGHS_STATUS = highspy.HighsModelStatus
_STATUS: dict[Any, Status] = {
    _HIGHS_STATUS.kOptimal: "optimal",
    _HIGHS_STATUS.kModelEmpty: "optimal",
    _HIGHS_STATUS.kInfeasible: "infeasible",
    _HIGHS_STATUS.kUnbounded: "unbounded",
    _HIGHS_STATUS.kTimeLimit: "stopped",
    _HIGHS_STATUS.kInterrupt: "stopped",
    _HIGHS_STATUS.kSolutionLimit: "stopped",
    _HIGHS_STATUS.kIterationLimit: "stopped",
}


@dataclass
class Outcome:
    """One solve. `objective` is inf without a feasible point, and `bound` is a proven lower bound on it."""

    status: Status
    objective: float
    bound: float
    _solution: Any

    @property
    def found(self) -> bool:
        return bool(np.isfinite(self.objective))

    @cached_property
    def x(self) -> Floats:
        return np.array(self._solution.col_value)

    @cached_property
    def row_dual(self) -> Floats:
        """The change in the objective per unit added to a row's binding limit."""
        return np.array(self._solution.row_dual)

    @cached_property
    def column_dual(self) -> Floats:
        return np.array(self._solution.col_dual)


def _flat(positions: ArrayLike, *values: ArrayLike) -> tuple[Any, ...]:
    """The count, the positions and each value as highspy takes them."""
    index = np.asarray(positions, np.int32)
    filled = np.empty((len(values), *index.shape))
    for slot, value in enumerate(values):
        filled[slot] = value
    return index.size, index.ravel(), *filled.reshape(len(values), index.size)


class LiveProgram:
    """An LP or MILP. `Program.square` is not read: see `convex.LiveConvex`."""

    def __init__(self, program: Program, **highs_options: Any) -> None:
        self._highs: Any = highspy.Highs()
        self._presolve = "choose"
        self._shape = (-1, -1)
        self.set_options(output_flag=False, **highs_options)
        self.load(program)

    def load(self, program: Program) -> None:
        """Replace the program. One of the same size starts from the last basis."""
        same_size = self._shape == (len(program.row_lower), len(program.lower))
        basis = self._highs.getBasis() if same_size else None
        self._is_mip = bool(program.integer.any())
        self._shape = (len(program.row_lower), len(program.lower))
        matrix = program.matrix()
        self._highs.passModel(
            *matrix.shape[::-1],
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            program.offset,
            program.cost,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            program.integer.astype(np.int32),
        )
        if basis is not None and basis.valid and not self._is_mip:
            self._highs.setBasis(basis)

    def set_options(self, **highs_options: Any) -> None:
        self._presolve = highs_options.get("presolve", self._presolve)
        for name, value in highs_options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses the option {name}={value!r}")

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        self._highs.changeColsCost(*_flat(columns, costs))

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._highs.changeColsBounds(*_flat(columns, lower, upper))

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._highs.changeRowsBounds(*_flat(rows, lower, upper))

    def add_new_rows(self, program: Program) -> None:
        """Take over the rows that the program has gained since it was loaded."""
        first = self._shape[0]
        by_row = sparse.csr_array(program.matrix(first))
        starts, columns = by_row.indptr.astype(np.int32), by_row.indices.astype(np.int32)
        lower, upper = program.row_lower[first:], program.row_upper[first:]
        self._highs.addRows(len(lower), lower, upper, by_row.nnz, starts, columns, by_row.data)
        self._shape = (len(program.row_lower), self._shape[1])

    def suggest(self, columns: ArrayLike, values: ArrayLike) -> None:
        """Start a MILP from these values, which may be those of the integer columns alone."""
        self._highs.setSolution(*_flat(columns, values))

    def solve(self, deadline: Deadline) -> Outcome:
        """Solve, and once more from scratch without presolve if HiGHS gives no verdict.

        Raises `OutOfTime` if the deadline has already passed; one that passes during the solve gives "stopped".
        """
        deadline.check()
        status = self._run(deadline)
        if status == "failed" and not deadline.passed():
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", "off")
            status = self._run(deadline)
            self._highs.setOptionValue("presolve", self._presolve)
        if not self._is_mip:
            objective = self._highs.getObjectiveValue() if status == "optimal" else np.inf
            bound = objective if status in ("optimal", "infeasible") else -np.inf
        else:
            info = self._highs.getInfo()
            found = info.primal_solution_status == highspy.kSolutionStatusFeasible and status != "unbounded"
            objective = info.objective_function_value if found else np.inf
            bound = {"infeasible": np.inf, "optimal": info.mip_dual_bound, "stopped": info.mip_dual_bound}.get(
                status, -np.inf
            )
        return Outcome(status, objective, bound, self._highs.getSolution())

    def basic_variables(self) -> Ints:
        """What is basic in each place of the last solve's basis B: a column, or `-1 - row`."""
        return np.array(self._highs.getBasicVariables()[1], int)

    def basis_solve(self, vector: Floats, *, transposed: bool = False) -> Floats:
        """`B^-1 vector`, or `B^-T vector`."""
        return np.asarray((self._highs.getBasisTransposeSolve if transposed else self._highs.getBasisSolve)(vector)[1])

    def dual_ray(self) -> Floats:
        """The rows' weights in the proof that the last LP is infeasible, or zeros if HiGHS has none."""
        _, found, ray = self._highs.getDualRay()
        return np.asarray(ray) if found else np.zeros(self._shape[0])

    def _run(self, deadline: Deadline) -> Status:
        highs = self._highs
        # An LP's limit counts all runs of the object so far; a MILP's counts this run alone.
        highs.setOptionValue("time_limit", deadline.seconds_left() + (0 if self._is_mip else highs.getRunTime()))
        if self._is_mip:
            highs.cbMipInterrupt.clear()
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(deadline.passed()))
        highs.run()
        return _STATUS.get(highs.getModelStatus(), "failed")
