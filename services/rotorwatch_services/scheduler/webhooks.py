"""Sending the outbox to webhooks, signed as standardwebhooks.com specifies."""

import asyncio
import base64
import hashlib
import hmac
import json
import logging
import random
import secrets
from datetime import timedelta
from typing import Any, NamedTuple

import httpx
import sqlalchemy as sa

from rotorwatch_services.runtime import Runtime
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.tables import deliveries, farms, webhooks

_log = logging.getLogger(__name__)

_SECRET_PREFIX = "whsec_"
# Three days in all, which outlasts a weekend.
_RETRY_MINUTES = (0.25, 5, 30, 2 * 60, 5 * 60, 10 * 60, 14 * 60, 20 * 60, 24 * 60)
# Longer than any attempt. If the worker dies, the delivery falls due again after this.
_LEASE = timedelta(minutes=5)
_REST_AFTER_TIMEOUT = timedelta(minutes=1)
_SENT_PER_TICK = 200
_DELIVERED_KEPT = timedelta(days=30)


class _Failure(NamedTuple):
    reason: str
    final: bool = False
    timed_out: bool = False
    retry_after: timedelta = timedelta(0)


def new_secret() -> str:
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(_SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def recover(runtime: Runtime) -> None:
    """Send a task for each delivery that is due: new, to be retried, or lost with its worker."""
    due = sa.select(deliveries.c.id).where(deliveries.c.due_at <= now())
    with runtime.engine.connect() as db:
        ids = db.scalars(due.order_by(deliveries.c.due_at, "id").limit(_SENT_PER_TICK)).all()
    for delivery_id in ids:
        runtime.send("diagnosis", "deliver", delivery_id)


def deliver(runtime: Runtime, delivery_id: int) -> None:
    """Make one attempt, unless the delivery is not due or another worker has it."""
    with runtime.engine.begin() as db:
        delivery = _claim(db, delivery_id)
    if delivery is None:
        return
    failure = asyncio.run(_post(delivery, runtime.settings.webhook_timeout_seconds))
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
    query = sa.select(deliveries, webhooks.c.url, webhooks.c.secret, farms.c.name.label("farm"))
    return db.execute(query.select_from(deliveries.join(webhooks).join(farms)).where(chosen)).one()


def _message(delivery: sa.Row[Any]) -> tuple[dict[str, str], bytes]:
    created = f"{delivery.created_at:%Y-%m-%dT%H:%M:%S.%fZ}"
    data = {**delivery.payload, "farm": delivery.farm}
    # JSON has no NaN, which the stored payload may hold.
    data = json.loads(json.dumps(data), parse_constant=lambda _: None)
    body = json.dumps({"type": delivery.event, "timestamp": created, "data": data}).encode()
    # With the time in it, the id differs between installations that share a receiver.
    message_id = "msg_" + hashlib.sha256(f"{delivery.id} {created}".encode()).hexdigest()[:32]
    timestamp = int(now().timestamp())
    headers = {
        "content-type": "application/json",
        "user-agent": "rotorwatch",
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": signature(delivery.secret, message_id, timestamp, body),
    }
    return headers, body


async def _post(delivery: sa.Row[Any], timeout_seconds: float) -> _Failure | None:
    """Async for the sake of one deadline: httpx's own timeouts start anew with every byte."""
    headers, body = _message(delivery)
    try:
        async with (
            httpx.AsyncClient(timeout=None, follow_redirects=False) as client,
            asyncio.timeout(timeout_seconds),
            client.stream("POST", delivery.url, content=body, headers=headers) as reply,
        ):
            return _judge(reply)  # its body is never read
    except TimeoutError:
        return _Failure(f"no answer within {timeout_seconds:g} s", timed_out=True)
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        # A protocol error quotes what the other side sent, which is not ours to show.
        detail = f": {error}" if isinstance(error, httpx.ConnectError) else ""
        return _Failure(f"{type(error).__name__}{detail}"[:200])


def _judge(reply: httpx.Response) -> _Failure | None:
    if reply.is_success:
        return None
    reason = f"HTTP {reply.status_code}" + "; redirects are not followed" * reply.is_redirect
    asked = reply.headers.get("retry-after", "")
    seconds = min(float(asked), _RETRY_MINUTES[-1] * 60) if asked.isdecimal() else 0
    gone = reply.status_code == httpx.codes.GONE
    return _Failure(reason, final=gone, retry_after=timedelta(seconds=seconds))


def _record(db: sa.Connection, delivery: sa.Row[Any], failure: _Failure | None) -> None:
    update = deliveries.update().filter_by(id=delivery.id, delivered_at=None)
    if failure is None:
        db.execute(update.values(due_at=None, delivered_at=now(), error=None))
        own = deliveries.delete().filter_by(webhook_id=delivery.webhook_id)
        db.execute(own.where(deliveries.c.delivered_at < now() - _DELIVERED_KEPT))
        return
    due_at = None
    if not failure.final and delivery.attempts <= len(_RETRY_MINUTES):
        wait = timedelta(minutes=_RETRY_MINUTES[delivery.attempts - 1] * random.uniform(1, 1.1))
        due_at = now() + max(wait, failure.retry_after)
    db.execute(update.values(due_at=due_at, error=failure.reason))
    if failure.timed_out:  # or a receiver that hangs would hold the worker once for every event
        waiting = deliveries.update().filter_by(webhook_id=delivery.webhook_id)
        waiting = waiting.where(deliveries.c.due_at <= now())
        db.execute(waiting.values(due_at=now() + _REST_AFTER_TIMEOUT))
