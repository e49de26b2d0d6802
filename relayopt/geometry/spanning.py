"""Minimum spanning trees of points, in any dimension and metric.

Borůvka's algorithm on k-d trees only compares distances, so repeated, collinear and cocircular points and large
offsets need no care, unlike with a triangulation.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree

from relayopt.arrays import Bools, Floats, Ints
from relayopt.geometry.metrics import MINKOWSKI_P

Weight = Callable[[Floats, Floats, Floats], Floats]
"""An edge's weight from its length and the ranges of its ends. It must be symmetric in the ranges, never fall as the
length grows, and never rise as a range grows."""

_NEIGHBOURS = 10
_QUERIES = 20_000
_PAIRS = 50_000


def spanning_edges(
    points: Floats,
    metric: str = "l2",
    ranges: Floats | None = None,
    weight: Weight = lambda length, a, b: length,
    check: Callable[[], None] = lambda: None,
) -> Ints:
    """The n - 1 edges of a minimum spanning tree, as rows of two indices. `check` is called often, and may raise."""
    ranges = np.zeros(len(points)) if ranges is None else ranges
    # Of several points at one position, the one of widest range serves the others at least as well as they would.
    order = np.lexsort((-ranges, *points.T[::-1]))
    fresh = np.concatenate([[True], (np.diff(points[order], axis=0) != 0).any(axis=1)])
    kept = order[fresh]
    edges = [np.column_stack([kept[np.cumsum(fresh) - 1], order])[~fresh]]
    if len(kept) > 1:
        kept = kept[KDTree(points[kept], balanced_tree=False).indices]  # near points are then near in memory
        edges += [kept[part] for part in _Boruvka(points[kept], ranges[kept], metric, weight, check).edges()]
    return np.vstack(edges).astype(np.int64)


def lightest_forest(size: int, edges: Ints, *keys: Floats | Ints) -> Ints:
    """The indices of the edges that Kruskal's algorithm takes, in its order: by the first key, then by the next."""
    order = np.lexsort(keys[::-1]) if keys else np.arange(len(edges))
    low, high = np.sort(edges[order], axis=1).astype(np.int64).T
    ranks = np.unique(low * size + high, return_index=True)[1]
    ranks = ranks[low[ranks] != high[ranks]]
    forest = minimum_spanning_tree(csr_array((ranks + 1.0, (low[ranks], high[ranks])), shape=(size, size)))
    return order[np.sort(forest.data).astype(np.int64) - 1]


