"""The console's application: its routers, guards and error pages."""

import json
from urllib.parse import urlencode

from fastapi import Depends, FastAPI, Request, Response
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rotorwatch_services.access.oidc import load_provider
from rotorwatch_services.api.bodies import Uploads
from rotorwatch_services.api.errors import EXPECTED, error_response
from rotorwatch_services.console import (
    alerts,
    assets,
    channels,
    corrections,
    energy,
    explore,
    fleet,
    level_changes,
    people,
    plan,
    quality,
    rules,
    scans,
    setup,
    sign_in,
    stops,
    triage,
    turbines,
    uploads,
)
from rotorwatch_services.console.guards import refuse_forgery, require_session
from rotorwatch_services.console.pages import render, see
from rotorwatch_services.runtime import Runtime

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_console(runtime: Runtime, intake: Uploads, *, simulated: bool = False) -> FastAPI:
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        dependencies=[Depends(refuse_forgery)],
        exception_handlers=dict.fromkeys((*EXPECTED, Exception), _error_page),
    )
    app.state.runtime, app.state.uploads, app.state.simulated = runtime, intake, simulated
    app.state.provider = None if simulated else load_provider()
    app.add_middleware(_SafeHeaders)
    app.include_router(assets.router)
    app.include_router(sign_in.router)
    results = fleet, triage, alerts, turbines, level_changes, explore, energy, stops, plan, rules
    for module in (*results, quality, scans, setup, uploads, corrections, channels, people):
        app.include_router(module.router, dependencies=[Depends(require_session)])
    return app


async def _error_page(request: Request, error: Exception) -> Response:
    """The API's reply as a page; as it is for the console's own script, and below /v1."""
    problem = await error_response(request, error)
    if request.headers.get("accept") == "application/json" or request.url.path.startswith("/v1/"):
        return problem
    if problem.status_code == 401:
        here = request.url.path + (f"?{request.url.query}" if request.url.query else "")
        returns = request.method == "GET" and here != "/"
        return see(f"/sign-in?{urlencode({'next': here})}" if returns else "/sign-in")
    detail = json.loads(bytes(problem.body))["detail"]
    page = render(request, "error.html", code=problem.status_code, detail=detail)
    page.status_code = problem.status_code
    return page


class _SafeHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self.app(scope, receive, send_with_headers)
