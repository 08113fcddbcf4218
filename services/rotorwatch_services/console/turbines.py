"""One turbine's history."""

from fastapi import APIRouter, Request, Response

from rotorwatch.report.turbine_status import rank_turbines
from rotorwatch_services.api.auth import AppRuntime, ReadFarm, RowId
from rotorwatch_services.console.charts import component_history, signal_history
from rotorwatch_services.console.overview import first_of_last_days
from rotorwatch_services.console.pages import FARM_PAGES, render
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.store import listings, news
from rotorwatch_services.store.alerts import as_alert
from rotorwatch_services.store.farms import turbines_of
from rotorwatch_services.store.health import load_health
from rotorwatch_services.store.logs import load_failures
from rotorwatch_services.store.paging import Paging

router = APIRouter(prefix=FARM_PAGES)


@router.get("/turbines/{turbine_id}")
def turbine_page(
    request: Request, farm: ReadFarm, turbine_id: RowId, runtime: AppRuntime, signal: str = ""
) -> Response:
    components = farm.config.monitored_components
    signals = {name: each for name, each in farm.config.signals.items() if each.monitored}
    with runtime.engine.connect() as db:
        turbine = next((t for t in turbines_of(db, farm.id).values() if t.id == turbine_id), None)
        if turbine is None:
            raise NotFoundError(f"The farm {farm.name!r} has no turbine {turbine_id}.")
        health, failures = load_health(db, [turbine]), load_failures(db, farm.id)
        own = listings.alerts_of(db, farm, Paging(), turbine=turbine.name).items
        shared = listings.alerts_of(db, farm, Paging(), kind="fleet_wide").items
        rows = sorted([*own, *shared], key=lambda row: row["raised_at"], reverse=True)
        active = {as_alert(row): row["id"] for row in news.active_alerts(db, farm)}
        today = health[health["day"] >= first_of_last_days(farm, 1)]
        (status,) = rank_turbines([turbine.name], components, today, active)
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
        links=active,
        components=components,
        health_chart=health_chart,
        signals=list(signals),
        signal=signal,
        signal_chart=signal_chart,
        alerts=rows,
        failures=failures[failures["turbine"] == turbine.name].to_dict("records")[::-1],
    )
