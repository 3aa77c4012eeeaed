"""MATPOWER's cost rows as pandapower's."""

from typing import NamedTuple

import numpy as np
import pandapower as pp
from pandapower import pandapowerNet

from ..._arrays import Floats
from .case import MatpowerCase, Matrix
from .columns import COLUMNS, POLYNOMIAL, PW_LINEAR
from .syntax import Refusal, refusal

Element = tuple[str, int]
_FIRST_PARAMETER = COLUMNS["gencost"]["COST"] - 1


class Polynomial(NamedTuple):
    c2: float = 0.0
    c1: float = 0.0
    c0: float = 0.0


class Piecewise(NamedTuple):
    segments: list[list[float]]  # from MW, to MW, price
    no_load_eur_per_h: float  # where the first segment's line meets 0 MW


def add_costs(net: pandapowerNet, case: MatpowerCase, units: list[Element | None]) -> None:
    """`units` has the element of each gen row, or None where it is left out."""
    dclines: list[Element | None] = [("dcline", row) for row in range(len(case.dclinecost))]
    elements = units + dclines
    active = _curves(case, case.gencost, case.gen) + _curves(case, case.dclinecost, case.dcline)
    reactive = [_reactive_curve(case.gencost, row) for row in range(len(case.gen), len(case.gencost))]
    reactive += [None] * (len(active) - len(reactive))

    rows = list(zip(elements, active, reactive, strict=True))
    polynomials = [(element, p, q) for element, p, q in rows if isinstance(p, Polynomial)]
    if kept := [(index, *owner, p, q) for index, (owner, p, q) in enumerate(polynomials) if owner]:
        index, table, element, p_terms, q_curves = map(list, zip(*kept, strict=True))
        cp2, cp1, cp0 = np.array(p_terms).T
        cq2, cq1, cq0 = np.array([q if isinstance(q, Polynomial) else Polynomial() for q in q_curves]).T
        pp.create_poly_costs(net, element, table, cp1, cp0, cq1, cq0, cp2, cq2, index=index, check=False)

    pieces = [(element, "p", p) for element, p, _ in rows if isinstance(p, Piecewise)]
    pieces += [(element, "q", q) for element, p, q in rows if isinstance(p, Piecewise) and isinstance(q, Piecewise)]
    if used := [(index, *owner, kind, curve.segments) for index, (owner, kind, curve) in enumerate(pieces) if owner]:
        index, table, element, kinds, points = map(list, zip(*used, strict=True))
        pp.create_pwl_costs(net, element, table, points, kinds, index=index, check=False)

    levels: dict[str, dict[int, float]] = {}
    for owner, kind, curve in pieces:
        if owner and kind == "p" and curve.no_load_eur_per_h:
            levels.setdefault(owner[0], {})[owner[1]] = curve.no_load_eur_per_h
    for name, by_element in levels.items():
        net[name]["no_load_cost_eur_per_h"] = [by_element.get(element, 0.0) for element in net[name].index]


def _curves(case: MatpowerCase, costs: Matrix, owners: Matrix) -> list[Polynomial | Piecewise | None]:
    curves: list[Polynomial | Piecewise | None] = []
    for row, in_service in enumerate(case.in_service(owners)[: len(costs)]):
        try:
            curves.append(_curve(costs, row))
        except Refusal as problem:
            if in_service:
                raise
            case.warnings.append(f"{problem}. The element is out of service, and is left without a cost")
            curves.append(None)
    return curves


def _reactive_curve(costs: Matrix, row: int) -> Polynomial | Piecewise | None:
    """It plays no part in a DC model, so it is kept only if it fits."""
    try:
        return _curve(costs, row)
    except Refusal:
        return None


def _curve(costs: Matrix, row: int) -> Polynomial | Piecewise:
    def bad(problem: str) -> Refusal:
        return refusal(costs.lines[row], f"{costs.name} row {row + 1}: {problem}")

    model, count, parameters = costs["MODEL"][row], costs["NCOST"][row], costs.numbers[row, _FIRST_PARAMETER:]
    if model not in (PW_LINEAR, POLYNOMIAL):
        raise bad(f"MODEL is {model:g}, but must be 1 or 2")
    needed = count * (2 if model == PW_LINEAR else 1)
    if not count.is_integer() or not (model == PW_LINEAR) <= needed <= len(parameters):
        raise bad(f"NCOST is {count:g}, which does not fit the {len(parameters)} numbers after it")
    parameters = parameters[: int(needed)]
    if not np.isfinite(parameters).all():
        raise bad("the cost must be made of finite numbers")
    if model == POLYNOMIAL:
        if parameters[:-3].any():
            raise bad("a DC OPF takes no power higher than the square")
        return Polynomial(*[0.0, 0.0, 0.0, *parameters.tolist()][-3:])
    points = parameters.reshape(-1, 2)
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if (np.diff(points[:, 0]) <= 0).any():
        raise bad("the MW of the points must rise")
    return _piecewise(*points.T)


def _piecewise(mw: Floats, eur_per_h: Floats) -> Piecewise:
    if len(mw) == 1:
        return Piecewise([[float(mw[0]), float(mw[0]), 0.0]], float(eur_per_h[0]))
    prices = np.diff(eur_per_h) / np.diff(mw)
    return Piecewise(np.column_stack([mw[:-1], mw[1:], prices]).tolist(), float(eur_per_h[0] - prices[0] * mw[0]))
