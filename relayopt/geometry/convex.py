"""Convex regions drawn from outside, as their support values in fixed directions. Each row of an array is a region.

Intersecting is a minimum, and adding a ball is a sum. Neither ever loses a point of the true region.
"""

from collections.abc import Callable, Iterator
from itertools import combinations, product

import numpy as np
from scipy.spatial import KDTree

from relayopt.arrays import Bools, Floats, Ints

DUAL_P = {"l2": 2.0, "l1": np.inf, "linf": 1.0}
_BLOCK = 128


class Supports:
    """Unit `normals`, the second half opposite to the first, and the support values of the metric's unit `ball`."""

    def __init__(self, dimension: int, metric: str) -> None:
        self._planar, self._metric = dimension == 2, metric
        if self._planar:
            count = 16 if metric == "l2" else 4
            angles = np.pi * np.arange(count) / count
            half = np.column_stack([np.cos(angles), np.sin(angles)])
            self._axes, self._coarse = np.array([0, count // 2]), np.arange(0, count, count // 4)
        else:
            half = _spatial_directions(dimension)
            self._axes, self._coarse = np.arange(dimension), np.arange(min(len(half), max(dimension, 9)))
        self._half = len(half)
        self.normals: Floats = np.vstack([half, -half])
        self.ball: Floats = np.linalg.norm(self.normals, ord=DUAL_P[metric], axis=1)

    def balls(self, centres: Floats, radii: Floats) -> Floats:
        return centres @ self.normals.T + radii[:, None] * self.ball

    def possible(self, regions: Floats) -> Bools:
        """False for regions that are empty because two opposite sides have crossed."""
        return (regions[:, : self._half] + regions[:, self._half :]).min(axis=1, initial=0) >= 0

    def tightened(self, regions: Floats) -> Floats:
        """In the plane, move each side in until it touches the region.

        Two sides less than half a turn apart bound every direction between them by their common corner. That holds
        for any two, so rounding in the choice of the second side cannot cut the region.
        """
        if not self._planar:
            return regions
        count = 2 * self._half
        turns = np.pi * np.arange(self._half) / self._half
        cos, sin = np.cos(turns), np.sin(turns)
        sides = np.ascontiguousarray(regions.T)
        around = np.vstack([sides, sides[: self._half]])
        along = np.full(sides.shape, np.inf)  # how far along each side its nearest corner at or past an offset lies
        for offset in range(self._half - 1, 0, -1):
            later = around[offset : offset + count]
            np.minimum(along, (later - cos[offset] * sides) / sin[offset], out=along)
            np.minimum(later, cos[offset] * sides + sin[offset] * along, out=later)
        np.minimum(around[: self._half], around[count:], out=around[: self._half])
        return np.ascontiguousarray(around[:count].T)

    def centres(self, regions: Floats) -> Floats:
        return (regions[:, self._axes] - regions[:, self._half + self._axes]) / 2

    def farthest(self, regions: Floats, points: Floats) -> Floats:
        """For each row, at least the distance from its point to any point of its region."""
        seen = regions - points @ self.normals.T
        if self._planar and self._metric == "l2":
            return seen.max(axis=1) / np.cos(np.pi / (2 * self._half))
        if self._planar:
            return (seen / self.ball).max(axis=1)
        corner = np.maximum(seen[:, self._axes], seen[:, self._half + self._axes])
        return np.linalg.norm(corner, ord={"l2": 2, "l1": 1, "linf": np.inf}[self._metric], axis=1)

    def overlaps(self, a: Floats, b: Floats, sieve: Callable[[Ints, Ints], Bools]) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of rows that pass the sieve and that a few directions cannot tell apart, in portions."""
        sides = np.concatenate([self._coarse, self._half + self._coarse])
        ours, theirs = a[:, sides], np.ascontiguousarray(-b[:, (sides + self._half) % (2 * self._half)].T)
        order = KDTree(self.centres(a)).indices
        found: list[Ints] = []
        for number, rows in enumerate(np.split(order, np.arange(_BLOCK, len(order), _BLOCK))):
            block = ours[rows]
            near = np.flatnonzero((block.max(axis=0)[:, None] >= theirs).all(axis=0))
            touching = sieve(rows[:, None], near)
            left = touching.any(axis=0)
            near, touching = near[left], touching.compress(left, axis=1)
            for side, other in zip(block.T, theirs[:, near], strict=True):
                touching &= side[:, None] >= other
            i, j = np.divmod(np.flatnonzero(touching), len(near))
            found.append(np.array([rows[i], near[j]]))
            if sum(pairs.shape[1] for pairs in found) > 100_000 or number % 32 == 31 or rows[-1] == order[-1]:
                i, j = np.hstack(found)
                yield i, j
                found = []


def _spatial_directions(dimension: int) -> Floats:
    """The axes, then the diagonals of faces, and in three dimensions all small whole vectors, up to sign."""
    axes = np.eye(dimension)
    pairs = combinations(range(dimension), 2) if dimension <= 8 else ()
    vectors = [*axes, *(axes[i] + sign * axes[j] for i, j in pairs for sign in (1, -1))]
    if dimension == 3:
        for vector in product(range(-2, 3), repeat=3):
            if vector > (0, 0, 0) and np.gcd.reduce(vector) == 1 and np.abs(vector).sum() > 2:
                vectors.append(np.array(vector, dtype=float))
    return np.array(vectors) / np.linalg.norm(vectors, axis=1)[:, None]
