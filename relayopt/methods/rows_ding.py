"""Rows of the table of methods: Ding's algorithms, and the local search."""

from collections.abc import Callable

from relayopt.methods import rows_koskinen
from relayopt.methods.method import Method
from relayopt.problem.problem import Problem


def _connects(problem: Problem) -> bool:
    return problem.k == 1 and problem.budget is None


def _open_cells(problem: Problem) -> bool:
    return _connects(problem) and problem.space.name == "hex" and not problem.forbidden


def _open_plane(problem: Problem) -> bool:
    return _connects(problem) and problem.space.name == "plane" and problem.equal_ranges and not problem.forbidden


def _no_worse_than(others: str) -> Callable[[Problem | None], str]:
    """A method that never loses to `mst` has its guarantee too, where that applies."""
    mst = next(row for row in rows_koskinen.ROWS if row.name == "mst")

    def guarantee(problem: Problem | None) -> str:
        if problem is not None and not mst.accepts(problem):
            return "none"
        inherited = mst.guarantee(problem)
        return f"no worse than {others}" if inherited == "none" else f"{inherited}; no worse than {others}"

    return guarantee


_CELLS = "hexagonal cells without forbidden polygons; k = 1"

ROWS: tuple[Method, ...] = (
    Method(
        "dynamic-mst",
        "relayopt.heuristics.dynamic_mst:dynamic_mst",
        "Ding et al., section 6.2",
        "the plane or hexagonal cells, one range, no forbidden polygons; k = 1",
        lambda problem: _open_plane(problem) or _open_cells(problem),
        _no_worse_than("mst"),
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
        _no_worse_than("the papers' heuristics"),
        ("effort",),
    ),
)
