"""Terminals as a CSV table that `relayopt solve` reads back exactly."""

import csv
import io

from relayopt.problem.problem import Problem


def points_csv(problem: Problem) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow("xyz"[: problem.dimension])
    writer.writerows(problem.terminals.tolist())
    return text.getvalue()
