"""Rows of the table of methods: Koskinen's and Chang's, and those for a budget."""

from relayopt.methods.method import Method
from relayopt.problem.problem import Problem

_KOSKINEN = "Koskinen et al."


def _joins(problem: Problem) -> bool:
    """Whether the aim is to join clusters: all of them, or the best that a budget allows."""
    return problem.k == 1 and problem.utility != "connectivity"


def _mst_accepts(problem: Problem) -> bool:
    if problem.space.name == "hex":
        return problem.k == 1 and problem.budget is None and not problem.forbidden
    return _joins(problem) and problem.space.name == "plane"


def _euclidean(problem: Problem) -> bool:
    return _joins(problem) and problem.space.name == "plane" and problem.metric == "l2"


def _greedy_accepts(problem: Problem) -> bool:
    return _euclidean(problem) and problem.dimension <= 3


def _steiner_accepts(problem: Problem) -> bool:
    return _euclidean(problem) and problem.budget is None and problem.equal_ranges and not problem.forbidden


def _tree_guarantee(problem: Problem | None) -> str:
    """A norm's MST number less one: the most points that can link to one centre and not to each other, less one."""
    if problem is None:
        return "4 × optimum (one range, Euclidean plane)"
    if problem.space.name != "plane" or problem.budget is not None or problem.forbidden or not problem.equal_ranges:
        return "none"
    if problem.dimension == 1:
        return "optimal"
    ratios = {("l2", 2): 4, ("l2", 3): 11, ("l1", 2): 3, ("linf", problem.dimension): 2**problem.dimension - 1}
    ratio = ratios.get((problem.metric, problem.dimension))
    return "none" if ratio is None else f"{ratio} × optimum"


ROWS: tuple[Method, ...] = (
    Method(
        "mst",
        "relayopt.heuristics.mst:mst",
        f"{_KOSKINEN}, section IV",
        "the plane, also with a budget, and cells without polygons; k = 1",
        _mst_accepts,
        _tree_guarantee,
    ),
    Method(
        "steiner-tree",
        "relayopt.heuristics.steiner_tree:steiner_tree",
        f"{_KOSKINEN}, section VIII",
        "the plane under l2, with one range and no polygons or budget; k = 1",
        _steiner_accepts,
    ),
    Method(
        "tessellation",
        "relayopt.heuristics.tessellation:tessellation",
        f"{_KOSKINEN}, section V",
        "the plane under l2 in up to 3 dimensions, also with a budget; k = 1",
        _greedy_accepts,
        _tree_guarantee,
    ),
    Method(
        "triangle",
        "relayopt.heuristics.triangle:triangle",
        f"{_KOSKINEN}, section VI",
        "the plane under l2 in up to 3 dimensions, also with a budget; k = 1",
        _greedy_accepts,
        _tree_guarantee,
    ),
    Method(
        "erspa",
        "relayopt.heuristics.erspa:erspa",
        "Chang",
        "the plane under l2 in up to 2 dimensions, without a budget; k = 1",
        lambda problem: _euclidean(problem) and problem.dimension <= 2 and problem.budget is None,
        _tree_guarantee,
    ),
    Method(
        "knapsack",
        "relayopt.heuristics.knapsack:knapsack",
        "relayopt",
        "every space, with a budget and any utility but connectivity",
        lambda problem: _joins(problem) and problem.budget is not None,
    ),
)
