"""Euclidean Steiner trees in any dimension: minimal for a few points, and by local improvement for more."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from relayopt.arrays import Floats, Ints
from relayopt.geometry.metrics import distance
from relayopt.geometry.triangles import fermat_points

EXACT_POINTS = 10
PRECISION = 1e-5  # the share by which a tree called minimal may exceed the shortest
_BATCH = 2000
_DEGREE = 4  # neighbours of a point among which the sharpest corner is sought


@dataclass(frozen=True, eq=False)
class SteinerTree:
    """The given points, Steiner points after them, and edges among all."""

    points: Floats
    edges: Ints
    minimal: bool = False

    @property
    def length(self) -> float:
        return float(distance(*self.points[self.edges.T]).sum())


def shorten(points: Floats, spanning: Ints, expired: Callable[[], bool]) -> SteinerTree:
    """From a minimum spanning tree of distinct points, cut corners under 120 degrees and relax the Steiner points."""
    n, tree = len(points), SteinerTree(points, spanning)
    for _ in range(6):
        if expired() or (cut := _cut_corners(tree, n)) is None:
            break
        tree = _drop_collapsed(_relax(cut, n, expired), n)
    return tree


def minimal_tree(points: Floats, known: SteinerTree, expired: Callable[[], bool]) -> SteinerTree:
    """Smith's branch and bound over full topologies, for at least three distinct points around the origin.

    A topology grows by hanging the next point on one of its edges. That never shortens it, so one that is no shorter
    than the best tree is dropped. Every tree is a full topology in which some edges may have no length.
    """
    n, order = len(points), _farthest_first(points)
    best, proven = known, True
    stack = [np.array([[[order[0], n], [order[1], n], [order[2], n]]])]
    while stack:
        if expired():
            return best
        topologies = stack.pop()
        placed = (topologies.shape[1] + 3) // 2
        if placed < n:
            alive = _solve(points, topologies, best.length, 25)[0]
            grown = _hang(topologies[alive], order[placed], n + placed - 2)
            stack += [grown[start : start + _BATCH] for start in range(0, len(grown), _BATCH)]
        else:
            alive, shortest = _solve(points, topologies, best.length, 3000)
            best, proven = shortest or best, proven and not len(alive)
    best = _drop_collapsed(best, n)
    return SteinerTree(best.points, best.edges, proven)


def _farthest_first(points: Floats) -> list[int]:
    lengths = distance(points[:, None], points)
    order = [int(lengths.max(axis=1).argmax())]
    while len(order) < len(points):
        order.append(int(lengths[order].min(axis=0).argmax()))
    return order


def _hang(topologies: Ints, point: int, steiner: int) -> Ints:
    count, edges = topologies.shape[:2]
    grown = np.concatenate([topologies.repeat(edges, axis=0), np.full((count * edges, 2, 2), steiner)], axis=1)
    rows, split = np.arange(len(grown)), np.tile(np.arange(edges), count)
    grown[:, -1, 0], grown[:, -2, 0] = point, grown[rows, split, 0]
    grown[rows, split, 0] = steiner
    return grown


def _solve(points: Floats, topologies: Ints, cutoff: float, rounds: int) -> tuple[Ints, SteinerTree | None]:
    """The topologies that may still beat the cutoff after some rounds, and the best whole tree found below it.

    Each round minimizes the squared edges, weighted by the inverse of their last lengths. The weighted edges then
    balance at every Steiner point, so scaled to at most unit length they are a dual solution: a lower bound.
    """
    n, steiners = len(points), (topologies.shape[1] - 1) // 2
    ends = np.eye(n + steiners)[topologies]
    incidence = ends[:, :, 0] - ends[:, :, 1]
    free, fixed = incidence[:, :, n:], incidence[:, :, :n] @ points
    alive, weights = np.arange(len(topologies)), np.ones((*topologies.shape[:2], 1))
    shortest, floor = None, 1e-8 * cutoff
    for _ in range(rounds):
        weighted = (free * weights).transpose(0, 2, 1)
        positions = -np.linalg.solve(weighted @ free, weighted @ fixed)
        vectors = free @ positions + fixed
        lengths = np.linalg.norm(vectors, axis=2, keepdims=True)
        totals = lengths.sum(axis=(1, 2))
        if steiners == n - 2 and totals[row := totals.argmin()] < cutoff:
            shortest, cutoff = SteinerTree(np.vstack([points, positions[row]]), topologies[alive[row]]), totals[row]
        bounds = (weights * lengths**2).sum(axis=(1, 2)) / (weights * lengths).max(axis=(1, 2))
        keep = bounds < cutoff * (1 - PRECISION)
        alive, free, fixed, weights = alive[keep], free[keep], fixed[keep], 1 / np.maximum(lengths[keep], floor)
        if not len(alive):
            break
    return alive, shortest


def _cut_corners(tree: SteinerTree, n: int) -> SteinerTree | None:
    """A Steiner point in as many sharp corners at given points as share no edge, the largest saving first."""
    hubs, ends = np.vstack([tree.edges, tree.edges[:, ::-1]]).T
    order = np.argsort(hubs, kind="stable")
    order = order[hubs[order] < n]
    first = np.concatenate([order[:-step] for step in range(1, _DEGREE + 1)])
    second = np.concatenate([order[step:] for step in range(1, _DEGREE + 1)])
    first, second = (part[hubs[first] == hubs[second]] for part in (first, second))
    corners = tree.points[np.column_stack([hubs[first], ends[first], ends[second]])]
    centres, sharp = fermat_points(corners)
    saving = distance(corners, corners[:, :1]).sum(axis=1) - distance(corners, centres[:, None]).sum(axis=1)
    rows = np.flatnonzero(sharp)[np.argsort(-saving[sharp])]
    size, used, chosen = len(tree.edges), set[int](), []
    for row, one, other in zip(
        rows.tolist(), (first[rows] % size).tolist(), (second[rows] % size).tolist(), strict=True
    ):
        if one not in used and other not in used:
            used |= {one, other}
            chosen.append(row)
    if not chosen:
        return None
    new = len(tree.points) + np.arange(len(chosen))
    spokes = [np.column_stack([end[chosen], new]) for end in (hubs[first], ends[first], ends[second])]
    edges = np.vstack([np.delete(tree.edges, list(used), axis=0), *spokes])
    return SteinerTree(np.vstack([tree.points, centres[chosen]]), edges)


def _relax(tree: SteinerTree, n: int, expired: Callable[[], bool]) -> SteinerTree:
    """The rounds of `_solve` on one large, sparse topology."""
    size = len(tree.edges)
    signs = np.tile([1.0, -1.0], size)
    incidence = csr_array((signs, tree.edges.ravel(), np.arange(0, 2 * size + 1, 2)), (size, len(tree.points)))
    free, points = incidence[:, n:], tree.points.copy()
    floor = 1e-7 * np.median(np.linalg.norm(incidence @ points, axis=1))
    for _ in range(30):
        if expired():
            break
        vectors = incidence @ points
        weighted = free.T * (1 / np.maximum(np.linalg.norm(vectors, axis=1), floor))
        points[n:] -= splu((weighted @ free).tocsc(), permc_spec="MMD_AT_PLUS_A").solve(weighted @ vectors)
    return SteinerTree(points, tree.edges)


def _drop_collapsed(tree: SteinerTree, n: int) -> SteinerTree:
    """Merge a Steiner point into a given point next to it wherever the tree gets no longer."""
    hubs, ends = np.vstack([tree.edges, tree.edges[:, ::-1]]).T
    order = np.argsort(hubs, kind="stable")
    around = ends[order[hubs[order] >= n]].reshape(-1, 3)
    corners = tree.points[around]
    merged = np.where(around < n, distance(corners[:, :, None], corners[:, None]).sum(axis=2), np.inf)
    collapsed = merged.min(axis=1) <= distance(corners, tree.points[n:, None]).sum(axis=1) * (1 + 1e-12)
    kept = np.concatenate([np.ones(n, dtype=bool), ~collapsed])
    number = np.cumsum(kept) - 1
    number[~kept] = around[collapsed, merged[collapsed].argmin(axis=1)]
    edges = number[tree.edges]
    return SteinerTree(tree.points[kept], edges[edges[:, 0] != edges[:, 1]])
