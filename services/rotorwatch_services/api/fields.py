"""The types that requests and replies share."""

import math
import re
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, TypeVar

import pandas as pd
from fastapi import Depends, Query, Response
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetPydanticSchema

from rotorwatch.reading.limits import FIRST_YEAR, LAST_YEAR
from rotorwatch_services.sql.paging import Paging

Item = TypeVar("Item")

_DEEPEST = 20


def storable(text: str) -> str:
    """PostgreSQL holds no NUL, and UTF-8 no half of a surrogate pair."""
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError("holds a NUL or a broken Unicode character; remove it")
    return text


def storable_document(document: object) -> object:
    """Checks every text and number in parsed JSON, which Python lets hold NaN."""
    waiting = [(document, 0)]
    while waiting:
        part, depth = waiting.pop()
        if depth > _DEEPEST:
            raise ValueError(f"is nested over {_DEEPEST} deep")
        if isinstance(part, str):
            storable(part)
        elif isinstance(part, float) and not math.isfinite(part):
            raise ValueError(f"holds the number {part}; give a finite one")
        elif isinstance(part, dict | list):
            inner = [*part, *part.values()] if isinstance(part, dict) else part
            waiting += [(each, depth + 1) for each in inner]
    return document


def _utc(time: datetime) -> pd.Timestamp:
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"give a time between {FIRST_YEAR} and {LAST_YEAR}")
    return pd.Timestamp(time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC))


def _reading(value: float | None) -> float | None:
    """Without the stray digits that widening a float32 adds."""
    return round(value, 4) if value is not None and math.isfinite(value) else None


Text = Annotated[str, Field(max_length=10_000), AfterValidator(storable)]
Time = Annotated[
    pd.Timestamp,
    GetPydanticSchema(lambda _, schema_of: schema_of(datetime)),
    AfterValidator(_utc),
    Field(description="ISO 8601; UTC if it has no zone."),
]
Reading = Annotated[float | None, AfterValidator(_reading)]


class Body(BaseModel):
    """A request. A mistyped key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


def replies_with(media_type: str) -> dict[str, Any]:
    """The arguments of a route that replies with a file."""
    content = {media_type: {"schema": {"type": "string"}}}
    return {"response_class": Response, "responses": {200: {"content": content}}}


async def _paging(
    cursor: Annotated[str | None, Query(description="`next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=5000)] = Paging.limit,
) -> Paging:
    return Paging(cursor, limit)


PageAsked = Annotated[Paging, Depends(_paging)]
