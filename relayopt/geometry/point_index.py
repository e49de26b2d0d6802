"""Range searches among points that keep being added."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from relayopt.arrays import Floats, Ints

_RECENT = 400  # points that are scanned one by one before the tree is rebuilt


def with_room(array: np.ndarray, rows: int) -> np.ndarray:
    """The array, or a longer copy with at least that many rows. Doubling makes appending take constant time."""
    return array if rows <= len(array) else np.resize(array, (2 * rows, *array.shape[1:]))


class PointIndex:
    """Points numbered in order of arrival, under the Euclidean distance."""

    def __init__(self, points: Floats) -> None:
        self._points, self._count = np.array(points), len(points)
        self._tree = KDTree(points)

    @property
    def points(self) -> Floats:
        return self._points[: self._count]

    def add(self, points: Floats) -> Ints:
        """Append points, and return their numbers."""
        numbers = np.arange(self._count, self._count + len(points))
        self._count += len(points)
        self._points = with_room(self._points, self._count)
        self._points[numbers] = points
        if self._count - self._tree.n > _RECENT:
            self._tree = KDTree(self.points, balanced_tree=False, compact_nodes=False)
        return numbers

    def near(self, centres: Floats, radius: float) -> tuple[Ints, Ints]:
        """The pairs of a centre's row and a point's number that lie within the radius, or a hair beyond it."""
        radius *= 1 + 1e-6
        lists = self._tree.query_ball_point(centres, radius, return_sorted=False)
        rows = np.arange(len(centres)).repeat([len(found) for found in lists])
        numbers = np.fromiter(chain.from_iterable(lists), dtype=np.int64, count=len(rows))
        more_rows, recent = np.nonzero(cdist(centres, self.points[self._tree.n :]) <= radius)
        return np.concatenate([rows, more_rows]), np.concatenate([numbers, recent + self._tree.n])
