"""Score from the earliest hour that changed: turbine by turbine, or the fleet together."""

from collections.abc import Sequence

import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.detector import Detector
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import Turbine, get_turbine, turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.results.baselines import load_baselines, save_baselines
from rotorwatch_services.scans.job import Job, hours_of


def score_turbine(job: Job) -> None:
    db, farm = job.db, job.farm
    pending = marks.pending(db, farm.id, "score", job.turbine_id)
    if pending is None or job.turbine_id is None:
        return
    turbine, detector = get_turbine(db, job.turbine_id), active_detector(db, farm)
    # Found out here and not when fanning out, so that only this queue loads a model's code.
    if turbine.name in detector.turbines and detector.model.uses_fleet:
        return  # the mark stays, for `score_fleet`
    _score(job, detector, [turbine], pending.since)
    marks.clear(db, pending)


def score_fleet(job: Job) -> None:
    """For a model that compares turbines: a change on one moves all, so all are scored, once."""
    db, farm = job.db, job.farm
    detector = active_detector(db, farm)
    if not detector.model.uses_fleet:
        return  # marks that came during this scan, which the next one takes
    learned = [t for name, t in turbines_of(db, farm.id).items() if name in detector.turbines]
    pending = [own for t in learned if (own := marks.pending(db, farm.id, "score", t.id))]
    if pending:
        _score(job, detector, job.turbines(detector.turbines), min(own.since for own in pending))
    for own in pending:
        marks.clear(db, own)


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
    blocks.save_scores(db, turbines, scores, since)
    for turbine in turbines:
        save_baselines(db, turbine, scores.baselines)
    marks.mark(db, job.farm.id, "filter", changed)
