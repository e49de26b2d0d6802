"""relayopt compare"""

from pathlib import Path
from typing import Annotated

import typer

from relayopt.cli import job, options
from relayopt.cli.summary import describe_problem


@options.problem_options
def command(
    source: options.Source,
    methods: options.Methods = None,
    option: options.Settings = None,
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
    from relayopt.methods.compare import compare

    names, settings = options.method_names(methods), options.method_options(option)
    job.check_outputs(output or (), source.files, SUFFIXES)
    job.check_outputs([plot], source.files, job.PLOT_SUFFIXES)
    problem = source.read()
    with job.progress_line("compare") as progress:
        table = compare(
            problem, names, time_limit=clock.remaining(), seed=seed, solver=solver, options=settings, progress=progress
        )
    with job.answering(f"{describe_problem(problem)}\n\n{table}", lambda: comparison_to_dict(table), as_json):
        for path in output or ():
            save_comparison(table, path)
    if plot is not None:
        from relayopt.plotting.comparison import save_comparison_plot

        save_comparison_plot(table, plot)
    raise typer.Exit(job.exit_status(any(row.ratio for row in table.rows), table.interrupted))
