"""The maintenance plan. The page comes at once, and fetches the plan, which may take seconds."""

from fastapi import APIRouter, Request, Response

from rotorwatch_services.alerts import actions as alert_actions
from rotorwatch_services.api import plans
from rotorwatch_services.api.alerts import Acknowledgement, Book
from rotorwatch_services.api.auth import AppRuntime, IngestFarm, ReadFarm
from rotorwatch_services.console.alerts import Actor
from rotorwatch_services.console.costs import cost_fields
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.plans import standing_alerts

router = APIRouter(prefix=FARM_PAGES)

router.get("/plan.csv")(plans.get_plan_table)
router.get("/plan.ics")(plans.get_plan_calendar)


@router.get("/plan")
def plan_page(request: Request, farm: ReadFarm, saved: bool = False) -> Response:
    return render(request, "plan.html", farm, costs=list(cost_fields(farm.config)), saved=saved)


@router.get("/plan/jobs")
def plan_jobs(
    request: Request, farm: ReadFarm, plan: plans.CurrentPlan, runtime: AppRuntime
) -> Response:
    with runtime.engine.connect() as db:
        standing = standing_alerts(db, farm)
    rows = {
        (a.turbine, a.component, a.kind, a.raised_at, a.rule): row for a, row in standing.items()
    }
    return render(request, "plan_jobs.html", farm, plan=plan, rows=rows)


@router.post("/alerts/{alert_id}/book")
def book(act: Actor, farm: ReadFarm) -> Response:
    act(alert_actions.book, Book)
    return see(f"{home_of(farm)}/plan")


@router.post("/alerts/{alert_id}/release")
def release(act: Actor, farm: ReadFarm) -> Response:
    act(alert_actions.release, Acknowledgement)
    return see(f"{home_of(farm)}/plan")


@router.post("/forecast")
async def upload_forecast(request: Request, farm: IngestFarm, runtime: AppRuntime) -> Response:
    receipt = await plans.post_forecast(request, farm, runtime)
    return render(request, "forecast_receipt.html", farm, receipt=receipt)
