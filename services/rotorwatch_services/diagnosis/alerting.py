"""Raise and close alerts from the earliest hour that changed."""

from dataclasses import replace

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.health import with_peaks
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.detection.alerts.stage import memory_hours
from rotorwatch_services.store import blocks, marks
from rotorwatch_services.store.alerts import load_alerts, reconcile
from rotorwatch_services.store.assessments import request_assessments
from rotorwatch_services.store.baselines import load_baselines
from rotorwatch_services.store.farms import update_farm
from rotorwatch_services.store.health import load_health, save_health
from rotorwatch_services.store.logs import load_failures
from rotorwatch_services.store.models import active_detector
from rotorwatch_services.store.scans import Job, hours_of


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
