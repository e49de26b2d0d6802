"""Rows of the table of methods: k-connected placement by chains between terminals."""

from relayopt.heuristics.ratios import beads_exact_guarantee, beads_guarantee
from relayopt.methods.method import Method
from relayopt.problem.problem import Problem


def _in_plane(problem: Problem) -> bool:
    return problem.space.name == "plane" and problem.budget is None


def _chains_fit(problem: Problem) -> bool:
    # For k = 1 other methods take any size, so a comparison should not pick these where they would refuse.
    return _in_plane(problem) and (problem.k > 1 or problem.size <= 1000)


def _biconnects(problem: Problem) -> bool:
    return _in_plane(problem) and problem.k == 2


_ANY_K = "the plane; any k (for k = 1, up to 1,000 terminals)"

ROWS: tuple[Method, ...] = (
    Method("beads", "relayopt.heuristics.beads:beads", "Kashyap et al.", _ANY_K, _chains_fit, beads_guarantee),
    Method(
        "beads-exact",
        "relayopt.exact.beads_exact:beads_exact",
        "relayopt, after Kashyap et al.",
        _ANY_K,
        _chains_fit,
        beads_exact_guarantee,
    ),
    Method(
        "tsp",
        "relayopt.heuristics.tsp:tsp",
        "Kashyap et al., section IX",
        "the plane; k = 2, or more for edge connectivity",
        lambda problem: _in_plane(problem) and (problem.k == 2 or (problem.k > 2 and problem.connectivity == "edge")),
    ),
    Method(
        "articulation",
        "relayopt.heuristics.articulation:articulation",
        "Koskinen et al., section VII",
        "the plane; k = 2",
        _biconnects,
    ),
)
