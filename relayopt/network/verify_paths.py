"""The verifier's own path counting. Methods must not use it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow
from scipy.spatial import KDTree

from relayopt.arrays import Ints
from relayopt.problem.links import Nodes

_NEAREST = 10


@dataclass(frozen=True)
class WeakPair:
    """Two nodes, and a smallest set of nodes and links whose loss separates them."""

    a: int
    b: int
    nodes: tuple[int, ...] = ()
    links: tuple[tuple[int, int], ...] = ()


def reachable_groups(nodes: Nodes) -> Ints:
    """A label for each node, equal for nodes that some path joins."""
    return _groups(len(nodes), *nodes.links().T)


def weakest_pair(nodes: Nodes, k: int) -> WeakPair | None:
    """Two nodes that need k disjoint paths and lack them, if there are any."""
    problem = nodes.problem
    needed = len(nodes) if problem.full else problem.size
    if (apart := np.flatnonzero(~_reached_from_first(nodes)[:needed])).size:
        return WeakPair(0, int(apart[0]))
    if k == 1:
        return None
    size = len(nodes)
    split = problem.connectivity == "vertex"
    network = _flow_network(nodes, split)
    # A cut of fewer than k members misses one of any k nodes, and separates that one from some other node.
    for a in range(min(k, needed) if split else 1):
        for b in range(a + 1, needed):
            source = a + size * split
            flow = maximum_flow(network, source, b)
            if flow.flow_value < k:
                return _cut(network, flow.flow, source, size, WeakPair(a, b))
    return None


def highest_connectivity(nodes: Nodes) -> int:
    """The largest k that the nodes meet; 0 when there is no pair to connect."""
    if (len(nodes) if nodes.problem.full else nodes.problem.size) < 2:
        return 0
    k = int(np.bincount(nodes.links().ravel(), minlength=1)[0])
    while k and (weak := weakest_pair(nodes, k)):
        k = len(weak.nodes) + len(weak.links)
    return k


def _groups(size: int, a: Ints, b: Ints) -> Ints:
    return connected_components(csr_array((np.ones(len(a), dtype=bool), (a, b)), shape=(size, size)), directed=False)[1]


def _reached_from_first(nodes: Nodes) -> np.ndarray:
    """Dense networks have too many links to list, so near neighbours form groups and the search runs over those."""
    if len(nodes) <= 1000 or nodes.problem.listed_links is not None:
        groups = reachable_groups(nodes)
        return groups == groups[0]
    points, radius, p = nodes.search_space
    a = np.arange(len(points)).repeat(_NEAREST)
    b = KDTree(points).query(points, k=_NEAREST, p=p)[1].ravel()
    linked = nodes.linked(a, b)
    groups = _groups(len(nodes), a[linked], b[linked])
    reached = newest = groups == groups[0]
    while newest.any() and not reached.all():
        inner, outer = np.flatnonzero(newest), np.flatnonzero(~reached)
        near = KDTree(points[inner]).sparse_distance_matrix(KDTree(points[outer]), radius, p=p, output_type="ndarray")
        a, b = inner[near["i"]], outer[near["j"]]
        newest = np.isin(groups, groups[b[nodes.linked(a, b)]])
        reached = reached | newest
    return reached


def _flow_network(nodes: Nodes, split: bool) -> csr_array:
    """Unit arcs. With `split`, a path enters node v at v and leaves it at v + len(nodes)."""
    size = len(nodes)
    a, b = nodes.links().T
    tails, heads = np.concatenate([a, b]), np.concatenate([b, a])
    if split:
        own = np.arange(size)
        tails, heads = np.concatenate([tails + size, own]), np.concatenate([heads, own + size])
    order = size * (1 + split)
    ends = tails.astype(np.int32), heads.astype(np.int32)
    return csr_array((np.ones(len(tails), dtype=np.int32), ends), shape=(order, order))


def _cut(network: csr_array, flow: csr_array, source: int, size: int, pair: WeakPair) -> WeakPair:
    near = np.zeros(network.shape[0], dtype=bool)
    near[breadth_first_order((network - flow) > 0, source, return_predecessors=False)] = True
    tails, heads = network.nonzero()
    crossing = near[tails] & ~near[heads]
    arcs = [(int(u) % size, int(v) % size) for u, v in zip(tails[crossing], heads[crossing], strict=True)]
    if network.shape[0] == size:
        return WeakPair(pair.a, pair.b, links=tuple(arcs))
    # Losing either end of a link cuts it too, so only the direct link has to be named as a link.
    direct = tuple(arc for arc in arcs if arc == (pair.a, pair.b))
    inner = tuple(u if v == pair.b else v for u, v in arcs if (u, v) != (pair.a, pair.b))
    return WeakPair(pair.a, pair.b, inner, direct)
