"""The stages of a scan in order: each one's queue, its work, and how it fans out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row

from rotorwatch.assessment.assess import uses_learning
from rotorwatch_services.alerts.assessments import learning_is_due, unassessed
from rotorwatch_services.anomaly_filter.step import filter_fleet
from rotorwatch_services.cleaning.farm_step import check_input, compare_conditions
from rotorwatch_services.cleaning.step import clean_turbine
from rotorwatch_services.diagnosis.alerting import alert_fleet
from rotorwatch_services.diagnosis.assessing import assess_alerts
from rotorwatch_services.diagnosis.late_data import note_late_data
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.inference.assessing import (
    awaiting_inference,
    infer_for_alerts,
    train_assessment_models,
)
from rotorwatch_services.inference.scoring import score_fleet, score_turbine
from rotorwatch_services.inference.training import train_model
from rotorwatch_services.ingestion.begin import begin
from rotorwatch_services.runtime import Queue
from rotorwatch_services.scans.job import Job

# The turbine of each step that a stage needs in a scan; None stands for the whole farm.
FanOut = Callable[[Connection, Row[Any]], Sequence[int | None]]


@dataclass(frozen=True)
class Stage:
    queue: Queue
    work: Callable[[Job], None]
    fan_out: FanOut


def _where_pending(stage: marks.Stage) -> FanOut:
    return lambda db, scan: marks.marked_turbines(db, scan.farm_id, stage)


def _once_if_pending(*stages: marks.Stage) -> FanOut:
    return _once_if(lambda db, farm_id: any(marks.marked_turbines(db, farm_id, s) for s in stages))


def _once_if(needed: Callable[[Connection, int], object]) -> FanOut:
    return lambda db, scan: [None] if needed(db, scan.farm_id) else []


def _must_learn(db: Connection, farm_id: int) -> bool:
    any_open = any(map(uses_learning, awaiting_inference(db, farm_id).values()))
    return any_open and learning_is_due(db, get_farm(db, farm_id))


def _judge(job: Job) -> None:
    alert_fleet(job)
    check_input(job)
    note_late_data(job.db, get_farm(job.db, job.farm.id))


STAGES = {
    "begin": Stage("ingestion", begin, lambda db, scan: [None]),
    "clean": Stage("cleaning", clean_turbine, _where_pending("clean")),
    "compare": Stage("cleaning", compare_conditions, _where_pending("compare")),
    "train": Stage("inference", train_model, lambda _, s: [None] if s.plan["train_until"] else []),
    "score": Stage("inference", score_turbine, _where_pending("score")),
    "score_fleet": Stage("inference", score_fleet, _once_if_pending("score")),
    "filter": Stage("anomaly_filter", filter_fleet, _once_if_pending("filter", "timeline")),
    "judge": Stage("diagnosis", _judge, _where_pending("judge")),
    "learn": Stage("inference", train_assessment_models, _once_if(_must_learn)),
    "opine": Stage("inference", infer_for_alerts, _once_if(awaiting_inference)),
    "assess": Stage("diagnosis", assess_alerts, _once_if(unassessed)),
}
