"""Clean one turbine from the earliest sample that changed."""

from rotorwatch.cleaning.clean import CLEANING_MEMORY, clean
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.records import get_farm, get_turbine
from rotorwatch_services.farms.samples import load_samples
from rotorwatch_services.results import blocks
from rotorwatch_services.results.quality import forget_counts, save_counts
from rotorwatch_services.scans.job import Job


def clean_turbine(job: Job) -> None:
    """Store a turbine's hourly data, wind and counts of masked values, and mark it for scoring.

    Args:
        job: A step for one turbine. Its "clean" marks say from which hour.
    """
    db, farm_id = job.db, job.farm.id
    pending = marks.pending(db, farm_id, "clean", job.turbine_id)
    if pending is None or job.turbine_id is None:
        return
    turbine, since = get_turbine(db, job.turbine_id), blocks.block_start(pending.since)
    slots = get_farm(db, farm_id).slots  # after the marks, so that it covers their samples
    samples = load_samples(db, turbine.id, slots, since - CLEANING_MEMORY, turbine.last_sample_at)
    if len(samples):
        cleaned = clean(turbine.name, samples, job.plan.config)
        blocks.save_hourly(db, turbine, cleaned.hourly, since)
        blocks.save_wind(db, turbine, cleaned.wind, since)
        save_counts(db, turbine.id, cleaned.counts, since)
    else:
        blocks.forget(db, turbine, since)
        forget_counts(db, turbine.id, since)
    marks.mark_turbines(db, farm_id, "score", {turbine.id: pending.since})
    marks.mark(db, farm_id, "compare", pending.since)
    marks.clear(db, pending)
