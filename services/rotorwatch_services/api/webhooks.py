"""Webhooks and their deliveries. The server calls these addresses, so only an admin sets them."""

from datetime import datetime
from typing import Annotated, Any

import httpx
import sqlalchemy as sa
from fastapi import APIRouter
from pydantic import AfterValidator, BaseModel, Field, HttpUrl

from rotorwatch_services.api.auth import FARM_PATH, AdminFarm, AppRuntime, RowId
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS
from rotorwatch_services.api.fields import Body, Page, PageAsked
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.scheduler.webhooks import new_secret
from rotorwatch_services.store.paging import page_of
from rotorwatch_services.store.tables import deliveries, webhooks
from rotorwatch_services.store.upsert import get_row, insert_row

router = APIRouter(prefix=f"{FARM_PATH}/webhooks", tags=["webhooks"], responses=ERRORS)


def _callable(url: HttpUrl) -> HttpUrl:
    if url.username or url.password:
        raise ValueError("holds a password; let the receiver check the signature instead")
    try:
        httpx.URL(str(url))
    except httpx.InvalidURL as error:
        raise ValueError(str(error)) from None
    return url


class WebhookRequest(Body):
    url: Annotated[HttpUrl, AfterValidator(_callable)]


class Webhook(BaseModel):
    id: int
    url: str
    created_at: datetime


class NewWebhook(Webhook):
    secret: str = Field(description="Checks the signatures. It is shown this once.")


class Delivery(BaseModel):
    id: int
    event: str
    attempts: int
    error: str | None = Field(description="Of the last attempt.")
    due_at: datetime | None = Field(description="The next attempt; null if delivered or given up.")
    delivered_at: datetime | None
    created_at: datetime


@router.post("", status_code=201, response_model=NewWebhook, responses=BODY_ERRORS)
def add_webhook(farm: AdminFarm, asked: WebhookRequest, runtime: AppRuntime) -> Any:
    """The address gets the farm's events from now on."""
    with runtime.engine.begin() as db:
        added = insert_row(db, webhooks, farm_id=farm.id, url=str(asked.url), secret=new_secret())
        return get_row(db, webhooks, added)._asdict()


@router.get("", response_model=Page[Webhook])
def list_webhooks(farm: AdminFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    query = sa.select(*(webhooks.c[name] for name in Webhook.model_fields))
    with runtime.engine.connect() as db:
        return page_of(db, query.filter_by(farm_id=farm.id), paging)


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(farm: AdminFarm, webhook_id: RowId, runtime: AppRuntime) -> None:
    """Its deliveries go with it, sent or not."""
    with runtime.engine.begin() as db:
        _require(db, farm.id, webhook_id)
        db.execute(webhooks.delete().filter_by(id=webhook_id))


@router.get("/{webhook_id}/deliveries", response_model=Page[Delivery])
def list_deliveries(
    farm: AdminFarm, webhook_id: RowId, paging: PageAsked, runtime: AppRuntime, failed: bool = False
) -> Any:
    """The newest first. With `failed`, only those whose last attempt failed."""
    query = sa.select(deliveries).filter_by(webhook_id=webhook_id)
    if failed:
        query = query.where(deliveries.c.error.is_not(None))
    with runtime.engine.connect() as db:
        _require(db, farm.id, webhook_id)
        return page_of(db, query, paging, descending=True)


def _require(db: sa.Connection, farm_id: int, webhook_id: int) -> None:
    if db.scalar(sa.select(webhooks.c.id).filter_by(farm_id=farm_id, id=webhook_id)) is None:
        raise NotFoundError(f"This farm has no webhook {webhook_id}.")
