"""The point at which `gas_model="taylor"` linearises."""

from dataclasses import replace

import numpy as np

from ..._case import Case
from ..._case.gas import GasCase, GasSolution, Kind, TaylorPoint
from ..._errors import Fault, InputError
from ..._model.network import Network
from ..._options import Options
from ..clearing import solve_windows
from ..deadline import Deadline
from ..exact import joined


def with_taylor_point(case: Case, options: Options, deadline: Deadline) -> Case:
    """Directions are those of the exact least-cost day, and flows and pressures are its means."""
    if case.gas is None or options.gas_model != "taylor":
        return case
    links = case.gas.links
    left_out = links.switchable | (links.kind == Kind.PUMP).any(axis=0) | (links.fall_m != 0)
    if left_out.any():
        problem = 'gas_model="taylor" has no pumps, switches or heights'
        places = dict.fromkeys((links.table[link], int(links.element[link])) for link in np.flatnonzero(left_out))
        raise InputError(Fault(*place, None, problem) for place in places)
    windows = solve_windows(case, None if case.power is None else Network(case.power), options, deadline)
    exact = joined([window.best.gas for window in windows])
    return case if exact is None else replace(case, gas=replace(case.gas, taylor=_mean_point(case.gas, exact)))


def _mean_point(gas: GasCase, exact: GasSolution) -> TaylorPoint:
    p_bar = np.nan_to_num(exact.p_bar, nan=gas.typical_bar)
    return TaylorPoint(exact.link_mdot >= 0, np.abs(exact.link_mdot).mean(axis=0), p_bar.mean(axis=0))
