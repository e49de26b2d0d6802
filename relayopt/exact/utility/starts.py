"""The placements from which a search for utility in the plane starts."""

from contextlib import suppress

from relayopt.arrays import Floats
from relayopt.exact.utility.record import Record
from relayopt.heuristics.knapsack import knapsack
from relayopt.heuristics.mst import mst
from relayopt.heuristics.tessellation import tessellation
from relayopt.heuristics.triangle import triangle
from relayopt.solvers.run import Run, Stopped


def greedy_starts(record: Record, run: Run) -> list[Floats]:
    """Offer each greedy method's placement to the record, and return the relays of all."""
    problem, found = record.problem, []
    euclidean = problem.metric == "l2" and problem.dimension <= 3
    with suppress(Stopped):
        for method in (knapsack, triangle, tessellation, mst) if euclidean else (knapsack, mst):
            placement = method(problem, run.subtask())
            record.offer(placement)
            found += [] if placement.relays is None else [placement.relays]
            run.check()
    return found
