"""Koskinen's utility metrics, as the methods compute them. The verifier has its own."""

import numpy as np
from scipy.sparse import csr_array

from relayopt.arrays import Floats, Ints
from relayopt.network.clusters import component_labels
from relayopt.problem.links import Nodes
from relayopt.problem.problem import Problem
from relayopt.problem.solution import Placement


class Utility:
    """What it is worth to join the groups into which `labels`, counted from 0, divides the terminals.

    A set of groups has a value: its terminals, their square, or the traffic among them. The utility of a network is
    the sum of its sets' values if `additive`, and otherwise the largest. Without a budget the metric is `largest`.
    """

    def __init__(self, problem: Problem, labels: Ints) -> None:
        self.name = problem.utility or "largest"
        self.additive = self.name in ("pairs", "traffic")
        self.sizes: Floats = np.bincount(labels).astype(float)
        self.count = len(self.sizes)
        self.traffic: Floats | None = None  # both ways between two groups; the diagonal is unused
        self._inside = self.sizes if self.name == "largest" else self.sizes**2
        if self.name == "traffic":
            assert problem.traffic is not None
            members = csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
            flows = members @ (members @ (problem.traffic * ~np.eye(len(labels), dtype=bool))).T
            self._inside = flows.diagonal().copy()
            self.traffic = flows + flows.T
            np.fill_diagonal(self.traffic, 0)

    @property
    def base(self) -> float:
        """The utility while no groups are joined."""
        return float(self._inside.sum() if self.additive else self._inside.max())

    def gains(self, sets: Ints) -> Floats:
        """What joining each row's distinct groups adds, if `additive`; otherwise the terminals that the row holds.

        Rows are padded with -1. The latter figure ranks rows as the increase of the largest cluster does, and it
        also breaks the ties among those that leave the largest cluster unchanged.
        """
        present = sets >= 0
        if self.traffic is not None:
            both = present[:, :, None] & present[:, None, :]
            return (self.traffic[sets[:, :, None], sets[:, None, :]] * both).sum(axis=(1, 2)) / 2
        sizes = self.sizes[sets] * present
        return sizes.sum(axis=1) ** 2 - (sizes**2).sum(axis=1) if self.additive else sizes.sum(axis=1)

    def join(self, kept: int, other: int) -> None:
        """Move one group into another. `base` still refers to the groups as they were."""
        self.sizes = self.sizes.copy() if self.sizes is self._inside else self.sizes
        self.sizes[kept] += self.sizes[other]
        self.sizes[other] = 0
        if self.traffic is not None:
            self.traffic[kept] += self.traffic[other]
            self.traffic[:, kept] += self.traffic[:, other]
            self.traffic[kept, kept] = self.traffic[other] = self.traffic[:, other] = 0

    def from_gain(self, gain: float) -> float:
        """The utility of disjoint sets whose `gains` have that sum, or if not `additive` that maximum."""
        if self.additive:
            return self.base + gain
        return max(self.base, gain if self.name == "largest" else gain**2)


def placement_utility(problem: Problem, placement: Placement) -> float:
    """The utility that a placement gives."""
    nodes = Nodes(problem, placement.relays, placement.sites)
    groups = component_labels(len(nodes), nodes.links())[: problem.size]
    return Utility(problem, np.unique(groups, return_inverse=True)[1]).base
