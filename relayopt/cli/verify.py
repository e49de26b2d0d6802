"""relayopt verify"""

from pathlib import Path
from typing import Annotated

import typer

from relayopt.cli import options
from relayopt.cli.summary import counted, describe_problem, describe_space, printable


def command(
    file: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A .json or .geojson file that relayopt wrote.")],
    as_json: options.AsJson = False,
) -> None:
    """Check a stored placement, independently of the method that made it."""
    from dataclasses import asdict

    from relayopt.io.records import FORMAT, misstatement
    from relayopt.io.store import load_record
    from relayopt.io.text import json_text
    from relayopt.network.verify import Verdict, verify

    record, solution = load_record(file)
    verdict = verify(solution)
    if verdict and (fault := misstatement(record, solution)):
        verdict = Verdict(False, fault)
    if as_json:
        print(json_text({"format": FORMAT} | asdict(verdict)), end="")
    elif verdict:
        utility = "" if verdict.utility is None else f", utility {verdict.utility:.10g}"
        print(f"valid: {counted(len(solution.relays), 'relay')} {describe_space(solution.problem)}{utility}")
        print(describe_problem(solution.problem))
    else:
        print(printable(f"invalid: {verdict.reason}"))
    raise typer.Exit(int(not verdict))
