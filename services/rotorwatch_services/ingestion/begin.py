"""The first step of a scan: decide whether to train, and with which settings to clean."""

import hashlib
from typing import Any

import pandas as pd

from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.settle import require_signals, settle
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.store import marks
from rotorwatch_services.store.farms import turbines_of, update_farm
from rotorwatch_services.store.logs import match_turbines
from rotorwatch_services.store.models import active_monitor, model_row, monitor_of, use_model
from rotorwatch_services.store.samples import StoredSamples
from rotorwatch_services.store.scans import Job, Plan
from rotorwatch_services.store.tables import scans


def begin(job: Job) -> None:
    db, farm = job.db, job.farm
    turbines = turbines_of(db, farm.id)
    if not turbines:
        raise InputError(f"Farm {farm.name!r} has no data yet; post SCADA before scanning.")
    require_signals(farm.config)
    match_turbines(db, farm)
    changed_data, edited = marks.owed(db, farm.id, "train"), marks.owed(db, farm.id, "configure")
    plan = _plan(job, changed_data, edited is not None)

    digest = _cleaning_digest(plan.config)
    if digest != farm.cleaned_with:
        everything = {turbine.id: marks.BEGINNING for turbine in turbines.values()}
        marks.mark_turbines(db, farm.id, "clean", everything)
        update_farm(db, farm.id, cleaned_with=digest)
    marks.clear(db, changed_data)
    marks.clear(db, edited)
    if plan.train_until and (edited or not plan.refresh):
        marks.mark(db, farm.id, "configure")  # stays owed if this scan fails before training
    db.execute(scans.update().filter_by(id=job.scan.id).values(plan=plan.model_dump(mode="json")))


def _plan(job: Job, changed_data: marks.Owed | None, edited: bool) -> Plan:
    db, farm, asked = job.db, job.farm, job.scan.train_until
    if job.scan.from_model is not None:
        return _from_model(job)
    if farm.active_model is None:
        return _training(job, asked)
    active = model_row(db, farm, farm.active_model)
    stale = changed_data is not None and changed_data.since < active.train_until
    if asked not in (None, active.train_until) or (asked and (job.scan.retrain or stale or edited)):
        return _training(job, asked)
    rated_kw = farm.config.rated_power_kw or active_monitor(db, farm).config.rated_power_kw
    config = farm.config.model_copy(update={"rated_power_kw": rated_kw})
    if (recent := _refresh_until(job, active)) is not None:
        return Plan(config=config, train_until=recent, refresh=True)
    if active.follows_data and (stale or edited or job.scan.retrain):
        return _training(job, active.train_until)
    if edited or job.scan.retrain:
        return Plan(config=config, train_until=active.train_until, refresh=True)
    return Plan(config=config)


def _from_model(job: Job) -> Plan:
    """Fine-tune a stored version up to a later date, or else use it as it is."""
    version, asked = job.scan.from_model, job.scan.train_until
    parent = monitor_of(job.db, job.farm, version)
    rated_kw = job.farm.config.rated_power_kw or parent.config.rated_power_kw
    config = job.farm.config.model_copy(update={"rated_power_kw": rated_kw})
    if asked is not None and asked > parent.train_until:
        return Plan(config=config, train_until=asked, refresh=True)
    if asked not in (None, parent.train_until):
        raise InputError(
            f"Model {version} learned from data until {parent.train_until:%Y-%m-%d}; give a later "
            "train_until to fine-tune it, or none to use it as it is."
        )
    use_model(job.db, job.farm, version)
    return Plan(config=config)


def _training(job: Job, train_until: pd.Timestamp | None) -> Plan:
    config, train_until = settle(StoredSamples(job.db, job.farm), job.farm.config, train_until)
    return Plan(config=config, train_until=train_until)


def _refresh_until(job: Job, active: Any) -> pd.Timestamp | None:
    """Up to what has been judged, and no further: newer data may hold a fault not yet raised."""
    if job.farm.judged_until is None:
        return None
    until, days = job.farm.judged_until.floor("D"), job.farm.config.schedule.retrain_days
    age_days = (until - active.train_until).days
    due = job.scan.trigger == "schedule" and days is not None and age_days >= days
    return until if due or (job.scan.retrain and age_days > 0) else None


def _cleaning_digest(config: FarmConfig) -> str:
    signals = [(s.signal, s.quantity, s.valid_range) for s in scanned_signals(config)]
    settings = signals, config.rated_power_kw, config.cleaning.model_dump()
    return hashlib.sha256(repr(settings).encode()).hexdigest()
