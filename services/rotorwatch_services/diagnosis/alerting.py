"""Raise and close alerts from the earliest hour that changed."""

from dataclasses import replace

import pandas as pd

from rotorwatch.cleaning.hourly import DAY, HOUR, hour_range
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.health import with_peaks
from rotorwatch.detection.alerts.performance.losses import BEFORE_DAYS, with_losses
from rotorwatch.detection.alerts.performance.stage import MEMORY_DAYS
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.detection.alerts.stage import memory_hours
from rotorwatch.detection.detector import Detector
from rotorwatch_services.alerts.assessments import request_assessments
from rotorwatch_services.alerts.performance import turbines_with_curves
from rotorwatch_services.alerts.records import load_alerts, reconcile
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import load_failures, load_stops
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import update_farm
from rotorwatch_services.results import blocks
from rotorwatch_services.results.baselines import load_baselines
from rotorwatch_services.results.health import load_health, save_health
from rotorwatch_services.scans.job import Job, hours_of


def alert_fleet(job: Job) -> None:
    db, farm = job.db, job.farm
    if (pending := marks.pending(db, farm.id, "judge")) is None:
        return
    detector = active_detector(db, farm)
    settings = detector.config.alerts
    turbines, signals = blocks.monitored_by(db, farm, detector)
    # After a gap, the gap too: a repair may have been logged in it.
    since = min(pending.since, (farm.judged_until or pending.since + HOUR) - HOUR).floor("D")
    hours = hours_of(turbines, since - memory_hours(settings) * HOUR)
    data = blocks.load_hourly(db, turbines, signals, hours)
    spread = settings.rule in RULES and RULES[settings.rule].needs_spread
    scores = blocks.load_scores(db, turbines, signals, hours, data, with_spread=spread)
    fleet = blocks.load_comparison(db, turbines, scores)
    baselines = tuple(load_baselines(db, turbines, hours[-1] + HOUR))
    scores = replace(scores, fleet=fleet, baselines=baselines)
    # After an undo that took back the end of training, nothing that was said before stands.
    anew = farm.judged_until is None
    earlier = [] if anew else list(load_alerts(db, farm.id).values())
    alerts, health = detector.raise_alerts(data, scores, load_failures(db, farm.id), since, earlier)

    save_health(db, turbines, health, since)
    alerts += _on_performance(job, detector, (since, hours[-1] + HOUR), earlier)
    finished = [a for a in alerts if a.closed_at and a.closed_at <= since and a in earlier]
    changing = [alert for alert in alerts if alert not in finished]
    if changing:
        involved = [t for t in turbines if any(alert.turbine == t.name for alert in changing)]
        history = load_health(db, involved, min(alert.raised_at for alert in changing) - HOUR)
        changing = with_peaks(changing, history, settings)
    reconcile(
        db,
        farm,
        [*finished, *changing],
        marks.BEGINNING if anew else max(since, detector.train_until),
    )
    request_assessments(db, farm.id, since)
    update_farm(db, farm.id, judged_until=hours[-1] + HOUR)
    marks.clear(db, pending)


def _on_performance(
    job: Job, detector: Detector, period: tuple[pd.Timestamp, pd.Timestamp], earlier: list[Alert]
) -> tuple[Alert, ...]:
    """With their losses, but for those that were over before the period."""
    db, farm, (since, end) = job.db, job.farm, period
    if not (turbines := turbines_with_curves(db, farm, detector)):
        return ()
    over = {alert for alert in earlier if alert.closed_at and alert.closed_at <= since}
    begun = [alert.began_at for alert in earlier if alert.began_at and alert not in over]
    start = min([since - MEMORY_DAYS * DAY, *(time - BEFORE_DAYS * DAY for time in begun)])
    first = max(start, min(turbine.first_sample_at for turbine in turbines))
    found = blocks.load_performance(db, turbines, hour_range(min(first, end - HOUR), end - HOUR))
    stops = load_stops(db, farm.id, found.days[0] - DAY)
    alerts = detector.performance_alerts(found, stops, end, since, earlier)
    changing = [alert for alert in alerts if alert not in over]
    price = farm.config.maintenance.price_eur_mwh
    return *(alert for alert in alerts if alert in over), *with_losses(
        changing, found, stops, price
    )
