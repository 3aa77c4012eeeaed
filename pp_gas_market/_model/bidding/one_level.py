"""The bilevel problem as one Pyomo MILP: the operator's optimality conditions, with proven constants.

It is written out block by block, as in the literature, and shares only its data with the algorithms.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from ..._case import Case
from ..links import Links, Ties
from ..program import Program
from .box import Box
from .utility import Utility


def one_level_model(case: Case, utilities: list[Utility], boxes: list[Box], money: float) -> Any:
    """`money` is the unit in which the case and the boxes count prices."""
    assert case.power is not None
    units, steps = case.power.units, range(case.n_steps)
    model = pyo.ConcreteModel("strategic offers")
    program, ties = Program(), Ties.filled(case, (case.n_steps,), -1)
    for step, utility in enumerate(utilities):
        own_program, own_ties = utility.program(Ties.filled(case, (), 0.0), proven=True)
        ties.all[step] = np.append(program.include(own_program)[0], -1)[own_ties.all]
    on = ties.on[ties.on >= 0]
    program.lower[on], program.upper[on], program.integer[on] = 0, 1, True
    Links(program, case, steps, ties, units.strategic)
    model.utility = pyo.Block(concrete=True)
    _state_program(model.utility, program)

    def labels(columns: Any) -> dict[tuple[int, str, int], Any]:
        return {
            (step, units.table[unit], int(units.element[unit])): model.utility.x[columns[step, unit]]
            for step, unit in np.argwhere(columns >= 0).tolist()
        }

    for name, columns in [("p_mw", ties.p), ("vpp_on", ties.on), ("heat_gj_per_h", ties.heat)]:
        model.add_component(name, pyo.Reference(labels(columns)) if (columns >= 0).any() else pyo.Var([]))
    model.step = pyo.Block(steps)
    for step, box in enumerate(boxes):
        column = {int(unit): model.utility.x[ties.p[step, unit]] for unit in utilities[step].unit}
        running = {int(unit): model.utility.x[ties.on[step, unit]] for unit in np.flatnonzero(ties.on[step] >= 0)}
        _state_operator(model.step[step], box, column, running, money)
    revenue = sum(model.step[step].revenue_eur_per_h for step in steps)
    model.profit = pyo.Objective(expr=case.hours_per_step * (revenue - money * model.utility.cost), sense=pyo.maximize)
    return model


def _finite(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _state_program(block: Any, program: Program) -> None:
    block.x = pyo.Var(
        range(len(program.lower)),
        domain=lambda _, k: pyo.Binary if program.integer[k] else pyo.Reals,
        bounds=lambda _, k: (_finite(program.lower[k]), _finite(program.upper[k])),
    )
    block.rows, matrix = pyo.ConstraintList(), sparse.csr_array(program.matrix())
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        entries = slice(*matrix.indptr[row : row + 2])
        if entries.start < entries.stop and (np.isfinite(lower) or np.isfinite(upper)):
            terms = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
            block.rows.add((_finite(lower), sum(value * block.x[column] for value, column in terms), _finite(upper)))
    costs = np.flatnonzero(program.cost).tolist()
    block.cost = pyo.Expression(expr=program.offset + sum(program.cost[k] * block.x[k] for k in costs))


def _state_operator(block: Any, box: Box, tracked: dict[int, Any], running: dict[int, Any], money: float) -> None:
    market, matrix = box.market, box.matrix()
    n_units, n_islands = len(market.unit), len(box.rows) - len(box.lines)
    rows, units = range(len(box.rows)), np.flatnonzero(~box.apart).tolist()
    block.output_mw = pyo.Var(range(n_units), bounds=lambda _, k: tuple(box.output[:, k]))
    block.dual = pyo.Var(
        rows, bounds=lambda _, r: (None, None) if r < n_islands else (0, -box.price[0, n_units + r - n_islands])
    )
    block.slack_mw = pyo.Var(
        rows, bounds=lambda _, r: (0, 0 if r < n_islands else box.output[1, n_units + r - n_islands])
    )
    block.price = pyo.Var(units, bounds=lambda _, k: tuple(map(_finite, box.price[:, k])))
    block.lmp_eur_per_mwh = pyo.Expression(units, rule=lambda _, k: money * block.price[k])
    block.amount, block.binds = pyo.VarList(domain=pyo.NonNegativeReals), pyo.VarList(domain=pyo.Binary)
    block.feasibility, block.stationarity, block.complementarity = (pyo.ConstraintList() for _ in range(3))

    def one_is_zero(dual: Any, most_dual: float, slack: Any, most_slack: float) -> None:
        if most_dual <= 0:
            block.complementarity.add(dual <= 0)
        elif most_slack > 0:
            binds = block.binds.add()
            block.complementarity.add(dual <= most_dual * binds)
            block.complementarity.add(slack <= most_slack * (1 - binds))

    for place, unit in enumerate(market.unit[: market.n_tracked].tolist()):
        block.feasibility.add(block.output_mw[place] == tracked[unit])
    for row in rows:
        supply = sum(matrix[row, k] * block.output_mw[k] for k in np.flatnonzero(matrix[row, :n_units]).tolist())
        block.feasibility.add(supply - block.slack_mw[row] == market.rhs[box.rows[row]])
        if row >= n_islands:
            one_is_zero(block.dual[row], block.dual[row].ub, block.slack_mw[row], block.slack_mw[row].ub)
    paid_to_rivals = 0
    for k in units:
        price, output, (cheapest, dearest), (least, most) = (
            block.price[k],
            block.output_mw[k],
            box.price[:, k],
            box.output[:, k],
        )
        block.stationarity.add(price == sum(matrix[row, k] * block.dual[row] for row in rows))
        if k < market.n_own:
            on, low, high = running.get(int(market.unit[k]), 1), market.low[k], market.high[k]
            if market.is_vpp[k]:
                on.setlb(int(box.running[0, k]))
                on.setub(int(box.running[1, k]))
                block.feasibility.add(output >= low * on)
                block.feasibility.add(output <= high * on)
            if low < high and least < most:
                offer, over, under = block.amount.add(), block.amount.add(), block.amount.add()
                offer.setub(market.rules.cap - market.rules.floor)
                block.stationarity.add(price == market.rules.floor + offer + over - under)
                one_is_zero(over, dearest - market.rules.cap, high * on - output, high - min(low, 0))
                one_is_zero(under, market.rules.floor - cheapest, output - low * on, high - min(low, 0))
        elif least == most:
            paid_to_rivals += least * price
        else:
            edges = np.clip(market.edges[k], least, most)
            paid_to_rivals += least * price
            taken = []
            for size, offer in zip(np.diff(edges).tolist(), market.prices[k].tolist(), strict=True):
                if size > 0:
                    part, at_upper, at_lower = block.amount.add(), block.amount.add(), block.amount.add()
                    part.setub(size)
                    block.stationarity.add(price - offer == at_upper - at_lower)
                    one_is_zero(at_upper, dearest - offer, size - part, size)
                    one_is_zero(at_lower, offer - cheapest, part, size)
                    paid_to_rivals += offer * part + size * at_upper
                    taken.append(part)
            block.feasibility.add(output == least + sum(taken))
    # Strong duality: all payments add up to what the demand pays, less the lines' rent.
    paid_to_all = sum(market.rhs[box.rows[row]] * block.dual[row] for row in rows)
    block.revenue_eur_per_h = pyo.Expression(expr=money * (paid_to_all - paid_to_rivals))
