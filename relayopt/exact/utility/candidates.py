"""Finite stand-ins for the plane: good points to place relays on, and cells that relax the problem."""

import math

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.spatial import KDTree

from relayopt.arrays import Floats, Ints
from relayopt.geometry.metrics import MINKOWSKI_P, distance
from relayopt.geometry.segments import spread
from relayopt.heuristics.chains import straight_counts
from relayopt.network.site_graph import SiteGraph, build_site_graph
from relayopt.problem.links import TOLERANCE
from relayopt.problem.problem import Problem
from relayopt.problem.spaces import Sites
from relayopt.solvers.run import Run

_MOST_POINTS = 4000
_MOST_CELLS = 12_000
_MOST_LINKS = 1_500_000
_NEAREST = 12


def candidate_graph(problem: Problem, labels: Ints, known: list[Floats]) -> SiteGraph:
    """The problem on sites: the `known` points, chains between near clusters, and where their ranges' circles cross."""
    assert problem.budget is not None
    terminals, step = problem.terminals, problem.relay_range
    k = list(range(1, min(problem.size, _NEAREST) + 1))
    near = KDTree(terminals).query(terminals, k=k, p=MINKOWSKI_P[problem.metric])[1]
    pairs = np.unique(np.sort([np.arange(problem.size).repeat(len(k)), near.ravel()], axis=0).T, axis=0)
    pairs = pairs[labels[pairs[:, 0]] != labels[pairs[:, 1]]]
    needs = straight_counts(problem, pairs[:, 0], pairs[:, 1])
    order = np.argsort(needs, kind="stable")
    order = order[(needs[order] <= problem.budget) & (np.cumsum(3 * needs[order]) <= _MOST_POINTS)]
    (starts, ends), counts = terminals[pairs[order].T], needs[order].astype(np.int64)
    first, last = np.minimum(problem.ranges, step)[pairs[order].T]
    chains, pair = spread(starts, ends, first, last, step, counts)
    points = [*known, chains]
    if problem.dimension == 2 and problem.metric == "l2":
        # Each relay of a chain, pushed to either side as far as the hops before and after it allow.
        before = np.arange(len(pair)) - np.searchsorted(pair, pair)
        radii = first[pair] + before * step, last[pair] + (counts[pair] - 1 - before) * step
        points += _crossings(starts[pair], ends[pair], *radii)
    return build_site_graph(problem.replace(space=Sites(np.unique(np.vstack(points), axis=0))))


def _crossings(a: Floats, b: Floats, radius_a: Floats, radius_b: Floats) -> list[Floats]:
    length = distance(a, b)
    along = (length**2 + radius_a**2 - radius_b**2) / (2 * length**2)
    aside = np.sqrt(np.maximum((radius_a / length) ** 2 - along**2, 0))
    foot, normal = a + along[:, None] * (b - a), aside[:, None] * (b - a)[:, ::-1] * [-1, 1]
    return [foot + normal, foot - normal]


def relaxed_graph(problem: Problem, labels: Ints, parts: int, run: Run) -> csr_array | None:
    """Clusters, then cubic cells of 1 / `parts` of the relay range that link wherever any of their points could.

    Every placement in the plane maps to one here that is no worse, because moving relays into the terminals'
    bounding box lengthens no link. It is None if there would be too many cells or links.
    """
    pitch, dimension, p = problem.relay_range / parts, problem.dimension, MINKOWSKI_P[problem.metric]
    points = (problem.terminals - problem.terminals.min(axis=0)) / pitch
    sides = np.floor(points.max(axis=0)) + 1
    if sides.prod() > _MOST_CELLS or sides.prod() * np.minimum(sides, 2 * parts + 3).prod() > 2 * _MOST_LINKS:
        return None
    if problem.size * np.minimum(sides, 2 * parts + 3).prod() > _MOST_LINKS:
        return None
    centres = np.indices(sides.astype(int)).reshape(dimension, -1).T + 0.5
    tree, slack = KDTree(centres), 1 + 2 * TOLERANCE
    corner = math.pow(dimension, 1 / p)
    a, b = tree.query_pairs(parts * slack + corner * slack, p=p, output_type="ndarray").T
    close = np.linalg.norm(np.maximum(np.abs(centres[a] - centres[b]) - 1, 0), ord=p, axis=1) <= parts * slack
    cells = csr_array((np.ones(close.sum(), dtype=bool), (a[close], b[close])), (len(centres), len(centres)))
    run.check()
    near = KDTree(points).sparse_distance_matrix(tree, parts * slack + corner, p=p, output_type="ndarray")
    a, b = near["i"], near["j"]
    gaps = np.linalg.norm(np.maximum(np.abs(points[a] - centres[b]) - 0.5, 0), ord=p, axis=1)
    close = gaps <= np.minimum(problem.ranges[a], problem.relay_range) / pitch * slack + 1e-10
    touch = csr_array(
        (np.ones(close.sum(), dtype=bool), (labels[a[close]], b[close])), (labels.max() + 1, len(centres))
    )
    return block_array([[None, touch], [touch.T, cells + cells.T]], format="csr")
