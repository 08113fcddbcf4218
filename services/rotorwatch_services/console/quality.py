"""How much of the data could be used, and what could not."""

from fastapi import APIRouter, Request, Response

from rotorwatch.report.data_quality import masked_by_reason
from rotorwatch_services.api import tables
from rotorwatch_services.api.auth import AppRuntime, ReadFarm
from rotorwatch_services.console.overview import first_of_last_days
from rotorwatch_services.console.pages import FARM_PAGES, render
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.notices.listings import notices_of
from rotorwatch_services.results.health import load_health
from rotorwatch_services.results.quality import load_quality
from rotorwatch_services.sql.paging import Paging
from rotorwatch_services.uploads.listings import rejected_rows_of

router = APIRouter(prefix=FARM_PAGES)
router.get("/quality.csv")(tables.get_quality_table)

_DAYS = 30
_PAGE_ROWS = 25


@router.get("/quality")
def quality_page(
    request: Request, farm: ReadFarm, runtime: AppRuntime, cursor: str | None = None
) -> Response:
    start = first_of_last_days(farm, _DAYS)
    with runtime.engine.connect() as db:
        turbines = list(turbines_of(db, farm.id).values())
        health, masked = load_health(db, turbines, start), load_quality(db, farm.id, start)
        rejected = rejected_rows_of(db, farm, Paging(cursor, _PAGE_ROWS))
        notices = notices_of(db, farm, Paging(), still_open=True).items
    possible = max(_DAYS * len(farm.config.monitored_components), 1)
    share_with_verdict = health.groupby("turbine")["health"].count() / possible
    coverage = [
        (turbine, float(share_with_verdict.get(turbine.name, 0)))
        for turbine in turbines
        if not turbine.retired_at
    ]
    return render(
        request,
        "quality.html",
        farm,
        days=_DAYS,
        coverage=sorted(coverage, key=lambda pair: pair[1]),
        masked=masked_by_reason(masked).to_dict("records"),
        rejected=rejected,
        notices=notices,
    )
