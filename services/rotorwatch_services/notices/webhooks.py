"""Posting one event to a webhook, signed as standardwebhooks.com specifies."""

import asyncio
import base64
import hashlib
import hmac
import json
import secrets
from typing import Any, NamedTuple

import httpx
import sqlalchemy as sa

from rotorwatch_services.addresses import OutgoingHosts, RefusedError
from rotorwatch_services.db.columns import now
from rotorwatch_services.settings import Settings

_SECRET_PREFIX = "whsec_"


class Failure(NamedTuple):
    reason: str
    final: bool = False
    timed_out: bool = False
    retry_after_seconds: float = 0


def new_secret() -> str:
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(_SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def post(webhook: sa.Row[Any], delivery: sa.Row[Any], settings: Settings) -> Failure | None:
    """One attempt. Raises TimeoutError."""
    headers, body = _message(webhook, delivery)
    try:
        return asyncio.run(_post(httpx.URL(webhook.url), headers, body, settings))
    except TimeoutError:  # an OSError, but not one to word here
        raise
    except RefusedError as error:
        return Failure(f"refused: {error}")
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        # A protocol error quotes what the other side sent, which is not ours to show.
        detail = f": {error}" if isinstance(error, httpx.ConnectError) else ""
        return Failure(f"{type(error).__name__}{detail}"[:200])


def _message(webhook: sa.Row[Any], delivery: sa.Row[Any]) -> tuple[dict[str, str], bytes]:
    created = f"{delivery.created_at:%Y-%m-%dT%H:%M:%S.%fZ}"
    data = {**delivery.payload, "farm": webhook.farm}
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
        "webhook-signature": signature(webhook.secret, message_id, timestamp, body),
    }
    return headers, body


async def _post(
    url: httpx.URL, headers: dict[str, str], body: bytes, settings: Settings
) -> Failure | None:
    """Async for the sake of one deadline: httpx's own timeouts start anew with every byte."""
    outgoing, host = OutgoingHosts.parse(settings.outgoing_hosts), url.raw_host.decode()
    is_direct = False

    async def check_peer(event: str, details: dict[str, Any]) -> None:
        """Before a byte is sent, since a name may resolve differently the second time."""
        nonlocal is_direct
        if event == "connection.connect_tcp.started":
            is_direct = details["host"] == host  # and not to a proxy
        elif event == "connection.connect_tcp.complete" and is_direct:
            stream = details["return_value"]
            try:
                outgoing.check(host, [stream.get_extra_info("server_addr")[0]])
            except RefusedError:
                await stream.aclose()
                raise

    request: dict[str, Any] = {"headers": headers, "extensions": {"trace": check_peer}}
    async with (
        httpx.AsyncClient(timeout=None, follow_redirects=False) as client,
        asyncio.timeout(settings.webhook_timeout_seconds),
    ):
        await asyncio.to_thread(outgoing.check, host)
        async with client.stream("POST", url, content=body, **request) as reply:
            return _judge(reply)  # its body is never read


def _judge(reply: httpx.Response) -> Failure | None:
    if reply.is_success:
        return None
    reason = f"HTTP {reply.status_code}" + "; redirects are not followed" * reply.is_redirect
    asked = reply.headers.get("retry-after", "")
    gone = reply.status_code == httpx.codes.GONE
    return Failure(reason, final=gone, retry_after_seconds=float(asked) if asked.isdecimal() else 0)
