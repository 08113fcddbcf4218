"""An explanation from the same inputs as a scan."""

from datetime import date
from pathlib import Path

from rotorwatch.cleaning.hourly import HOUR, Hourly
from rotorwatch.detection.changes.decisions import DecisionFile, decision_notes, read_decisions
from rotorwatch.farm.config_file import Config
from rotorwatch.farm.signals import by_component
from rotorwatch.progress import OnProgress, silent
from rotorwatch.reading.farm import Sources
from rotorwatch.report.explain.explanation import Explanation, Question, explain
from rotorwatch.scan import scan_with_hours


def explain_from_files(
    scada: Sources,
    turbine: str,
    component: str,
    day: str | None = None,
    *,
    failures: Sources | None = None,
    status: Sources | None = None,
    config: Config = None,
    train_until: str | date | None = None,
    model: str | Path | None = None,
    changes: DecisionFile = None,
    on_progress: OnProgress = silent,
) -> tuple[Explanation, list[str]]:
    """Scan the farm, and explain one part's day.

    The question is checked before any training. The arguments after it are those of `scan`.

    Returns:
        The explanation, and warnings: doubts about the input, and decisions that were not used.
    """
    asked: list[Question] = []

    def ask(data: Hourly) -> None:
        known = data.turbines, by_component(data.monitored_signals)
        record = data.hours[0], data.hours[-1] + HOUR
        asked.append(Question.checked(turbine, component, day, *known, record))

    inputs = scada, failures, status, config, train_until, model, changes
    result, data = scan_with_hours(*inputs, on_progress, ask)
    assert result.detector
    judged = data, result.scores, result.failures, result.alerts
    unused = decision_notes(read_decisions(changes), result.scores.changes)
    return explain(asked[0], result.detector, *judged), [*result.doubts, *unused]
