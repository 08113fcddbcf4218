"""Searches for a model's parameters: starting one, and reading its result."""

from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch.tuning.trial import TRIALS, Trial
from rotorwatch_services import tunings
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Body, Text
from rotorwatch_services.tunings import request_tuning

router = APIRouter(prefix=f"{FARM_PATH}/tunings", tags=["tunings"], responses=ERRORS)


class TuningRequest(Body):
    trials: int = Field(TRIALS, ge=1, le=500)
    model: Text | None = Field(None, description="By default the farm's.")
    seed: int | None = Field(None, ge=0, lt=2**32)
    train_until: Text | None = Field(
        None, description="Use data before this date; by default the active model's."
    )


class Tuning(BaseModel):
    id: int
    state: Literal["running", "done", "failed"]
    trials: int
    ended: list[Trial]
    config: dict[str, Any] | None = Field(
        description="Once done: the farm's, with the best parameters. PUT it to use them."
    )
    error: str | None = Field(description="Why it failed.")
    train_until: datetime
    created_at: datetime
    finished_at: datetime | None


@router.post("", status_code=202, response_model=Tuning, responses=BODY_ERRORS | documented(409))
def start_tuning(farm: OperateFarm, runtime: AppRuntime, asked: TuningRequest | None = None) -> Any:
    """The trials run on the inference workers. The farm's model and config stay as they are.

    The farm must have been scanned, and has one search at a time. Up to four workers share it, and
    they need the `tune` extra.
    """
    asked = asked or TuningRequest()
    date = asked.train_until
    until = None if date is None else parse_date(date, farm.config.timezone)
    tuning_id = request_tuning(
        runtime, farm.name, asked.trials, model=asked.model, seed=asked.seed, train_until=until
    )
    return get_tuning(farm, tuning_id, runtime)


@router.get("/{tuning_id}", response_model=Tuning)
def get_tuning(farm: ReadFarm, tuning_id: RowId, runtime: AppRuntime) -> Any:
    with runtime.engine.connect() as db:
        return tunings.get_tuning(db, farm, tuning_id)
