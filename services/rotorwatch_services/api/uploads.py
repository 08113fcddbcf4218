"""SCADA and logs coming in, their history and undoing, and the rows that could not be used."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any, Self

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field, model_validator

from rotorwatch.reading import Payload
from rotorwatch_services.api.auth import (
    FARM_PATH,
    AppRuntime,
    Caller,
    IngestFarm,
    OperateFarm,
    ReadFarm,
    RowId,
)
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Page, PageAsked, Text
from rotorwatch_services.corrections import undo
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.uploads import intake
from rotorwatch_services.uploads.batches import Kind, State, get_upload
from rotorwatch_services.uploads.listings import rejected_rows_of, uploads_of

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

Accept = Callable[[Runtime, str, Payload, str], intake.Receipt]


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

    id: int = Field(description="Of the upload; for a retry, that of the first.")
    rows: int = Field(description="Rows accepted.")
    values: int
    duplicate: bool = Field(description="It is a retry, or a log with nothing new.")
    rejected: list[RejectedRow]
    notes: list[str] = Field(description="What was assumed or left out.")
    warnings: list[str] = Field(
        description="It overwrites values, closes alerts, or looks like another farm's."
    )


class StoredUpload(BaseModel):
    """What it holds, and its author, are null for an upload to release 0.1.0."""

    id: int
    kind: Kind
    name: str
    state: State = Field(description="Once `pruned`, it can no longer be deleted.")
    rows: int | None
    turbines: list[str] | None
    first_at: datetime | None
    last_at: datetime | None
    warnings: list[str]
    suspect: bool = Field(description="It looks like another farm's, and is not confirmed.")
    author: str | None
    created_at: datetime
    deleted_by: str | None
    deleted_at: datetime | None

    @model_validator(mode="after")
    def _without_guessed_span(self) -> Self:
        if self.turbines is None:
            self.first_at = self.last_at = None
        return self


class _Upload:
    def __init__(
        self,
        request: Request,
        farm: IngestFarm,
        key: Caller,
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
        self._author = key.name

    async def to(self, accept: Accept) -> Receipt:
        uploads, is_scada = self._request.app.state.uploads, accept is intake.accept_scada

        def receive(payload: Payload) -> Receipt:
            receipt = accept(self._runtime, self._farm.name, _declared(payload), self._author)
            if is_scada:
                intake.note_yield(self._runtime, self._farm, self._author, receipt)
            rejected = receipt.rejected.astype({"row": "Int64"}).to_dict("records")
            return Receipt.model_validate({**vars(receipt), "rejected": rejected})

        return await uploads.take(self._request, self._name, receive, is_scada=is_scada)


def _declared(payload: Payload) -> Payload:
    """The reader knows line protocol by a sound line, and a batch of broken ones has none."""
    if (payload.media_type or "").startswith("text/plain") and _POINT_START.match(payload.data):
        return replace(payload, media_type="application/x-influxdb-line-protocol")
    return payload


Upload = Annotated[_Upload, Depends()]


@router.post("/scada", **UPLOAD)
async def post_scada(upload: Upload) -> Receipt:
    """Samples, wide or long. Partial rows merge, and a later value replaces an earlier one.

    The body may have `Content-Encoding: gzip`. Only one that is no table gets 422. For the limit on
    size, Parquet counts as a byte a value at least. A repeated body is a `duplicate`, unless
    another upload has covered the same data since. A turbine keeps its first spelling.

    `warnings` tell of overwritten values, which count as corrections, and of new turbines and
    columns; before the first scan, files may bring those without a warning. An upload is suspect of
    being another farm's if it has:

    - no known turbine, and several new ones or data from the training period;
    - more new turbines than the farm has;
    - a second power column, or new columns that are at least three and over half the farm's
      signals;
    - a year or more between it and the farm's data.
    """
    return await upload.to(intake.accept_scada)


@router.post("/failures", **UPLOAD)
async def post_failures(upload: Upload) -> Receipt:
    """Entries of the failure and repair log.

    `warnings` name the open alerts that they will close. A status log gets 422.
    """
    return await upload.to(intake.accept_failures)


@router.post("/status", **UPLOAD)
async def post_status(upload: Upload) -> Receipt:
    """Entries of the status or alarm log."""
    return await upload.to(intake.accept_status)


@router.get("/uploads", response_model=Page[StoredUpload])
def list_uploads(
    farm: ReadFarm, paging: PageAsked, runtime: AppRuntime, kind: Kind | None = None
) -> Any:
    """The newest first, deleted ones too."""
    with runtime.engine.connect() as db:
        return uploads_of(db, farm, paging, kind)


@router.get("/uploads/{upload_id}", response_model=StoredUpload)
def show_upload(farm: ReadFarm, upload_id: RowId, runtime: AppRuntime) -> Any:
    with runtime.engine.connect() as db:
        return get_upload(db, farm, upload_id)


@router.delete("/uploads/{upload_id}", status_code=204, responses=documented(409))
async def delete_upload(
    request: Request, farm: OperateFarm, upload_id: RowId, key: Caller, runtime: AppRuntime
) -> None:
    """Leave the farm as if it had never come. Alerts follow at the next scan.

    Overlapping uploads are read again, which takes as long as they did. To have it back, resend it.
    """
    await request.app.state.uploads.run(
        lambda: undo.delete_upload(runtime, farm, upload_id, key.name)
    )


@router.post("/uploads/{upload_id}/confirm", response_model=StoredUpload)
def confirm_upload(farm: OperateFarm, upload_id: RowId, key: Caller, runtime: AppRuntime) -> Any:
    """A suspect upload is this farm's after all, and may be learned from."""
    with runtime.engine.begin() as db:
        undo.confirm_upload(db, farm, upload_id, key.name)
        return get_upload(db, farm, upload_id)


@router.get("/rejected", response_model=Page[KeptRejectedRow])
def list_rejected_rows(
    farm: ReadFarm, paging: PageAsked, runtime: AppRuntime, kind: Kind | None = None
) -> Any:
    """The newest first."""
    with runtime.engine.connect() as db:
        return rejected_rows_of(db, farm, paging, kind)
