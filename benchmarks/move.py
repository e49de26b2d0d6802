"""Reconfiguration in the thesis's setting: a 10 km square, a range of 1 km, k = 2, and random-waypoint movement."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

import relayopt as ro
from benchmarks.harness import Targets, peak_memory_gb, print_table
from relayopt.problem.families import random_waypoint

SIDE = 10_000
HEURISTICS = ("mra", "ima", "stpa", "gma", "egma")


def cases(size: int) -> Iterator[tuple[ro.Solution, Any]]:
    """Old solutions and new positions, for both kinds of connectivity and short to long moves."""
    for seed, (connectivity, radius, _) in enumerate(product(("edge", "vertex"), (500, 1500, 5000), range(3))):
        points = np.random.default_rng(seed).random((size, 2)) * SIDE
        old = ro.solve(ro.Problem(points, 1000, k=2, connectivity=connectivity), "beads")
        yield old, random_waypoint(points, radius, side=SIDE, seed=seed)


def measure(size: int, methods: Sequence[str], limit: float, targets: Targets) -> Iterator[list[Any]]:
    moves = list(cases(size))
    for method in methods:
        results = [ro.move(old, new, method) for old, new in moves]
        finished = [result.found and (result.proof is None or result.proof.proven) for result in results]
        slowest = max(result.seconds if done else np.inf for result, done in zip(results, finished, strict=True))
        relays, km = np.mean([(len(result.relays), (result.distance or 0) / 1000) for result in results], axis=0)
        yield [size, method, len(results), float(relays), float(km), slowest]
        what = "proven" if method == "exact" else "done"
        targets.at_most(f"{size} terminals, {method} {what}: slowest, s", slowest, limit)


def main() -> None:
    targets = Targets()
    plan = (20, HEURISTICS, 2), (20, ["exact"], 60), (50, HEURISTICS, 20)
    rows = (row for size, methods, limit in plan for row in measure(size, methods, limit, targets))
    print_table(["terminals", "method", "cases", "mean relays", "mean movement, km", "slowest, s"], rows)
    targets.at_most("peak memory, GB", peak_memory_gb(), 2)
    targets.finish()


if __name__ == "__main__":
    main()
