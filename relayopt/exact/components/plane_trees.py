"""Deciding with true balls whether a tree of relays exists in the plane."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from relayopt.arrays import Floats, Ints
from relayopt.exact.components.regions import Tree
from relayopt.geometry.embedding import Shape, embed, longest_links
from relayopt.problem.links import TOLERANCE, within_range
from relayopt.problem.problem import Problem

if TYPE_CHECKING:
    from relayopt.geometry.blocked_tree import TreeSpace

_REFUTING_STRETCH = 1 + 10 * TOLERANCE


class PlaneTrees:
    """Each tree is realised, refuted or left open. `stands` lists the terminals of each stand, padded with -1.

    Placements always avoid the forbidden polygons, but these refute a tree only once `heeds_polygons` is set.
    """

    def __init__(self, problem: Problem, stands: Ints) -> None:
        self._problem, self._stands = problem, stands
        self.heeds_polygons = False
        self._free: dict[Tree, tuple[Floats | None, bool]] = {}
        self._blocked: dict[Tree, tuple[Floats | None, bool]] = {}

    def refutes(self, tree: Tree) -> bool:
        return (self._among_polygons(tree) if self.heeds_polygons else self._in_the_open(tree))[1]

    def realise(self, tree: Tree) -> Floats | None:
        return self._among_polygons(tree)[0]

    def clearances(self) -> Floats:
        """At most each terminal's distance from the nearest forbidden polygon."""
        from shapely.errors import GEOSException

        try:
            return self._space.clearances(self._problem.terminals)
        except GEOSException:
            return np.zeros(self._problem.size)

    @cached_property
    def _space(self) -> "TreeSpace":
        from relayopt.geometry.blocked_tree import TreeSpace

        problem = self._problem
        return TreeSpace(problem.forbidden_area, problem.terminals, problem.relay_range, problem.metric, TOLERANCE)

    def _in_the_open(self, tree: Tree) -> tuple[Floats | None, bool]:
        if tree not in self._free:
            shape = self._shape(tree)
            try:
                positions, stretch = embed(shape)
            except (np.linalg.LinAlgError, ValueError):
                return None, False
            self._free[tree] = positions if _links_hold(shape, positions) else None, stretch > _REFUTING_STRETCH
        return self._free[tree]

    def _among_polygons(self, tree: Tree) -> tuple[Floats | None, bool]:
        positions, refuted = self._in_the_open(tree)
        problem = self._problem
        if refuted or not problem.forbidden or (positions is not None and not problem.forbids(positions).any()):
            return positions, refuted
        if tree not in self._blocked:
            self._blocked[tree] = None, False
            shape = self._shape(tree)
            for found in self._space.placements(shape) if problem.dimension == 2 else ():
                if found is None or (_links_hold(shape, found) and not problem.forbids(found).any()):
                    self._blocked[tree] = found, found is None
                    break
        return self._blocked[tree]

    def _shape(self, tree: Tree) -> Shape:
        problem, held = self._problem, self._stands[list(tree.stands)]
        terminals = held[held >= 0]
        reaches = np.minimum(problem.ranges[terminals], problem.relay_range)
        holders = np.nonzero(held >= 0)[0]
        return Shape(tree.parents, holders, problem.terminals[terminals], reaches, problem.relay_range, problem.metric)


def _links_hold(shape: Shape, positions: Floats) -> bool:
    lengths, limits = longest_links(shape, positions)
    return bool(within_range(lengths, limits, limits).all())
