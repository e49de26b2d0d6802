"""Rows of the table of methods: Ding's algorithms, and the local search."""

from relayopt.methods.method import Method
from relayopt.problem.problem import Problem


def _connects(problem: Problem) -> bool:
    return problem.k == 1 and problem.budget is None


def _open_cells(problem: Problem) -> bool:
    return _connects(problem) and problem.space.name == "hex" and not problem.forbidden


def _open_plane(problem: Problem) -> bool:
    return _connects(problem) and problem.space.name == "plane" and problem.equal_ranges and not problem.forbidden


_CELLS = "hexagonal cells without forbidden polygons; k = 1"

ROWS: tuple[Method, ...] = (
    Method(
        "dynamic-mst",
        "relayopt.heuristics.dynamic_mst:dynamic_mst",
        "Ding et al., section 6.2",
        "the plane or hexagonal cells, one range, no forbidden polygons; k = 1",
        lambda problem: _open_plane(problem) or _open_cells(problem),
        lambda problem: "no more than mst",
        ("order",),
    ),
    Method("gdo", "relayopt.heuristics.gdo:gdo", "Ding et al., section 5", _CELLS, _open_cells, options=("order",)),
    Method("egdo", "relayopt.heuristics.egdo:egdo", "Ding et al., Algorithm 2", _CELLS, _open_cells),
    Method(
        "local-search",
        "relayopt.heuristics.local_search:local_search",
        "relayopt",
        "every space; k = 1",
        _connects,
        lambda problem: "no more than any paper's heuristic",
        ("effort",),
    ),
)
