"""Train a farm's model."""

import pandas as pd

from rotorwatch.alerts.alert import alerts_table
from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.healthy import alert_windows
from rotorwatch.monitor.fine_tuning import fine_tune
from rotorwatch.monitor.training import train
from rotorwatch_services.store import marks
from rotorwatch_services.store.alerts import load_alerts
from rotorwatch_services.store.blocks import load_hourly
from rotorwatch_services.store.farms import get_farm, turbines_of
from rotorwatch_services.store.logs import load_failures, load_status
from rotorwatch_services.store.models import add_model, monitor_of
from rotorwatch_services.store.scans import Job, hours_of

# Every season twice, so that one is left where an alert has taken the other.
_REFRESH_HISTORY = pd.Timedelta(days=2 * 365)


def train_model(job: Job) -> None:
    db, farm, plan = job.db, job.farm, job.plan
    assert plan.train_until is not None
    until = pd.Timestamp(plan.train_until).tz_convert("UTC")
    edited = marks.owed(db, farm.id, "configure")
    turbines = list(turbines_of(db, farm.id).values())
    start, exclusions = marks.BEGINNING, None
    if plan.refresh and job.scan.from_model is None:
        start = until - _REFRESH_HISTORY
        dismissed = load_alerts(db, farm.id, state="dismissed")
        alerts = alerts_table(a for i, a in load_alerts(db, farm.id).items() if i not in dismissed)
        exclusions = alert_windows(alerts, [t.name for t in turbines], until, plan.config.training)
    hours = hours_of(turbines, start)
    data = load_hourly(db, turbines, scanned_signals(plan.config), hours[hours <= until])
    status = load_status(db, farm.id, end=until, forced_only=True)
    failures = load_failures(db, farm.id)
    if job.scan.from_model is None:
        monitor = train(data, failures, status, plan.config, until, exclusions)
    else:
        parent = monitor_of(db, farm, job.scan.from_model)
        monitor = fine_tune(parent, data, failures, status, plan.config, until)
    add_model(db, farm, monitor, follows_data=not plan.refresh)
    settled = {"rated_power_kw": farm.config.rated_power_kw or plan.config.rated_power_kw}
    incidental = {"maintenance": plan.config.maintenance}  # no model depends on it
    if get_farm(db, farm.id).config.model_copy(update=settled | incidental) == plan.config:
        marks.clear(db, edited)  # else it was edited during this scan, and the next trains again
