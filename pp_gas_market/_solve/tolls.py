"""The links' part of a Lagrangian bound.

For any tolls, `least cost >= sum over steps of min(cost + tolls x) - max over the links of (tolls x)`.
"""

import numpy as np

from .._arrays import Bools
from .._case import Case
from .._model.links import Links, Ties
from .._model.program import Program
from .._model.vpp import may_run
from .deadline import Deadline
from .highs import LiveProgram


def most_tolls(case: Case, steps: range, tolls: Ties, ramped: Bools | None) -> float:
    """The most that any quantities which keep the links and their own limits would pay."""
    if not tolls.all.any():
        return 0.0
    low, high = Ties.filled(case, (len(steps),), 0.0), Ties.filled(case, (len(steps),), np.inf)
    if case.power is not None:
        units = case.power.units
        low.p[:], high.p[:] = np.where(units.interruptible, 0, units.min_p_mw[steps]), units.max_p_mw[steps]
        high.on[:] = may_run(units, steps)
    if case.gas is not None:
        terminals, stores = case.gas.terminals, case.gas.stores.terminal
        low.withdrawal[:] = terminals.min_mdot[steps][:, stores] / case.gas.mdot_unit
        high.withdrawal[:] = terminals.max_mdot[steps][:, stores] / case.gas.mdot_unit
    program = Program()
    ties = Ties(program.add_columns(low.all.shape, low.all, high.all, cost=-tolls.all), tolls.n_units)
    Links(program, case, steps, ties, ramped)
    return -LiveProgram(program).solve(Deadline()).bound
