"""Score from the earliest hour that changed: turbine by turbine, or many turbines together."""

from collections.abc import Sequence

import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.detector import Detector
from rotorwatch.models.devices import device_of, runs_on_gpu
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import Turbine, get_turbine, turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.results.baselines import load_baselines, save_baselines
from rotorwatch_services.scans.job import Job, hours_of

_GPU_BATCH_TURBINES = 25  # whose whole records may be in memory at once


def score_turbine(job: Job) -> None:
    db, farm = job.db, job.farm
    pending = marks.pending(db, farm.id, "score", job.turbine_id)
    if pending is None or job.turbine_id is None:
        return
    turbine, detector = get_turbine(db, job.turbine_id), active_detector(db, farm)
    # Found out here and not when fanning out, so that only this queue loads a model's code.
    if turbine.name in detector.turbines and (
        detector.model.uses_fleet or runs_on_gpu(detector.config.model.name)
    ):
        return  # the mark stays, for `score_fleet`
    _score(job, detector, [turbine], pending.since)
    marks.clear(db, pending)
    if turbine.name in detector.turbines:
        job.record_device(device_of(detector.config.model.name))


def score_fleet(job: Job) -> None:
    """Score the turbines that `score_turbine` left, together.

    For a model that compares turbines, a change on one moves all, so all are scored, once. For a
    GPU, turbines that need the same hours go in one batch.
    """
    db, farm = job.db, job.farm
    detector, turbines = active_detector(db, farm), turbines_of(db, farm.id)
    pending = {
        name: turbine_marks
        for name, turbine in turbines.items()
        if name in detector.turbines
        if (turbine_marks := marks.pending(db, farm.id, "score", turbine.id))
    }
    if not pending:
        return
    if detector.model.uses_fleet:
        changed = min(each.since for each in pending.values())
        _score(job, detector, job.turbines(detector.turbines), changed)
    else:
        by_period: dict[tuple[pd.Timestamp, pd.Timestamp], list[Turbine]] = {}
        for name, each in pending.items():
            period = each.since, turbines[name].last_sample_at.floor("h")
            by_period.setdefault(period, []).append(turbines[name])
        for (changed, _), alike in by_period.items():
            for first in range(0, len(alike), _GPU_BATCH_TURBINES):
                _score(job, detector, alike[first : first + _GPU_BATCH_TURBINES], changed)
    for each in pending.values():
        marks.clear(db, each)
    job.record_device(device_of(detector.config.model.name))


def _score(
    job: Job, detector: Detector, turbines: Sequence[Turbine], changed: pd.Timestamp
) -> None:
    db, failures = job.db, load_failures(job.db, job.farm.id)
    start = since = blocks.block_start(changed)
    # Up to the end of training, a baseline may rest on any hour, or on another model.
    known = load_baselines(db, turbines, changed) if changed > detector.train_until else []
    for turbine in turbines:
        own = [baseline for baseline in known if baseline.turbine == turbine.name]
        start = min([start, *detector.unlearned_repairs(failures, turbine.name, own)])
    hours = hours_of(turbines, start - detector.memory_hours * HOUR)
    data = blocks.load_hourly(db, turbines, detector.signals, hours)
    scores = detector.score(data, failures, known)
    blocks.save_scores(
        db, turbines, scores, since, detector.learned_k(scores.turbines, scores.signals)
    )
    for turbine in turbines:
        save_baselines(db, turbine, scores.baselines)
    marks.mark(db, job.farm.id, "filter", changed)
