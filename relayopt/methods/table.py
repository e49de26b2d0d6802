"""The one table of methods. A new method is one file and one row."""

from relayopt.errors import InputError
from relayopt.methods import rows_ding, rows_koskinen, rows_tolerant
from relayopt.methods.method import Method
from relayopt.problem.problem import Problem


def _connects(problem: Problem) -> bool:
    return problem.k == 1 and problem.budget is None


_ROWS = (
    Method(
        "exact",
        "relayopt.exact.dispatch:solve_exact",
        "relayopt",
        "every problem",
        lambda problem: True,
        lambda problem: "optimal, or a bound",
        ("engine",),
    ),
    Method(
        "exhaustive",
        "relayopt.exact.exhaustive:exhaustive_search",
        "Ding et al., Algorithm 1",
        "tiny grids, sites and cells; k = 1",
        lambda problem: _connects(problem) and problem.space.name != "plane",
        lambda problem: "optimal",
    ),
    Method(
        "shortest-path",
        "relayopt.heuristics.shortest_path:shortest_path",
        "Takahashi and Matsuyama",
        "every space; k = 1",
        _connects,
    ),
    *rows_koskinen.ROWS,
    *rows_ding.ROWS,
    *rows_tolerant.ROWS,
)

METHODS = {method.name: method for method in _ROWS}


def applicable(problem: Problem) -> list[Method]:
    """The methods that accept a problem."""
    return [method for method in METHODS.values() if method.accepts(problem)]


def find_method(name: str, problem: Problem) -> Method:
    """The method of that name, if it accepts the problem."""
    if name in METHODS and METHODS[name].accepts(problem):
        return METHODS[name]
    cause = f"the method {name} takes {METHODS[name].scope}" if name in METHODS else f"there is no method {name!r}"
    raise InputError(f"{cause}. These fit this problem: {', '.join(method.name for method in applicable(problem))}")
