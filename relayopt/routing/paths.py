"""Shortest paths, and flows taken apart into paths."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from relayopt.arrays import Floats, Ints
from relayopt.formulations.routing_data import RoutingData


class Graph:
    """The links, ready for searches under changing lengths. A length of zero is still a link."""

    def __init__(self, data: RoutingData) -> None:
        self._data = data
        size, numbers = data.node_count, np.arange(1, len(data.tails) + 1)
        self._forward = csr_array((numbers, (data.tails, data.heads)), shape=(size, size))
        self._backward = csr_array(self._forward.T)
        self._orders = self._forward.data - 1, self._backward.data - 1
        self._link = {
            pair: link for link, pair in enumerate(zip(data.tails.tolist(), data.heads.tolist(), strict=True))
        }

    def shortest_flows(self, lengths: Floats, sources: Ints, sinks: Ints) -> Floats:
        """All of each commodity on one shortest path."""
        flows = np.zeros((len(sources), len(lengths)))
        self._forward.data = lengths[self._orders[0]]
        for source in np.unique(sources):
            before = dijkstra(self._forward, indices=source, return_predecessors=True)[1].tolist()
            for commodity in np.flatnonzero(sources == source):
                node = int(sinks[commodity])
                while node != source:
                    flows[commodity, self._link[before[node], node]] = 1
                    node = before[node]
        return flows

    def through(self, lengths: Floats, source: int, sink: int) -> tuple[float, Floats]:
        """The distance from source to sink, and for each link the length of the shortest walk that takes it."""
        self._forward.data, self._backward.data = lengths[self._orders[0]], lengths[self._orders[1]]
        there, onward = dijkstra(self._forward, indices=source), dijkstra(self._backward, indices=sink)
        return float(there[sink]), there[self._data.tails] + lengths + onward[self._data.heads]


def take_paths(
    tails: Ints, heads: Ints, flow: Floats, source: int, sink: int, amount: float = 1.0
) -> list[tuple[list[int], float]]:
    """Remove up to `amount` on simple paths from a flow out of `source`, and return each path's links and share.

    Each walk goes back from the sink along the fullest links. Cycles and a solver's stray flow are dropped.
    """
    into = defaultdict(list)
    for link in np.flatnonzero(flow > 1e-12 * amount).tolist():
        into[int(heads[link])].append(link)
    paths, left = [], amount
    while left > 1e-10 * amount and into[sink]:
        node, walk, seen = sink, [], {sink: 0}
        while node != source and into[node]:
            walk.append(max(into[node], key=flow.__getitem__))
            node = int(tails[walk[-1]])
            if node in seen:
                break
            seen[node] = len(walk)
        if node != source:
            walk = walk[seen[node] :] or walk[-1:]
        taken = float(flow[walk].min())
        if node == source:
            taken = min(taken, left)
            left -= taken
            paths.append((walk[::-1], taken / amount))
        flow[walk] -= taken
        for link in walk:
            if flow[link] <= 1e-12 * amount:
                into[int(heads[link])].remove(link)
    return paths


def clean_flows(
    data: RoutingData, flows: Floats, least: float, owners: Ints | None = None, amounts: Floats | None = None
) -> Floats:
    """A solver's flows as exact unit flows without cycles, leaving out paths with a share below `least`.

    With `owners`, commodity c is `amounts[c]` of the flow in row `owners[c]`.
    """
    rest = np.array(flows)
    clean = np.zeros((len(data.peak), len(data.cost)))
    for commodity, (source, sink) in enumerate(zip(data.sources.tolist(), data.sinks.tolist(), strict=True)):
        row = rest[commodity if owners is None else owners[commodity]]
        paths = take_paths(data.tails, data.heads, row, source, sink, 1.0 if amounts is None else amounts[commodity])
        paths = [(links, share) for links, share in paths if share >= least]
        total = sum(share for _, share in paths)
        for links, share in paths:
            clean[commodity, links] += share / total
    if (lost := ~clean.any(axis=1)).any():  # traffic too small for the solver to see
        clean[lost] = Graph(data).shortest_flows(data.cost, data.sources[lost], data.sinks[lost])
    return np.minimum(clean, 1)
