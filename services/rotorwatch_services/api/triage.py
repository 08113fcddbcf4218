"""Assigning alerts."""

from datetime import date
from typing import Any

from fastapi import APIRouter
from pydantic import Field

from rotorwatch_services.alerts import actions as alert_actions
from rotorwatch_services.api.alerts import ACTION, Actor
from rotorwatch_services.api.auth import FARM_PATH
from rotorwatch_services.api.errors import ERRORS
from rotorwatch_services.api.fields import Body, Text

router = APIRouter(prefix=f"{FARM_PATH}/alerts", tags=["alerts"], responses=ERRORS)


class Assignment(Body):
    """What is left out stays as it is, and null takes it away."""

    assignee: Text | None = Field(None, description="A user who may operate the farm, or oneself.")
    due: date | None = Field(None, description="A day in the farm's zone.")
    comment: Text = ""


@router.post("/{alert_id}/assign", **ACTION)
def assign_alert(act: Actor, body: Assignment) -> Any:
    return act(alert_actions.assign, body)
