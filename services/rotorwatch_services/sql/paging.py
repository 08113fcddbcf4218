"""Lists a page at a time. A cursor is the last row's place, so new rows shift nothing."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError

Row = Mapping[Any, Any]


@dataclass(frozen=True)
class Paging:
    cursor: str | None = None
    limit: int = 500

    def place(self, parts: int) -> list[int]:
        """The numbers in the cursor; none for the first page."""
        if not self.cursor:
            return []
        if not re.fullmatch("-".join(["[0-9]{1,17}"] * parts), self.cursor):
            raise InputError("cursor: not one of this list; pass `next` of the page before.")
        return [int(part) for part in self.cursor.split("-")]


@dataclass(frozen=True)
class Page:
    items: Sequence[Row]
    next: str | None


def page_of(
    db: Connection,
    query: sa.Select[*tuple[Any, ...]],
    paging: Paging,
    *,
    by_time: str | None = None,
    descending: bool = False,
) -> Page:
    """In order of id, or of the time column `by_time` and then id."""
    order = [query.selected_columns[name] for name in (by_time, "id") if name]
    if place := paging.place(len(order)):
        times = [pd.Timestamp(micros, unit="us", tz="UTC") for micros in place[:-1]]
        last = sa.tuple_(*map(sa.literal, [*times, place[-1]], [c.type for c in order]))
        query = query.where(sa.tuple_(*order) < last if descending else sa.tuple_(*order) > last)
    query = query.order_by(*(column.desc() if descending else column for column in order))
    rows = db.execute(query.limit(paging.limit + 1)).mappings().all()
    if len(rows) <= paging.limit:
        return Page(rows, None)
    end = rows[-2]
    time = f"{end[by_time].value // 1000}-" if by_time else ""
    return Page(rows[:-1], f"{time}{end['id']}")


def page_of_table(table: pd.DataFrame, paging: Paging) -> Page:
    """For a table that is worked out whole, where the cursor can only be a position."""
    (first,) = paging.place(1) or [0]
    end = first + paging.limit
    return Page(table.iloc[first:end].to_dict("records"), str(end) if end < len(table) else None)