class _Boruvka:
    """In each round, `best` and `edge` hold the lightest known edge out of each component."""

    def __init__(self, points: Floats, ranges: Floats, metric: str, weight: Weight, check: Callable[[], None]) -> None:
        self.points, self.ranges, self.metric, self.weight, self.check = points, ranges, metric, weight, check
        self.labels: Ints = np.arange(len(points))

    def edges(self) -> list[Ints]:
        near, weights, beyond = self._neighbours()
        found, count = [], len(self.points)
        rows = np.arange(count)
        while count > 1:
            self.check()
            self.best, self.edge = np.full(count, np.inf), np.zeros((count, 2), dtype=np.int64)
            foreign = self.labels[near] != self.labels[rows, None]
            border = foreign.any(axis=1)
            rows, near, weights = rows[border], near[border], np.where(foreign, weights, np.inf)[border]
            first = np.arange(len(rows)), weights.argmin(axis=1)
            self._offer(rows, near[first], weights[first])
            unsure = beyond < self.best[self.labels]
            settled = np.bincount(self.labels[unsure], minlength=count) == 0
            if settled.mean() < 0.25:
                self._search(unsure)
                settled[:] = True
            chosen = self.edge[settled]
            chosen = chosen[lightest_forest(count, self.labels[chosen])]
            found.append(chosen)
            a, b = self.labels[chosen].T
            count, merged = connected_components(csr_array((np.ones(len(a)), (a, b)), (count, count)), directed=False)
            self.labels = merged[self.labels]
        return found

    def _neighbours(self) -> tuple[Ints, Floats, Floats]:
        """Each point's nearest points, the weights to them, and a lower bound on its weight to any other."""
        points, ranges, tree = self.points, self.ranges, KDTree(self.points)
        k = len(points) if len(points) <= 150 else _NEIGHBOURS
        batch = _QUERIES if points.shape[1] <= 4 else _QUERIES // 50
        parts = []
        for start in range(0, len(points), batch):
            self.check()
            parts.append(tree.query(points[start : start + batch], k=k, p=MINKOWSKI_P[self.metric]))
        lengths, near = (np.vstack(part) for part in zip(*parts, strict=True))
        beyond = self.weight(lengths[:, -1], ranges, np.full(len(points), ranges.max()))
        if k == len(points):
            beyond = np.full(k, np.inf)
        return near, self.weight(lengths, ranges[:, None], ranges[near]), beyond

    def _offer(self, a: Ints, b: Ints, weights: Floats) -> None:
        own = self.labels[a]
        np.minimum.at(self.best, own, weights)
        wins = weights == self.best[own]
        self.edge[own[wins]] = np.column_stack([a[wins], b[wins]])

    @cached_property
    def _boxes(self) -> tuple[Ints, list[tuple[Floats, Floats, Floats]]]:
        """A complete k-d tree: its order of the points, and by depth the boxes' corner columns and widest ranges."""
        depth = (len(self.points) - 1).bit_length()
        order = np.arange(2**depth) * len(self.points) >> depth
        columns = np.ascontiguousarray(self.points.T)
        for level in range(depth - 1):
            self.check()
            groups = order.reshape(2**level, -1)
            inside = columns.take(groups, axis=1)
            widest = np.ptp(inside[:, :, :: max(groups.shape[1] // 16, 1)], axis=2).argmax(axis=0)
            along = inside[widest, np.arange(len(groups))]
            order = np.take_along_axis(groups, np.argpartition(along, along.shape[1] // 2, axis=1), axis=1).ravel()
        levels = [(columns.take(order, axis=1), columns.take(order, axis=1), self.ranges[order])]
        for _ in range(depth):
            low, high, ranges = levels[0]
            levels.insert(0, (np.minimum(*_halves(low)), np.maximum(*_halves(high)), np.maximum(*_halves(ranges))))
        return order, levels

    def _search(self, unsure: Bools) -> None:
        """Descend through pairs of boxes, dropping those that can hold no lighter edge out of an unsure point."""
        order, levels = self._boxes
        labels, asking = self.labels[order], unsure[order]
        columns, _, ranges = levels[-1]
        sole = [labels]  # by depth, the one component in each box, or -1
        while len(sole[0]) > 1:
            left, right = _halves(sole[0])
            sole.insert(0, np.where(left == right, left, -1))

        def offer(a: Ints, b: Ints) -> None:
            lengths = self._norm(columns.take(a, axis=1) - columns.take(b, axis=1))
            self._offer(order[a], order[b], self.weight(lengths, ranges[a], ranges[b]))

        # Neighbours in the tree's order give every component a short edge to beat from the start.
        change = np.flatnonzero(labels[1:] != labels[:-1])
        offer(np.concatenate([change, change + 1]), np.concatenate([change + 1, change]))
        root = np.zeros(1, dtype=np.int64)
        stack = [(0, root, root)]
        while stack:
            self.check()
            level, p, q = stack.pop()
            span, (low, high, widest) = len(order) >> level, levels[level]
            own = sole[level][p]
            mixed = (own != sole[level][q]) | (own < 0)
            p, q = p[mixed], q[mixed]
            if not len(p):
                continue
            part = slice(p.min() * span, (p.max() + 1) * span)
            needed = np.where(asking[part], self.best[labels[part]], -np.inf)
            for _ in range(len(levels) - 1 - level):
                needed = np.maximum(*_halves(needed))
            gap = np.maximum(low.take(p, axis=1) - high.take(q, axis=1), low.take(q, axis=1) - high.take(p, axis=1))
            close = self.weight(self._norm(np.maximum(gap, 0)), widest[p], widest[q]) < needed[p - p.min()]
            p, q = p[close], q[close]
            apart = labels[p * span] != labels[q * span]
            offer(p[apart] * span, q[apart] * span)
            if span > 1:
                p, q = (2 * p[:, None] + [0, 0, 1, 1]).ravel(), (2 * q[:, None] + [0, 1, 0, 1]).ravel()
                stack += [(level + 1, p[i : i + _PAIRS], q[i : i + _PAIRS]) for i in range(0, len(p), _PAIRS)]

    def _norm(self, columns: Floats) -> Floats:
        return np.linalg.norm(columns, ord=MINKOWSKI_P[self.metric], axis=0)


def _halves(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return array[..., ::2], array[..., 1::2]
