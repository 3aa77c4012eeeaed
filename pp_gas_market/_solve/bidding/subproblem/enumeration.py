"""Every price pattern of a small market among staircases.

The duals that support a dispatch form a polyhedron, on which the utility's revenue is linear. So a vertex will do. At
a vertex, as many units as there are priced rows have a price that is a step of their curve, the floor or the cap.
"""

from collections.abc import Iterator
from itertools import combinations, product
from math import comb

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._model.bidding.market import Market
from ...._model.bidding.pattern import Pattern
from ...deadline import Deadline
from .subproblem import Subproblem

# Vertices and rays do not depend on the demand, so most steps share them.
Arrangements = dict[tuple[int, bytes, bytes], tuple[Floats, Floats | None]]


def is_small(market: Market) -> bool:
    """A stand-in for a missing limit is too large for the rows of a disjunct."""
    n_rows, n_planes = len(market.rhs), len(_planes(market)[1]) + len(market.rhs) - market.n_islands
    return (
        not market.is_sloped
        and not market.unlimited.any()
        and n_planes >= n_rows
        and comb(n_planes, n_rows) * 2 ** int(market.is_vpp.sum()) <= tol.MOST_VERTICES
    )


def every_pattern(subproblem: Subproblem, known: Arrangements, deadline: Deadline) -> list[Pattern] | None:
    """Those that have a dispatch. None if they are too many, or if prices may rise without end."""
    market = subproblem.market
    normals, levels = _planes(market)
    if (key := (market.n_islands, normals.tobytes(), levels.tobytes())) not in known:
        known[key] = _vertices(market, normals, levels), _rays(market, np.unique(normals, axis=0))
    vertices, rays = known[key]
    if rays is None:
        return None
    patterns: dict[bytes, Pattern] = {}
    for running in _settings(market):
        low, high = market.low.copy(), market.high.copy()
        low[: market.n_own] *= running
        high[: market.n_own] *= running
        # By Farkas' lemma no dispatch exists if a ray has less than no room, and prices are bounded if all have some.
        along = rays @ market.matrix
        room_mw = (np.maximum(along * low, along * high).sum(axis=1) - rays @ market.rhs).min(initial=np.inf)
        if abs(room_mw) <= tol.RAY_ROOM_MW:
            return None
        for y in vertices[_may_balance(market, vertices, low, high)] if room_mw > 0 else ():
            pattern = Pattern.of(market, y, running)
            patterns.setdefault(pattern.key, pattern)
    if len(patterns) > tol.MOST_PATTERNS_TRIED:
        return None
    return [each for each in patterns.values() if np.isfinite(subproblem.consider(each, deadline).profit)]


def _settings(market: Market) -> Iterator[Bools]:
    for switches in product((False, True), repeat=int((market.is_vpp & market.may_run).sum())):
        running = market.may_run.copy()
        running[market.is_vpp & market.may_run] = switches
        yield running


def _planes(market: Market) -> tuple[Floats, Floats]:
    """`normal @ y = level` says that a unit's price is one at which its output may move."""
    own = np.flatnonzero((market.low < market.high)[: market.n_own])
    pieces = market.curves[market.n_own :].pieces()
    unit = np.concatenate([own, own, market.n_own + pieces.unit])
    level = np.concatenate([np.repeat(market.rules[:2], len(own)), pieces.price])
    planes = np.unique(np.column_stack([market.matrix.T[unit], level]), axis=0)
    return planes[:, :-1], planes[:, -1]


def _choices(market: Market, count: int, fewer: int) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each set of priced rows, with all ways to choose `fewer` planes less than that from `count`."""
    lines = range(market.n_islands, len(market.rhs))
    for size in range(len(lines) + 1):
        ways = list(combinations(range(count), market.n_islands + size - fewer))
        for priced in combinations(lines, size) if ways else ():
            yield [*range(market.n_islands), *priced], np.array(ways, np.int64).reshape(len(ways), -1)


def _vertices(market: Market, normals: Floats, levels: Floats) -> Floats:
    found = [np.empty((0, len(market.rhs)))]
    for rows, chosen in _choices(market, len(levels), 0):
        systems = normals[:, rows][chosen]
        regular = np.linalg.svd(systems, compute_uv=False)[:, -1] > tol.LEAST_SINGULAR_VALUE
        y = np.zeros((regular.sum(), len(market.rhs)))
        y[:, rows] = np.linalg.solve(systems[regular], levels[chosen[regular], None])[..., 0]
        found.append(y[(y[:, rows[market.n_islands :]] > tol.NO_LINE_PRICE).all(axis=1)])
    return np.concatenate(found)


def _rays(market: Market, normals: Floats) -> Floats | None:
    """The directions in which the duals could go on for ever, of length 1. None if they can both ways."""
    islands = normals[:, : market.n_islands]
    if not islands.size or np.linalg.matrix_rank(islands) < market.n_islands:
        return None
    found = []
    for rows, chosen in _choices(market, len(normals), 1):
        systems = np.pad(normals[:, rows][chosen], ((0, 0), (0, 1), (0, 0)))
        ray = np.zeros((len(systems), len(market.rhs)))
        ray[:, rows] = np.linalg.svd(systems)[2][:, -1]
        ray = np.concatenate([ray, -ray])
        found.append(ray[(ray[:, market.n_islands :] >= 0).all(axis=1)])
    return np.concatenate(found)


def _may_balance(market: Market, vertices: Floats, least_mw: Floats, most_mw: Floats) -> Bools:
    """Whether each row, taken alone, can hold at these duals. It spares most of the linear programs."""
    price, (floor, cap, _) = vertices @ market.matrix, market.rules
    curves, each, own = market.curves, np.arange(len(market.unit)), np.arange(len(market.unit)) < market.n_own
    low = curves.edges[each, (curves.intercepts < price[..., None] - tol.SAME_PRICE).sum(axis=2)]
    high = curves.edges[each, (curves.intercepts <= price[..., None] + tol.SAME_PRICE).sum(axis=2)]
    low = np.where(own, np.where(price > cap + tol.SAME_PRICE, most_mw, least_mw), low)
    high = np.where(own, np.where(price < floor - tol.SAME_PRICE, least_mw, most_mw), high)
    rising, falling = np.maximum(market.matrix, 0).T, np.minimum(market.matrix, 0).T
    is_equality = (np.arange(len(market.rhs)) < market.n_islands) | (vertices > 0)
    too_low = high @ rising + low @ falling < market.rhs - tol.PAD
    too_high = is_equality & (low @ rising + high @ falling > market.rhs + tol.PAD)
    return np.asarray(~(too_low | too_high).any(axis=1))
