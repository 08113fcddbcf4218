"""Raise and close alerts from the earliest hour that changed."""

import pandas as pd

from rotorwatch.cleaning.hourly import DAY, HOUR, hour_range
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.performance.losses import BEFORE_DAYS
from rotorwatch.detection.alerts.performance.stage import MEMORY_DAYS
from rotorwatch.detection.alerts.pipeline import memory_hours
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.performance.daily import Performance
from rotorwatch_services.alerts.assessments import request_assessments
from rotorwatch_services.alerts.performance import turbines_with_curves
from rotorwatch_services.alerts.records import load_alerts, reconcile
from rotorwatch_services.diagnosis.breaches import updated_breaches
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import update_farm
from rotorwatch_services.results import blocks
from rotorwatch_services.results.health import load_health, save_health
from rotorwatch_services.results.judged import load_judged
from rotorwatch_services.scans.job import Job, hours_of
from rotorwatch_services.stops.timeline import load_stops


def alert_fleet(job: Job) -> None:
    """Judge the farm's new or changed hours, and store its alerts and daily health.

    Args:
        job: The step's transaction and farm.
    """
    db, farm = job.db, job.farm
    if (pending := marks.pending(db, farm.id, "judge")) is None:
        return
    detector = active_detector(db, farm)
    settings = detector.config.alerts
    turbines, _ = blocks.monitored_by(db, farm, detector)
    # After a gap, the gap too: a repair may have been logged in it.
    since = min(pending.since, (farm.judged_until or pending.since + HOUR) - HOUR).floor("D")
    hours = hours_of(turbines, since - memory_hours(settings) * HOUR)
    data, scores = load_judged(db, farm, detector, hours)
    # After an undo that took back the end of training, nothing that was said before stands.
    anew = farm.judged_until is None
    earlier = [] if anew else list(load_alerts(db, farm.id).values())
    changing = [alert for alert in earlier if not alert.closed_at or alert.closed_at > since]
    changing = [alert for alert in changing if not kind_of(alert).is_breach]
    involved = [t for t in turbines if any(alert.turbine == t.name for alert in changing)]
    first_raised = min((alert.raised_at for alert in changing), default=since)
    performance = _performance(job, detector, since, hours[-1], changing)
    first_day = performance.days[0] if performance else since
    stops = load_stops(db, farm, first_day - DAY, category="forced_outage")
    breaches, is_edited = updated_breaches(job, marks.BEGINNING if anew else since, earlier)
    alerts, health = detector.raise_alerts(
        data,
        scores,
        load_failures(db, farm.id),
        since,
        earlier,
        earlier_health=load_health(db, involved, first_raised - HOUR),
        performance=performance,
        stops=stops,
        price_eur_mwh=farm.config.maintenance.price_eur_mwh,
        breaches=breaches,
    )
    save_health(db, turbines, health, since)
    judged_from = marks.BEGINNING if anew else max(since, detector.train_until)
    reconcile(db, farm, alerts, judged_from, breaches.since, is_edited=is_edited)
    request_assessments(db, farm.id, since)
    update_farm(db, farm.id, judged_until=hours[-1] + HOUR)
    marks.clear(db, pending)


def _performance(
    job: Job, detector: Detector, since: pd.Timestamp, last: pd.Timestamp, changing: list[Alert]
) -> Performance | None:
    """The days up to the hour `last` that are needed to judge, and to count the alerts' losses."""
    if not (turbines := turbines_with_curves(job.db, job.farm, detector)):
        return None
    begun = [alert.began_at - BEFORE_DAYS * DAY for alert in changing if alert.began_at]
    start = min([since - MEMORY_DAYS * DAY, *begun])
    first = max(start, min(turbine.first_sample_at for turbine in turbines))
    return blocks.load_performance(job.db, turbines, hour_range(min(first, last), last))
