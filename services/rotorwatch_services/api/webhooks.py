"""Webhooks and their deliveries. The server calls these addresses, so only an admin sets them."""

from datetime import datetime
from typing import Annotated, Any
from urllib.parse import urlsplit

import httpx
import sqlalchemy as sa
from fastapi import APIRouter
from pydantic import AfterValidator, BaseModel, Field, HttpUrl

from rotorwatch_services.api.auth import FARM_PATH, AdminFarm, AppRuntime, Caller, RowId
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS
from rotorwatch_services.api.fields import Body, Page, PageAsked
from rotorwatch_services.api.receivers import (
    Delivery,
    deliveries_to,
    outgoing_hosts,
    owned,
    send_test,
)
from rotorwatch_services.db.tables import webhooks
from rotorwatch_services.farms.changes import record_admin_change
from rotorwatch_services.notices.webhooks import new_secret
from rotorwatch_services.sql.paging import Row, page_of
from rotorwatch_services.sql.upsert import insert_row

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


@router.post("", status_code=201, response_model=NewWebhook, responses=BODY_ERRORS)
def add_webhook(farm: AdminFarm, asked: WebhookRequest, key: Caller, runtime: AppRuntime) -> Any:
    """The address gets the farm's events from now on.

    `webhook-signature` is `v1,` and the base64 HMAC-SHA256 of
    `{webhook-id}.{webhook-timestamp}.{body}`, keyed by the base64-decoded `secret` after `whsec_`.

    Events are sent at the scheduler's next tick. An attempt gets
    ROTORWATCH_WEBHOOK_TIMEOUT_SECONDS, and after a timeout the receiver rests a minute. Retries
    follow after about 15 s, 5 and 30 min, then 2, 5, 10, 14, 20 and 24 h, or a longer `Retry-After`
    of up to a day. A 410 ends them.
    """
    with outgoing_hosts(runtime) as outgoing:
        outgoing.check(asked.url.host or "")
    with runtime.engine.begin() as db:
        added = insert_row(db, webhooks, farm_id=farm.id, url=str(asked.url), secret=new_secret())
        webhook = owned(db, farm, webhooks, added)
        record_admin_change(db, farm.name, key.name, "webhook.created", _in_words(webhook))
    return webhook


@router.get("", response_model=Page[Webhook])
def list_webhooks(farm: AdminFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    query = sa.select(*(webhooks.c[name] for name in Webhook.model_fields))
    with runtime.engine.connect() as db:
        return page_of(db, query.filter_by(farm_id=farm.id), paging)


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(farm: AdminFarm, webhook_id: RowId, key: Caller, runtime: AppRuntime) -> None:
    """Its deliveries go with it, sent or not."""
    with runtime.engine.begin() as db:
        webhook = owned(db, farm, webhooks, webhook_id)
        db.execute(webhooks.delete().filter_by(id=webhook_id))
        record_admin_change(db, farm.name, key.name, "webhook.deleted", _in_words(webhook))


@router.post("/{webhook_id}/test", status_code=202, response_model=Delivery)
def test_webhook(farm: AdminFarm, webhook_id: RowId, runtime: AppRuntime) -> Any:
    """A worker tries once to post the event `test`. Its deliveries show how that ended."""
    return send_test(runtime, farm, webhooks, webhook_id)


@router.get("/{webhook_id}/deliveries", response_model=Page[Delivery])
def list_deliveries(
    farm: AdminFarm, webhook_id: RowId, paging: PageAsked, runtime: AppRuntime, failed: bool = False
) -> Any:
    """The newest first. With `failed`, only those whose last attempt failed."""
    with runtime.engine.connect() as db:
        return deliveries_to(db, farm, webhooks, webhook_id, paging, failed)


def origin_of(url: str) -> str:
    """Without the path and query, which may hold a token."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


def _in_words(webhook: Row) -> str:
    return f"Webhook {webhook['id']}: {origin_of(webhook['url'])}"
