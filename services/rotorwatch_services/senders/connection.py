"""HTTP for senders: checked addresses, and retries of what may pass.

A lost connection, 408, 429 and 5xx are retried after 1, 2, 4... s or Retry-After, up to 5 minutes.
"""

import ssl
import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import httpx

from rotorwatch.errors import InputError, RotorwatchError

Tell = Callable[[str], None]

_TIMEOUT = httpx.Timeout(120, connect=10)
_LONGEST_WAIT_SECONDS = 300
_MESSAGE_CHARACTERS = 1000


class UnreachableError(RotorwatchError):
    """The server gave no answer, or only errors of its own. Later it may."""


class Connection:
    """Requests to one server. Redirects are not followed, so credentials go nowhere else."""

    def __init__(
        self, url: str, authorization: str | None, ca_bundle: Path | None, retries: int, tell: Tell
    ) -> None:
        self.url, self._retries, self._tell = _checked(url), retries, tell
        if authorization and not (authorization.isascii() and authorization.isprintable()):
            raise InputError(f"The key for {url} holds unusual characters; copy it again.")
        try:
            verify = ssl.create_default_context(cafile=ca_bundle) if ca_bundle else True
        except OSError as error:
            raise InputError(f"{ca_bundle}: no PEM certificates ({error.strerror})") from None
        headers = {"authorization": authorization.strip()} if authorization else {}
        self._client = httpx.Client(base_url=url, headers=headers, verify=verify, timeout=_TIMEOUT)

    def close(self) -> None:
        self._client.close()

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        """The first reply that is no passing error, or else the last."""
        attempt = 0
        while True:
            wait_seconds: float = 2**attempt
            try:
                reply = self._client.request(method, path, **options)
            except httpx.RequestError as error:
                problem = str(error) or type(error).__name__
                if "CERTIFICATE_VERIFY_FAILED" in problem:
                    raise InputError(
                        f"{self.url}: its certificate is not trusted; give a CA bundle. {problem}"
                    ) from None
                if attempt == self._retries:
                    raise UnreachableError(f"{self.url} cannot be reached: {problem}") from None
            else:
                if not may_pass(reply) or attempt == self._retries:
                    return reply
                problem = f"HTTP {reply.status_code}"
                wait_seconds = retry_after_seconds(reply.headers.get("retry-after"), wait_seconds)
            wait_seconds = min(wait_seconds, _LONGEST_WAIT_SECONDS)
            self._tell(f"{self.url}: {problem}; trying again in {wait_seconds:.0f} s.")
            time.sleep(wait_seconds)
            attempt += 1


def may_pass(reply: httpx.Response) -> bool:
    return reply.status_code in (408, 429) or (reply.is_server_error and reply.status_code != 501)


def retry_after_seconds(header: str | None, default: float) -> float:
    """Retry-After holds seconds or a date."""
    if header and header.isdecimal():
        return float(header)
    try:
        return max(0, (parsedate_to_datetime(header or "") - datetime.now(UTC)).total_seconds())
    except (ValueError, TypeError):
        return default


def json_object(reply: httpx.Response) -> dict[str, Any] | None:
    try:
        content = reply.json()
    except ValueError:
        return None
    return content if isinstance(content, dict) else None


def refusal(reply: httpx.Response, *keys: str) -> str:
    """The status of a reply, with the message that its JSON has under one of `keys`."""
    status = f"HTTP {reply.status_code} {reply.reason_phrase}".strip()
    if reply.has_redirect_location:
        return f"{status} to {reply.headers['location']}; give that server's address"
    content = json_object(reply) or {}
    detail = next((content[key] for key in keys if content.get(key)), "")
    text = "; ".join(map(str, detail)) if isinstance(detail, list) else str(detail)
    return f"{status}: {text[:_MESSAGE_CHARACTERS]}" if text else status


def _checked(url: str) -> str:
    try:
        parts = httpx.URL(url)
        usable = parts.scheme in ("http", "https") and parts.host and (parts.port or 0) < 2**16
    except (httpx.InvalidURL, UnicodeError):
        usable = False
    if not usable:
        raise InputError(f"{url!r} is no address; give one like https://example.com:8000")
    if parts.userinfo:
        raise InputError(f"The address of {parts.host} holds a password; use the environment.")
    return url.rstrip("/")
