"""A scan: the stages in order."""

from datetime import date
from pathlib import Path

from rotorwatch.alerts.health import with_peaks
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import as_config
from rotorwatch.inputs import Sources, prepare
from rotorwatch.monitor.training import train
from rotorwatch.progress import OnProgress, silent
from rotorwatch.result import ScanResult


def scan(
    scada: Sources,
    *,
    failures: Sources | None = None,
    status: Sources | None = None,
    config: FarmConfig | dict[str, object] | str | Path | None = None,
    train_until: str | date | None = None,
    on_progress: OnProgress = silent,
) -> ScanResult:
    """Learn a farm's normal behaviour before `train_until`, and monitor what follows.

    `scada`, `failures` and `status` are paths or DataFrames, or lists of them. `config` is a
    farm.yaml or its content. Raises `InputError` if the input cannot be used.
    """
    farm = prepare(scada, failures, status, as_config(config), train_until, on_progress)
    on_progress("Learning and judging", 0, 4)
    monitor = train(farm.data, farm.failures, farm.status, farm.config, farm.train_until)
    on_progress("Learning and judging", 1, 4)
    data = monitor.known(farm.data)
    scores, _ = monitor.score(data, farm.failures)
    on_progress("Learning and judging", 2, 4)
    scores = monitor.filter(scores)
    on_progress("Learning and judging", 3, 4)
    alerts, health = monitor.judge(data, scores, farm.failures)
    on_progress("Learning and judging", 4, 4)
    return ScanResult(
        config=farm.config,
        train_until=farm.train_until,
        scores=scores,
        health=health,
        alerts=tuple(with_peaks(alerts, health, farm.config.alerts)),
        quality=farm.quality,
        failures=farm.failures,
        status=farm.status,
        notes=(*farm.notes, *monitor.notes, *monitor.unknown(farm.data)),
        monitor=monitor,
    )
