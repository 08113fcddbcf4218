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
    from rotorwatch.cleaning.farm import read_and_clean
    from rotorwatch.errors import InputError
    from rotorwatch.evaluation import evaluate as evaluation
    from rotorwatch.evaluation.costs import read_costs
    from rotorwatch.evaluation.faults import REPORT_SEED
    from rotorwatch.evaluation.files import write_evaluation
    from rotorwatch.evaluation.tables import headline, tables

    if failures is None and (costs or leave_one_out):
        raise InputError("--costs and --leave-one-out are about logged failures; give --failures.")
    farm = options.farm_config(config, timezone, model, seed)
    options.require_folder(out)
    prices = read_costs(costs, farm) if costs else None
    with terminal.progress_bars() as on_progress:
        result = evaluation.evaluate(
            read_and_clean(paths, failures, status, farm, train_until, on_progress),
            cases=cases or evaluation.CASES,
            seed=REPORT_SEED if injection_seed is None else injection_seed,
            costs=prices,
            leave_out=leave_one_out,
            on_progress=on_progress,
        )
    write_evaluation(result, out)
    terminal.print_notes(result.notes)
    for table in tables(result):
        if not table.detail:
            shown = terminal.plain_table(*table.headers)
            for row in table.rows:
                shown.add_row(*row)
            terminal.say(f"\n{table.title}", "bold")
            terminal.console.print(shown)
    terminal.say(f"\n{headline(result)}. Brackets hold 95 % intervals.", "bold")
    terminal.say(f"Report: {out / 'evaluation.html'}", "bold")
