"""The first step of a scan: decide whether to train, and with which settings to clean."""

import hashlib

from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.prerequisites import require_signals, resolve_training
from rotorwatch.detection.training_policy import InService, Training, fine_tunes, inherit
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.named import check_names
from rotorwatch_services.corrections.turbines import match_turbines
from rotorwatch_services.db.tables import scans
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.models import active_detector, model_row, usable_detector, use_model
from rotorwatch_services.farms.records import turbines_of, update_farm
from rotorwatch_services.farms.samples import StoredSamples
from rotorwatch_services.scans.job import Job, TrainingPlan
from rotorwatch_services.uploads.batches import trusted_until
from rotorwatch_services.uploads.other_signals import store_other_signals


def begin(job: Job) -> None:
    """Decide whether this scan trains, and store that as its `TrainingPlan`.

    If the cleaning settings have changed, every turbine is marked for cleaning again.

    Args:
        job: A step for the whole farm.

    Raises:
        InputError: The farm has no data, or lacks a signal that a scan needs.
    """
    db, farm = job.db, job.farm
    if not turbines_of(db, farm.id):
        raise InputError(f"Farm {farm.name!r} has no data yet; post SCADA before scanning.")
    require_signals(farm.config)
    check_names(farm.config, turbines_of(db, farm.id))
    store_other_signals(db, farm.id)
    match_turbines(db, farm)
    changed_data, edited = (
        marks.pending(db, farm.id, "train"),
        marks.pending(db, farm.id, "configure"),
    )
    plan = _plan(job, changed_data, edited is not None)

    digest = _cleaning_digest(plan.config)
    if digest != farm.cleaned_with:
        everything = {turbine.id: marks.BEGINNING for turbine in turbines_of(db, farm.id).values()}
        marks.mark_turbines(db, farm.id, "clean", everything)
        update_farm(db, farm.id, cleaned_with=digest)
    marks.clear(db, changed_data)
    marks.clear(db, edited)
    if plan.train_until:
        marks.drop(db, farm.id, "extend")
    if plan.train_until and (edited or not plan.refresh):
        marks.mark(db, farm.id, "configure")  # stays pending if this scan fails before training
    db.execute(scans.update().filter_by(id=job.scan.id).values(plan=plan.model_dump(mode="json")))


def _plan(job: Job, changed_data: marks.Pending | None, edited: bool) -> TrainingPlan:
    db, farm, scan = job.db, job.farm, job.scan
    if scan.from_model is not None:
        return _from_model(job)
    training: Training | None = Training(scan.train_until or farm.train_until)
    if farm.active_model is not None and not active_detector(db, farm).is_untrained:
        active = model_row(db, farm, farm.active_model)
        since = changed_data.since if changed_data else None
        until = trusted_until(db, farm)
        state = InService(active.train_until, active.follows_data, until, since, edited)
        max_age_days = farm.config.schedule.retrain_days if scan.trigger == "schedule" else None
        training = state.next_training(scan.train_until, scan.retrain, max_age_days)
        if training is None and scan.train_until is None and marks.pending(db, farm.id, "extend"):
            training = state.next_training(None, True, None)
    if training and not training.retraining:
        config, until = resolve_training(StoredSamples(db, farm), farm.config, training.until)
        return TrainingPlan(config=config, train_until=until)
    config = inherit(farm.config, active_detector(db, farm), "rated_power_kw")
    return TrainingPlan(
        config=config, train_until=training and training.until, refresh=bool(training)
    )


def _from_model(job: Job) -> TrainingPlan:
    """Fine-tune a stored version up to a later date, or else use it as it is."""
    version, asked = job.scan.from_model, job.scan.train_until
    parent = usable_detector(job.db, job.farm, version)
    config = inherit(job.farm.config, parent, "rated_power_kw")
    if fine_tunes(parent, asked):
        return TrainingPlan(config=config, train_until=asked, refresh=True)
    if asked not in (None, parent.train_until):
        raise InputError(
            f"Model {version} learned from data until {parent.train_until:%Y-%m-%d}; give a later "
            "train_until to fine-tune it, or none to use it as it is."
        )
    use_model(job.db, job.farm, version)
    return TrainingPlan(config=config)


def _cleaning_digest(config: FarmConfig) -> str:
    signals = [(s.signal, s.quantity, s.valid_range) for s in scanned_signals(config)]
    # Left out while it has its default, so that an upgrade does not clean every farm again.
    added = {"compare_conditions"} if config.cleaning.compare_conditions else set()
    cleaning = config.cleaning.model_dump(exclude=added)
    settings = signals, config.rated_power_kw, cleaning
    return hashlib.sha256(repr(settings).encode()).hexdigest()
