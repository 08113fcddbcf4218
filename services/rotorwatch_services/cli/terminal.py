"""What the commands print."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    from rotorwatch.assessment.assessment import Assessment
    from rotorwatch.farm.config import FarmConfig
    from rotorwatch.progress import OnProgress
    from rotorwatch.scan import ScanResult

# Without markup, a name such as "[red]" in a user's file stays text.
console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)

_ALERTS_SHOWN = 10


def say(text: str, style: str | None = None) -> None:
    """Print a line unwrapped, so that paths and messages can be copied and searched."""
    console.print(text, style=style, soft_wrap=True)


def plain_table(*headers: str) -> Table:
    table = Table(box=None, pad_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    return table


@contextmanager
def progress_bars() -> Iterator[OnProgress]:
    """A bar for each stage that reports, on a terminal only."""
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bars:
        tasks: dict[str, TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)

        yield show


def print_mapping(config: FarmConfig) -> None:
    """Print the signal and unit that each recognised column was taken for, by component."""
    from rotorwatch.farm.signals import MEASURES, UNASSIGNED

    groups: dict[str, list[str]] = {}
    width = max(map(len, config.columns), default=0)
    for column, signal in config.columns.items():
        if signal and signal.quantity != "other":
            unwatched = "no component" if signal.quantity == "temperature" else "conditions"
            unit = signal.unit or MEASURES[signal.quantity].unit
            line = f"  {column:{width}}  {signal.signal} [{unit}]"
            group = "each by itself" if signal.part == UNASSIGNED else signal.component
            groups.setdefault(group or unwatched, []).append(line)
    say("Each column, and the signal that it was taken for:")
    for group, lines in sorted(groups.items()):
        say(group, "bold")
        say("\n".join(lines))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}", "dim")


def print_doubts(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        say(f"\nCheck the input before you trust this result. {doubt}", "bold yellow")


def _cause_and_life(assessment: Assessment) -> str:
    from rotorwatch.prognosis.life import in_words

    diagnosis, days = assessment.diagnosis, assessment.life.quantile_days
    cause = "The cause is not clear"
    if diagnosis.is_likely:
        cause = f"{diagnosis.title} (confidence {100 * (diagnosis.confidence or 0):.0f} %)"
    if days and not assessment.life.limit_assumed:
        return f"{cause}. Remaining life: {in_words(days)}."
    return f"{cause}."


def print_summary(result: ScanResult) -> None:
    from rotorwatch.detection.alerts.health import todays_figures
    from rotorwatch.detection.alerts.registry import kind_of
    from rotorwatch.triage.ranking import open_alerts

    print_doubts(result.doubts)
    still_open = open_alerts(result.alerts, result.health)
    more = f", and {len(result.unmonitored)} not monitored" if result.unmonitored else ""
    say(
        f"\nTurbines: {len(result.scores.turbines)}{more}. "
        f"Monitored from {result.train_until:%Y-%m-%d} to {result.scores.hours[-1]:%Y-%m-%d}. "
        f"Alerts: {len(result.alerts)}, of which {len(still_open)} open.",
        "bold",
    )
    table = plain_table("Turbine", "Component", "Kind", "Priority", "Now", "Trend", "Since")
    today = todays_figures(result.health)
    for alert in still_open[:_ALERTS_SHOWN]:
        part, since = (alert.turbine, alert.component), f"{alert.raised_at:%Y-%m-%d}"
        size = kind_of(alert).now_text(alert, today.get(part))
        table.add_row(*part, alert.kind, alert.priority, size, alert.trend, since)
    if still_open:
        console.print(table)
    for alert in still_open[:_ALERTS_SHOWN]:
        kind, figures = kind_of(alert), today.get((alert.turbine, alert.component))
        text = kind.present(alert, figures)
        if kind.is_heat and (assessment := result.assessments.get(alert)):
            text = f"{kind.title_now(alert, figures)}. {_cause_and_life(assessment)}"
        say(f"{alert.turbine} {alert.component}: {text}")
    if len(still_open) > _ALERTS_SHOWN:
        say(f"and {len(still_open) - _ALERTS_SHOWN} more in alerts.csv")
