"""The farm's turbines: one's history, and retiring, renaming and merging it."""

from fastapi import APIRouter, Request, Response

from rotorwatch.errors import InputError
from rotorwatch.report.explain.explanation import Explanation
from rotorwatch.report.repairs.shown import repairs_shown
from rotorwatch_services.alerts import news
from rotorwatch_services.alerts.explanations import load_explanation
from rotorwatch_services.alerts.listings import alerts_of
from rotorwatch_services.alerts.records import as_alert
from rotorwatch_services.api import turbines as api
from rotorwatch_services.api.auth import AdminFarm, AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.console.charts import component_history, signal_history
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.overview import first_of_last_days, statuses_of
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.farms import failure_log
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.records import Farm, Turbine, find_turbine, turbines_of
from rotorwatch_services.results.health import load_health
from rotorwatch_services.results.level_changes import load_changes
from rotorwatch_services.results.repairs import load_repairs
from rotorwatch_services.scans.progress import awaits_scan
from rotorwatch_services.sql.paging import Paging

router = APIRouter(prefix=FARM_PAGES)


@router.get("/turbines")
def turbines_page(request: Request, farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        turbines = list(turbines_of(db, farm.id).values())
    return render(request, "turbines.html", farm, turbines=turbines)


@router.get("/turbines/{turbine_id}")
def turbine_page(
    request: Request,
    farm: ReadFarm,
    turbine_id: RowId,
    runtime: AppRuntime,
    signal: str = "",
    component: str = "",
    day: str = "",
) -> Response:
    components = farm.config.monitored_components
    signals = {name: each for name, each in farm.config.signals.items() if each.monitored}
    with runtime.engine.connect() as db:
        turbine, others = find_turbine(db, farm, turbine_id), turbines_of(db, farm.id)
        entries = failure_log.entries(db, farm.id, turbine=turbine.name)
        health, failures = load_health(db, [turbine]), load_failures(db, farm.id)
        own = alerts_of(db, farm, Paging(), turbine=turbine.name).items
        shared = alerts_of(db, farm, Paging(), kind="fleet_wide").items
        rows = sorted([*own, *shared], key=lambda row: row["raised_at"], reverse=True)
        rows = news.with_today(db, [farm], rows)
        active = {as_alert(row): row for row in news.active_alerts(db, farm)}
        today = health[health["day"] >= first_of_last_days(farm, 1)]
        (status,) = statuses_of(db, farm, [turbine], today, active)
        repairs = repairs_shown(load_repairs(db, farm, entries), farm.config.zone)
        level_changes, awaits = load_changes(db, [turbine]), awaits_scan(db, farm)
        explanation: Explanation | str | None = None
        try:
            if component:  # only when asked, since it reads months of the whole farm
                explanation = load_explanation(db, farm, turbine, component, day)
        except InputError as error:
            explanation = str(error)
        health_chart = signal_chart = None
        if signals and not health.empty:
            suspects = [name for alert in status.alerts for name in alert.signals]
            signal = next(name for name in (signal, *suspects, *signals) if name in signals)
            alerts = [as_alert(row) for row in rows]
            signal_chart = signal_history(db, farm, turbine, signals[signal], alerts, failures)
            health_chart = component_history(farm, turbine, components, health, failures)
    return render(
        request,
        "turbine.html",
        farm,
        turbine=turbine,
        status=status,
        links={alert: row["id"] for alert, row in active.items()},
        components=components,
        health_chart=health_chart,
        signals=list(signals),
        signal=signal,
        signal_chart=signal_chart,
        alerts=rows,
        failures=sorted(entries, key=lambda entry: entry["time"], reverse=True),
        repairs=repairs,
        asked={"component": component, "day": day},
        explanation=explanation,
        level_changes=dict(reversed(level_changes.items())),
        awaits_scan=awaits,
        others=[name for name in others if name != turbine.name],
    )


@router.post("/turbines/{turbine_id}/retire")
def retire(farm: OperateFarm, turbine_id: RowId, key: Caller, runtime: AppRuntime) -> Response:
    return _page_of(farm, api.retire_turbine(farm, turbine_id, key, runtime))


@router.post("/turbines/{turbine_id}/reinstate")
def reinstate(farm: OperateFarm, turbine_id: RowId, key: Caller, runtime: AppRuntime) -> Response:
    return _page_of(farm, api.reinstate_turbine(farm, turbine_id, key, runtime))


@router.post("/turbines/{turbine_id}/rename")
def rename(
    farm: AdminFarm, turbine_id: RowId, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    asked = filled(api.Rename, {"name": form.get("name", "").strip()})
    return _page_of(farm, api.rename_turbine(farm, turbine_id, asked, key, runtime))


@router.post("/turbines/{turbine_id}/merge")
def merge(
    farm: AdminFarm, turbine_id: RowId, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    return _page_of(
        farm, api.merge_turbine(farm, turbine_id, filled(api.Merge, form), key, runtime)
    )


def _page_of(farm: Farm, turbine: Turbine) -> Response:
    return see(f"{home_of(farm)}/turbines/{turbine.id}")
