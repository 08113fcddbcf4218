"""Who is calling, and for which farm.

A route below /v1/farms/{farm} states the right that it needs by the type of its `farm`:

    router = APIRouter(prefix=FARM_PATH, responses=ERRORS)

    @router.get("/things")
    def list_things(farm: ReadFarm, runtime: AppRuntime) -> ...
"""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Request, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer
from starlette.types import ASGIApp, Receive, Scope, Send

from rotorwatch_services.access.identity import FARM_NAME, Identity, Role
from rotorwatch_services.access.keys import Key, authenticate
from rotorwatch_services.api.errors import EXPECTED, error_response
from rotorwatch_services.farms.records import Farm, get_farm
from rotorwatch_services.runtime import Runtime

FARM_PATH = "/v1/farms/{farm}"

_BEARER = HTTPBearer(auto_error=False, description="A key from `rotorwatch keys create`.")


async def _runtime(request: Request) -> Runtime:
    return request.app.state.runtime


async def identify(request: Request) -> Key:
    """The key in the Authorization header, or 401."""
    sent = await _BEARER(request)
    runtime = await _runtime(request)
    if sent and (key := await run_in_threadpool(authenticate, runtime, sent.credentials)):
        return key
    cause = "This key is unknown or revoked." if sent else "Send `Authorization: Bearer KEY`."
    raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})


def is_https(request: Request) -> bool:
    """Any proxy is believed, since the claim can only make a cookie or a link stricter."""
    forwarded = request.headers.get("x-forwarded-proto", "")
    return request.url.scheme == "https" or forwarded.lower().startswith("https")


def reached_at(request: Request) -> str:
    """The server's address as the caller has it, with no slash at the end."""
    return f"{'https' if is_https(request) else 'http'}://{request.url.netloc}"


class RequireKey:
    """Closes all of /v1. As middleware, since FastAPI reads a body before its dependencies."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].startswith("/v1/"):
            request = Request(scope)
            try:
                request.state.key = await identify(request)
            except EXPECTED as error:
                return await (await error_response(request, error))(scope, receive, send)
        return await self.app(scope, receive, send)


async def _caller(request: Request, _: Annotated[object, Security(_BEARER)]) -> Identity:
    return request.state.key


AppRuntime = Annotated[Runtime, Depends(_runtime)]
Caller = Annotated[Identity, Depends(_caller)]  # a key; in the console, also a user
FarmName = Annotated[str, Path(pattern=FARM_NAME, description="The farm's name.")]
RowId = Annotated[int, Path(ge=1, le=2**31 - 1)]


def _farm_with(right: Role) -> Callable[..., Farm]:
    def permitted_farm(farm: FarmName, key: Caller, runtime: AppRuntime) -> Farm:
        key.require(right, farm)  # first, so that a key cannot learn which other farms exist
        with runtime.engine.connect() as db:
            return get_farm(db, farm)

    return permitted_farm


async def _administered_name(farm: FarmName, key: Caller) -> str:
    key.require("admin", farm)
    return farm


AdminFarmName = Annotated[str, Depends(_administered_name)]  # of a farm that need not exist
IngestFarm = Annotated[Farm, Depends(_farm_with("ingest"))]
ReadFarm = Annotated[Farm, Depends(_farm_with("read"))]
OperateFarm = Annotated[Farm, Depends(_farm_with("operate"))]
AdminFarm = Annotated[Farm, Depends(_farm_with("admin"))]
