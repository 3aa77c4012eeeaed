"""A proof that a large gas net has no state, on a region around the links that the search cannot mend.

What breaks a nomination is mostly local, and a MILP that is hopeless on the net takes a moment on a region.
"""

from dataclasses import replace

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, summed
from ..._case.gas import GasCase, Kind
from ..._case.gas_region import parts, relaxed_outside, without_lossless_links
from ..._model.day import Day
from ..._model.gas.physics import Physics
from ..._model.problems import relaxed_separate_steps, separate_steps
from ..deadline import Deadline
from ..failures import NoSolution
from .alternating import AlternatingDirections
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
    """Is called beside the search for a day's switches, and does about as much work. `known` is the day's relaxation.

    Raises `NoSolution` once a region has no state.
    """

    def __init__(self, known: Day) -> None:
        self._known, self._credit = known, 0.0
        self._regions: dict[tuple[int, bytes], Region] = {}

    def __call__(self, trouble: Floats, lps: int, deadline: Deadline) -> None:
        """`trouble` [steps, L] marks the links that the search has missed in its last `lps` LPs."""
        known, gas = self._known, self._known.case.gas
        if gas is None or gas.linepack is not None:
            return
        self._credit += tol.REGION_WORK_SHARE * lps * trouble.size
        place = int(trouble.max(axis=1).argmax())
        step, links = known.steps[place], gas.links
        label = parts(gas, links.usable[step] & ~links.switchable & (links.kind[step] == Kind.PASSIVE))
        score = summed(label[links.to_node], trouble[place], len(label))
        suspects = [part for part in np.argsort(-score)[: tol.SUSPECTS] if score[part] >= score.max() / 2]
        while self._credit > 0:
            candidates = [each for part in suspects for each in self._rings(gas, step, label, label == part)]
            if not candidates:
                return
            region = min(candidates, key=lambda each: each.work + each.inside.sum())
            self._credit += region.work
            region.advance(deadline)
            self._credit -= region.work
            if region.refuted:
                raise NoSolution(known, proven=False, refuted=True, region=(step, region.gas))

    def _rings(self, gas: GasCase, step: int, label: np.ndarray, inside: Bools) -> list[Region]:
        """The smallest regions around a passive part that are still open. Each adds the parts that touch the last."""
        links, found, size = gas.links, list[Region](), 0
        while len(found) < tol.OPEN_RINGS and inside.sum() > size:
            size, inside = inside.sum(), np.isin(label, label[inside])
            touching = links.usable[step] & (inside[links.from_node] | inside[links.to_node])
            inside[links.from_node[touching]] = inside[links.to_node[touching]] = True
            key = step, inside.tobytes()
            if key not in self._regions:
                self._regions[key] = Region(self._known, gas, step, inside)
            if not self._regions[key].finished:
                found.append(self._regions[key])
                if not found[-1].work:
                    break
        return found
