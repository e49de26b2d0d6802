"""The method `exact`: it hands each kind of problem to its own engine."""

from importlib import import_module

from relayopt.problem.problem import Problem
from relayopt.problem.solution import Placement
from relayopt.problem.spaces import Plane
from relayopt.solvers.run import Run


def solve_exact(problem: Problem, run: Run) -> Placement:
    """The best placement found in the time allowed, with a valid bound."""
    if problem.utility == "connectivity":
        module, function = "highest_k", "highest_k"
    elif problem.budget is not None:
        module, function = "budget", "most_utility"
    elif problem.k > 1:
        module, function = "tolerant", "fewest_tolerant_relays"
    elif isinstance(problem.space, Plane):
        module, function = "plane", "connect_in_plane"
    else:
        module, function = "sites", "connect_on_sites"
    return getattr(import_module(f"relayopt.exact.{module}"), function)(problem, run)
