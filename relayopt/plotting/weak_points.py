"""The nodes and links that a network cannot afford to lose."""

import numpy as np

from relayopt.arrays import Bools, Ints


def weak_points(links: Ints, needed: int) -> tuple[Ints, Bools]:
    """The nodes, and which of the links, whose loss would part two of the first `needed` nodes that are connected."""
    import networkx as nx

    pairs = [(a, b) for a, b in links.tolist()]
    graph = nx.Graph(pairs)
    # A node lies on a path between two needed nodes just if it shares a block with a hub joined to them all.
    graph.add_edges_from((-1, node) for node in range(needed))
    useful = set().union(*(block for block in nx.biconnected_components(graph) if -1 in block))
    graph.remove_nodes_from([-1, *(set(graph) - useful)])
    bridges = {frozenset(block) for block in nx.biconnected_components(graph) if len(block) == 2}
    nodes = np.array(sorted(nx.articulation_points(graph)), dtype=np.int64)
    return nodes, np.array([frozenset(pair) in bridges for pair in pairs], dtype=bool)
