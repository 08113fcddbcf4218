"""The fleet, and one farm, ranked by risk."""

import heapq
from dataclasses import replace

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.report.charts.heat_map import health_grid, heat_map, worst_health
from rotorwatch.triage.ranking import STATES, Rank, rank_of
from rotorwatch.triage.turbine_status import TurbineStatus, leading_shift
from rotorwatch_services.alerts.records import assessment_of
from rotorwatch_services.api.auth import AppRuntime, Caller, ReadFarm
from rotorwatch_services.console.overview import Overview, overview_of
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, zone_of
from rotorwatch_services.farms import listings
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.records import all_farms
from rotorwatch_services.sql.paging import Paging

router = APIRouter()

RECENT_DAYS = 90
_DELETED_SHOWN = 10


@router.get("/")
def fleet_page(request: Request, key: Caller, runtime: AppRuntime) -> Response:
    key.require("read")
    with runtime.engine.connect() as db:
        views = [overview_of(db, farm) for farm in all_farms(db) if key.may("read", farm.name)]
        deleted = listings.deleted_farms(db, key.farms(), Paging(limit=_DELETED_SHOWN)).items
    views.sort(key=lambda view: view.risk)
    return render(request, "fleet.html", views=views, alerted=_alerted(views), deleted=deleted)


@router.get(FARM_PAGES)
def farm_page(request: Request, farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        view, failures = overview_of(db, farm, RECENT_DAYS), load_failures(db, farm.id)
    components, chart, assessment = farm.config.monitored_components, None, None
    if view.statuses and components and not view.health.empty:
        names = [status.turbine for status in view.statuses]
        days, grid = health_grid(view.health, names, components)
        recent = failures[failures["time"] >= days[0]]
        chart = heat_map(worst_health(grid, axis=0), names, days, recent, zone=zone_of(farm))
        chart["layout"]["margin"]["b"] += 14  # over so few months, the year gets a line of its own
    first = next((alert for each in view.statuses[:1] for alert in each.alerts), None)
    if first and kind_of(first).is_heat:
        assessment = assessment_of(view.active[first])
    return render(
        request,
        "farm.html",
        farm,
        view=view,
        shift=leading_shift(view.statuses, view.active),
        statuses=_linked(view),
        components=components,
        assessment=assessment,
        chart=chart,
        recent_days=RECENT_DAYS,
    )


def _alerted(views: list[Overview]) -> list[tuple[Overview, TurbineStatus]]:
    """The turbines with an active alert. Merged, so that each farm's keep the order of its page."""

    def place(pair: tuple[Overview, TurbineStatus]) -> tuple[int, Rank]:
        status, first = pair[1], pair[1].alerts[0]
        return STATES.index(status.state), rank_of(first, status.today_of(first))

    by_farm = ([(view, each) for each in _linked(view) if each.alerts] for view in views)
    return list(heapq.merge(*by_farm, key=place))


def _linked(view: Overview) -> list[TurbineStatus]:
    """The statuses, with each turbine's name a link to its page."""
    link, home = Markup('<a href="{}/turbines/{}">{}</a>'), home_of(view.farm)
    return [
        replace(each, turbine=link.format(home, view.turbines[each.turbine].id, each.turbine))
        for each in view.statuses
    ]
