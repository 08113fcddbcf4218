"""Train a farm's model."""

from dataclasses import replace

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.clean import clean, scanned_signals
from rotorwatch.cleaning.healthy import alert_windows
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.cleaning.stops import with_stops_from_scada
from rotorwatch.detection.alerts.alert import alerts_table
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.changes.in_training import KnownChanges
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fine_tuning import fine_tune
from rotorwatch.detection.new_farm import train_if_old_enough
from rotorwatch.detection.training import train
from rotorwatch.detection.training_policy import RETRAINING_HISTORY, curves_to_keep
from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import load_failures, load_status
from rotorwatch_services.farms.models import active_detector, add_model, detector_of
from rotorwatch_services.farms.records import Farm, get_farm, turbines_of
from rotorwatch_services.farms.samples import StoredSamples, load_samples
from rotorwatch_services.results import blocks
from rotorwatch_services.results.blocks import load_hourly, load_wind
from rotorwatch_services.results.level_changes import load_changes
from rotorwatch_services.scans.job import Job, hours_of


def load_training_data(
    db: Connection, farm_id: int, config: FarmConfig, start: pd.Timestamp, until: pd.Timestamp
) -> tuple[Hourly, pd.DataFrame, pd.DataFrame]:
    """The hourly data, the failure log and the status log with its forced stops."""
    turbines = list(turbines_of(db, farm_id).values())
    hours = hours_of(turbines, start)
    data = load_hourly(db, turbines, scanned_signals(config), hours[hours <= max(until, hours[0])])
    winds = ((turbine.name, load_wind(db, turbine, data.hours)) for turbine in turbines)
    status, _ = with_stops_from_scada(load_status(db, farm_id, end=until), winds, config, until)
    return data, load_failures(db, farm_id), status


def train_model(job: Job) -> None:
    db, farm, plan = job.db, job.farm, job.plan
    assert plan.train_until is not None
    until = pd.Timestamp(plan.train_until).tz_convert("UTC")
    edited = marks.pending(db, farm.id, "configure")
    retrains = plan.refresh and job.scan.from_model is None
    start = until - RETRAINING_HISTORY if retrains else marks.BEGINNING
    data, failures, status = load_training_data(db, farm.id, plan.config, start, until)
    data = _with_ten_minute(db, farm, plan.config, data)
    if not plan.refresh:
        record = StoredSamples(db, farm), hours_of(list(turbines_of(db, farm.id).values()), start)
        detector = train_if_old_enough(data, failures, status, plan.config, until, *record)
    elif job.scan.from_model is None:
        detector = _retrained(job, data, failures, status, until)
    else:
        parent = detector_of(db, farm, job.scan.from_model)
        detector = fine_tune(parent, data, failures, status, plan.config, until)
    add_model(db, farm, detector, follows_data=not plan.refresh)
    inferred = {"rated_power_kw": farm.config.rated_power_kw or plan.config.rated_power_kw}
    incidental = {key: getattr(plan.config, key) for key in ("maintenance", "limits", "rules")}
    if get_farm(db, farm.id).config.model_copy(update=inferred | incidental) == plan.config:
        marks.clear(db, edited)  # else it was edited during this scan, and the next trains again
    job.record_device(detector.trained_on)


def _retrained(
    job: Job, data: Hourly, failures: pd.DataFrame, status: pd.DataFrame, until: pd.Timestamp
) -> Detector:
    """A new model that learns nothing that an alert was about, unless that was dismissed."""
    db, farm, config = job.db, job.farm, job.plan.config
    old, dismissed = active_detector(db, farm), load_alerts(db, farm.id, state="dismissed")
    standing = (a for i, a in load_alerts(db, farm.id).items() if i not in dismissed)
    # A limit or a rule may hold for a year on a sound part, and says nothing of what is normal.
    alerts = alerts_table(a for a in standing if not kind_of(a).is_breach)
    exclusions = alert_windows(alerts, data, until, config.training)
    known = load_changes(db, list(turbines_of(db, farm.id).values())).values()
    changes = KnownChanges(list(known), old.train_until)
    new = train(data, failures, status, config, until, exclusions, changes)
    return replace(new, performance=curves_to_keep(old, new, data, dismissed.values()))


def _with_ten_minute(db: Connection, farm: Farm, config: FarmConfig, data: Hourly) -> Hourly:
    """Earlier releases kept none, so what they cleaned gets them here, once."""
    turbines = list(turbines_of(db, farm.id).values())
    for turbine in (each for each in turbines if blocks.lacks_ten_minute(db, each)):
        samples = load_samples(db, turbine.id, farm.slots, marks.BEGINNING, turbine.last_sample_at)
        if len(samples):
            cleaned = clean(turbine.name, samples, config).hourly
            blocks.save_ten_minute(db, turbine, cleaned, marks.BEGINNING)
    known = {turbine.name: turbine for turbine in turbines}
    return blocks.with_ten_minute(db, [known[name] for name in data.turbines], data)
