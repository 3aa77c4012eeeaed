"""What the market would take from one unit at each price, with all other offers held.

The cost of all other offers is convex in the unit's output, and its slope is minus the price. So clearing at the slope
of the chord between two known points either finds a new one, or shows that the piece between them is flat (Eisner and
Severance 1976). Where rivals' curves slope, or the work runs out, straight lines join the points.
"""

import heapq
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...deadline import Deadline
from .scenario_step import Point, ScenarioStep


class _Sample(NamedTuple):
    offered: float
    p_mw: float
    others_cost: float
    point: Point


class ResidualDemand:
    """A line through outcomes, along which the unit's output rises and its price falls. A place counts its corners."""

    def __init__(self, unit: int, corners: list[Point]) -> None:
        self._corners = Point(*(np.array(values) for values in zip(*corners, corners[-1], strict=True)))
        self.p_mw = np.maximum.accumulate(self._corners.p_mw[:, unit])
        self.price = np.minimum.accumulate(self._corners.price[:, unit])
        self.last = len(corners) - 1

    def at(self, place: Floats) -> Point:
        corner = np.minimum(place.astype(int), self.last)
        share = (place - corner)[:, None]
        return Point(*(values[corner] * (1 - share) + values[corner + 1] * share for values in self._corners))

    def place_of_output(self, p_mw: Floats) -> Floats:
        """Where an output has several prices, that of the lowest."""
        return _places(self.p_mw, p_mw, "right")

    def place_of_price(self, price: Floats) -> Floats:
        """Where a price has several outputs, that of the least."""
        return _places(-self.price, -price, "left")

    def price_of_output(self, p_mw: Floats) -> Floats:
        """Infinite for outputs that the market does not take at any offer."""
        price = np.interp(self.place_of_output(p_mw), np.arange(len(self.price)), self.price)
        room_mw = tol.SAME_OUTPUT_SHARE * (1 + np.abs(p_mw))
        return np.where(p_mw < self.p_mw[0] - room_mw, np.inf, np.where(p_mw > self.p_mw[-1] + room_mw, -np.inf, price))


def _places(rising: Floats, values: Floats, side: str) -> Floats:
    after = np.clip(np.searchsorted(rising, values, side), 1, len(rising) - 1)  # type: ignore[call-overload]
    low, high = rising[after - 1], rising[after]
    share = np.divide(values - low, high - low, out=(values > low).astype(float), where=high > low)
    return np.minimum(after - 1 + np.clip(share, 0, 1), len(rising) - 2)


def trace(
    scenario: ScenarioStep, unit: int, prices: tuple[float, ...], n_clearings: int, deadline: Deadline
) -> ResidualDemand | None:
    """Between the first and the last of some falling prices. The largest unknown area is explored first."""

    def sample(price: float) -> _Sample | None:
        found = scenario.clear_flat(unit, price, deadline)
        return found and _Sample(price, float(found[0].p_mw[unit]), found[1], found[0])

    samples = [each for each in map(sample, prices) if each is not None]
    if not samples:
        return None
    corners = [(-each.offered, each.p_mw, each.point) for each in samples]
    unknown: list[tuple[float, float, _Sample, _Sample]] = []
    same_mw = tol.SAME_OUTPUT_SHARE * (1 + abs(samples[0].p_mw) + abs(samples[-1].p_mw))

    def note(left: _Sample, right: _Sample) -> None:
        if right.p_mw - left.p_mw > same_mw:
            area = (right.p_mw - left.p_mw) * (left.point.price[unit] - right.point.price[unit])
            heapq.heappush(unknown, (-area, left.p_mw, left, right))

    for place in range(len(samples) - 1):
        note(samples[place], samples[place + 1])
    for _ in range(n_clearings - len(samples)):
        if not unknown:
            break
        *_, left, right = heapq.heappop(unknown)
        width_mw = right.p_mw - left.p_mw
        price = min(max((left.others_cost - right.others_cost) / width_mw, right.offered), left.offered)
        if (middle := sample(price)) is None:
            continue
        saving = left.others_cost - middle.others_cost - price * (middle.p_mw - left.p_mw)
        if saving <= tol.FLAT_PRICE * scenario.money * width_mw:
            corners += [(-price, end.p_mw, Point(end.point.p_mw, middle.point.price)) for end in (left, right)]
        else:
            corners.append((-price, middle.p_mw, middle.point))
            note(left, middle)
            note(middle, right)
    return ResidualDemand(unit, [point for *_, point in sorted(corners, key=lambda corner: corner[:2])])
