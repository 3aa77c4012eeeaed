"""A plain clearing of any offers, step by step. It is stated in bus angles, and shares no equation with bidding.

The limits after an outage join once a step breaks them, and that step is cleared again.

The operator does the utility no favour: on a tie it takes the rival's block, and of equally valid prices those that
pay the utility least.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _tolerances as tol
from .._arrays import Floats, Ints, summed
from .._case import MarketCase, Offers
from .._case.power import Grid, PowerCase, PowerSolution
from .._case.scheduled import with_batteries_at_cost
from .._model.network import Network
from .._program import Program
from .._solve.convex import LiveConvex
from .._solve.deadline import Deadline
from .._solve.highs import DEVEX, Outcome, Status
from .first_guess import FirstGuess, Supply
from .merit_order import MeritOrder, merit_order
from .watched_outages import WatchedOutages


class DoesNotClear(Exception):
    """A step without a dispatch, and what the solver said of it."""

    def __init__(self, step: int, status: Status) -> None:
        super().__init__(step, status)
        self.step, self.status = step, status


class Replay:
    """The operator of one day. It keeps a warm program for each topology, also from one demand to the next.

    A strategic VPP is on in the steps in which it has blocks. With `at_cost` that is all that the offers decide.
    """

    def __init__(self, offers: Offers, blocks_per_curve: int | None = None, *, at_cost: bool = False) -> None:
        self._offers, self._blocks_per_curve, self._at_cost = offers, blocks_per_curve, at_cost
        self._programs: dict[Grid, _AngleProgram] = {}

    def clear(self, case: MarketCase, deadline: Deadline) -> PowerSolution:
        """Raises `DoesNotClear`."""
        case = with_batteries_at_cost(case, self._offers.unit[:0] if self._at_cost else self._offers.unit)
        power, running = case.power, self._offers.running(case.power.units)
        blocks = merit_order(case, running, None if self._at_cost else self._offers, self._blocks_per_curve)
        can_move = running & (power.units.min_p_mw < power.units.max_p_mw)
        network = Network(power) if blocks.square_eur_per_mw2h.any() else None
        scale, cleared, pending = _scale_of(case, blocks), dict[int, _Cleared](), list(case.steps)
        while pending:
            for step in pending:
                grid = power.grids[step]
                program = self._programs.get(grid)
                if program is None or not program.fits(blocks, step):
                    guess = None if network is None else FirstGuess(grid, network.flow(step), blocks.unit, scale.mw)
                    outages = WatchedOutages(grid) if program is None else program.outages
                    program = self._programs[grid] = _AngleProgram(grid, blocks, step, scale, guess, outages)
                cleared[step] = program.clear(case, blocks, step, deadline)
            pending = self._insecure(power, {step: cleared[step].flows_mw for step in pending}, scale)
        dispatches, lmps, mus, outage_mus, _ = zip(*cleared.values(), strict=True)
        lmps = tuple(
            np.where(np.isin(grid.island, grid.island[abs(grid.injection) @ moves > 0]), lmp, np.nan)
            for grid, moves, lmp in zip(power.grids, can_move, lmps, strict=True)
        )
        p_mw = np.clip(dispatches, power.units.min_p_mw, power.units.max_p_mw) * running + 0.0
        return PowerSolution(p_mw, running, lmps, mus, outage_mus)

    def _insecure(self, power: PowerCase, flows_mw: dict[int, Floats], scale: "_Scale") -> list[int]:
        """The steps that break a limit after an outage which had no row. It has one from now on."""
        found: set[int] = set()
        for grid, steps in power.steps_by_grid().items():
            if len(grid.lost) and (steps := [step for step in steps if step in flows_mw]):
                step_of = np.repeat(steps, len(flows_mw[steps[0]]))
                limit_mw = power.outage_limits_mw[step_of][:, grid.branch] + tol.REPLAY_OVERLOAD * scale.mw
                flow_mw = np.vstack([flows_mw[step] for step in steps])
                found.update(step_of[self._programs[grid].outages.add_broken(flow_mw, limit_mw)].tolist())
        return sorted(found)


class _Cleared(NamedTuple):
    p_mw: Floats
    lmp: Floats
    mu: Floats
    outage_mu: dict[int, float]
    flows_mw: Floats  # [2, B] of the dispatch, and of the one that sets the prices


class _Scale(NamedTuple):
    """The program's units of power and of price, in which the tolerances fit a net of any size and currency."""

    mw: float
    eur_per_mwh: float


