"""Narrowing a query by what a caller asked for."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.sql.paging import Row

Query = sa.Select[*tuple[Any, ...]]


def matching(query: Query, **wanted: object) -> Query:
    columns = query.selected_columns
    return query.where(*(columns[name] == v for name, v in wanted.items() if v is not None))


def open_or_closed(query: Query, still_open: bool | None) -> Query:
    closed_at = query.selected_columns.closed_at
    if still_open is None:
        return query
    return query.where(closed_at.is_(None) if still_open else closed_at.is_not(None))


def one_row(db: Connection, query: Query, otherwise: str) -> Row:
    if (row := db.execute(query).mappings().first()) is None:
        raise NotFoundError(otherwise)
    return row
