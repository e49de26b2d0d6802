"""The budget problem: the heuristics' utility beside that of `exact`, and the CPU seconds that `exact` takes."""

import time
from typing import Any

import numpy as np

import relayopt as ro
from benchmarks.harness import print_table

# Terminals, the side of their square field, the range, the space, the budget and the utility.
CASES = (
    (10, 4500, 700, ro.Hex(50), 6, "pairs"),
    (25, 4500, 700, ro.Hex(50), 7, "largest"),
    (100, 100, 7, ro.Grid(2), 8, "traffic"),
    (10, 100, 10, ro.Plane(), 10, "pairs"),
    (30, 100, 10, ro.Plane(), 6, "largest"),
    (70, 100, 10, ro.Plane(), 5, "pairs"),
    (30, 100, 10, ro.Plane(), 12, "traffic"),
)
HEURISTICS = ("mst", "triangle", "knapsack")


def measure(size: int, side: float, reach: float, space: Any, budget: int, utility: str) -> list[Any]:
    rng = np.random.default_rng(0)
    points, traffic = rng.random((size, 2)) * side, rng.integers(0, 10, (size, size))
    problem = ro.Problem(points, reach, space=space, budget=budget, utility=utility, traffic=traffic)
    start = time.process_time()
    best = ro.solve(problem, time_limit=15)
    seconds = time.process_time() - start
    fitting = [name for name in HEURISTICS if name == "knapsack" or space.name == "plane"]
    values = [f"{ro.solve(problem, name).utility:g}" if name in fitting else "-" for name in HEURISTICS]
    return [size, space.name, budget, utility, *values, f"{best.utility:g}", f"{best.upper_bound:g}", seconds]


def main() -> None:
    header = ["terminals", "space", "budget", "utility", *HEURISTICS, "exact", "upper bound", "seconds"]
    print_table(header, (measure(*case) for case in CASES))


if __name__ == "__main__":
    main()
