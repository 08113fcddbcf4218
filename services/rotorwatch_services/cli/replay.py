"""rotorwatch replay."""

from typing import Annotated

import typer

from rotorwatch_services.cli import options, terminal


def replay(
    paths: options.Paths,
    out: options.OutDir,
    failures: options.Failures = None,
    status: options.Status = None,
    config: options.Config = None,
    train_until: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="End of the first training. Unset: as early as possible."
        ),
    ] = None,
    retrain_days: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=3650, help="Days between trainings.")
    ] = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Model to learn.")] = None,
    timezone: options.Timezone = None,
    seed: options.Seed = None,
) -> None:
    """Replay the farm's history blind, and show what was open before each failure."""
    from rotorwatch.evaluation.replay import files, run
    from rotorwatch.wording import MISSING, day, words

    farm = options.farm_config(config, timezone, model, seed)
    if retrain_days is not None:
        schedule = farm.schedule.model_copy(update={"retrain_days": retrain_days})
        farm = farm.model_copy(update={"schedule": schedule})
    options.require_folder(out)
    with terminal.progress_bars() as on_progress:
        result = run.replay(paths, failures, status, farm, train_until, on_progress)
    files.write_replay(result, out)

    terminal.print_notes(result.notes)
    table = terminal.plain_table("Failure", "Turbine", "Component", "Heat alert on the eve", "Rank")
    for eve in result.eves:
        since = f" since {day(eve.open_alert.raised_at, farm.zone)}" if eve.open_alert else ""
        rank = f"{eve.rank:g} of {eve.turbines}" if eve.rank else MISSING
        place = day(eve.time, farm.zone), eve.turbine, words(eve.component)
        table.add_row(*place, eve.outcome + since, rank)
    if result.eves:
        terminal.console.print(table)
    terminal.print_doubts(result.doubts)
    terminal.say(f"\n{result.headline}.", "bold")
    for title, figure in result.figures.items():
        terminal.say(f"{title}: {figure}")
    terminal.say(f"Report: {out / 'replay.html'}", "bold")
