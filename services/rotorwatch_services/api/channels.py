"""Channels, on which people get notices. Their URLs hold secrets, and are never shown again."""

from datetime import datetime
from typing import Annotated, Any, Self

import sqlalchemy as sa
from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, model_validator

from rotorwatch.detection.alerts.alert import Priority, Severity
from rotorwatch.errors import InputError
from rotorwatch_services.api.auth import FARM_PATH, AdminFarm, AppRuntime, Caller, RowId, reached_at
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS
from rotorwatch_services.api.fields import Body, Page, PageAsked, Text
from rotorwatch_services.api.receivers import (
    Delivery,
    deliveries_to,
    outgoing_hosts,
    owned,
    send_test,
)
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import channels
from rotorwatch_services.farms.changes import record_admin_change
from rotorwatch_services.notices.apprise_urls import checked_service, description
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.paging import Row, page_of
from rotorwatch_services.sql.upsert import insert_row, update_row

router = APIRouter(prefix=f"{FARM_PATH}/channels", tags=["channels"], responses=ERRORS)

AppriseUrl = Annotated[Text, Field(description="An Apprise URL. It is never shown again.")]


class ChannelSettings(Body):
    name: Annotated[Text, Field(max_length=200)] = ""
    least_priority: Priority = Field("plan", description="Of the alerts that it is told of.")
    least_severity: Severity = Field(
        "low", description="Given without `least_priority`, it sets that to `watch`."
    )
    digest_hour: int | None = Field(
        None, ge=0, le=23, description="Of a daily digest, on the farm's clock; null for none."
    )
    digest_only: bool = Field(False, description="It gets only the digest and the report.")
    report_day: int | None = Field(
        None, ge=1, le=28, description="On which last month's report is sent; null for none."
    )

    @model_validator(mode="after")
    def _severity_alone_filters_alone(self) -> Self:
        """As it did before there were priorities."""
        if self.model_fields_set & {"least_priority", "least_severity"} == {"least_severity"}:
            self.least_priority = "watch"
        return self


class ChannelRequest(ChannelSettings):
    url: AppriseUrl


class ChannelChange(ChannelSettings):
    """What is left out stays as it is."""

    url: AppriseUrl | None = None


class Channel(BaseModel):
    id: int
    name: str
    service: str = Field(description="Its kind, and for e-mail the recipients.")
    least_priority: Priority
    least_severity: Severity
    digest_hour: int | None
    digest_only: bool
    report_day: int | None
    created_at: datetime


@router.post("", status_code=201, response_model=Channel, responses=BODY_ERRORS)
def add_channel(
    request: Request, farm: AdminFarm, asked: ChannelRequest, key: Caller, runtime: AppRuntime
) -> Any:
    """It gets the farm's notices from now on.

    The first scan sends a summary of the worst 50 open alerts. Later, each alert gets a message
    with what to do and a link; over 10 from one scan, or those already closed, become a summary. A
    failed scan is told unless the one before failed too, and its alerts come without a diagnosis.
    Missing data is told whatever the filters are. A digest replaces an unsent one.

    E-mail is plain text. Elsewhere, except in `json://`, `xml://` and `form://`, signs of markup
    become full-width. A long message is shortened, never split, and keeps its link. Retries are
    those of a webhook, and an attempt gets 5 s more.
    """
    values = asked.model_dump() | _address(runtime, asked.url)
    values["console_url"] = reached_at(request)
    _require_something_to_send(values)
    with runtime.engine.begin() as db:
        added = insert_row(db, channels, farm_id=farm.id, **values)
        channel = owned(db, farm, channels, added)
        record_admin_change(db, farm.name, key.name, "channel.created", _in_words(channel))
    return channel


@router.get("", response_model=Page[Channel])
def list_channels(farm: AdminFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    query = sa.select(*(channels.c[name] for name in Channel.model_fields))
    with runtime.engine.connect() as db:
        return page_of(db, query.filter_by(farm_id=farm.id), paging)


@router.patch("/{channel_id}", response_model=Channel, responses=BODY_ERRORS)
def change_channel(
    farm: AdminFarm, channel_id: RowId, asked: ChannelChange, key: Caller, runtime: AppRuntime
) -> Any:
    """With a new `url`, the notices that wait go there."""
    values = asked.model_dump(exclude_unset=True, exclude={"url"})
    if asked.url is not None:
        values |= _address(runtime, asked.url)
    with runtime.engine.begin() as db:
        before = owned(db, farm, channels, channel_id)
        changed = {name: value for name, value in values.items() if value != before[name]}
        channel = {**before, **changed}
        _require_something_to_send(channel)
        if "digest_hour" in changed:
            changed["digest_since"] = now()
        if "report_day" in changed:
            changed["report_since"] = now()
        if changed:
            update_row(db, channels, channel_id, **changed)
            detail = _in_words(channel) + " It has a new URL." * ("url" in changed)
            record_admin_change(db, farm.name, key.name, "channel.changed", detail)
    return channel


@router.delete("/{channel_id}", status_code=204)
def delete_channel(farm: AdminFarm, channel_id: RowId, key: Caller, runtime: AppRuntime) -> None:
    """Its deliveries go with it, sent or not."""
    with runtime.engine.begin() as db:
        channel = owned(db, farm, channels, channel_id)
        db.execute(channels.delete().filter_by(id=channel_id))
        record_admin_change(db, farm.name, key.name, "channel.deleted", _in_words(channel))


@router.post("/{channel_id}/test", status_code=202, response_model=Delivery)
def test_channel(farm: AdminFarm, channel_id: RowId, runtime: AppRuntime) -> Any:
    """A worker tries once to send a test message. Its deliveries show how that ended."""
    return send_test(runtime, farm, channels, channel_id)


@router.get("/{channel_id}/deliveries", response_model=Page[Delivery])
def list_channel_deliveries(
    farm: AdminFarm, channel_id: RowId, paging: PageAsked, runtime: AppRuntime, failed: bool = False
) -> Any:
    """The newest first. With `failed`, only those whose last attempt failed."""
    with runtime.engine.connect() as db:
        return deliveries_to(db, farm, channels, channel_id, paging, failed)


def _address(runtime: Runtime, url: str) -> dict[str, Any]:
    with outgoing_hosts(runtime) as outgoing:
        return {"url": url.strip(), "service": description(checked_service(url.strip(), outgoing))}


def _require_something_to_send(channel: Row) -> None:
    if channel["digest_only"] and channel["digest_hour"] is None and not channel["report_day"]:
        raise InputError(
            "digest_only: the channel would get nothing; choose the digest's hour, "
            "or the report's day."
        )


def _in_words(channel: Row) -> str:
    hour, name = channel["digest_hour"], channel["name"] and f" ({channel['name']})"
    digest = "no digest" if hour is None else f"a digest at {hour:02}:00"
    report = f" It gets the monthly report on day {day}." if (day := channel["report_day"]) else ""
    return (
        f"Channel {channel['id']}{name}: {channel['service']}, "
        f"from priority {channel['least_priority']} and {channel['least_severity']} severity, "
        f"{'only' if channel['digest_only'] else 'with'} {digest}.{report}"
    )
