"""The application: its routers, guards and error replies."""

from importlib.metadata import version

from fastapi import FastAPI

from rotorwatch_services.api import (
    alerts,
    channels,
    condition,
    energy,
    failures,
    farms,
    level_changes,
    models,
    plans,
    probes,
    rules,
    scans,
    series,
    stops,
    tables,
    triage,
    tunings,
    turbines,
    uploads,
    webhooks,
)
from rotorwatch_services.api.auth import RequireKey
from rotorwatch_services.api.bodies import LimitBody, Uploads
from rotorwatch_services.api.errors import EXPECTED, error_response
from rotorwatch_services.console.app import create_console
from rotorwatch_services.runtime import Runtime


def create_app(runtime: Runtime, *, simulated: bool = False) -> FastAPI:
    app = FastAPI(
        title="Rotorwatch",
        summary="Finds failing wind-turbine components in ordinary 10-minute SCADA.",
        version=version("rotorwatch"),
        # FastAPI's two docs pages load their scripts from an outside host.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((*EXPECTED, Exception), error_response),
    )
    app.state.runtime = runtime
    app.state.uploads = Uploads(runtime.settings)
    app.add_middleware(LimitBody)
    app.add_middleware(RequireKey)
    data = farms, turbines, uploads, failures, series
    results = triage, alerts, condition, level_changes, energy, stops, plans, tables
    for module in (*data, scans, tunings, *results, rules, models, webhooks, channels, probes):
        app.include_router(module.router)
    # The console answers every path that the API does not have.
    app.router.default = create_console(runtime, app.state.uploads, simulated=simulated)
    return app
