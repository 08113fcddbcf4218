"""Compare the whole fleet from the earliest hour that any turbine changed."""

from dataclasses import replace

import pandas as pd

from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fleet.stage import memory_hours
from rotorwatch.detection.performance.reference import LOOK_BACK_DAYS
from rotorwatch.detection.performance.running import conditions
from rotorwatch_services.alerts.performance import turbines_with_curves
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import load_failures, load_lasting_status
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.results import blocks
from rotorwatch_services.results.baselines import load_baselines
from rotorwatch_services.results.level_changes import load_changes, load_decisions, save_changes
from rotorwatch_services.scans.job import Job, hours_of
from rotorwatch_services.stops.timeline import refresh_timeline


def filter_fleet(job: Job) -> None:
    """Store the fleet comparison, each turbine's performance and its stops, for alerting.

    Args:
        job: A step for the whole farm. Its "filter" marks say from which hour. A "timeline" mark
            asks for the stops alone.
    """
    db, farm = job.db, job.farm
    if pending := marks.pending(db, farm.id, "filter"):
        _compare(job, active_detector(db, farm), pending)
    if pending := marks.pending(db, farm.id, "timeline"):
        refresh_timeline(db, farm, active_detector(db, farm), pending.since)
        marks.clear(db, pending)


def _compare(job: Job, detector: Detector, pending: marks.Pending) -> None:
    db, farm = job.db, job.farm
    turbines, signals = blocks.monitored_by(db, farm, detector)
    since = blocks.block_start(pending.since)
    hours = hours_of(turbines, since - memory_hours(detector.config) * HOUR)
    data = blocks.load_hourly(db, turbines, signals, hours)
    learned_k = detector.learned_k(data.turbines, signals)
    scores = replace(
        blocks.load_scores(db, turbines, signals, hours, data, learned_k=learned_k),
        baselines=tuple(load_baselines(db, turbines, hours[-1] + HOUR)),
        changes=tuple(load_changes(db, turbines).values()),
    )
    failures, decisions = load_failures(db, farm.id), load_decisions(db, turbines)
    scores = detector.compare(data, scores, failures, since, decisions)
    blocks.save_compared(db, turbines, scores, since)
    save_changes(db, turbines, scores.changes)
    if detector.performance:
        _measure(job, detector, since)
    marks.mark(db, farm.id, "timeline", pending.since)
    marks.mark(db, farm.id, "judge", pending.since)
    marks.clear(db, pending)


def _measure(job: Job, detector: Detector, since: pd.Timestamp) -> None:
    db, farm = job.db, job.farm
    turbines = turbines_with_curves(db, farm, detector)
    if not blocks.has_performance(db, turbines, since):  # the first model with power curves
        since = marks.BEGINNING
        marks.mark(db, farm.id, "timeline")
    hours = hours_of(turbines, since - LOOK_BACK_DAYS * DAY)
    data = blocks.load_hourly(db, turbines, conditions(scanned_signals(farm.config)), hours)
    status = load_lasting_status(db, farm.id, hours[0] - DAY)
    if performance := detector.measure(blocks.with_ten_minute(db, turbines, data), status):
        blocks.save_performance(db, turbines, performance, since)
