"""Studies: the gain from a second worker, and memory from 1,000 to 10,000 runs.

Each study runs as `relayopt study` in a process of its own, so start-up and the report are counted.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Targets, print_table

EXACT = """
methods = ["exact"]
seeds = {seeds}
plot = false
instances = {{ family = "ding-small", terminals = [10, 15] }}
"""
MANY = """
methods = ["mst"]
seeds = {seeds}
optimum = false
plot = false
instances = {{ family = "chang", terminals = [10, 20] }}
"""


def measure(folder: Path, template: str, runs: int, workers: int) -> tuple[float, float]:
    """Wall seconds, and the peak memory in MB of the largest process, be it the study's or a worker's."""
    path = Path(tempfile.mkdtemp(dir=folder)) / "study.toml"
    path.write_text(template.format(seeds=runs // 2))
    command = [sys.executable, "-c", "from relayopt.cli.main import main; main()", "study", str(path), "--json"]
    started = time.perf_counter()
    with subprocess.Popen([*command, "--workers", str(workers)], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        report = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    if report["runs"] != runs or report["failed"]:
        sys.exit(f"the study ended with {report['statuses']}")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    cases = [("exact", EXACT, 200, 1), ("exact", EXACT, 200, 2), ("mst", MANY, 1000, 2), ("mst", MANY, 10_000, 2)]
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), EXACT, 4, 1)  # fills the caches of compiled code
        results = [measure(Path(name), *case[1:]) for case in cases]
    rows = [(method, *sizes, *result) for (method, _, *sizes), result in zip(cases, results, strict=True)]
    print_table(["method", "runs", "workers", "seconds", "peak MB"], rows)
    one, two, few, many = results
    targets = Targets()
    targets.at_least("speed of two workers / one, exact solves", one[0] / two[0], 1.6)
    targets.at_most("peak memory at 10,000 runs / at 1,000", many[1] / few[1], 1.05)
    targets.finish()


if __name__ == "__main__":
    main()
