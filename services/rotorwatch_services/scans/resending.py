"""When to send a task again whose work is still not done."""

from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from rotorwatch_services.db.columns import now
from rotorwatch_services.settings import Settings

_RESEND_TICKS, _LONGEST_WAIT = 2, pd.Timedelta(minutes=10)


def is_overdue(created_at: pd.Timestamp, sent_at: pd.Timestamp, settings: Settings) -> bool:
    """Ever less often, so that a queue without workers does not fill with copies."""
    patience = _RESEND_TICKS * pd.Timedelta(seconds=settings.tick_seconds)
    return now() - sent_at > max(patience, min((sent_at - created_at) / 2, _LONGEST_WAIT))


def overdue_rows(db: Connection, table: sa.Table, settings: Settings) -> list[Row[Any]]:
    """The steps, or trials, to send again after the commit."""
    waiting = table.select().filter_by(finished_at=None)
    overdue = [s.id for s in db.execute(waiting) if is_overdue(s.created_at, s.sent_at, settings)]
    # A running step is locked by its worker, and so is skipped. Only what will be sent again
    # is locked here, since a worker drops a message whose step is locked.
    free = waiting.where(table.c.id.in_(overdue)).with_for_update(skip_locked=True)
    lost = list(db.execute(free))
    for step in lost:
        db.execute(table.update().filter_by(id=step.id).values(sent_at=now()))
    return lost
