"""Where a farm's notices and events go: its channels and webhooks. Forms call the API's routes."""

from typing import Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Request, Response

from rotorwatch.errors import InputError
from rotorwatch_services.api import channels as channel_routes
from rotorwatch_services.api import webhooks as webhook_routes
from rotorwatch_services.api.auth import AdminFarm, AppRuntime, Caller, RowId
from rotorwatch_services.api.receivers import deliveries_to
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.db.tables import channels, webhooks
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.paging import Paging, Row

router = APIRouter(prefix=FARM_PAGES)

_LATEST = Paging(limit=5)


@router.get("/channels")
def channels_page(
    request: Request, farm: AdminFarm, runtime: AppRuntime, follow: bool = False
) -> Response:
    """With `follow`, only the part that the page asks for until no test is under way."""
    return _page(request, farm, runtime, "channel_tests.html" if follow else "channels.html")


@router.post("/channels")
def add_channel(
    request: Request, farm: AdminFarm, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    asked = filled(channel_routes.ChannelRequest, _channel_fields(form))
    channel_routes.add_channel(request, farm, asked, key, runtime)
    return back_to_the_page(farm)


@router.post("/channels/{channel_id}")
def change_channel(
    farm: AdminFarm, channel_id: RowId, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    asked = filled(channel_routes.ChannelChange, _channel_fields(form))
    channel_routes.change_channel(farm, channel_id, asked, key, runtime)
    return back_to_the_page(farm)


@router.post("/webhooks")
def add_webhook(
    request: Request, farm: AdminFarm, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    """Answers with the page itself, since the secret must not travel in an address."""
    try:
        asked = filled(webhook_routes.WebhookRequest, form)
        secret = webhook_routes.add_webhook(farm, asked, key, runtime)["secret"]
    except InputError as error:
        page = _page(request, farm, runtime, webhook_problem=str(error))
        page.status_code = 422
        return page
    return _page(request, farm, runtime, signing_key=secret)


@router.post("/channels/{channel_id}/test", dependencies=[Depends(channel_routes.test_channel)])
@router.post("/channels/{channel_id}/delete", dependencies=[Depends(channel_routes.delete_channel)])
@router.post("/webhooks/{webhook_id}/test", dependencies=[Depends(webhook_routes.test_webhook)])
@router.post("/webhooks/{webhook_id}/delete", dependencies=[Depends(webhook_routes.delete_webhook)])
def back_to_the_page(farm: AdminFarm) -> Response:
    """A button without fields needs only the API's route, which runs first as a dependency."""
    return see(f"{home_of(farm)}/channels")


def _page(
    request: Request, farm: Farm, runtime: Runtime, template: str = "channels.html", **values: str
) -> Response:
    with runtime.engine.connect() as db:
        listed = {table.name: _receivers(db, farm, table) for table in (channels, webhooks)}
    has_public_url = runtime.settings.public_url is not None
    return render(request, template, farm, has_public_url=has_public_url, **listed, **values)


def _receivers(db: sa.Connection, farm: Farm, table: sa.Table) -> list[Row]:
    """The channels or the webhooks, with their latest deliveries and without their secrets."""
    receivers: list[Row] = []
    of_farm = table.select().filter_by(farm_id=farm.id).order_by("id")
    for row in db.execute(of_farm).mappings().all():
        latest = deliveries_to(db, farm, table, row["id"], _LATEST, failed=False).items
        shown = {name: value for name, value in row.items() if name not in ("url", "secret")}
        if table is channels:
            title = row["name"] or row["service"]
        else:
            title = webhook_routes.origin_of(row["url"])
        testing = any(each["event"] == "test" and each["due_at"] for each in latest)
        receivers.append(shown | {"title": title, "deliveries": latest, "testing": testing})
    return receivers


def _channel_fields(form: dict[str, str]) -> dict[str, Any]:
    """A browser sends no box that is not ticked, and "" for a field that is left empty."""
    given = {name: text for name, text in form.items() if text.strip()}
    return {"name": "", "digest_hour": None, "digest_only": False, "report_day": None, **given}
