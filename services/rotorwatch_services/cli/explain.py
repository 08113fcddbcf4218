"""rotorwatch explain."""

from typing import Annotated

import typer

from rotorwatch_services.cli import options, terminal

_TITLE_WIDTH, _COLUMN_WIDTH = 30, 16


def explain(
    paths: options.Paths,
    turbine: Annotated[str, typer.Option(metavar="NAME", help="As in the scan's files.")],
    component: Annotated[str, typer.Option(metavar="NAME", help="Such as generator_bearing.")],
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="A UTC day. Unset: the last whole one.")
    ] = None,
    failures: options.Failures = None,
    status: options.Status = None,
    config: options.Config = None,
    train_until: options.TrainUntil = None,
    model: options.Model = None,
    timezone: options.Timezone = None,
    seed: options.Seed = None,
    changes: options.Changes = None,
) -> None:
    """Say why a part had no alert on a day, with every figure behind that."""
    from rotorwatch import wording
    from rotorwatch.report.explain.from_files import explain_from_files

    farm, saved = options.config_and_model(config, model, timezone, seed)
    with terminal.progress_bars() as on_progress:
        explanation, warnings = explain_from_files(
            *(paths, turbine, component, day),
            failures=failures,
            status=status,
            config=farm,
            train_until=train_until,
            model=saved,
            changes=changes,
            on_progress=on_progress,
        )
    for warning in warnings:
        terminal.say(warning, "yellow")
    asked = explanation.question
    when = wording.day(asked.day, "UTC")
    terminal.say(f"{asked.turbine}, {wording.words(asked.component)}, {when} (UTC)", "bold")
    terminal.say(explanation.answer)
    step = max((terminal.console.width - _TITLE_WIDTH) // _COLUMN_WIDTH, 1)
    for table in explanation.tables:
        terminal.say(f"\n{table.title}", "bold")
        terminal.say(table.hint, "dim")
        for first in range(0, len(table.columns), step):
            shown = slice(first, first + step)
            printed = terminal.plain_table("")
            printed.columns[0].no_wrap = True
            for name in table.columns[shown]:
                printed.add_column(name, justify="right", width=_COLUMN_WIDTH - 2, overflow="fold")
            for title, cells, is_result in table.lines:
                printed.add_row(title, *cells[shown], style="bold" if is_result else None)
            terminal.console.print("", printed)
