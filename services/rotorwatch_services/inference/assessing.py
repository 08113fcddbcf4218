"""The parts of diagnosis and remaining life that may need PyTorch."""

from sqlalchemy import Connection

from rotorwatch.assessment.assess import learn, needs_inference, run_inference
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.models.devices import device_name
from rotorwatch_services.alerts import assessments
from rotorwatch_services.scans.job import Job


def awaiting_inference(db: Connection, farm_id: int) -> dict[int, Alert]:
    pending = assessments.unassessed(db, farm_id)
    return {i: alert for i, alert in pending.items() if needs_inference(alert)}


def train_assessment_models(job: Job) -> None:
    history = assessments.whole_history(job.db, job.farm)
    false_alerts = assessments.false_alerts(job.db, job.farm)
    learned = learn(history, set(false_alerts.values()))
    assessments.save_learned(job.db, job.farm, learned, history.failures)


def infer_for_alerts(job: Job) -> None:
    db, farm = job.db, job.farm
    learned, pending = assessments.load_learned(db, farm.id), awaiting_inference(db, farm.id)
    ran_transformer = False
    for i, alert, history in assessments.with_recent_history(db, farm, pending):
        result = run_inference(history, learned, alert)
        assessments.save_inference(db, i, result)
        ran_transformer |= result.life is not None and result.life.method == "transformer"
    if ran_transformer:
        job.record_device(device_name())
