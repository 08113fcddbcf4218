"""SCADA and logs coming in, and the rows that could not be used."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field

from rotorwatch.reading import Payload
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, IngestFarm, ReadFarm
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Page, PageAsked, Text
from rotorwatch_services.ingestion import intake
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.store import listings

router = APIRouter(prefix=FARM_PATH, tags=["data"], responses=ERRORS)

_BYTES = {"schema": {"type": "string", "format": "binary"}}
UPLOAD: dict[str, Any] = {
    "responses": BODY_ERRORS | documented(408, 415),
    "openapi_extra": {
        "requestBody": {
            "required": True,
            "description": "CSV, Parquet, JSON, or line protocol as text/plain. May be gzipped.",
            "content": {
                "text/csv": {"schema": {"type": "string"}},
                "text/plain": {"schema": {"type": "string"}},
                "application/json": {"schema": {"type": ["array", "object"]}},
                "application/vnd.apache.parquet": _BYTES,
                "application/octet-stream": _BYTES,
            },
        }
    },
}

_POINT_START = re.compile(rb"[^\s,]+(?:,[^\s,=]+=[^\s,]*)* [^\s,=]+=")

Kind = Literal["scada", "failures", "status"]
Accept = Callable[[Runtime, str, Payload], intake.Receipt]


class RejectedRow(BaseModel):
    source: str
    row: int | None = Field(description="Counts lines or records from 1.")
    reason: str
    text: str


class KeptRejectedRow(RejectedRow):
    kind: Kind
    created_at: datetime


class Receipt(BaseModel):
    """The batch is stored. Bad rows never fail it, since senders would try it again for ever."""

    rows: int = Field(description="Rows accepted.")
    values: int
    duplicate: bool = Field(description="This very batch came before; nothing changed.")
    rejected: list[RejectedRow]
    notes: list[str] = Field(description="What was assumed or left out.")


class _Upload:
    def __init__(
        self,
        request: Request,
        farm: IngestFarm,
        runtime: AppRuntime,
        name: Annotated[
            Text,
            Query(
                min_length=1,
                max_length=1000,
                description="The file's name: for messages, and a turbine that only it names.",
            ),
        ] = "request",
    ) -> None:
        self._request, self._farm, self._runtime, self._name = request, farm, runtime, name

    async def to(self, accept: Accept) -> Receipt:
        def receive(payload: Payload) -> Receipt:
            receipt = accept(self._runtime, self._farm.name, _declared(payload))
            rejected = receipt.rejected.astype({"row": "Int64"}).to_dict("records")
            return Receipt.model_validate({**vars(receipt), "rejected": rejected})

        return await self._request.app.state.uploads.take(self._request, self._name, receive)


def _declared(payload: Payload) -> Payload:
    """The reader knows line protocol by a sound line, and a batch of broken ones has none."""
    if (payload.media_type or "").startswith("text/plain") and _POINT_START.match(payload.data):
        return replace(payload, media_type="application/x-influxdb-line-protocol")
    return payload


Upload = Annotated[_Upload, Depends()]


@router.post("/scada", **UPLOAD)
async def post_scada(upload: Upload) -> Receipt:
    """Samples, wide or long. Partial rows merge, and a later value replaces an earlier one."""
    return await upload.to(intake.accept_scada)


@router.post("/failures", **UPLOAD)
async def post_failures(upload: Upload) -> Receipt:
    """Entries of the failure and repair log."""
    return await upload.to(intake.accept_failures)


@router.post("/status", **UPLOAD)
async def post_status(upload: Upload) -> Receipt:
    """Entries of the status or alarm log."""
    return await upload.to(intake.accept_status)


@router.get("/rejected", response_model=Page[KeptRejectedRow])
def list_rejected_rows(
    farm: ReadFarm, paging: PageAsked, runtime: AppRuntime, kind: Kind | None = None
) -> Any:
    """The newest first."""
    with runtime.engine.connect() as db:
        return listings.rejected_rows_of(db, farm, paging, kind)
