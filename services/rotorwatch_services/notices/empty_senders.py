"""Senders whose batches are accepted but hold no usable value, which they cannot see themselves."""

from collections.abc import Sequence
from datetime import timedelta

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches, empty_senders, notices
from rotorwatch_services.farms.records import Farm, get_farm

# A sender that also forwards other metrics has empty batches between good ones. So one that has
# worked gets this long, or this many batches; and only the former for a day after a notice.
_GRACE, _BATCHES_OF_GRACE, _AFTER_NOTICE = timedelta(hours=1), 3, timedelta(days=1)
_REASON_CHARACTERS = 300


def note_values(db: Connection, farm: Farm, sender: str) -> None:
    """The sender's batch held values. It writes only if the one before held none."""
    key = {"farm_id": farm.id, "name": sender}
    if db.scalar(sa.select(empty_senders.c.batches).filter_by(**key)):
        db.execute(empty_senders.update().filter_by(**key).values(batches=0, reason=""))


def note_empty_batch(db: Connection, farm: Farm, sender: str, reasons: Sequence[str]) -> None:
    get_farm(db, farm.id, lock=True)
    key = {"farm_id": farm.id, "name": sender}
    closed_at = sa.select(notices.c.closed_at).where(notices.c.id == empty_senders.c.notice_id)
    query = empty_senders.select().filter_by(**key).add_columns(closed_at.label("closed_at"))
    if (known := db.execute(query).first()) is None:
        useful = sa.select(batches.c.id).filter_by(farm_id=farm.id, kind="scada", author=sender)
        has_worked = db.scalar(useful.where(sa.cast(batches.c.signals, sa.Text) != "[]").limit(1))
        count, due_at, reason = 1, now() + _GRACE if has_worked else now(), ""
    else:
        count, reason = known.batches + 1, known.reason
        due_at = known.notice_due_at if known.batches else now() + _GRACE
        told_lately = known.closed_at and now() - known.closed_at < _AFTER_NOTICE
        if count >= _BATCHES_OF_GRACE and not told_lately:
            due_at = min(due_at, now())
    reason = reason or " ".join(reasons)[:_REASON_CHARACTERS]
    values = {"batches": count, "reason": reason, "last_at": now(), "notice_due_at": due_at}
    write = empty_senders.update().filter_by(**key) if known else empty_senders.insert().values(key)
    db.execute(write.values(values))


def empty_sender_messages(db: Connection, farm: Farm, limit: timedelta) -> dict[str, str]:
    """By sender. One that has not been heard within `limit` is silent rather than empty."""
    query = empty_senders.select().filter_by(farm_id=farm.id).where(empty_senders.c.batches > 0)
    query = query.where(empty_senders.c.notice_due_at <= now())
    return {
        sender.name: f'The SCADA that "{sender.name}" sends has no usable value. {sender.reason}'
        for sender in db.execute(query)
        if now() - sender.last_at < limit
    }
