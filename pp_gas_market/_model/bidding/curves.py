"""Offer curves: rising lines in the plane of output and price, made of flat, sloped and vertical pieces."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints


class Pieces(NamedTuple):
    """The pieces that have a width, as columns `lower <= x <= upper` whose marginal cost is `price + slope * x`.

    A unit gives its curve's `origin_mw` plus its columns, and a column is 0 at the output `zero_mw`.
    """

    unit: Ints
    zero_mw: Floats
    lower: Floats
    upper: Floats
    price: Floats
    slope: Floats


@dataclass(frozen=True, eq=False)
class OfferCurves:
    """`price = intercepts[k] + slope * p` for `edges[k] <= p <= edges[k + 1]`, and vertical at each edge.

    A staircase has no slope. A piece without width is padding.
    """

    edges: Floats  # [U, K + 1] in MW
    intercepts: Floats  # [U, K]
    slope: Floats  # [U]
    origin_mw: Floats  # [U] the output from which cost is counted

    def __getitem__(self, units: Ints | slice) -> "OfferCurves":
        return OfferCurves(self.edges[units], self.intercepts[units], self.slope[units], self.origin_mw[units])

    def with_free_goods(self, count: int) -> "OfferCurves":
        """These curves, and so many more that give any output from 0 up at a price of 0."""
        edges, zeros = np.full((count, self.edges.shape[1]), np.inf), np.zeros(count)
        edges[:, 0] = 0
        intercepts = np.vstack([self.intercepts, np.zeros((count, self.intercepts.shape[1]))])
        return OfferCurves(
            np.vstack([self.edges, edges]), intercepts, np.append(self.slope, zeros), np.append(self.origin_mw, zeros)
        )

    def rise(self, p_mw: Floats) -> Floats:
        """`slope * p` for outputs [U, n], which may be infinite on a staircase."""
        return self.slope[:, None] * np.where(self.slope[:, None] > 0, p_mw, 0)

    @cached_property
    def start_prices(self) -> Floats:
        return self.intercepts + self.rise(self.edges[:, :-1])

    @cached_property
    def end_prices(self) -> Floats:
        return self.intercepts + self.rise(self.edges[:, 1:])

    def edges_around(self, least_price: Floats, most_price: Floats) -> tuple[Floats, Floats]:
        """The edges between which each unit's output lies, at any price from the first to the second."""
        each = np.arange(len(self.edges))
        low = self.edges[each, (self.end_prices < least_price[:, None]).sum(axis=1)]
        return low, self.edges[each, (self.start_prices <= most_price[:, None]).sum(axis=1)]

    def outputs_between(self, least_price: Floats, most_price: Floats) -> tuple[Floats, Floats]:
        """The least output at the first price, and the most at the second."""
        outputs, sloped = self.edges_around(least_price, most_price), np.flatnonzero(self.slope)
        edges = self.edges[sloped]
        for p_mw, price in zip(outputs, (least_price, most_price), strict=True):
            wanted = (price[sloped, None] - self.intercepts[sloped]) / self.slope[sloped, None]
            p_mw[sloped] = np.where(wanted > edges[:, :-1], np.minimum(wanted, edges[:, 1:]), edges[:, :1]).max(axis=1)
        return outputs

    def intercepts_between(self, least_mw: Floats, most_mw: Floats) -> tuple[Floats, Floats]:
        """The least of `price - slope * p` at the first output, and the most at the second."""
        each, endless = np.arange(len(self.edges)), np.full((len(self.edges), 1), np.inf)
        steps = np.hstack([-endless, self.intercepts, endless])
        least = steps[each, (self.edges < least_mw[:, None]).sum(axis=1)]
        return least, steps[each, (self.edges <= most_mw[:, None]).sum(axis=1)]

    def prices_between(self, least_mw: Floats, most_mw: Floats) -> tuple[Floats, Floats]:
        """The least price at the first output, and the most at the second."""
        (least, most), rise = self.intercepts_between(least_mw, most_mw), self.rise(np.array([least_mw, most_mw]).T)
        return least + rise[:, 0], most + rise[:, 1]

    def pieces(self) -> Pieces:
        unit, piece = np.nonzero(np.diff(self.edges, axis=1) > 0)
        start_mw, end_mw, slope = self.edges[unit, piece], self.edges[unit, piece + 1], self.slope[unit]
        zero_mw = np.clip(self.origin_mw[unit], start_mw, end_mw)
        price = self.intercepts[unit, piece] + slope * zero_mw
        return Pieces(unit, zero_mw, start_mw - zero_mw, end_mw - zero_mw, price, slope)

    def chords(self, points_mw: Floats) -> "OfferCurves":
        """Staircases that cost the same at the points [U, n], and more between them."""
        fine = self._split(points_mw)
        return OfferCurves(fine.edges, (fine.start_prices + fine.end_prices) / 2, 0 * self.slope, self.origin_mw)

    def tangents(self, points_mw: Floats) -> "OfferCurves":
        """Staircases that cost the same at the points [U, n], and less between them."""
        fine = self._split(points_mw)
        start_mw, end_mw = fine.edges[:, :-1], fine.edges[:, 1:]
        middle_mw = np.where(self.slope[:, None] > 0, (start_mw + end_mw) / 2, start_mw)
        # Without a kink between them, two halves that share a tangent are one block.
        smooth = fine.end_prices[:, :-1] == fine.start_prices[:, 1:]
        joint_mw = np.column_stack([np.where(smooth, middle_mw[:, 1:], end_mw[:, :-1]), end_mw[:, -1]])
        edges = np.sort(np.hstack([start_mw[:, :1], middle_mw, joint_mw]), axis=1)
        prices = np.dstack([fine.start_prices, fine.end_prices]).reshape(len(edges), 2 * start_mw.shape[1])
        return OfferCurves(edges, prices, 0 * self.slope, self.origin_mw)

    def _split(self, points_mw: Floats) -> "OfferCurves":
        """The same curves, in which each sloped one has an edge at its origin and at each of its points."""
        low, high = self.edges[:, :1], self.edges[:, -1:]
        points_mw = np.clip(np.column_stack([points_mw, self.origin_mw]), low, high)
        edges = np.sort(np.hstack([self.edges, np.where(self.slope[:, None] > 0, points_mw, low)]), axis=1)
        piece = (self.edges[:, None, 1:-1] < edges[:, 1:, None]).sum(axis=2)
        return OfferCurves(edges, np.take_along_axis(self.intercepts, piece, axis=1), self.slope, self.origin_mw)
