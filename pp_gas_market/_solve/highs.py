"""A program held live in HiGHS, so that each solve starts from the last one's basis.

HiGHS keeps a scheduler for each thread that calls it, whose size the first solve fixes. So every solve runs on a thread
of our own, with a scheduler of one, and a user's own use of HiGHS is neither disturbed nor in the way. `workers` sets
how many solve at once. More threads inside one solve would make a MILP's answer depend on the machine.
"""

import logging
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .._arrays import Floats, Ints
from .._errors import SolverError
from .._program import Program
from .deadline import Deadline
from .parallel import interruptibly, on_own_thread

Status = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]
OptionValue = bool | int | float | str

# A `simplex_dual_edge_weight_strategy` whose weights cost little to set up.
DEVEX = 1
# For a small MILP that is there to prove, on which the search for solutions only costs time.
PROVING_ONLY: dict[str, OptionValue] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
}

_LOG = logging.getLogger("pp_gas_market.highs")
# HiGHS refuses coefficients from the first size on, and takes costs and limits from the second on for infinite.
_HUGE_COEFFICIENT, _INFINITE = 1e15, 1e20
_EMPTY_ROW_TOLERANCE = 1e-7
# A warm start has stalled after so many iterations for each row, but no fewer than these.
_WARM_ITERATIONS_PER_ROW, _FEWEST_WARM_ITERATIONS = 1, 3_000
_ERROR = highspy.HighsStatus.kError
_HIGHS_STATUS = highspy.HighsModelStatus
_STATUS: dict[highspy.HighsModelStatus, Status] = {
    _HIGHS_STATUS.kOptimal: "optimal",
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
    _solution: highspy.HighsSolution | None

    @property
    def found(self) -> bool:
        return bool(np.isfinite(self.objective))

    @property
    def _solved(self) -> highspy.HighsSolution:
        return self._solution or highspy.HighsSolution()

    @cached_property
    def x(self) -> Floats:
        return np.array(self._solved.col_value, float)

    @cached_property
    def row_dual(self) -> Floats:
        """The change in the objective per unit added to a row's binding limit."""
        return np.array(self._solved.row_dual, float)

    @cached_property
    def column_dual(self) -> Floats:
        return np.array(self._solved.col_dual, float)


def _flat(positions: ArrayLike, *values: ArrayLike) -> tuple[NDArray[np.int32], Floats]:
    """The positions, and a row for each of the values, as highspy takes them."""
    index = np.asarray(positions, np.int32)
    filled = np.empty((len(values), *index.shape))
    for slot, value in enumerate(values):
        filled[slot] = value
    return index.ravel(), filled.reshape(len(values), index.size)


def _from_basis(status: highspy.HighsStatus, values: ArrayLike) -> ArrayLike:
    if status == _ERROR:
        raise SolverError("the solver HiGHS has no basis from which to read the prices")
    return values


class _Interrupter:
    """The callback that stops a MILP or the interior point method. It holds no reference back to the solver."""

    def __init__(self) -> None:
        self.deadline: Deadline | None = None

    def __call__(self, event: highspy.HighsCallbackEvent) -> None:
        event.interrupt(self.deadline is not None and self.deadline.passed())


def _pass_on_log(event: highspy.HighsCallbackEvent) -> None:
    for line in event.message.splitlines():
        if line.strip():
            _LOG.debug("%s", line.rstrip())


class LiveProgram:
    """An LP or MILP. `Program.square` is not read: see `convex.LiveConvex`.

    Numbers that HiGHS cannot take raise `SolverError`, and so does every solve until another program is loaded.
    """

    def __init__(self, program: Program, **highs_options: OptionValue) -> None:
        self._highs = highspy.Highs()
        self._presolve: OptionValue = "choose"
        self._shape = (-1, -1)
        self._refusal: str | None = None
        self._interrupter = _Interrupter()
        self._highs.cbMipInterrupt.subscribe(self._interrupter)
        self._highs.cbIpmInterrupt.subscribe(self._interrupter)
        logged = _LOG.isEnabledFor(logging.DEBUG)
        self.set_options(log_to_console=False, output_flag=logged, threads=1, **highs_options)
        if logged:
            self._highs.cbLogging.subscribe(_pass_on_log)
        self.load(program)

    def load(self, program: Program) -> None:
        """Replace the program. One of the same size starts from the last basis."""
        same_size = self._shape == (len(program.row_lower), len(program.lower))
        basis = self._highs.getBasis() if same_size else None
        self._is_mip = bool(program.integer.any())
        self._shape = (len(program.row_lower), len(program.lower))
        self._refusal = None
        matrix = program.matrix()
        self._check_size("coefficient", matrix.data, _HUGE_COEFFICIENT)
        self._check_size("cost", program.cost, _INFINITE)
        if not math.isfinite(program.offset):
            raise self._refuse(f"a constant cost of {program.offset}")
        status = self._highs.passModel(
            len(program.lower),
            len(program.row_lower),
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
        if status == _ERROR:
            lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
            raise self._refuse_limits("the program", lower, upper)
        if basis is not None and basis.valid and not self._is_mip and self._highs.setBasis(basis) == _ERROR:
            self._forget_start()

    def set_options(self, **highs_options: OptionValue) -> None:
        self._presolve = highs_options.get("presolve", self._presolve)
        for name, value in highs_options.items():
            self._set_option(name, value)

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        index, values = _flat(columns, costs)
        self._check_size("cost", values, _INFINITE)
        if self._highs.changeColsCost(len(index), index, values[0]) == _ERROR:
            raise self._refuse("a change of costs")

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        index, limits = _flat(columns, lower, upper)
        if self._highs.changeColsBounds(len(index), index, limits[0], limits[1]) == _ERROR:
            raise self._refuse_limits("a change of bounds", limits[0], limits[1])

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        index, limits = _flat(rows, lower, upper)
        change = self._highs.changeRowsBounds  # type: ignore[attr-defined]  # highspy's stubs lack it.
        if change(len(index), index, limits[0], limits[1]) == _ERROR:
            raise self._refuse_limits("a change of rows", limits[0], limits[1])

    def add_new_rows(self, program: Program) -> None:
        """Take over the rows that the program has gained since it was loaded."""
        first = self._shape[0]
        by_row = sparse.csr_array(program.matrix(first))
        self._check_size("coefficient", by_row.data, _HUGE_COEFFICIENT)
        starts, columns = by_row.indptr.astype(np.int32), by_row.indices.astype(np.int32)
        lower, upper = program.row_lower[first:], program.row_upper[first:]
        if self._highs.addRows(len(lower), lower, upper, by_row.nnz, starts, columns, by_row.data) == _ERROR:
            raise self._refuse_limits("new rows", lower, upper)
        self._shape = (len(program.row_lower), self._shape[1])

    def suggest(self, columns: ArrayLike, values: ArrayLike) -> None:
        """Start a MILP from these values, which may be those of the integer columns alone."""
        index, start = _flat(columns, values)
        if self._highs.setSolution(len(index), index, start[0]) == _ERROR:
            self._forget_start()

    def solve(self, deadline: Deadline) -> Outcome:
        """Solve, and once more from scratch without presolve if HiGHS gives no verdict.

        Raises `OutOfTime` if the deadline has already passed; one that passes during the solve gives "stopped".
        """
        if not on_own_thread():
            return interruptibly(lambda: self.solve(deadline), deadline)
        if self._refusal is not None:
            raise SolverError(self._refusal)
        deadline.check()
        if not self._shape[1]:
            return self._without_columns()
        status = self._run(deadline)
        if status == "failed" and not deadline.passed():
            self._forget_start()
            self._set_option("presolve", "off")
            status = self._run(deadline)
            self._set_option("presolve", self._presolve)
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

    def solve_or_restart(self, deadline: Deadline) -> Outcome:
        """For a degenerate LP on which a warm start may stall: it gets as many iterations as a cold one would take."""
        if self._is_mip or not self._highs.getBasis().valid:
            return self.solve(deadline)
        most = max(_WARM_ITERATIONS_PER_ROW * self._shape[0], _FEWEST_WARM_ITERATIONS)
        self._set_option("simplex_iteration_limit", most)
        try:
            outcome = self.solve(deadline)
        finally:
            self._set_option("simplex_iteration_limit", highspy.kHighsIInf)
        if outcome.status != "stopped" or deadline.passed():
            return outcome
        self._forget_start()
        return self.solve(deadline)

    def basic_variables(self) -> Ints:
        """What is basic in each place of the last solve's basis B: a column, or `-1 - row`."""
        if not self._highs.getNumNz():  # HiGHS solves such a program without a basis.
            return -1 - np.arange(self._shape[0])
        return np.array(_from_basis(*self._highs.getBasicVariables()), int)  # type: ignore[attr-defined]

    def basis_solve(self, vector: Floats, *, transposed: bool = False) -> Floats:
        """`B^-1 vector`, or `B^-T vector`."""
        if not self._highs.getNumNz():
            return vector
        highs = self._highs
        solve = highs.getBasisTransposeSolve if transposed else highs.getBasisSolve  # type: ignore[attr-defined]
        return np.asarray(_from_basis(*solve(vector)))

    def _run(self, deadline: Deadline) -> Status:
        highs, cancellation = self._highs, deadline.cancellation
        self._interrupter.deadline = deadline
        # An LP's limit counts all runs of the object so far; a MILP's counts this run alone.
        self._set_option("time_limit", deadline.seconds_left() + (0 if self._is_mip else highs.getRunTime()))
        cancellation.stoppers.add(self._stop)
        try:
            if cancellation.cancelled:
                self._stop()
            failed = highs.run() == _ERROR
        finally:
            cancellation.stoppers.discard(self._stop)
        return "failed" if failed else _STATUS.get(highs.getModelStatus(), "failed")

    def _stop(self) -> None:
        """From another thread. The simplex method reads its limit as it goes, so it needs no callback per iteration."""
        self._set_option("time_limit", 0.0)

    def _without_columns(self) -> Outcome:
        """HiGHS calls such a program empty, whatever its rows demand and its constant is."""
        lp, solution = self._highs.getLp(), highspy.HighsSolution()
        solution.row_dual = [0.0] * lp.num_row_
        if (
            max(lp.row_lower_, default=0) > _EMPTY_ROW_TOLERANCE
            or min(lp.row_upper_, default=0) < -_EMPTY_ROW_TOLERANCE
        ):
            return Outcome("infeasible", np.inf, np.inf, solution)
        return Outcome("optimal", lp.offset_, lp.offset_, solution)

    def _set_option(self, name: str, value: OptionValue) -> None:
        if self._highs.setOptionValue(name, value) == _ERROR:
            raise ValueError(f"HiGHS refuses the option {name}={value!r}")

    def _forget_start(self) -> None:
        """A basis or a suggestion only saves time, so the solve can do without one that HiGHS refuses."""
        if self._highs.clearSolver() == _ERROR:
            raise self._refuse("a fresh start")

    def _check_size(self, kind: str, values: Floats, limit: float) -> None:
        """HiGHS's return code does not do: it takes NaN and infinite costs without a word, and says "optimal"."""
        largest = np.abs(values).max(initial=0.0)
        if not largest < limit:
            raise self._refuse(f"a {kind} of {largest:g}")

    def _refuse_limits(self, change: str, lower: Floats, upper: Floats) -> SolverError:
        wrong = np.append(lower[~(lower < _INFINITE)], upper[~(upper > -_INFINITE)])
        return self._refuse(f"a limit of {wrong[0]:g}" if len(wrong) else change)

    def _refuse(self, what: str) -> SolverError:
        self._refusal = (
            f"the solver HiGHS cannot take {what}. Look for a price, limit, rating or impedance in the input that is "
            "extremely large or small"
        )
        return SolverError(self._refusal)
