"""relayopt compare"""

from pathlib import Path
from typing import Annotated

import typer

from relayopt.cli import job, options
from relayopt.cli.summary import describe_problem, printable


@options.problem_options
def command(
    source: options.Source,
    methods: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,MODULE:FUNCTION", help="The methods to run. By default, every heuristic that fits."),
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of the methods that have it. Repeatable.")
    ] = None,
    time_limit: options.TimeLimit = 60,
    seed: options.Seed = 0,
    solver: options.Solver = "highs",
    as_json: options.AsJson = False,
    output: Annotated[
        list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help="Write .json or .csv. Repeatable.")
    ] = None,
    plot: options.Plot = None,
) -> None:
    """Measure heuristics, yours included, against the optimum."""
    clock = job.Clock(time_limit)
    from relayopt.io.comparison import SUFFIXES, comparison_to_dict, save_comparison
    from relayopt.io.text import json_text
    from relayopt.methods.compare import compare

    names = [name.strip() for text in methods for name in text.split(",") if name.strip()] if methods else None
    settings = options.method_options(option)
    job.check_outputs(output or (), source.files, SUFFIXES)
    job.check_outputs([plot], source.files, job.PLOT_SUFFIXES)
    problem = source.read()
    with job.progress_line("compare") as progress:
        table = compare(
            problem, names, time_limit=clock.remaining(), seed=seed, solver=solver, options=settings, progress=progress
        )
    try:
        for path in output or ():
            save_comparison(table, path)
    finally:
        text = f"{describe_problem(problem)}\n\n{table}"
        print(json_text(comparison_to_dict(table)).rstrip() if as_json else printable(text), flush=True)
    if plot is not None:
        from relayopt.plotting.comparison import save_comparison_plot

        save_comparison_plot(table, plot)
    raise typer.Exit(130 if table.interrupted else int(all(row.ratio is None for row in table.rows)))
