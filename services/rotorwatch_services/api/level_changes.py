"""Lasting steps in temperatures, and people's decisions on them."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rotorwatch.detection.changes.decisions import choices
from rotorwatch.detection.changes.records import changes_table
from rotorwatch.detection.scoring.level_change import ChangeKind, Decision
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS
from rotorwatch_services.api.fields import Body, Page, PageAsked, Text
from rotorwatch_services.results.level_changes import change_of, changes_of, decide, get_change
from rotorwatch_services.sql.paging import Row

router = APIRouter(prefix=f"{FARM_PATH}/level-changes", tags=["condition"], responses=ERRORS)


class LevelChange(BaseModel):
    """A row of changes.csv."""

    id: int
    turbine: str
    component: str
    time: datetime = Field(description="The start of the step's UTC day, or the time of a repair.")
    signals: str = Field(description="Joined by `;`. The sizes are those of the first.")
    size_k: float
    kind: ChangeKind
    taken_off_k: float = Field(description="As much of the step as is not held against the part.")
    noticed_at: datetime
    ended_at: datetime | None = Field(description="When the readings were as before again.")
    decision: Decision | None
    summary: str
    choices: dict[str, str] = Field(description="The decisions to offer, and what each does.")


class LevelDecision(Body):
    decision: Decision | None = Field(description="Null takes an earlier decision back.")


@router.get("", response_model=Page[LevelChange])
def list_level_changes(
    farm: ReadFarm, paging: PageAsked, runtime: AppRuntime, turbine: Text | None = None
) -> Any:
    """Lasting steps in temperatures over the whole record, the latest first."""
    with runtime.engine.connect() as db:
        page = changes_of(db, farm, paging, turbine)
    return {"items": [_shown(row) for row in page.items], "next": page.next}


@router.patch("/{change_id}", response_model=LevelChange, responses=BODY_ERRORS)
def decide_level_change(
    farm: OperateFarm, change_id: RowId, asked: LevelDecision, key: Caller, runtime: AppRuntime
) -> Any:
    """Confirm or reject it, or accept its new level as normal. A repair takes no decision.

    The next scan judges again from the step on, or from the last retraining if that is later.
    """
    with runtime.engine.begin() as db:
        decide(db, farm, change_id, key.name, asked.decision)
        return _shown(get_change(db, farm, change_id))


def _shown(row: Row) -> dict[str, Any]:
    change = change_of(row)
    cells = changes_table([change]).iloc[0]
    more = {"ended_at": change.ended_at, "decision": change.decision, "choices": choices(change)}
    return {**row, **dict(cells), **more}
