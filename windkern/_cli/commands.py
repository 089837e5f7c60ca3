"""The list of commands, and how a user's mistake ends one."""

import importlib
import io
import sys
from typing import Annotated

import typer

from windkern._cli import terminal
from windkern._model.errors import WindkernError, collecting_warnings
from windkern._version import __version__

#: Each command's module, which is imported only if needed.
_MODULES = {
    "demo": "analyse",
    "info": "files",
    "convert": "files",
    "analyse": "analyse",
    "batch": "batch",
    "compare": "compare",
    "sweep": "sweep",
    "monte-carlo": "monte_carlo",
}


def application(first_argument: str | None = None) -> typer.Typer:
    """The program with the command that is named, or else with all."""
    app = typer.Typer(
        help="Met-mast records to hub-height wind and energy.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in [first_argument] if first_argument in _MODULES else _MODULES:
        module = importlib.import_module(f"windkern._cli.{_MODULES[name]}")
        app.command(name)(getattr(module, f"{name.replace('-', '_')}_command"))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say([f"windkern {__version__}"])
        raise typer.Exit


def _options(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def run(arguments: list[str]) -> None:
    """Run a command. A user's mistake gets a message and the exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console has α
    with collecting_warnings() as warnings:
        try:
            application(next(iter(arguments), None))(arguments, prog_name="windkern")
        except WindkernError as error:
            terminal.tell("Error", str(error), "bold red")
            sys.exit(1)
        finally:
            for warning in warnings:
                terminal.tell("Warning", warning, "bold yellow")
