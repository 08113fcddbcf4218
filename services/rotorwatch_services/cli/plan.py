"""rotorwatch plan."""

from __future__ import annotations

from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import options, terminal

if TYPE_CHECKING:
    from rotorwatch.planning.comparison import StrategyCost
    from rotorwatch.planning.plan import Plan


def plan(
    scan_dir: Annotated[Path, typer.Argument(metavar="SCAN_DIR", help="A scan's --out folder.")],
    out: options.OutDir,
    weather: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Forecast: time, wind speed at the hub, wave height."),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A farm.yaml whose `maintenance` replaces the scan's."),
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(
            metavar="DATE",
            formats=["%Y-%m-%d"],
            help="First day. By default when the data ends, or a later forecast begins.",
        ),
    ] = None,
    site: options.Site = None,
    findings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Inspections: turbine, component, date, finding, cause."),
    ] = None,
    booked: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An earlier plan.csv. Jobs marked `booked` stay put."),
    ] = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare-strategies",
            help="Also price corrective, preventive and condition-based maintenance of each alert.",
        ),
    ] = False,
) -> None:
    """Plan the work on open alerts at the least expected cost."""
    import rotorwatch
    from rotorwatch.planning.comparison import compare_strategies
    from rotorwatch.python_api import planning_inputs
    from rotorwatch.report.plan_files import write_strategies

    options.require_folder(out)
    first_day = start.date() if start else None
    result = rotorwatch.plan(
        scan_dir,
        weather=weather,
        config=config,
        start=first_day,
        site=site,
        findings=findings,
        booked=booked,
    )
    rotorwatch.write_results(result, out)
    _print(result.details)
    terminal.say(f"\nPlan: {out / 'plan.html'}", "bold")
    if compare:
        state, forecast, _ = planning_inputs(scan_dir, weather, config, site, findings, booked)
        rows, left_out = compare_strategies(state, forecast, first_day)
        write_strategies(rows, out / "strategies.csv")
        _print_strategies(rows)
        terminal.print_notes(left_out)
        terminal.say(f"\nStrategies: {out / 'strategies.csv'}", "bold")


def _print(made: Plan) -> None:
    from rotorwatch import wording

    terminal.say(made.summary, "bold")
    for warning in made.warnings:
        terminal.say(warning, "yellow")
    table = terminal.plain_table(
        "Priority", "Part", "Action", "Vessel", "Start", "Expected", "Waiting a week"
    )
    table.columns[-1].max_width = len("Waiting a")
    for job in made.jobs:
        if job.start:
            table.add_row(
                *(job.priority, f"{job.turbine} {wording.words(job.component)}"),
                wording.action(job.action),
                *(wording.vessel(job.vessel or ""), wording.day(job.start, made.timezone)),
                *(wording.euros(job.expected_cost_eur), wording.euros(job.waiting_cost_eur)),
            )
    if table.rows:
        terminal.console.print(table)
    for job in made.jobs:
        part = f"{job.turbine} {wording.words(job.component)}"
        if job.booked and job.start:
            terminal.say(f"Booked: {part}. {job.reason}")
        if job.follow_up_action:
            terminal.say(
                f"If {part} is confirmed: {wording.action(job.follow_up_action)} by "
                f"{wording.vessel(job.follow_up_vessel or '')} on {job.follow_up_date}, "
                f"{wording.euros(job.follow_up_work_eur)}."
            )
        if not job.start:
            terminal.say(f"Not planned: {part}. {job.reason}")
    terminal.print_notes(made.notes)


def _print_strategies(rows: list[StrategyCost]) -> None:
    from rotorwatch import wording

    if not rows:
        terminal.say("\nThere is no alert to compare strategies for.", "bold")
        return
    for (turbine, component), of_part in groupby(rows, lambda row: (row.turbine, row.component)):
        terminal.say(f"\n{turbine} {wording.words(component)}", "bold")
        table = terminal.plain_table("Strategy", "Likeliest action", "Fails", "Cost", "Per year")
        for row in of_part:
            table.add_row(
                *(row.strategy, wording.action(row.likeliest_action), f"{row.p_failure_first:.0%}"),
                *map(wording.euros, (row.first_action_eur, row.annual_cost_eur)),
            )
        terminal.console.print(table)
    terminal.say(
        "\nFails: before the work begins. Cost: of the first action, with lost production.\n"
        "Per year: all work up to the part's replacement, per year of its life.\n"
        "The perfect strategy needs hindsight.",
        "dim",
    )
