"""rotorwatch report."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rotorwatch_services.cli import options, terminal


class _View(StrEnum):
    owner = "owner"
    technical = "technical"
    contract = "contract"


def report(
    scan_dir: Annotated[
        Path, typer.Argument(metavar="[SCAN_DIR]", help="A scan's --out folder.")
    ] = Path(),
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="By default the last whole month.")
    ] = None,
    view: Annotated[
        _View | None, typer.Option(help="Whose availability. By default availability.view.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the report. By default SCAN_DIR.")
    ] = None,
) -> None:
    """Write the owner's report on a month, as a page and an Excel workbook."""
    from rotorwatch.report.owner.folder import read_owner_report, write_owner_report
    from rotorwatch.report.owner.sentences import headline, paragraphs

    options.require_folder(out or scan_dir)
    made = read_owner_report(scan_dir, month, view.value if view else None)
    page, workbook = write_owner_report(made, out or scan_dir)
    terminal.say(f"{made.period.title}: {headline(made)}.", "bold")
    for heading, text in paragraphs(made).items():
        terminal.say(f"{heading}: {text}")
    terminal.say(f"\nReport: {page}\nTables: {workbook}", "bold")
