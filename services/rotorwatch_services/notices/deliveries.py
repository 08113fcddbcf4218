"""Sending the outbox to webhooks and channels, with retries, and queueing digests and reports."""

import logging
import random
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from rotorwatch.availability.period import day_of
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import channels, deliveries, farms, webhooks
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.farms.schedule import next_time
from rotorwatch_services.notices.outbox import AlertFilter, enqueue
from rotorwatch_services.notices.sending import send
from rotorwatch_services.notices.webhooks import Failure, post
from rotorwatch_services.notices.wording import compose
from rotorwatch_services.runtime import Runtime

_log = logging.getLogger(__name__)

# Three days in all, which outlasts a weekend.
_RETRY_MINUTES = (0.25, 5, 30, 2 * 60, 5 * 60, 10 * 60, 14 * 60, 20 * 60, 24 * 60)
# Longer than any attempt. If the worker dies, the delivery falls due again after this.
_LEASE = timedelta(minutes=5)
_REST_AFTER_TIMEOUT = timedelta(minutes=1)
_REPORT_HOUR = 8  # after a nightly export and scan
_SENT_PER_TICK = 200
_DELIVERED_KEPT = timedelta(days=30)


def recover(runtime: Runtime) -> None:
    """Send a task for each delivery that is due: new, to be retried, or lost with its worker."""
    due = sa.select(deliveries.c.id).where(deliveries.c.due_at <= now())
    with runtime.engine.connect() as db:
        ids = db.scalars(due.order_by(deliveries.c.due_at, "id").limit(_SENT_PER_TICK)).all()
    for delivery_id in ids:
        runtime.send("diagnosis", "deliver", delivery_id)


def queue_digests(runtime: Runtime) -> None:
    """One for each channel whose hour has come on its farm's clock. Missed days count as one."""
    with runtime.engine.connect() as db:
        wanted = db.execute(channels.select().where(channels.c.digest_hour.is_not(None))).all()
        zones = {i: get_farm(db, i).config.zone for i in {channel.farm_id for channel in wanted}}
    for channel in wanted:
        since = channel.digest_since
        if next_time(f"0 {channel.digest_hour} * * *", zones[channel.farm_id], since) > now():
            continue
        with runtime.engine.begin() as db:
            turn = channels.update().filter_by(id=channel.id, digest_since=since)
            if db.execute(turn.values(digest_since=now())).rowcount:  # or another tick came first
                unsent = {"channel_id": channel.id, "event": "digest", "delivered_at": None}
                db.execute(deliveries.delete().filter_by(**unsent))
                enqueue(db, "digest", {"since": since}, channel_id=channel.id)


def queue_reports(runtime: Runtime) -> None:
    """Last month's, for each channel whose day has come. Missed months count as one."""
    with runtime.engine.connect() as db:
        wanted = db.execute(channels.select().where(channels.c.report_day.is_not(None))).all()
        zones = {i: get_farm(db, i).config.zone for i in {channel.farm_id for channel in wanted}}
    for channel in wanted:
        since, zone = channel.report_since, zones[channel.farm_id]
        if next_time(f"0 {_REPORT_HOUR} {channel.report_day} * *", zone, since) > now():
            continue
        with runtime.engine.begin() as db:
            turn = channels.update().filter_by(id=channel.id, report_since=since)
            if db.execute(turn.values(report_since=now())).rowcount:  # or another tick came first
                month = day_of(now(), zone).to_period("M") - 1
                enqueue(db, "report", {"month": str(month)}, channel_id=channel.id)


def deliver(runtime: Runtime, delivery_id: int) -> None:
    """Make one attempt, unless the delivery is not due or another worker has it."""
    with runtime.engine.begin() as db:
        delivery = _claim(db, delivery_id)
    if delivery is None:
        return
    try:
        failure = (_to_channel if delivery.channel_id else _to_webhook)(runtime, delivery)
    except TimeoutError:
        seconds = runtime.settings.webhook_timeout_seconds
        failure = Failure(f"no answer within {seconds:g} s", timed_out=True)
    with runtime.engine.begin() as db:
        _record(db, delivery, failure)
    if failure:
        _log.warning("Delivery %d, attempt %d: %s", delivery_id, delivery.attempts, failure.reason)


def _claim(db: sa.Connection, delivery_id: int) -> sa.Row[Any] | None:
    """One conditional update, which only one of two workers can win."""
    chosen = deliveries.c.id == delivery_id
    claim = deliveries.update().where(chosen, deliveries.c.due_at <= now())
    claim = claim.values(due_at=now() + _LEASE, attempts=deliveries.c.attempts + 1)
    if not db.execute(claim).rowcount:
        return None
    return db.execute(deliveries.select().where(chosen)).one()


def _to_webhook(runtime: Runtime, delivery: sa.Row[Any]) -> Failure | None:
    query = sa.select(webhooks, farms.c.name.label("farm")).join_from(webhooks, farms)
    with runtime.engine.connect() as db:
        webhook = db.execute(query.where(webhooks.c.id == delivery.webhook_id)).first()
    return post(webhook, delivery, runtime.settings) if webhook else None


def _to_channel(runtime: Runtime, delivery: sa.Row[Any]) -> Failure | None:
    settings = runtime.settings
    with runtime.engine.connect() as db:
        channel = db.execute(channels.select().filter_by(id=delivery.channel_id)).first()
        if channel is None:
            return None
        farm = get_farm(db, channel.farm_id)
        message = compose(db, farm, delivery.event, delivery.payload, AlertFilter.of(channel))
    if message is None:
        return None
    console_url = settings.public_url or channel.console_url
    reason = send(
        channel.url, message, console_url, settings.outgoing_hosts, settings.webhook_timeout_seconds
    )
    return Failure(reason) if reason else None


def _record(db: sa.Connection, delivery: sa.Row[Any], failure: Failure | None) -> None:
    update = deliveries.update().filter_by(id=delivery.id, delivered_at=None)
    receiver = {"webhook_id": delivery.webhook_id, "channel_id": delivery.channel_id}
    if failure is None:
        db.execute(update.values(due_at=None, delivered_at=now(), error=None))
        to_receiver = deliveries.delete().filter_by(**receiver)
        db.execute(to_receiver.where(deliveries.c.delivered_at < now() - _DELIVERED_KEPT))
        return
    due_at = None
    if not failure.final and delivery.event != "test" and delivery.attempts <= len(_RETRY_MINUTES):
        minutes = _RETRY_MINUTES[delivery.attempts - 1] * random.uniform(1, 1.1)
        asked = min(failure.retry_after_seconds / 60, _RETRY_MINUTES[-1])
        due_at = now() + timedelta(minutes=max(minutes, asked))
    db.execute(update.values(due_at=due_at, error=failure.reason))
    if failure.timed_out:  # or a receiver that hangs would hold the worker once for every event
        waiting = deliveries.update().filter_by(**receiver).where(deliveries.c.due_at <= now())
        db.execute(waiting.values(due_at=now() + _REST_AFTER_TIMEOUT))
