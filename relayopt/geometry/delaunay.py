"""Delaunay triangulations that accept any points."""

from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay

from relayopt.arrays import Floats, Ints

_FLAT = 1e-8  # a thinner spread, as a share of the widest, counts as no dimension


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


def simplex_edges(simplices: Ints) -> Ints:
    """Each edge once, as rows (i, j) with i < j."""
    low, high = np.sort(simplices, axis=1)[:, list(combinations(range(simplices.shape[1]), 2))].reshape(-1, 2).T
    size = int(high.max(initial=0)) + 1
    return np.column_stack(np.divmod(np.unique(low.astype(np.int64) * size + high), size))
