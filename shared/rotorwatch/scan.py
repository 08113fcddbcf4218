"""A scan: the stages in order."""

from datetime import date
from pathlib import Path

from rotorwatch.alerts.health import with_peaks
from rotorwatch.assessment.assess import assess_all
from rotorwatch.diagnosis.history import History
from rotorwatch.farm.config import FarmConfig
from rotorwatch.inputs import Sources
from rotorwatch.learning import read_and_learn
from rotorwatch.progress import OnProgress, silent, stage
from rotorwatch.result import ScanResult


def scan(
    scada: Sources,
    *,
    failures: Sources | None = None,
    status: Sources | None = None,
    config: FarmConfig | dict[str, object] | str | Path | None = None,
    train_until: str | date | None = None,
    model: str | Path | None = None,
    on_progress: OnProgress = silent,
) -> ScanResult:
    """Learn a farm's normal behaviour before `train_until`, and monitor what follows.

    `scada`, `failures` and `status` are paths or DataFrames, or lists of them. `config` is a
    farm.yaml or its content. `model` is a saved model.safetensors: it is used as it is, or
    fine-tuned if `train_until` is later than its own.

    Raises `InputError` if the input cannot be used.
    """
    farm, monitor = read_and_learn(scada, failures, status, config, train_until, model, on_progress)
    with stage("Scoring", on_progress):
        data = monitor.known(farm.data)
        scores, _ = monitor.score(data, farm.failures)
    with stage("Filtering", on_progress):
        scores = monitor.filter(scores)
    with stage("Alerting", on_progress):
        alerts, health = monitor.judge(data, scores, farm.failures)
        alerts = tuple(with_peaks(alerts, health, farm.config.alerts))
    with stage("Diagnosing", on_progress):
        history = History(farm.config, data, scores, health, farm.failures, farm.status, alerts)
        assessments = assess_all(history)
    return ScanResult(
        config=farm.config,
        train_until=farm.train_until,
        scores=scores,
        health=health,
        alerts=alerts,
        quality=farm.quality,
        failures=farm.failures,
        status=farm.status,
        notes=(*farm.notes, *monitor.notes, *monitor.unknown(farm.data)),
        unmonitored=tuple(name for name in farm.data.turbines if name not in monitor.turbines),
        monitor=monitor,
        assessments=assessments,
        wind=farm.wind,
    )
