"""The method `exact` for k > 1."""

import numpy as np

from relayopt.exact.tolerant_plane import in_plane
from relayopt.exact.tolerant_sites import on_lattice, on_sites
from relayopt.exact.warm_up import warmed_up
from relayopt.network.cuts import FlowNetwork, deciding_pairs
from relayopt.network.moats import moat_bound
from relayopt.problem.links import Nodes
from relayopt.problem.problem import Problem
from relayopt.problem.solution import Placement
from relayopt.problem.spaces import Plane, Sites
from relayopt.solvers.run import Run, Stopped


def fewest_tolerant_relays(problem: Problem, run: Run, target: int | None = None) -> Placement:
    """The cheapest k-connected placement found, with a bound for the problem's whole space.

    With a `target`, the search ends as soon as it is known whether that cost can be met.
    """
    run = warmed_up(run) if target is None else run
    if _needs_no_relays(problem, run):
        return Placement(np.empty((0, problem.dimension)), () if isinstance(problem.space, Sites) else None)
    bound = max(1, moat_bound(problem))
    try:
        if isinstance(problem.space, Sites):
            return on_sites(problem, run, bound, target)
        if target is not None and bound > target:
            return Placement(None, lower_bound=bound)
        if isinstance(problem.space, Plane):
            return in_plane(problem, run, bound, target)
        return on_lattice(problem, run, bound, target)
    except Stopped:
        bound = 0 if isinstance(problem.space, Sites) else bound
        return Placement(None, lower_bound=bound, notes=("The search was stopped before it had a placement.",))


def _needs_no_relays(problem: Problem, run: Run) -> bool:
    """Whether the terminals alone are k-connected."""
    vertex = problem.connectivity == "vertex"
    network = FlowNetwork(problem.size, Nodes(problem).links(), check=run.check)
    pairs = deciding_pairs(problem.size, problem.k, vertex)
    return next(network.short_pairs(pairs, problem.k, 1, 1 if vertex else np.inf), None) is None
