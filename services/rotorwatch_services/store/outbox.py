"""Events for webhooks, stored with the change that they tell of and sent after it."""

from collections.abc import Mapping

import sqlalchemy as sa
from pydantic_core import to_jsonable_python
from sqlalchemy import Connection

from rotorwatch_services.store.tables import deliveries, webhooks


def publish(db: Connection, farm_id: int, event: str, payload: Mapping[str, object]) -> None:
    """Queue the event for each of the farm's webhooks."""
    for webhook_id in db.scalars(sa.select(webhooks.c.id).filter_by(farm_id=farm_id)).all():
        values = {"webhook_id": webhook_id, "event": event, "payload": to_jsonable_python(payload)}
        db.execute(deliveries.insert().values(values))
