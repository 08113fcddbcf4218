"""Give each open or changed alert its diagnosis and remaining life, and tell if it is worse."""

from rotorwatch.assessment.assess import assess, needs_inference
from rotorwatch_services.alerts import assessments
from rotorwatch_services.alerts.escalation import escalate
from rotorwatch_services.scans.job import Job


def assess_alerts(job: Job) -> None:
    """Store a cause and a remaining life for each alert that changed, and escalate the worse.

    Args:
        job: The step's transaction and farm.
    """
    db, farm = job.db, job.farm
    learned, pending = assessments.load_learned(db, farm.id), assessments.unassessed(db, farm.id)
    for i, alert, history in assessments.with_recent_history(db, farm, pending):
        inference = assessments.load_inference(db, i) if needs_inference(alert) else None
        if needs_inference(alert) and not (inference and inference.life):
            # An older worker ran `opine`. This one has no PyTorch, so the next scan makes it up.
            continue
        assessments.save_assessment(db, farm, i, assess(history, learned, alert, inference))
        escalate(db, farm, i)
