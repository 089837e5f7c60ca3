"""The list of commands, and how a user's mistake ends one."""

import io
import sys
from typing import Annotated

import typer

from windkern._cli import terminal
from windkern._cli.analyse import analyse_command, demo_command
from windkern._cli.batch import batch_command
from windkern._cli.compare import compare_command
from windkern._cli.files import convert_command, info_command
from windkern._cli.monte_carlo import monte_carlo_command
from windkern._cli.sweep import sweep_command
from windkern._model.errors import WindkernError, collecting_warnings
from windkern._version import __version__

app = typer.Typer(
    help="Met-mast records to hub-height wind and energy.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("demo")(demo_command)
app.command("info")(info_command)
app.command("convert")(convert_command)
app.command("analyse")(analyse_command)
app.command("batch")(batch_command)
app.command("compare")(compare_command)
app.command("sweep")(sweep_command)
app.command("monte-carlo")(monte_carlo_command)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say([f"windkern {__version__}"])
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets a message and the exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console has α
    with collecting_warnings() as warnings:
        try:
            app(arguments, prog_name="windkern")
        except WindkernError as error:
            terminal.tell("Error", str(error), "bold red")
            sys.exit(1)
        finally:
            for warning in warnings:
                terminal.tell("Warning", warning, "bold yellow")
