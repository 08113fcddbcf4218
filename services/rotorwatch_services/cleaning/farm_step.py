"""The part of cleaning that needs the whole farm: the neighbours' conditions, and the doubts."""

import sqlalchemy as sa

from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.doubts import DOUBT_SPAN, doubts_about
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.cleaning.neighbours import NEIGHBOUR_MEMORY_HOURS, compared_signals, use_neighbours
from rotorwatch_services.db.tables import failures, status_events
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import load_logged_stops
from rotorwatch_services.farms.records import turbines_of, update_farm
from rotorwatch_services.results import blocks
from rotorwatch_services.scans.job import Job, hours_of


def compare_conditions(job: Job) -> None:
    """Store where the neighbours stand in for a turbine's conditions, and mark it for scoring.

    Args:
        job: A step for the whole farm. Its "compare" marks say from which hour.
    """
    db, farm, config = job.db, job.farm, job.plan.config
    if (pending := marks.pending(db, farm.id, "compare")) is None:
        return
    turbines, since = list(turbines_of(db, farm.id).values()), blocks.block_start(pending.since)
    signals = compared_signals(scanned_signals(config))
    hours = hours_of(turbines, since - NEIGHBOUR_MEMORY_HOURS * HOUR)
    data = blocks.load_hourly(db, turbines, signals, hours, as_measured=True)
    data = blocks.with_ten_minute(db, turbines, data, as_measured=True)
    replaced = use_neighbours(data, config)
    changed = blocks.save_stand_ins(db, turbines, data, replaced, since)
    marks.mark_turbines(db, farm.id, "score", dict.fromkeys(changed, pending.since))
    marks.clear(db, pending)


def check_input(job: Job) -> None:
    """Store the doubts about the farm's input, with which its overview begins."""
    db, farm = job.db, job.farm
    config = farm.config.model_copy(update={"rated_power_kw": job.plan.config.rated_power_kw})
    turbines = list(turbines_of(db, farm.id).values())
    last = max(turbine.last_sample_at for turbine in turbines)
    hours = hours_of(turbines, last - DOUBT_SPAN)
    data = blocks.load_hourly(db, turbines, scanned_signals(config), hours)
    failed = sa.select(failures.c.turbine).filter_by(farm_id=farm.id, deleted_after=None)
    alarmed = sa.select(status_events.c.turbine).filter_by(farm_id=farm.id)
    logged = {
        "failure": db.scalars(failed.distinct()).all(),
        "status": db.scalars(alarmed.distinct()).all(),
    }
    stops = load_logged_stops(db, farm.id, hours[0])
    doubts = doubts_about(blocks.with_ten_minute(db, turbines, data), stops, logged, config)
    update_farm(db, farm.id, doubts=list(doubts))
