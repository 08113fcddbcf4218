"""The maintenance plan, and the forecast that it is made on."""

from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from rotorwatch.planning.plan import Plan
from rotorwatch.reading import Payload
from rotorwatch.reading.weather import read_weather
from rotorwatch.report.plan_files import plan_calendar, plan_csv
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, IngestFarm, ReadFarm
from rotorwatch_services.api.errors import ERRORS
from rotorwatch_services.api.fields import replies_with
from rotorwatch_services.api.uploads import UPLOAD
from rotorwatch_services.plans import current_plan, save_forecast

router = APIRouter(prefix=FARM_PATH, tags=["plan"], responses=ERRORS)


class ForecastReceipt(BaseModel):
    hours: int
    first_hour: datetime
    last_hour: datetime
    notes: list[str] = Field(description="What was assumed or left out.")


def _plan(
    farm: ReadFarm,
    runtime: AppRuntime,
    start: Annotated[
        date | None,
        Query(description="First day, today at the earliest. By default tomorrow."),
    ] = None,
) -> Plan:
    with runtime.engine.connect() as db:
        return current_plan(db, farm, start)


CurrentPlan = Annotated[Plan, Depends(_plan)]


@router.get("/plan")
def get_plan(plan: CurrentPlan) -> Plan:
    """A job for each open alert that is neither resolved nor dismissed."""
    return plan


@router.get("/plan.csv", **replies_with("text/csv"))
def get_plan_table(plan: CurrentPlan) -> Response:
    return Response(plan_csv(plan), media_type="text/csv")


@router.get("/plan.ics", **replies_with("text/calendar"))
def get_plan_calendar(plan: CurrentPlan, farm: ReadFarm) -> Response:
    return Response(plan_calendar(plan, farm.config.name or farm.name), media_type="text/calendar")


@router.post("/forecast", **UPLOAD)
async def post_forecast(request: Request, farm: IngestFarm, runtime: AppRuntime) -> ForecastReceipt:
    """Time, wind speed at hub height and, if known, wave height. It replaces the last forecast."""

    def accept(payload: Payload) -> ForecastReceipt:
        forecast, notes = read_weather(payload, farm.config.timezone)
        with runtime.engine.begin() as db:
            save_forecast(db, farm.id, forecast)
        hours = forecast.index
        return ForecastReceipt(
            hours=len(hours), first_hour=hours[0], last_hour=hours[-1], notes=list(notes)
        )

    return await request.app.state.uploads.take(request, "forecast", accept)
