"""Score from the earliest hour that changed: turbine by turbine, or the fleet together."""

from collections.abc import Sequence

import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.monitor.monitor import Monitor
from rotorwatch.scoring.baselines import Baseline
from rotorwatch_services.store import blocks, marks
from rotorwatch_services.store.baselines import load_baselines, save_baselines
from rotorwatch_services.store.farms import Turbine, get_turbine, turbines_of
from rotorwatch_services.store.logs import load_failures
from rotorwatch_services.store.models import active_monitor
from rotorwatch_services.store.scans import Job, hours_of


def score_turbine(job: Job) -> None:
    db, farm = job.db, job.farm
    owed = marks.owed(db, farm.id, "score", job.turbine_id)
    if owed is None or job.turbine_id is None:
        return
    turbine, monitor = get_turbine(db, job.turbine_id), active_monitor(db, farm)
    if turbine.name in monitor.turbines:
        # Found out here and not when fanning out, so that only this queue loads a model's code.
        if monitor.model.uses_fleet:
            return  # the mark stays, for `score_fleet`
        _score(job, monitor, [turbine], owed.since)
    marks.clear(db, owed)


def score_fleet(job: Job) -> None:
    """For a model that compares turbines: a change on one moves all, so all are scored, once."""
    db, farm = job.db, job.farm
    monitor = active_monitor(db, farm)
    if not monitor.model.uses_fleet:
        return  # marks that came during this scan, which the next one takes
    learned = [t for name, t in turbines_of(db, farm.id).items() if name in monitor.turbines]
    owed = [own for t in learned if (own := marks.owed(db, farm.id, "score", t.id))]
    if owed:
        _score(job, monitor, job.turbines(monitor.turbines), min(own.since for own in owed))
    for own in owed:
        marks.clear(db, own)


def _score(job: Job, monitor: Monitor, turbines: Sequence[Turbine], changed: pd.Timestamp) -> None:
    db, failures = job.db, load_failures(job.db, job.farm.id)
    start = since = blocks.block_start(changed)
    known: list[Baseline] = []
    for turbine in turbines:
        # Up to the end of training, a baseline may rest on any hour, or on another model.
        own = load_baselines(db, turbine, changed) if changed > monitor.train_until else []
        start = min([start, *monitor.unlearned_repairs(failures, turbine.name, own)])
        known += own
    hours = hours_of(turbines, start - monitor.model.memory_hours * HOUR)
    data = blocks.load_hourly(db, turbines, monitor.signals, hours)
    scores, baselines = monitor.score(data, failures, known)
    blocks.save_scores(db, turbines, scores, since)
    for turbine in turbines:
        save_baselines(db, turbine, baselines)
    marks.mark(db, job.farm.id, "filter", changed)
