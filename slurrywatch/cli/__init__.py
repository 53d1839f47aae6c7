"""The command line. Each command imports what it needs itself, which keeps `--help` quick."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from slurrywatch.cli import (
    design,
    events,
    grafana,
    history,
    live,
    password,
    planning,
    resending,
    setup,
    stored,
)
from slurrywatch.errors import InputError, SlurrywatchError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(live.demo)
app.command()(setup.init)
app.command()(setup.check)
app.command()(setup.probe)
app.command()(setup.schema)
app.command()(live.run)
app.command()(history.analyze)
app.command("import")(history.import_history)
app.command()(stored.report)
app.command()(events.event)
app.command()(planning.plan)
app.command()(design.design)
app.command()(stored.backup)
app.command()(stored.recompute)
app.command("take-over")(stored.take_over)
app.command()(stored.rewind)
app.command()(resending.resend)
app.command()(setup.notify)
app.command()(password.password)
app.add_typer(grafana.app, name="grafana")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("slurrywatch"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Watches centrifugal slurry pumps: duty, cavitation, deposition and wear."""


def main() -> None:
    import sqlite3

    # The arrays are small, so a pool of threads would only spin. Names must print in any locale.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")

    # Searching for garbage while the libraries load, and again at the end, took a third of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)

    try:
        app(prog_name="slurrywatch")
    except MemoryError:
        print(
            "error: out of memory; give fewer or smaller files at a time, or raise the limit", file=sys.stderr
        )
        sys.exit(1)
    except (SlurrywatchError, sqlite3.Error) as error:
        print(f"error: {'the store: ' if isinstance(error, sqlite3.Error) else ''}{error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
