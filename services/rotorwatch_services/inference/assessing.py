"""The parts of diagnosis and remaining life that may need PyTorch."""

from sqlalchemy import Connection

from rotorwatch.assessment.assess import learn, run_inference, uses_learning
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch_services.alerts import assessments
from rotorwatch_services.scans.job import Job


def awaiting_inference(db: Connection, farm_id: int) -> dict[int, Alert]:
    pending = assessments.unassessed(db, farm_id)
    return {i: alert for i, alert in pending.items() if uses_learning(alert)}


def train_assessment_models(job: Job) -> None:
    history = assessments.whole_history(job.db, job.farm)
    false_alerts = assessments.false_alerts(job.db, job.farm)
    learned = learn(history, set(false_alerts.values()))
    assessments.save_learned(job.db, job.farm, learned, history.failures)


def infer_for_alerts(job: Job) -> None:
    db, farm = job.db, job.farm
    learned, pending = assessments.load_learned(db, farm.id), awaiting_inference(db, farm.id)
    for i, alert, history in assessments.with_recent_history(db, farm, pending):
        assessments.save_inference(db, i, run_inference(history, learned, alert))
