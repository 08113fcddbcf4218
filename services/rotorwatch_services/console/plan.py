"""The maintenance plan. The page comes at once, and fetches the plan, which may take seconds."""

from fastapi import APIRouter, Request, Response

from rotorwatch_services.api import plans
from rotorwatch_services.api.auth import AppRuntime, IngestFarm, ReadFarm
from rotorwatch_services.console.pages import FARM_PAGES, render

router = APIRouter(prefix=FARM_PAGES)

router.get("/plan.csv")(plans.get_plan_table)
router.get("/plan.ics")(plans.get_plan_calendar)


@router.get("/plan")
def plan_page(request: Request, farm: ReadFarm) -> Response:
    return render(request, "plan.html", farm)


@router.get("/plan/jobs")
def plan_jobs(request: Request, farm: ReadFarm, plan: plans.CurrentPlan) -> Response:
    return render(request, "plan_jobs.html", farm, plan=plan)


@router.post("/forecast")
async def upload_forecast(request: Request, farm: IngestFarm, runtime: AppRuntime) -> Response:
    receipt = await plans.post_forecast(request, farm, runtime)
    return render(request, "forecast_receipt.html", farm, receipt=receipt)
