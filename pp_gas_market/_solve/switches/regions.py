"""A proof that a large gas net has no state, on a region around the links that the search cannot mend.

What breaks a nomination is mostly local, and a MILP that is hopeless on the net takes a moment on a region.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Ints, summed
from ..._case.gas import GasCase, Kind
from ..._case.gas_region import parts, relaxed_outside, without_lossless_links
from ..._model.day import Day
from ..._model.gas.physics import Physics
from ..._model.problems import relaxed_separate_steps, separate_steps
from ..deadline import Deadline
from ..failures import NoSolution
from .alternating import AlternatingDirections, History
from .piecewise import PiecewiseProof


class Region:
    """One step of a day whose gas net has its laws only `inside`. A short search for a flow may spare it the proof."""

    def __init__(self, known: Day, gas: GasCase, step: int, inside: Bools) -> None:
        self._known, self.step, self.inside = known, step, inside
        self.gas = relaxed_outside(gas, step, inside)
        self._case = replace(known.case, gas=(contracted := without_lossless_links(self.gas, step)))
        self._n_links = max(len(contracted.links.element), tol.SMALL_GAS_NET_LINKS)
        self._proof: PiecewiseProof | None = None
        self.finished = self.refuted = False
        self.work = 0

    @property
    def next_work(self) -> int:
        """A guess, in LPs times links. A round of the proof takes about an LP for every other link."""
        return self._n_links * (tol.REGION_SEARCH_LPS if self._proof is None else self._n_links // 2)

    def advance(self, deadline: Deadline) -> None:
        problem = self._case, self._known.network, range(self.step, self.step + 1)
        if self._proof is not None:
            before = self._proof.solves
            self._proof.advance(deadline)
            self.finished, self.refuted = self._proof.finished, self._proof.refuted
            self.work += (self._proof.solves - before) * self._n_links
            return
        day = separate_steps(*problem).copy_flow_limits(self._known)
        day.program.cost[:] = 0
        x = np.clip(0.0, day.program.lower, day.program.upper)
        if isinstance(day.physics, Physics):
            columns, x[columns] = day.physics.given_positions()
            day.physics.start(x)
        search = AlternatingDirections(day, day.program, x)
        self.finished = search.run(tol.REGION_SEARCH_LPS, deadline)
        self.work += search.iterations * self._n_links
        if not self.finished:
            self._proof = PiecewiseProof(relaxed_separate_steps(*problem).copy_flow_limits(self._known))


class RegionalProof:
    """Takes turns with the search for a day's switches, and does about as much work. `known` is the day's relaxation.

    Raises `NoSolution` once a region has no state.
    """

    def __init__(self, known: Day) -> None:
        self._known, self._credit = known, 0.0
        self._regions: list[Region] = []

    def __call__(self, history: History, deadline: Deadline) -> None:
        known, gas, recent = self._known, self._known.case.gas, history.given_up[-tol.LPS_PER_PROOF_TURN :]
        if gas is None or gas.linepack is not None:
            return
        self._credit += tol.REGION_WORK_SHARE * len(recent) * max(recent[0].size, tol.SMALL_GAS_NET_LINKS)
        place = int(history.given_up.any(axis=2).sum(axis=0).argmax())
        step, links = known.steps[place], gas.links
        label = parts(gas, links.usable[step] & ~links.switchable & (links.kind[step] == Kind.PASSIVE))
        # A point with few misses says more about where the trouble is.
        blame = (recent[:, place] / np.maximum(recent[:, place].sum(axis=1, keepdims=True), 1)).sum(axis=0)
        suspects = np.argsort(-summed(label[links.to_node], blame, len(label)))[: tol.SUSPECTS]

        def is_suspect(inside: Bools) -> bool:
            """A point that has missed nothing in a region is a state of it."""
            kept = inside[links.from_node] & inside[links.to_node]
            return bool(history.missed[:, place, kept].any(axis=1).all())

        for region in self._regions:
            region.finished |= region.step == step and not is_suspect(region.inside)
        rings = [[each for each in _rings(gas, step, label, label == part) if is_suspect(each)] for part in suspects]
        while self._credit > 0:
            candidates = [region for around in rings for region in self._smallest_open(gas, step, around)]
            if not candidates:
                return
            region = min(candidates, key=lambda each: each.work + each.next_work)
            if region.next_work > self._credit:
                return
            self._credit += region.work
            region.advance(deadline)
            self._credit -= region.work
            if region.refuted:
                raise NoSolution(known, proven=False, refuted=True, region=(step, region.gas))

    def _smallest_open(self, gas: GasCase, step: int, rings: list[Bools]) -> list[Region]:
        """A region that is already under way stands in for a ring that is much like it."""
        found: list[Region] = []
        for inside in rings:
            mine = [each for each in self._regions if each.step == step]
            if any(each.finished and (each.inside == inside).all() for each in mine):
                continue
            most = tol.REGION_LIKENESS * inside.sum()
            alike = [each for each in mine if not each.finished and (each.inside != inside).sum() <= most]
            if not alike:
                self._regions.append(Region(self._known, gas, step, inside))
            found.append((alike or self._regions[-1:])[0])
            if len(found) == tol.OPEN_RINGS or not found[-1].work:
                break
        return found


def _rings(gas: GasCase, step: int, label: Ints, inside: Bools) -> Iterator[Bools]:
    """Ever larger regions of whole passive parts, with the links that touch them."""
    links, size = gas.links, 0
    while True:
        inside = np.isin(label, label[inside])
        touching = links.usable[step] & (inside[links.from_node] | inside[links.to_node])
        inside[links.from_node[touching]] = inside[links.to_node[touching]] = True
        if inside.sum() == size:
            return
        size = inside.sum()
        yield inside
