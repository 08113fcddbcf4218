"""The entry point. Commands import the library only when they run, so that --help is quick."""

import gc
import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from rotorwatch_services.cli import (
    convert,
    db,
    demo,
    evaluate,
    explain,
    plan,
    poll,
    push,
    replay,
    report,
    scan,
    serve,
    simulate,
    terminal,
    tune,
    users,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(scan.scan)
app.command()(demo.demo)
app.command()(explain.explain)
app.command()(plan.plan)
app.command()(report.report)
app.command()(evaluate.evaluate)
app.command()(replay.replay)
app.command()(convert.convert)
app.command()(simulate.simulate)
app.command()(tune.tune)
app.command()(serve.serve)
app.command()(push.push)
app.command()(poll.poll)
app.command()(serve.worker)
app.add_typer(db.app, name="db")
app.add_typer(db.keys_app, name="keys")
app.add_typer(users.app, name="users")


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"rotorwatch {version('rotorwatch')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find failing wind-turbine components in ordinary SCADA."""


def run() -> None:
    """The `rotorwatch` command: `main` in a process of its own."""
    # PyTorch and pandas make a million objects that never die. Searching them for cycles while
    # they are imported, and again at exit, would take a fifth of a small scan.
    gc.set_threshold(100_000)
    try:
        main()
    finally:
        gc.freeze()


def main() -> None:
    """Exit with 0 when done, and with 2 on bad input or usage."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a name that it cannot encode must not end a run
            stream.reconfigure(errors="replace")
    try:
        app()
    except Exception as error:
        from rotorwatch.errors import RotorwatchError

        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        elif isinstance(error, RotorwatchError):
            message = str(error)
        else:
            raise
        terminal.errors.print(f"Error: {message}", style="red", soft_wrap=True)
        sys.exit(2)
