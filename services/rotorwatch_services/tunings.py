"""Searches from request to end: a wave of trials is sent when the one before has ended."""

from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.tuning.search import tuned
from rotorwatch.tuning.spaces import space_of
from rotorwatch.tuning.trial import WAVE, Trial, best_of
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import trials, tunings
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.farms.models import model_row
from rotorwatch_services.farms.records import Farm, get_farm
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scans.resending import overdue_rows
from rotorwatch_services.sql.upsert import insert_row


def request_tuning(
    runtime: Runtime,
    farm_name: str,
    count: int,
    *,
    model: str | None = None,
    seed: int | None = None,
    train_until: pd.Timestamp | None = None,
) -> int:
    """Start a search, or give the id of the same one if it is running. Defaults are the farm's."""
    with runtime.engine.begin() as db:
        farm = get_farm(db, farm_name, lock=True)
        if farm.active_model is None:
            raise ConflictError("Tuning works on the data that a scan has cleaned; scan first.")
        settings = farm.config.model
        if model not in (None, settings.name):
            settings = ModelSettings(name=str(model), seed=settings.seed)
        if seed is not None:
            settings = settings.model_copy(update={"seed": seed})
        space_of(settings.name)
        request = {
            "farm_id": farm.id,
            "state": "running",
            "trials": count,
            "train_until": train_until or model_row(db, farm, farm.active_model).train_until,
            "config": farm.config.model_copy(update={"model": settings}).model_dump(mode="json"),
        }
        running = db.execute(tunings.select().filter_by(farm_id=farm.id, state="running")).first()
        if running and any(getattr(running, key) != value for key, value in request.items()):
            raise ConflictError(f"Tuning {running.id} is running; start another when it has ended.")
        tuning_id = running.id if running else insert_row(db, tunings, **request)
    advance(runtime, tuning_id)
    return tuning_id


def advance(runtime: Runtime, tuning_id: int) -> None:
    """Start the next wave if the last has ended, or end the search. Safe at any time."""
    with runtime.engine.begin() as db:
        farm_id = db.execute(sa.select(tunings.c.farm_id).filter_by(id=tuning_id)).scalar_one()
        get_farm(db, farm_id, lock=True)
        new_ids = _next_wave(db, tuning_id)
    for trial_id in new_ids:
        runtime.send("inference", "trial", trial_id)


def recover(runtime: Runtime) -> None:
    """Mend what a lost message or a dead worker left undone."""
    with runtime.engine.begin() as db:
        lost = overdue_rows(db, trials, runtime.settings)
        running = db.scalars(sa.select(tunings.c.id).filter_by(state="running")).all()
    for trial in lost:
        runtime.send("inference", "trial", trial.id)
    for tuning_id in running:
        advance(runtime, tuning_id)


def _next_wave(db: Connection, tuning_id: int) -> list[int]:
    tuning = db.execute(tunings.select().filter_by(id=tuning_id)).one()
    so_far = db.execute(trials.select().filter_by(tuning_id=tuning_id)).all()
    if tuning.state != "running" or any(trial.finished_at is None for trial in so_far):
        return []
    error = next((trial.error for trial in so_far if trial.error), None)
    if not error and (numbers := range(len(so_far), tuning.trials)[:WAVE]):
        return [insert_row(db, trials, tuning_id=tuning_id, number=number) for number in numbers]
    try:
        best_of(ended_trials(db, tuning_id))
    except InputError as no_model:
        error = error or str(no_model)
    ending = {"state": "failed" if error else "done", "error": error, "finished_at": now()}
    db.execute(tunings.update().filter_by(id=tuning_id).values(ending))
    return []


def ended_trials(db: Connection, tuning_id: int) -> list[Trial]:
    results = sa.select(trials.c.result).filter_by(tuning_id=tuning_id).order_by(trials.c.number)
    return [Trial.model_validate(result) for result in db.scalars(results) if result]


def get_tuning(db: Connection, farm: Farm, tuning_id: int) -> dict[str, Any]:
    """With its trials so far, and once it is done with the tuned configuration."""
    query = tunings.select().filter_by(farm_id=farm.id, id=tuning_id)
    if (row := db.execute(query).mappings().first()) is None:
        raise NotFoundError(f"The farm {farm.name!r} has no tuning {tuning_id}.")
    ended, config = ended_trials(db, tuning_id), None
    if row["state"] == "done":
        config = tuned(FarmConfig.model_validate(row["config"]), ended).model_dump(mode="json")
    return {**row, "ended": ended, "config": config}
