"""Exact and heuristic relay placement, routing and power control for wireless networks.

The names in `__all__` are the public API. They are imported on first use, so that start-up stays fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relayopt.errors import InputError as InputError
    from relayopt.errors import SolverError as SolverError
    from relayopt.methods.solve import solve as solve
    from relayopt.network.verify import Verdict as Verdict
    from relayopt.network.verify import verify as verify
    from relayopt.problem.problem import Problem as Problem
    from relayopt.problem.solution import Solution as Solution
    from relayopt.problem.spaces import Grid as Grid
    from relayopt.problem.spaces import Hex as Hex
    from relayopt.problem.spaces import Plane as Plane
    from relayopt.problem.spaces import Sites as Sites

_HOMES = {
    "Grid": "problem.spaces",
    "Hex": "problem.spaces",
    "InputError": "errors",
    "Plane": "problem.spaces",
    "Problem": "problem.problem",
    "Sites": "problem.spaces",
    "Solution": "problem.solution",
    "SolverError": "errors",
    "Verdict": "network.verify",
    "solve": "methods.solve",
    "read": "io.read",
    "load": "io.store",
    "save": "io.store",
    "plot": "plotting.placement",
    "compare": "methods.compare",
    "robustness": "methods.robustness",
    "robustness_factor": "methods.robustness",
    "move": "methods.move",
    "route": "routing.route",
    "Network": "routing.network",
    "read_network": "io.network",
    "study": "studies.study",
    "generate": "problem.families",
    "random_waypoint": "problem.families",
    "build_model": "methods.models",
    "build_move_model": "methods.move_model",
    "Reconfiguration": "problem.reconfiguration",
    "budget_curve": "methods.budget_curve",
    "plot_budget_curve": "plotting.budget",
    "mst_bound_by_range": "heuristics.worst_case",
    "mst_bound_by_terminals": "heuristics.worst_case",
    "expected_relays_bound": "heuristics.worst_case",
    "RoutingPlan": "routing.plan",
    "solve_model": "methods.models",
    "cheapest_subgraph": "exact.subgraph",
    "verify": "network.verify",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'relayopt' has no attribute {name!r}")
    return getattr(import_module(f"relayopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
