"""Searches for a model's parameters, and their trials."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch.tuning.search import tuned
from rotorwatch.tuning.trial import Trial
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.tables import trials, tunings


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
