"""What channels and webhooks share: whose they are, where they may call, and their deliveries."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from rotorwatch.errors import InputError
from rotorwatch_services.addresses import OutgoingHosts, RefusedError
from rotorwatch_services.db.tables import deliveries
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.notices.outbox import HELD, enqueue
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.paging import Page, Paging, Row, page_of
from rotorwatch_services.sql.upsert import get_row


class Delivery(BaseModel):
    id: int
    event: str
    attempts: int
    error: str | None = Field(description="Of the last attempt.")
    due_at: datetime | None = Field(description="The next attempt; null if delivered or given up.")
    delivered_at: datetime | None
    created_at: datetime


def owned(db: sa.Connection, farm: Farm, table: sa.Table, row_id: int) -> Row:
    """The farm's webhook or channel of that id."""
    row = db.execute(table.select().filter_by(farm_id=farm.id, id=row_id)).mappings().first()
    if row is None:
        raise NotFoundError(f"This farm has no {_kind(table)} {row_id}.")
    return row


def send_test(runtime: Runtime, farm: Farm, table: sa.Table, row_id: int) -> dict[str, Any]:
    """Without waiting for the tick. Gives the delivery."""
    with runtime.engine.begin() as db:
        owned(db, farm, table, row_id)
        delivery_id = enqueue(db, "test", {}, **{f"{_kind(table)}_id": row_id})
        delivery = get_row(db, deliveries, delivery_id)._asdict()
    runtime.send("diagnosis", "deliver", delivery_id)
    return delivery


def deliveries_to(
    db: sa.Connection,
    farm: Farm,
    table: sa.Table,
    row_id: int,
    paging: Paging,
    failed: bool,
) -> Page:
    owned(db, farm, table, row_id)
    query = sa.select(deliveries).where(deliveries.c[f"{_kind(table)}_id"] == row_id, ~HELD)
    if failed:
        query = query.where(deliveries.c.error.is_not(None))
    return page_of(db, query, paging, descending=True)


@contextmanager
def outgoing_hosts(runtime: Runtime) -> Iterator[OutgoingHosts]:
    """The server's allow-list. A refusal within the block is the caller's bad input."""
    try:
        yield OutgoingHosts.parse(runtime.settings.outgoing_hosts)
    except RefusedError as error:
        raise InputError(f"url: {error}.") from None


def _kind(table: sa.Table) -> str:
    return table.name.removesuffix("s")
