"""Tables, messages and progress. Users' text is never taken as markup or as control codes."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator

from rich import box
from rich.console import Console
from rich.progress import Progress, ProgressColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable
from rich.text import Text

from windkern._report.tables import Table

output = Console(highlight=False)
messages = Console(highlight=False, stderr=True)


def _plain(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text), style)


def show(table: Table) -> None:
    """Print a table with its title and note."""
    frame = box.SIMPLE_HEAD if table.header else None
    grid = RichTable(
        box=frame,
        show_header=bool(table.header),
        show_edge=False,
        padding=(0, 1, 0, 0 if table.header else 1),
    )
    for n, name in enumerate(table.header or ["", ""]):
        is_text = table.is_text(n)
        grid.add_column(
            _plain(name),
            justify="left" if is_text else "right",
            overflow="fold",
            no_wrap=not is_text,
        )
    for row in table.rows:
        grid.add_row(*map(_plain, row))
    output.print(_plain(table.title, "bold"))
    output.print(grid)
    if table.note:
        output.print(_plain(table.note, "dim"))
    output.print()


def say(lines: Iterable[str]) -> None:
    """Print lines unbroken, so that a path can be copied."""
    for line in lines:
        output.print(_plain(line), soft_wrap=True)


def tell(label: str, message: str, style: str) -> None:
    """Print a warning, an error or a notice to standard error."""
    messages.print(Text.assemble((f"{label}: ", style), _plain(message)), soft_wrap=True)


class _Note(ProgressColumn):
    text = ""

    def render(self, _task: object) -> Text:
        return _plain(self.text, "dim")


def note(text: str) -> None:
    """Show a remark beside the running step, until it is replaced."""
    _Note.text = text


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Show the running step and the time taken, on a terminal only."""
    columns = SpinnerColumn("line"), TextColumn("{task.description}"), TimeElapsedColumn(), _Note()
    with Progress(
        *columns, console=messages, transient=True, disable=not messages.is_terminal
    ) as bar:
        task = bar.add_task("Starting")
        yield lambda step: bar.update(task, description=step)
