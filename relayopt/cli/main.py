"""The entry point. Every module of this package that defines `command` is a subcommand of the same name."""

import os
import pkgutil
import sys
from importlib import import_module

import typer

from relayopt import cli
from relayopt.errors import InputError, SolverError


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Place the fewest relays that connect radios, and prove it.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(cli.__path__):
        if command := getattr(import_module(f"{cli.__name__}.{module.name}"), "command", None):
            app.command(module.name)(command)
    return app


def main() -> None:
    status = 0
    try:
        build_app()(prog_name="relayopt")
    except (InputError, SolverError) as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2 if isinstance(error, InputError) else 1
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    highs = sys.modules.get("relayopt.solvers.highs")
    if highs is not None and highs.solver_left_running():
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
