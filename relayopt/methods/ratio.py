"""A solution's distance from the optimum of its own space."""

import math

from relayopt.problem.solution import Solution


def quotient(numerator: float, denominator: float) -> float:
    """A quotient in which 0/0 is 1 and n/0 is infinite."""
    if math.isclose(numerator, denominator, rel_tol=1e-12):
        return 1.0
    return numerator / denominator if denominator else math.inf


def ratio_interval(solution: Solution, reference: Solution) -> tuple[float, float] | None:
    """Bounds on cost / optimum, or with a budget on utility / optimum. They are equal if the optimum is proven.

    `reference` must be for the same problem. It gives the best known value and the bound on the optimum.
    """
    if not solution.found:
        return None
    if solution.utility is not None:
        best = max(solution.utility, reference.utility or 0)
        bound = math.inf if reference.upper_bound is None else reference.upper_bound
        return quotient(solution.utility, bound), quotient(solution.utility, best)
    cost = solution.cost or 0
    best = cost if reference.cost is None else min(cost, reference.cost)
    return quotient(cost, best), quotient(cost, reference.lower_bound)
