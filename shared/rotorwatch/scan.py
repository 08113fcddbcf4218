"""A scan: every stage, in order."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from rotorwatch.assessment.assess import assess_all
from rotorwatch.assessment.assessment import Assessment
from rotorwatch.availability.energy import monthly_losses
from rotorwatch.availability.ratios import monthly_availability
from rotorwatch.availability.stops import list_stops, stops_file
from rotorwatch.availability.timeline import TIMELINE_COLUMNS, build_timeline
from rotorwatch.cleaning.farm import clean_farm
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.cleaning.wind import farm_wind
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.breaches.stage import find_breaches
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch.detection.changes.decisions import DecisionFile, decision_notes, read_decisions
from rotorwatch.detection.changes.records import change_notes, changes_table
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.model_file import read_detector
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.detection.training_policy import starting_point
from rotorwatch.diagnosis.history import History
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import Config
from rotorwatch.farm.logs import empty_table
from rotorwatch.farm.named import check_names
from rotorwatch.models.devices import importing_torch
from rotorwatch.parallel import same_on_any_cores
from rotorwatch.progress import OnProgress, silent, stage
from rotorwatch.reading.farm import Sources, read_farm


def scan(
    scada: Sources,
    *,
    failures: Sources | None = None,
    status: Sources | None = None,
    config: Config = None,
    train_until: str | date | None = None,
    model: str | Path | None = None,
    changes: DecisionFile = None,
    on_progress: OnProgress = silent,
) -> "ScanResult":
    """Learn a farm's normal behaviour before `train_until`, and monitor what follows.

    Args:
        scada: The SCADA export: a path or a DataFrame, or a list of them.
        failures: The log of failures and repairs, given likewise.
        status: The turbines' status log, given likewise.
        config: The path of a farm.yaml, or its content. By default all is inferred.
        train_until: The first day to monitor. By default it is chosen from the record's length.
        model: A saved model.safetensors. It is used as it is, or fine-tuned if `train_until` is
            later than its own.
        changes: An earlier changes.csv, or its table, with the column `decision` filled in:
            `confirmed`, `rejected` or `accepted`.
        on_progress: Is called with each stage's name, the steps done and their total.

    Returns:
        The alerts with their causes and remaining life, and each component's daily health.

    Raises:
        InputError: The input cannot be used. The message names the place and the cause.

    Example:
        >>> result = rotorwatch.scan("scada/", failures="failures.csv", train_until="2017-01-01")
        >>> [alert.summary for alert in result.alerts if alert.closed_at is None]
    """
    inputs = scada, failures, status, config, train_until, model, changes
    return scan_with_hours(*inputs, on_progress)[0]


@same_on_any_cores()
def scan_with_hours(
    scada: Sources,
    failures: Sources | None,
    status: Sources | None,
    config: Config,
    train_until: str | date | None,
    model: str | Path | None,
    changes: DecisionFile,
    on_progress: OnProgress,
    on_cleaned: Callable[[Hourly], object] = lambda data: None,
) -> tuple["ScanResult", Hourly]:
    """As `scan`, and with the hours that it judged. `on_cleaned` may end it before any training."""
    decisions = read_decisions(changes)
    start = starting_point(None if model is None else read_detector(model), config, train_until)
    with importing_torch(start.config):
        with stage("Reading", on_progress):
            raw = read_farm(scada, failures, status, start.config)
            notes = check_names(raw.scada.config, raw.scada.turbines)
        farm = clean_farm(raw, start.train_until, on_progress, trained=start.reuses)
    on_cleaned(farm.data)
    samples = raw.scada.turbines  # those of a large farm wait on disk
    del raw
    detector, used = start.detector_for(farm, samples, on_progress)  # trained, tuned or reused
    with stage("Scoring", on_progress):
        # First, so that the 10-minute values are gone when the scores take their memory.
        performance = detector.measure(farm.data, farm.status)
        timeline = build_timeline(farm.data, farm.status, detector, performance, used)
        farm = replace(farm, data=replace(farm.data, ten_minute=None))
        data = detector.known(farm.data)
        scores = detector.score(data, farm.failures)
    with stage("Filtering", on_progress):  # against the fleet
        scores = detector.compare(data, scores, farm.failures, decisions=decisions)
    with stage("Alerting", on_progress):
        types = detector.fleet.types
        breaches = find_breaches(samples, farm.status, used, farm.data.hours, scores, types)
        notes += (*breaches.notes, *decision_notes(decisions, scores.changes))
        del samples
        alerts, health = detector.raise_alerts(
            data,
            scores,
            farm.failures,
            performance=performance,
            stops=list_stops(timeline),
            price_eur_mwh=used.maintenance.price_eur_mwh,
            breaches=breaches,
        )
    with stage("Diagnosing", on_progress):  # the cause and the remaining useful life (RUL)
        history = History(used, data, scores, health, farm.failures, farm.status, alerts)
        assessments = assess_all(history)
    notes += tuple(change_notes(scores.changes))
    conditions = [s for s in data.signals if not s.monitored]
    result = ScanResult(
        config=used,
        train_until=farm.train_until,
        scores=scores,
        health=health,
        alerts=alerts,
        quality=farm.quality,
        failures=farm.failures,
        status=farm.status,
        notes=(*farm.notes, *notes, *detector.notes, *detector.scan_notes(farm.data)),
        unmonitored=tuple(name for name in farm.data.turbines if name not in data.turbines),
        detector=detector,
        assessments=assessments,
        wind=farm.wind,
        conditions=data.select(data.turbines, conditions),
        performance=performance,
        doubts=farm.doubts,
        timeline=timeline,
        breaches=breaches,
    )
    return result, data


@dataclass(frozen=True)
class ScanResult:
    """Scores span training and monitoring; only limits and rules alert before `train_until`."""

    config: FarmConfig
    train_until: pd.Timestamp
    scores: Scores
    health: pd.DataFrame  # health.parquet: each turbine and component at the end of each UTC day
    alerts: tuple[Alert, ...]  # in the order raised
    quality: pd.DataFrame  # turbine, signal ("" for whole rows), reason, samples, share
    failures: pd.DataFrame
    status: pd.DataFrame
    notes: tuple[str, ...]  # sentences for the user: what was chosen, assumed or passed over
    unmonitored: tuple[str, ...] = ()  # turbines with too little training data, and so no scores
    detector: Detector | None = None
    assessments: dict[Alert, Assessment] = field(default_factory=dict)  # one for each alert
    wind: pd.DataFrame = field(default_factory=lambda: farm_wind([]))
    conditions: Hourly | None = None  # internal: how the turbines ran, on the grid of `scores`
    performance: Performance | None = None  # internal
    doubts: tuple[str, ...] = ()  # signs that the input was misread, which could void the verdict
    # internal: every turbine's time by day, category and stop
    timeline: pd.DataFrame = field(default_factory=lambda: empty_table(TIMELINE_COLUMNS))
    breaches: Breaches | None = None  # internal

    @property
    def stops(self) -> pd.DataFrame:
        """The rows of stops.csv: each standstill and derating, with its category and its loss."""
        return stops_file(self.timeline)

    @property
    def availability(self) -> pd.DataFrame:
        """The rows of availability.csv: each turbine's availability and hours by month."""
        return monthly_availability(self.timeline, self.config)

    @property
    def changes(self) -> pd.DataFrame:
        """The rows of changes.csv: the lasting steps in temperatures."""
        return changes_table(self.scores.changes)

    @property
    def energy(self) -> pd.DataFrame:
        """The rows of energy.csv: each turbine's lost energy by cause and month."""
        price = self.config.maintenance.price_eur_mwh
        return monthly_losses(self.timeline, self.performance, self.alerts, price)
