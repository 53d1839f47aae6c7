"""Tables, progress and logs in the terminal. Users' text is never read as markup."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text


def console() -> Console:
    made = Console(markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 200  # a file or a pipe should not get cut lines
    return made


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str | Text]], numeric: Sequence[int] = ()
) -> Table:
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        made.add_column(Text(heading), justify="right" if index in numeric else "left", overflow="fold")
    for row in rows:
        made.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    return made


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    errors = Console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("rows"),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=errors, transient=True, disable=not errors.is_terminal, refresh_per_second=4
    ) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)


def start_logging(level: int = logging.INFO) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for package in ("slurrywatch", "collector"):
        logging.getLogger(package).setLevel(level)
    # These repeat on every retry what the collectors report once, and may print what was sent.
    for library in ("pymodbus", "asyncua", "urllib3", "apprise"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
