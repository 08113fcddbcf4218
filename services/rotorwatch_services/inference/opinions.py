"""The parts of diagnosis and remaining life that may need PyTorch."""

from sqlalchemy import Connection

from rotorwatch.alerts.alert import Alert
from rotorwatch.assessment.assess import heavy_opinions, learn, uses_learning
from rotorwatch_services.store import assessments
from rotorwatch_services.store.scans import Job


def awaiting_opinions(db: Connection, farm_id: int) -> dict[int, Alert]:
    owed = assessments.unassessed(db, farm_id)
    return {i: alert for i, alert in owed.items() if uses_learning(alert)}


def learn_farm(job: Job) -> None:
    history = assessments.whole_history(job.db, job.farm)
    assessments.save_learned(job.db, job.farm, learn(history), len(history.failures))


def opine_on_alerts(job: Job) -> None:
    db, farm = job.db, job.farm
    learned, owed = assessments.load_learned(db, farm.id), awaiting_opinions(db, farm.id)
    for i, alert, history in assessments.with_recent_history(db, farm, owed):
        assessments.save_heavy_opinions(db, i, heavy_opinions(history, learned, alert))
