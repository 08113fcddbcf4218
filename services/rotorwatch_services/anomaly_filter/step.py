"""Filter the whole fleet's levels from the earliest hour that any turbine changed."""

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.fleet.filter import memory_hours
from rotorwatch_services.store import blocks, marks
from rotorwatch_services.store.models import active_monitor
from rotorwatch_services.store.scans import Job, hours_of


def filter_fleet(job: Job) -> None:
    db, farm = job.db, job.farm
    if (owed := marks.owed(db, farm.id, "filter")) is None:
        return
    monitor = active_monitor(db, farm)
    turbines, since = job.turbines(monitor.turbines), blocks.block_start(owed.since)
    hours = hours_of(turbines, since - memory_hours(monitor.config.filter) * HOUR)
    scores = monitor.filter(blocks.load_scores(db, turbines, monitor.signals, hours))
    blocks.save_filtered(db, turbines, scores, since)
    marks.mark(db, farm.id, "judge", owed.since)
    marks.clear(db, owed)
