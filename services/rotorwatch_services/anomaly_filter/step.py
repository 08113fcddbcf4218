"""Filter the whole fleet's levels from the earliest hour that any turbine changed."""

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.fleet.filter import memory_hours
from rotorwatch_services.store import blocks, marks
from rotorwatch_services.store.models import active_detector
from rotorwatch_services.store.scans import Job, hours_of


def filter_fleet(job: Job) -> None:
    db, farm = job.db, job.farm
    if (pending := marks.pending(db, farm.id, "filter")) is None:
        return
    detector = active_detector(db, farm)
    turbines, since = job.turbines(detector.turbines), blocks.block_start(pending.since)
    hours = hours_of(turbines, since - memory_hours(detector.config.filter) * HOUR)
    scores = detector.filter(blocks.load_scores(db, turbines, detector.signals, hours))
    blocks.save_filtered(db, turbines, scores, since)
    marks.mark(db, farm.id, "judge", pending.since)
    marks.clear(db, pending)
