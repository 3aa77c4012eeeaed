"""What offers earn in a plain clearing. It is stated in bus angles, and so shares no equation with the bidding model.

The operator does the utility no favour: on a tie it takes the rival's block, and of equally valid prices the lowest.
"""

from dataclasses import replace

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from .._case import MarketCase, Offers, Solution
from .._case.money import profit_eur
from .._case.power import PowerSolution
from .._model.bidding.market import cost_blocks
from .._options import Options
from .._program import Program
from .._solve.deadline import Deadline
from .._solve.highs import LiveProgram

# The default pricing would spend longer on its weights for each new step than on the solve.
_LP_OPTIONS = {
    "dual_feasibility_tolerance": tol.REPLAY_FEASIBILITY,
    "primal_feasibility_tolerance": tol.REPLAY_FEASIBILITY,
    "simplex_dual_edge_weight_strategy": 1,
}


def replayed_profit_eur(case: MarketCase, solution: Solution, options: Options, deadline: Deadline) -> float:
    """Gas curtailment counts as planned. NaN if some step does not clear."""
    if solution.power is None or solution.offers is None:
        return np.nan
    live: LiveProgram | None = None
    dispatches, lmps = [], []
    for step in range(case.n_steps):
        program, balance, columns, owner, base_mw, money = _clearing(
            case, solution.power, solution.offers, options, step
        )
        if live is None:
            live = LiveProgram(program, **_LP_OPTIONS)
        else:
            live.load(program)
        outcome = live.solve(deadline)
        if not outcome.found:
            return np.nan
        dispatches.append(base_mw + np.bincount(owner, outcome.x[columns], len(base_mw)))
        # With a little more of the utility's output forced in, the duals are the ones that pay it least.
        more_mw = (
            case.power.grids[step].injection @ (dispatches[-1] * case.power.units.strategic) * tol.REPLAY_TIE_BREAK / 10
        )
        demand_mw = program.row_lower[balance] - more_mw
        live.set_row_bounds(balance, demand_mw, demand_mw)
        tipped = live.solve(deadline)
        lmps.append((tipped if tipped.found else outcome).row_dual[balance] * money)
    replayed: PowerSolution = replace(solution.power, p_mw=np.array(dispatches), lmp_eur_per_mwh=tuple(lmps))
    return profit_eur(case, replayed, solution.gas)


def _clearing(
    case: MarketCase, planned: PowerSolution, offers: Offers, options: Options, step: int
) -> tuple[Program, Ints, Ints, Ints, Floats, float]:
    """The program, its balance rows, its blocks and their units, the output below all blocks, and the unit of money."""
    units, grid, program = case.power.units, case.power.grids[step], Program()
    running = planned.running[step]
    low, high = (
        np.clip(p_mw[step], -tol.ENDLESS_MW, tol.ENDLESS_MW) * running for p_mw in (units.min_p_mw, units.max_p_mw)
    )
    edges, prices = cost_blocks(units.cost_eur, step, low, high, options.blocks_per_curve or 10)
    edges, prices = np.pad(edges, ((0, 0), (0, 1)), mode="edge"), np.pad(prices, ((0, 0), (0, 1)), mode="edge")
    for unit in np.flatnonzero(units.strategic):
        mine = np.flatnonzero((offers.step == step) & (offers.unit == unit))
        edges[unit, 1:] = high[unit]
        edges[unit, 1 : len(mine) + 1] = np.maximum(np.cumsum(offers.p_mw[mine]), low[unit])
        prices[unit, : len(mine)] = offers.price_eur_per_mwh[mine]
    money = float(np.median(np.abs(prices[prices != 0]))) / tol.TYPICAL_PRICE if prices.any() else 1.0
    # Counting each block from the point nearest to zero keeps a stand-in for "no limit" out of the arithmetic.
    base_mw = np.clip(0, low, high)
    anchor_mw = np.clip(base_mw[:, None], edges[:, :-1], edges[:, 1:])
    cost = prices / money + tol.REPLAY_TIE_BREAK * units.strategic[:, None]
    blocks = program.add_columns(
        prices.shape, edges[:, :-1] - anchor_mw, edges[:, 1:] - anchor_mw, cost=cost, name="block_mw"
    ).ravel()
    owner = np.repeat(np.arange(len(low)), prices.shape[1])

    angle = program.add_columns(len(grid.island), -np.inf, name="angle")
    program.fix(angle[grid.reference_node], 0)
    susceptance = grid.susceptance_mw_per_rad
    flow = program.add_columns(
        len(susceptance), case.power.min_flow_mw[step], case.power.max_flow_mw[step], name="flow_mw"
    )
    typical = np.median(np.abs(susceptance)) if len(susceptance) else 1.0
    kirchhoff = program.add_rows(len(flow), -grid.shift_rad * typical, -grid.shift_rad * typical, name="voltage_law")
    rigid = grid.zero_reactance
    program.add_terms(kirchhoff[~rigid], flow[~rigid], typical / susceptance[~rigid])
    program.add_terms(kirchhoff, [angle[grid.from_node], angle[grid.to_node]], [[-1], [1]])
    if rigid.any():
        # Among themselves, branches without reactance obey the same law at a scale of their own.
        level = program.add_columns(len(angle), -np.inf, name="sharing_angle")
        sharing = program.add_rows(int(rigid.sum()), 0, 0, name="sharing_law")
        program.add_terms(sharing, flow[rigid], typical / susceptance[rigid])
        program.add_terms(sharing, [level[grid.from_node[rigid]], level[grid.to_node[rigid]]], [[-1], [1]])
    demand_mw = case.power.demand_mw[step] - grid.injection @ base_mw
    balance = program.add_rows(len(demand_mw), demand_mw, demand_mw, name="bus_balance")
    program.add_matrix(balance, blocks, grid.injection[:, owner])
    program.add_terms([balance[grid.from_node], balance[grid.to_node]], flow, [[-1], [1]])
    return program, balance, blocks, owner, base_mw, money
