"""Score one turbine from the earliest hour that changed."""

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch_services.store import blocks, marks
from rotorwatch_services.store.baselines import load_baselines, save_baselines
from rotorwatch_services.store.farms import get_turbine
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
        failures = load_failures(db, farm.id)
        # Up to the end of training, a baseline may rest on any hour, or on another model.
        after_training = owed.since > monitor.train_until
        known = load_baselines(db, turbine, owed.since) if after_training else []
        since = blocks.block_start(owed.since)
        start = min([since, *monitor.unlearned_repairs(failures, turbine.name, known)])
        hours = hours_of([turbine], start - monitor.model.memory_hours * HOUR)
        data = blocks.load_hourly(db, [turbine], monitor.signals, hours)
        scores, baselines = monitor.score(data, failures, known)
        blocks.save_scores(db, [turbine], scores, since)
        save_baselines(db, turbine, baselines)
        marks.mark(db, farm.id, "filter", owed.since)
    marks.clear(db, owed)
