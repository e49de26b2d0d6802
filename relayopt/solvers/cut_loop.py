"""Models with too many constraints to list. HiGHS has no lazy constraints, so the MILP is solved again after cuts."""

import math
from collections.abc import Callable, Sequence

from relayopt.arrays import Floats
from relayopt.solvers.milp import Cut, Milp
from relayopt.solvers.outcome import Outcome
from relayopt.solvers.run import Run, Stopped

Separator = Callable[[Floats], Sequence[Cut]]
"""Violated cuts for the given values. For integer values it must return some, unless they are feasible."""

_STALL_ROUNDS = 12


def solve_with_cuts(
    milp: Milp,
    separate: Separator,
    run: Run,
    start: Callable[[], Floats | None] = lambda: None,
    enough: Callable[[float], bool] = lambda bound: False,
) -> Outcome:
    """Minimize: cut rounds on the LP until it stalls, then on the MILP until its solution is feasible.

    `start` is asked for the best known feasible values before each MILP. `enough` is told each bound, and ends the
    loop with the status "stopped" by returning true. The outcome has values only if they violate no cut.
    """
    bounds = [-math.inf]
    relaxed = True
    try:
        while True:
            outcome = milp.solve_relaxation(run) if relaxed else milp.solve(run, start())
            if outcome.status == "infeasible":
                return outcome
            bounds.append(max(bounds[-1], outcome.bound))
            if outcome.values is None:
                break
            cuts = separate(outcome.values)
            if not relaxed and not cuts:
                return Outcome(outcome.status, bounds[-1], outcome.objective, outcome.values)
            if enough(bounds[-1]):
                break
            milp.add_cuts(cuts)
            stalled = len(bounds) > _STALL_ROUNDS and bounds[-1] - bounds[-_STALL_ROUNDS] < 1e-3 * abs(bounds[-1])
            relaxed = relaxed and bool(cuts) and not stalled
    except Stopped:
        pass
    return Outcome("stopped", bounds[-1])
