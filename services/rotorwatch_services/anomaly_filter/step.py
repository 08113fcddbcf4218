"""Compare the whole fleet from the earliest hour that any turbine changed."""

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.fleet.stage import memory_hours
from rotorwatch_services.store import blocks, marks
from rotorwatch_services.store.logs import load_failures
from rotorwatch_services.store.models import active_detector
from rotorwatch_services.store.scans import Job, hours_of


def filter_fleet(job: Job) -> None:
    db, farm = job.db, job.farm
    if (pending := marks.pending(db, farm.id, "filter")) is None:
        return
    detector = active_detector(db, farm)
    turbines, signals = blocks.monitored_by(db, farm, detector)
    since = blocks.block_start(pending.since)
    hours = hours_of(turbines, since - memory_hours(detector.config) * HOUR)
    data = blocks.load_hourly(db, turbines, signals, hours)
    scores = blocks.load_scores(db, turbines, signals, hours, data)
    scores = detector.compare(data, scores, load_failures(db, farm.id))
    blocks.save_compared(db, turbines, scores, since)
    marks.mark(db, farm.id, "judge", pending.since)
    marks.clear(db, pending)
