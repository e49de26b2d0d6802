"""Colouring the edges of a multigraph, so that the edges of one colour can transmit together."""

from collections import defaultdict
from collections.abc import Hashable, Sequence


def colour_edges(edges: Sequence[tuple[Hashable, Hashable]], palette: int) -> list[int]:
    """Colours from 0 that differ at each node, using more than `palette` only when Shannon's recolouring fails.

    With greatest degree Δ, that cannot happen from ⌊3Δ/2⌋ colours on (Shannon), or in a bipartite graph from Δ (König).
    """
    state = _Colouring(edges, palette)
    for edge in range(len(edges)):
        while not state.insert(edge):
            state.all = state.all * 2 + 1
    return state.colours


def first_fit(needs: Sequence[int], conflicts: Sequence[Sequence[int]]) -> list[list[int]]:
    """For each item, its `needs` lowest colours that no conflicting item has taken before it."""
    taken, result = [0] * len(needs), []
    for item, need in enumerate(needs):
        blocked = 0
        for other in conflicts[item]:
            blocked |= taken[other]
        colours = []
        for _ in range(need):
            colours.append(_lowest(~(blocked | taken[item])))
            taken[item] |= 1 << colours[-1]
        result.append(colours)
    return result


def split_by_direction(arcs: Sequence[tuple[int, int]]) -> list[int]:
    """Up to three classes for arcs of which at most one leaves each node, so that in none a node sends and receives.

    Each sender gets a class other than its receiver's. Two classes do, except for one node of each odd cycle.
    """
    successor = dict(arcs)
    classes: dict[int, int] = {}
    for node in successor:
        walk: dict[int, None] = {}
        while node in successor and node not in classes and node not in walk:
            walk[node] = None
            node = successor[node]
        for sender in reversed(walk):
            classes[sender] = int(classes.get(successor[sender]) == 0)
        if node in walk and classes[node] == 0:  # the cycle's last node took class 0 before this one had a class
            classes[next(reversed(walk))] = 2
    return [classes[sender] for sender, _ in arcs]


class _Colouring:
    """Sets of colours are the bits of integers."""

    def __init__(self, edges: Sequence[tuple[Hashable, Hashable]], palette: int) -> None:
        self.edges, self.colours, self.all = edges, [-1] * len(edges), (1 << palette) - 1
        self.used: dict[Hashable, int] = defaultdict(int)
        self.at: dict[Hashable, dict[int, int]] = defaultdict(dict)

    def insert(self, edge: int) -> bool:
        x, y = self.edges[edge]
        free_x, free_y = self.all & ~self.used[x], self.all & ~self.used[y]
        if free_x & free_y:
            self._paint(edge, _lowest(free_x & free_y))
            return True
        if not free_x or not free_y:
            return False
        a, b = _lowest(free_x), _lowest(free_y)
        if self._swap(y, a, b, avoid=x):
            self._paint(edge, a)
            return True
        # Shannon's step: the colour a is on an edge from y to z, and two of x, y and z lack a common colour.
        third = self.at[y][a]
        z = self._other(third, y)
        free_z = self.all & ~self.used[z]
        if free_z & free_y:
            b = _lowest(free_z & free_y)
        elif free_z & free_x:
            c = _lowest(free_z & free_x)
            if self._swap(y, c, b, avoid=x):
                self._paint(edge, c)
                return True
            self._swap(z, b, c, avoid=y)  # the chain from y ends at x, so the one from z meets neither
        else:
            return False
        self._erase(third)
        self._paint(third, b)
        self._paint(edge, a)
        return True

    def _swap(self, node: Hashable, present: int, absent: int, avoid: Hashable) -> bool:
        """Exchange two colours along the Kempe chain that starts at `node`, unless it ends at `avoid`."""
        chain = []
        while present in self.at[node]:
            chain.append((self.at[node][present], absent))
            node = self._other(chain[-1][0], node)
            present, absent = absent, present
        if node == avoid:
            return False
        for edge, _ in chain:
            self._erase(edge)
        for edge, colour in chain:
            self._paint(edge, colour)
        return True

    def _other(self, edge: int, node: Hashable) -> Hashable:
        a, b = self.edges[edge]
        return b if a == node else a

    def _paint(self, edge: int, colour: int) -> None:
        self.colours[edge] = colour
        for node in self.edges[edge]:
            self.used[node] |= 1 << colour
            self.at[node][colour] = edge

    def _erase(self, edge: int) -> None:
        for node in self.edges[edge]:
            self.used[node] ^= 1 << self.colours[edge]
            del self.at[node][self.colours[edge]]


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1
