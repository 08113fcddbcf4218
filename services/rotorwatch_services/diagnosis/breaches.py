"""Check a farm's new samples against its limits and rules, or all of them after an edit."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.kinds import breach
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.breaches.stage import memory_hours
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.records import get_farm, turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.results.breaches import check_samples, stored_breaches
from rotorwatch_services.scans.job import Job, hours_of


def updated_breaches(
    job: Job, since: pd.Timestamp, earlier: Sequence[Alert]
) -> tuple[Breaches, bool]:
    """Store the breaches from `since`.

    Args:
        job: The step's transaction and farm.
        since: The earliest hour whose samples, scores or status log changed.
        earlier: The alerts known so far.

    Returns:
        As much of the breaches as their alerts need, and whether limits or rules have changed, so
        that the whole record was checked again.
    """
    db, edits = job.db, marks.pending(job.db, job.farm.id, "check")
    farm = get_farm(db, job.farm.id)  # after the marks, so that it holds their edits
    turbines = list(turbines_of(db, farm.id).values())
    if is_edited := edits is not None or blocks.lacks_breaches(db, turbines):
        since = marks.BEGINNING
    start = blocks.block_start(since)
    hours = hours_of(turbines, start - memory_hours(farm.config) * HOUR)
    blocks.save_breaches(db, turbines, check_samples(db, farm, farm.config, hours), start)
    marks.clear(db, edits)

    changing = (a for a in earlier if not a.closed_at or a.closed_at > since)
    first = min([since, *(a.raised_at for a in changing if kind_of(a).is_breach)])
    hours = hours_of(turbines, first - breach.memory_hours(farm.config) * HOUR)
    return replace(stored_breaches(db, farm, turbines, hours), since=since), is_edited