def _scale_of(case: MarketCase, blocks: MeritOrder) -> _Scale:
    """Powers of two, which round nothing."""
    sizes_mw = np.nan_to_num(blocks.high_mw - blocks.low_mw, posinf=0)
    fixed_mw = np.abs(blocks.base_mw).sum(axis=1).max() + max(np.abs(each).sum() for each in case.power.demand_mw)
    turnover_mw = fixed_mw or (np.median(sizes_mw[sizes_mw > 0]) if sizes_mw.any() else 1.0)
    prices = np.abs(blocks.price_eur_per_mwh + blocks.square_eur_per_mw2h * np.minimum(sizes_mw, turnover_mw))
    # The prices of the utility and of curtailment may lie far from the market's, and count only as a last resort.
    of_rivals = prices[:, ~case.power.units.utility_pays[blocks.unit]]
    typical = next((np.median(each[each > 0]) for each in (of_rivals, prices) if each.any()), tol.TYPICAL_PRICE)
    return _Scale(*np.exp2(np.round(np.log2([turnover_mw / tol.REPLAY_TURNOVER, typical / tol.TYPICAL_PRICE]))))


class _AngleProgram:
    """One step of a topology. The LMPs are the duals of its balances.

    minimise    the cost of the blocks taken
    subject to  blocks at a bus - flows out of it = its demand
                flow = susceptance * (angle[from] - angle[to] - shift), within its limits
                flow + the detours of a lost branch's flow, within the limit after that outage
    """

    def __init__(
        self,
        grid: Grid,
        blocks: MeritOrder,
        step: int,
        scale: _Scale,
        guess: FirstGuess | None,
        outages: WatchedOutages,
    ) -> None:
        self._grid, self._scale, self._guess, program = grid, scale, guess, Program()
        self._unit, self._square = blocks.unit, blocks.square_eur_per_mw2h[step]
        low, high = blocks.low_mw[step] / scale.mw, blocks.high_mw[step] / scale.mw
        square = self._square * scale.mw / scale.eur_per_mwh
        self._taken = program.add_columns(len(square), low, high, square=square, name="block_mw")
        self._flow = _lawful_flows(program, grid, scale.mw)
        self._balance = program.add_rows(len(grid.island), 0, 0, name="bus_balance")
        program.add_matrix(self._balance, self._taken, grid.injection[:, self._unit])
        program.add_terms([self._balance[grid.from_node], self._balance[grid.to_node]], self._flow, [[-1], [1]])
        self.outages, self._after_outage = outages, np.empty(0, np.int64)
        self._watched = sparse.eye_array(len(self._flow), format="csr")  # all limited flows, from the intact ones
        # The default pricing would spend longer on its weights for each new step than on the solve.
        self._convex = LiveConvex(program, simplex_dual_edge_weight_strategy=DEVEX)

    def fits(self, blocks: MeritOrder, step: int) -> bool:
        same_blocks = np.array_equal(self._unit, blocks.unit)
        return same_blocks and np.array_equal(self._square, blocks.square_eur_per_mw2h[step])

    def clear(self, case: MarketCase, blocks: MeritOrder, step: int, deadline: Deadline) -> _Cleared:
        """The dispatch, the LMPs and the branches' prices. Where HiGHS finds none, it gets coarser tolerances."""
        power, live, (mw, money) = case.power, self._convex.live, self._scale
        strategic, base_mw, injection = power.units.strategic, blocks.base_mw[step], self._grid.injection
        demand, price = (power.demand_mw[step] - injection @ base_mw) / mw, blocks.price_eur_per_mwh[step] / money
        supply = Supply(
            price, self._convex.program.square[self._taken], blocks.low_mw[step] / mw, blocks.high_mw[step] / mw
        )
        # A sloped block never ties. The others ask a hair more to sell, and bid a hair less to buy.
        may_tie = strategic[self._unit] & (self._square == 0)
        tie_break = tol.REPLAY_TIE_BREAK * np.where(supply.high > -supply.low, 1, -1) * may_tie
        self._add_outage_rows()
        range_mw = power.flow_range_mw(step, np.append(np.arange(len(self._flow)), self.outages.limits))
        for tolerance in tol.REPLAY_FEASIBILITY:
            live.set_options(primal_feasibility_tolerance=tolerance, dual_feasibility_tolerance=tolerance)
            self._state(supply._replace(price=price + tie_break), demand, range_mw)
            outcome = self._convex.solve(deadline)
            if outcome.found:
                p_mw = base_mw + summed(self._unit, outcome.x[self._taken], len(base_mw)) * mw
                flow = outcome.x[self._flow]
                live.set_costs(self._taken[may_tie], price[may_tie])
                own_mw = injection @ (p_mw * strategic)
                outcome = self._tipped(demand, own_mw if own_mw.any() else power.demand_mw[step], deadline)
            if outcome.found:
                dual, mu = outcome.row_dual * money, 0 - outcome.column_dual[self._flow] * money
                prices = zip(self.outages.limits.tolist(), (-dual[self._after_outage]).tolist(), strict=True)
                outage_mu = {limit: each for limit, each in prices if abs(each) > tol.NO_LINE_PRICE * money}
                return _Cleared(p_mw, dual[self._balance], mu, outage_mu, np.array([flow, outcome.x[self._flow]]) * mw)
            deadline.check()
        raise DoesNotClear(step, outcome.status)

    def _add_outage_rows(self) -> None:
        if len(self.outages.limits) > len(self._after_outage):
            program, weights = self._convex.program, self.outages.weights[len(self._after_outage) :]
            rows = program.add_rows(weights.shape[0], name="flow_after_outage")
            program.add_matrix(rows, self._flow, weights)
            self._convex.live.add_new_rows(program)
            self._after_outage = np.append(self._after_outage, rows)
            self._watched = sparse.vstack([self._watched, weights], format="csr")

    def _state(self, supply: Supply, demand: Floats, range_mw: Floats) -> None:
        convex, mw = self._convex, self._scale.mw
        convex.live.set_row_bounds(self._balance, demand, demand)
        convex.live.set_bounds(self._flow, *range_mw[:, : len(self._flow)] / mw)
        if len(self._after_outage):
            convex.live.set_row_bounds(self._after_outage, *range_mw[:, len(self._flow) :] / mw)
        convex.live.set_bounds(self._taken, supply.low, supply.high)
        convex.live.set_costs(self._taken, supply.price)
        convex.program.cost[self._taken] = supply.price
        if self._guess is not None:
            convex.start_near(self._guess.dispatch(supply, demand, self._watched, range_mw))  # The first columns.
            convex.resolution = tol.FINEST_SLOPE

    def _tipped(self, demand: Floats, paid_mw: Floats, deadline: Deadline) -> Outcome:
        """With a hair more of `paid_mw` forced into the buses, the duals are those that pay least for it.

        Where nothing can give way the prices have no lower limit, and are those of a hair less.
        """
        live, size_mw = self._convex.live, np.abs(paid_mw).sum()
        hair = paid_mw * max(tol.REPLAY_TIP_SHARE / self._scale.mw, tol.REPLAY_LEAST_TIP / size_mw if size_mw else 0)
        for sign in (1, -1, 0):
            live.set_row_bounds(self._balance, demand - sign * hair, demand - sign * hair)
            if (outcome := live.solve(deadline)).status != "infeasible":
                break
        return outcome


