"""rotorwatch evaluate."""

from pathlib import Path
from typing import Annotated

import typer

from rotorwatch_services.cli import options, terminal


def evaluate(
    paths: options.Paths,
    out: options.OutDir,
    failures: options.Failures = None,
    status: options.Status = None,
    config: options.Config = None,
    train_until: options.TrainUntil = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Model to learn.")] = None,
    timezone: options.Timezone = None,
    seed: options.Seed = None,
    cases: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Injected cases of each fault.")
    ] = None,
    injection_seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Seed for drawing those cases.")
    ] = None,
    costs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Costs by component, to work out savings.")
    ] = None,
    leave_one_out: Annotated[
        bool,
        typer.Option("--leave-one-out", help="Test the whole log too, training once per turbine."),
    ] = False,
) -> None:
    """Measure how many faults are found on this farm, and how early."""
    import rotorwatch
    from rotorwatch.evaluation.tables import tables

    farm = options.farm_config(config, timezone, model, seed)
    options.require_folder(out)
    with terminal.progress_bars() as on_progress:
        result = rotorwatch.evaluate(
            paths,
            failures=failures,
            status=status,
            config=farm,
            train_until=train_until,
            cases=cases,
            injection_seed=injection_seed,
            costs=costs,
            leave_one_out=leave_one_out,
            on_progress=on_progress,
        )
    rotorwatch.write_results(result, out)
    terminal.print_notes(result.notes)
    for table in tables(result.details):
        if not table.detail:
            shown = terminal.plain_table(*table.headers)
            for row in table.rows:
                shown.add_row(*row)
            terminal.say(f"\n{table.title}", "bold")
            terminal.console.print(shown)
    terminal.say(f"\n{result.summary}. Brackets hold 95 % intervals.", "bold")
    terminal.say(f"Report: {out / 'evaluation.html'}", "bold")
