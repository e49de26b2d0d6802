"""Delaunay triangulations that accept any points."""

from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay

from relayopt.arrays import Floats, Ints

_FLAT = 1e-8  # a thinner spread, as a share of the widest, counts as no dimension
_TILE = 2000  # points; beyond this Qhull's time per point grows


def delaunay_simplices(points: Floats) -> Ints:
    """The simplices of a triangulation within the line, plane or space that the points span.

    Of repeated points only one appears. Qhull loses points at large offsets and fails on flat input, so it gets
    centred principal coordinates; its joggle option settles cocircular points without slow merging.
    """
    order = np.lexsort(points.T)
    kept = order[np.concatenate([[True], (np.diff(points[order], axis=0) != 0).any(axis=1)])]
    if len(kept) == 1:
        return np.zeros((0, 2), dtype=np.int64)
    centred = points[kept] - points[0]
    centred -= centred.mean(axis=0)
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    flat = centred @ axes[spreads > _FLAT * spreads[0]].T / np.abs(centred).max()
    if flat.shape[1] == 1:
        line = kept[np.argsort(flat[:, 0])]
        return np.column_stack([line[:-1], line[1:]])
    if len(kept) <= flat.shape[1] + 1:
        return kept[None]
    return kept[Delaunay(flat, qhull_options="QJ Qbb").simplices]


def small_simplices(points: Floats, diameter: float) -> Ints:
    """The Delaunay simplices whose spheres are at most that wide, and possibly some other simplices.

    Such a simplex depends only on the points near it, so the points are triangulated in overlapping tiles.
    """
    along = points[:, np.ptp(points, axis=0).argmax()]
    cut = np.median(along)
    tiles = np.flatnonzero(along <= cut + diameter), np.flatnonzero(along >= cut - diameter)
    if len(points) <= _TILE or max(map(len, tiles)) > 0.7 * len(points):
        return delaunay_simplices(points)
    parts = [tile[small_simplices(points[tile], diameter)] for tile in tiles]
    parts = [part[(along[part.min(axis=1)] > cut) == side] for side, part in enumerate(parts)]
    return np.vstack([part for part in parts if part.shape[1] == max(other.shape[1] for other in parts)])


def simplex_edges(simplices: Ints) -> Ints:
    """Each edge once, as rows (i, j) with i < j."""
    low, high = np.sort(simplices, axis=1)[:, list(combinations(range(simplices.shape[1]), 2))].reshape(-1, 2).T
    size = int(high.max(initial=0)) + 1
    return np.column_stack(np.divmod(np.unique(low.astype(np.int64) * size + high), size))
