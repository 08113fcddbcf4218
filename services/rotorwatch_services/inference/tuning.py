"""Searches spread over the inference workers. The database holds their state.

As with a scan's steps, a worker holds its trial's row while it runs, and the result is written
in that transaction: a killed worker leaves the trial as if it had never started.
"""

from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from rotorwatch.detection.training import training_set
from rotorwatch.detection.training_policy import inherit
from rotorwatch.farm.config import FarmConfig
from rotorwatch.tuning.trial import Trial, run_trial
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import trials, tunings
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.inference.training import load_training_data
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scans.attempts import (
    claim,
    count_attempt,
    recording_failure,
    require_attempts_left,
)
from rotorwatch_services.tunings import advance, ended_trials


def try_parameters(runtime: Runtime, trial_id: int) -> None:
    """Raises only if the database is out of reach; the trial is then sent again later."""
    this = trials.update().filter_by(id=trial_id, finished_at=None)
    with runtime.engine.begin() as db:
        if (row := count_attempt(db, trials, trial_id)) is None:
            return

    def fail(db: Connection, reason: str) -> None:
        db.execute(this.values(error=reason, finished_at=now()))

    what, details = f"Trial {row.number}", {"tuning": row.tuning_id, "trial": row.number}
    with recording_failure(runtime, what, fail, "trial crashed", details):
        require_attempts_left(row, what, "inference")
        with runtime.engine.begin() as db:
            if claim(db, trials, trial_id) is None:
                return
            result = _run(db, row).model_dump(mode="json")
            db.execute(this.values(result=result, finished_at=now()))
    advance(runtime, row.tuning_id)


def _run(db: Connection, row: Row[Any]) -> Trial:
    tuning = db.execute(sa.select(tunings).filter_by(id=row.tuning_id)).one()
    config, until = FarmConfig.model_validate(tuning.config), pd.Timestamp(tuning.train_until)
    if config.rated_power_kw is None:  # it was inferred when the farm's model was trained
        trained = active_detector(db, get_farm(db, tuning.farm_id))
        config = inherit(config, trained, "rated_power_kw")
    inputs = load_training_data(db, tuning.farm_id, config, marks.BEGINNING, until)
    chosen = training_set(*inputs, config, until)
    return run_trial(row.number, ended_trials(db, tuning.id), config.model, chosen)
