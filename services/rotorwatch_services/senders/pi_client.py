"""Reading recorded values from AVEVA PI Web API.

A full page is assumed to hold the earliest values. Text and system states are gaps, like values
that are not Good. A tag with errors is caught up later:
https://docs.aveva.com/bundle/pi-web-api-reference/page/help/topics/error-handling.html
"""

import base64
import math
import os
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd

from rotorwatch.errors import InputError, RotorwatchError
from rotorwatch_services.senders.connection import Connection, json_object, refusal

_FIELDS = ("Timestamp", "Value", "Good", "Questionable", "Substituted", "Errors")


class TagError(RotorwatchError):
    """One tag cannot be read. Others may."""


class Stream(NamedTuple):
    web_id: str
    is_stepped: bool  # a value holds until the next, and is not joined to it by a line


def authorization() -> str | None:
    """The header for PI from the environment; None for anonymous access."""
    user, password, token = (
        os.environ.get(f"ROTORWATCH_PI_{name}") for name in ("USER", "PASSWORD", "TOKEN")
    )
    if bool(user) != bool(password) or (user and token):
        raise InputError(
            "Set either ROTORWATCH_PI_USER with ROTORWATCH_PI_PASSWORD, or ROTORWATCH_PI_TOKEN."
        )
    if user:
        return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
    return f"Bearer {token.strip()}" if token else None


class PiClient:
    def __init__(self, connection: Connection, page_size: int) -> None:
        self._connection, self._page_size = connection, page_size
        self._streams: dict[str, Stream] = {}

    def stream(self, path: str) -> Stream:
        """Look up a PI point, or an AF attribute, whose path has a bar in it."""
        if path not in self._streams:
            item = self._get("attributes" if "|" in path else "points", {"path": path})
            if not isinstance(item.get("WebId"), str):
                raise TagError("the reply holds no WebId")
            stepped = bool(item.get("Step")) or item.get("PointType") == "Digital"
            self._streams[path] = Stream(item["WebId"], stepped)
        return self._streams[path]

    def recorded(self, path: str, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        """The values of a period and the nearest on each side, by time.

        Columns: `value` (NaN unless it is a number that PI vouches for) and `substituted`.
        """
        try:
            return _events(self._pages(self.stream(path).web_id, start, end))
        except TagError:
            self._streams.pop(path, None)  # a point that is made anew has another WebId
            raise

    def _pages(self, web_id: str, start: pd.Timestamp, end: pd.Timestamp) -> list[dict[str, Any]]:
        query = {
            "startTime": f"{start:%Y-%m-%dT%H:%M:%SZ}",
            "endTime": f"{end:%Y-%m-%dT%H:%M:%SZ}",
            "boundaryType": "Outside",
            "maxCount": str(self._page_size),
            "selectedFields": ";".join(["WebException", *(f"Items.{name}" for name in _FIELDS)]),
        }
        items: list[dict[str, Any]] = []
        while True:
            page = _items(self._get(f"streams/{quote(web_id, safe='')}/recorded", query))
            items += page
            if len(page) < self._page_size or (last := _times(page[-1:])[0]) >= end:
                return items
            if last <= start:
                raise TagError(f"a whole page of values has the time {last}; raise page_size")
            # As PI wrote it: its clock is finer than a microsecond.
            start, query["startTime"] = last, page[-1]["Timestamp"]

    def _get(self, route: str, query: dict[str, str]) -> dict[str, Any]:
        reply = self._connection.request("GET", route, params=query)
        # Not a fault of one tag, and trying all the others could lock the account.
        if reply.status_code == 401 or reply.is_redirect:
            raise InputError(
                f"{self._connection.url}: {refusal(reply, 'Message', 'Errors')}. Check url, and "
                "ROTORWATCH_PI_USER and ROTORWATCH_PI_PASSWORD or ROTORWATCH_PI_TOKEN."
            )
        if not reply.is_success:
            raise TagError(refusal(reply, "Errors", "Message"))
        content = json_object(reply)
        if content is None:
            raise TagError("the reply is not JSON; check that url ends in /piwebapi")
        if content.get("WebException"):  # a failure after the status line had been sent
            raise TagError(f"PI broke off its reply: {content['WebException']}")
        return content


def _items(content: dict[str, Any]) -> list[dict[str, Any]]:
    items = content.get("Items")
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise TagError("the reply holds no list of values")
    if errors := next((item["Errors"] for item in items if item.get("Errors")), None):
        raise TagError(f"PI could not give a value: {errors}")
    return items


def _times(items: list[dict[str, Any]]) -> pd.DatetimeIndex:
    texts = [str(item.get("Timestamp")) for item in items]
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    if times.hasnans:
        raise TagError(f"unreadable timestamp {texts[times.isna().argmax()]!r}")
    return times


def _events(items: list[dict[str, Any]]) -> pd.DataFrame:
    columns = {
        "value": [_number(item) for item in items],
        "substituted": [bool(item.get("Substituted")) for item in items],
    }
    events = pd.DataFrame(columns, _times(items)).astype({"value": float, "substituted": bool})
    return events[~events.index.duplicated(keep="last")].sort_index()


def _number(item: dict[str, Any]) -> float:
    if not item.get("Good") or item.get("Questionable"):
        return math.nan
    value = item.get("Value")
    if isinstance(value, dict):  # a digital state; the code of I/O Timeout is no temperature
        value = value.get("Value") if value.get("IsSystem") is False else None
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else math.nan
