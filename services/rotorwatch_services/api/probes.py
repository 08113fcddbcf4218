"""For orchestrators and Prometheus. None of these needs a key."""

from collections.abc import Iterator
from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, Metric, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

from rotorwatch_services import metrics
from rotorwatch_services.access.keys import Key
from rotorwatch_services.api.auth import AppRuntime, identify
from rotorwatch_services.api.errors import documented

router = APIRouter(tags=["probes"])


class Status(BaseModel):
    status: Literal["ok"]


@router.get("/healthz")
async def healthz() -> Status:
    """The process answers."""
    return Status(status="ok")


@router.get("/readyz", responses=documented(503))
def readyz(runtime: AppRuntime) -> Status:
    """The database answers. Without Redis, work is still accepted, and waits."""
    with runtime.engine.connect() as db:
        db.execute(sa.select(1))
    return Status(status="ok")


async def _key_if_sent(request: Request) -> Key | None:
    return await identify(request) if "authorization" in request.headers else None


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}}
    | documented(401, 503),
    openapi_extra={"security": [{}, {"HTTPBearer": []}]},
)
def get_metrics(runtime: AppRuntime, key: Annotated[Key | None, Depends(_key_if_sent)]) -> Response:
    """Prometheus text. Series with a `farm` label are shown only to a key that may read it."""
    visible = _Visible(metrics.render(runtime).decode(), key)
    return PlainTextResponse(generate_latest(visible), media_type=CONTENT_TYPE_LATEST)


class _Visible:
    def __init__(self, text: str, key: Key | None) -> None:
        self._text, self._key = text, key

    def collect(self) -> Iterator[Metric]:
        for family in text_string_to_metric_families(self._text):
            family.samples = [s for s in family.samples if self._shows(s.labels.get("farm"))]
            yield family

    def _shows(self, farm: str | None) -> bool:
        return farm is None or (self._key is not None and self._key.may("read", farm))
