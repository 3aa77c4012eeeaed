"""A proof that one step of a gas net has no state, from a MILP over the hull with ever more pieces."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints, summed
from ..._model.day import Day
from ..._model.gas.hull import Box, Hull, real_gas_ranges
from ..._model.gas.pieces import pipe_pieces
from ..._model.implied import implied_ranges
from ..._program import Program
from ..deadline import Deadline
from ..gas.search import tighten_ranges
from ..highs import PROVING_ONLY, LiveProgram, Outcome


class PiecewiseProof:
    """Takes a relaxed day of one step. The flows' ranges are narrowed while that helps, and then cut, or halved.

    It is `finished` once it has `refuted` the step, or can do no more. `solves` counts its work in LPs.
    """

    def __init__(self, day: Day) -> None:
        if day.flows is None:
            raise ValueError("the proof needs a day with a gas net")
        day.program.cost[:] = day.program.offset = 0
        self._hull = Hull(day.flows)
        self._box, self._cuts = self._hull.full_box(), np.empty((0, len(self._hull.link)))
        self._narrows, self._nodes = True, tol.PIECE_NODES
        self._waiting: list[tuple[Box, Floats]] = []
        self.refuted = self.finished = False
        self.solves = 0

    def advance(self, deadline: Deadline) -> None:
        if self.solves and self._narrows:
            self._propagate(deadline)
            self._tighten(deadline)
        self._propagate(deadline)
        outcome = self._any_point(deadline)
        if outcome.status == "infeasible":
            self.refuted = self.finished = not self._waiting
            if self._waiting:
                (self._box, self._cuts), self._narrows = self._waiting.pop(), True
        elif not outcome.found:
            self._nodes *= 2
            self.finished = outcome.status != "stopped" or self._nodes > tol.PIECE_MOST_NODES
        elif not self._narrows:
            self.finished = not (self._split(outcome.x) or self._cut(outcome.x))

    @property
    def _flow_ranges(self) -> Floats:
        return self._box.columns[:, : len(self._hull.link)]

    def _loss_widths(self) -> Floats:
        low, high = self._hull.loss(self._flow_ranges)
        return np.asarray(high - low)

    def _with_switches(self) -> Program:
        program = self._hull.within(self._box)
        program.integer[self._hull.switches] = True
        return program

    def _propagate(self, deadline: Deadline) -> None:
        """Interval arithmetic on the hull's rows, which a narrower box makes tighter in turn."""
        columns = self._hull.columns
        for _ in range(tol.PROPAGATIONS):
            deadline.check()
            program = self._with_switches()
            ranges = implied_ranges(program, np.arange(len(program.row_lower)), tol.PROPAGATION_ROUNDS)[:, columns]
            ranges += np.outer([-1, 1], tol.TIGHTENED_MARGIN * ~program.integer[columns])
            self.solves += tol.LPS_PER_PROPAGATION
            if self._box.narrow(np.arange(len(columns)), ranges).max() < tol.NARROWING_SHARE:
                break

    def _tighten(self, deadline: Deadline) -> None:
        before, program = self._loss_widths(), self._hull.within(self._box)
        program.integer[:] = False
        live, places = LiveProgram(program, presolve="off"), self._one_per_series(before > tol.NARROWEST_TIGHTENED)
        if live.solve(deadline).found:
            places = np.append(places, self._on_slopes())
            self.solves += tighten_ranges(live, self._hull.columns, self._box.columns, places, 0.0, deadline)
            self._hull.balance_flows(self._box)
        gone = (before - self._loss_widths()) / np.maximum(before, tol.NARROWEST_TIGHTENED)
        self._narrows = bool(gone.max(initial=0) > 2 * tol.NARROWING_SHARE and len(places))

    def _on_slopes(self) -> Ints:
        """The potentials whose ranges leave most of a height term open."""
        hull, links = self._hull, self._hull.gas.links
        width = np.diff(self._box.columns[:, hull.phi_place], axis=0)[0]
        ends = np.array([links.from_node[hull.link], links.to_node[hull.link]])
        size = summed(ends.ravel(), (np.abs(links.fall_m[hull.link]) * width[ends]).ravel(), len(width))
        return hull.phi_place[np.argsort(-size)[: min(tol.TIGHTENED_PER_BOX, int((size > 0).sum()))]]

    def _one_per_series(self, wanted: Bools) -> Ints:
        """Flows that the mass balance ties to each other are equally large in a random circulation."""
        hull, program = self._hull, self._hull.flows.program
        balance = sparse.csr_array(program.matrix())[hull.flows.balance[0]] * (program.lower < program.upper)
        drawn = np.random.default_rng(0).normal(size=balance.shape[1])
        laplacian = balance @ balance.T + tol.SERIES_SHIFT * sparse.eye_array(balance.shape[0])
        size = np.abs(drawn - balance.T @ spsolve(sparse.csc_array(laplacian), balance @ drawn))[hull.flow]
        places = np.flatnonzero(wanted)[np.argsort(size[wanted])]
        return np.sort(places[np.diff(size[places], prepend=-1) > tol.SERIES_ALIKE])

    def _any_point(self, deadline: Deadline) -> Outcome:
        program = self._with_switches()
        pipe_pieces(self._hull, program, self._box, self._cuts)
        self.solves += int(program.integer.sum()) * self._nodes // tol.PIECE_NODES * tol.LPS_PER_BINARY + 1
        outcome = LiveProgram(program, mip_max_nodes=self._nodes, **PROVING_ONLY).solve(deadline)
        if outcome.status == "infeasible":  # Presolve can mistake a very thin range for an empty one.
            outcome = LiveProgram(program, mip_max_nodes=self._nodes, presolve="off", **PROVING_ONLY).solve(deadline)
        if outcome.status == "stopped":
            deadline.check()
        return outcome

    def _split(self, x: Floats) -> bool:
        """Halve the box at its widest flow, if the point gains more from the open height terms than pieces could take.

        Only narrower ranges of pressure close those terms, and they follow from narrower flows.
        """
        hull, widths = self._hull, self._loss_widths()
        program = hull.within(self._box)
        _, constant, share = real_gas_ranges(hull, hull.ranges(program, self._box))
        open_height = np.diff(constant + share * (x[hull.at_inlet] + x[hull.at_to]), axis=0)[0]
        error, per_bar = hull.errors(x), 1 / hull.potential.pressure_bar(x[hull.at_to])
        by_height = np.minimum(error, open_height)
        if (
            by_height @ per_bar <= tol.HEIGHT_ERROR_SHARE * (error @ per_bar)
            or widths.max(initial=0) <= tol.NARROWEST_FLOW
        ):
            return False
        place = int(widths.argmax())
        low, high = self._flow_ranges[:, place]
        other, self._narrows = self._box.copy(), True
        sides = (0, 1) if 2 * x[hull.flow[place]] > low + high else (1, 0)
        self._box.columns[sides[0], place] = other.columns[sides[1], place] = (low + high) / 2
        self._waiting.append((other, self._cuts))
        return True

    def _cut(self, x: Floats) -> bool:
        """Split the pieces in which the point is most bar from the law, at zero flow if they span it."""
        hull, ends = self._hull, np.vstack([self._cuts, self._flow_ranges])
        margin = np.minimum(tol.NARROWEST_TIGHTENED, np.diff(self._flow_ranges, axis=0)[0]) / 4
        flow = np.clip(x[hull.flow], self._flow_ranges[0] + margin, self._flow_ranges[1] - margin)
        low = np.where(ends <= flow, ends, self._flow_ranges[0]).max(axis=0)
        high = np.where(ends > flow, ends, self._flow_ranges[1]).min(axis=0)
        # Pieces do not help with what the heights and the real gas leave open.
        at_low, at_middle, at_high = hull.loss(np.array([low, (low + high) / 2, high]))
        bend = np.abs(at_low + at_high - 2 * at_middle) + (at_high - at_low) * (low * high < 0)
        error = np.minimum(hull.errors(x), bend)
        if error.max(initial=0) <= tol.NARROWEST_TIGHTENED or len(self._cuts) == tol.CUT_ROUNDS:
            return False
        error /= hull.potential.pressure_bar(x[hull.at_to])
        least = max(tol.CUT_ERROR_SHARE * error.max(), np.sort(error)[-tol.CUTS_PER_ROUND :][0])
        room = tol.RATIO_SPLIT_SHARE * (high - low)
        cut = np.where((low < -margin) & (high > margin), 0, np.clip(flow, low + room, high - room))
        self._cuts = np.vstack([self._cuts, np.where(error >= least, cut, np.nan)])
        return True
