"""`exact` in the plane: the reference cases, the OR-Library point sets, and the gap at 1,000 terminals."""

import argparse
from collections.abc import Iterator
from statistics import median
from typing import Any

import relayopt as ro
from benchmarks.harness import SHARED, Targets, peak_memory_gb, print_table, solve_references


def library_rows(cases: list[tuple[int, int, float]], gaps: list[float]) -> Iterator[list[Any]]:
    for size, instance, reach in cases:
        problem = ro.read(SHARED / "data" / "estein" / f"estein{size}.txt", range=reach, instance=instance)
        best = ro.solve(problem)
        gaps.append(len(best.relays) - best.lower_bound)
        tree = ro.solve(problem, "mst")
        yield [size, instance, reach, tree.relay_count, best.relay_count, best.lower_bound, best.status, best.seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="run only the cases of 1,000 terminals, a minute each")
    header = ["terminals", "instance", "range", "mst", "relays", "bound", "status", "seconds"]
    targets = Targets()
    gaps: list[float] = []
    if parser.parse_args().large:
        print_table(header, library_rows([(1000, 1, reach) for reach in (0.04, 0.0316, 0.025, 0.01)], gaps))
    else:
        targets.at_most("plane: median seconds", median(solve_references("plane", targets)), 3)
        cases = [(size, instance, 0.1) for size in (10, 20, 30, 50, 100) for instance in range(1, 6)]
        print_table(header, library_rows(cases, gaps))
        targets.at_least("OR-Library: share proven in 60 s", gaps.count(0) / len(gaps), 0.8)
        targets.at_most("OR-Library: widest gap, relays", max(gaps), 2)
    targets.at_most("peak memory, GB", peak_memory_gb(), 2)
    targets.finish()


if __name__ == "__main__":
    main()