def _lawful_flows(program: Program, grid: Grid, unit_mw: float) -> Ints:
    """Columns for the flows, which Kirchhoff's voltage law ties to angles."""
    angle = program.add_columns(len(grid.island), -np.inf, name="angle")
    program.fix(angle[grid.reference_node], 0)
    susceptance, rigid = grid.susceptance_mw_per_rad, grid.zero_reactance
    flow = program.add_columns(len(susceptance), -np.inf, name="flow_mw")
    typical = np.median(np.abs(susceptance)) if len(susceptance) else 1.0
    shift = grid.shift_rad * typical / unit_mw
    kirchhoff = program.add_rows(len(flow), -shift, -shift, name="voltage_law")
    program.add_terms(kirchhoff[~rigid], flow[~rigid], typical / susceptance[~rigid])
    program.add_terms(kirchhoff, [angle[grid.from_node], angle[grid.to_node]], [[-1], [1]])
    if rigid.any():
        # Among themselves, branches without reactance obey the same law at a scale of their own.
        level = program.add_columns(len(angle), -np.inf, name="sharing_angle")
        sharing = program.add_rows(int(rigid.sum()), 0, 0, name="sharing_law")
        program.add_terms(sharing, flow[rigid], typical / susceptance[rigid])
        program.add_terms(sharing, [level[grid.from_node[rigid]], level[grid.to_node[rigid]]], [[-1], [1]])
    return flow
