"""Raise and close alerts from the earliest hour that changed."""

from rotorwatch.alerts.health import with_peaks
from rotorwatch.alerts.judge import memory_hours
from rotorwatch.alerts.rules.registry import RULES
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch_services.store import blocks, marks
from rotorwatch_services.store.alerts import load_alerts, reconcile
from rotorwatch_services.store.assessments import owe_assessments
from rotorwatch_services.store.farms import update_farm
from rotorwatch_services.store.health import load_health, save_health
from rotorwatch_services.store.logs import load_failures
from rotorwatch_services.store.models import active_monitor
from rotorwatch_services.store.scans import Job, hours_of


def judge_fleet(job: Job) -> None:
    db, farm = job.db, job.farm
    if (owed := marks.owed(db, farm.id, "judge")) is None:
        return
    monitor = active_monitor(db, farm)
    settings, turbines = monitor.config.alerts, job.turbines(monitor.turbines)
    # After a gap, the gap too: a repair may have been logged in it.
    since = min(owed.since, farm.judged_until - HOUR if farm.judged_until else owed.since).floor(
        "D"
    )
    hours = hours_of(turbines, since - memory_hours(settings) * HOUR)
    data = blocks.load_hourly(db, turbines, monitor.signals, hours)
    spread = settings.rule in RULES and RULES[settings.rule].needs_spread
    scores = blocks.load_scores(db, turbines, monitor.signals, hours, data, with_spread=spread)
    earlier = list(load_alerts(db, farm.id).values())
    alerts, health = monitor.judge(data, scores, load_failures(db, farm.id), since, earlier)

    save_health(db, turbines, health, since)
    settled = [a for a in alerts if a.closed_at and a.closed_at <= since and a in earlier]
    moving = [alert for alert in alerts if alert not in settled]
    if moving:
        involved = [t for t in turbines if any(alert.turbine == t.name for alert in moving)]
        history = load_health(db, involved, min(alert.raised_at for alert in moving) - HOUR)
        moving = with_peaks(moving, history, settings)
    reconcile(db, farm, [*settled, *moving], max(since, monitor.train_until))
    owe_assessments(db, farm.id, since)
    update_farm(db, farm.id, judged_until=hours[-1] + HOUR)
    marks.clear(db, owed)
