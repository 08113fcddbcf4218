"""Writing rows in ways that PostgreSQL and SQLite, also one without RETURNING, both take."""

from typing import Any

from sqlalchemy import Connection, Row, Table
from sqlalchemy.dialects import postgresql, sqlite


def is_postgres(db: Connection) -> bool:
    return db.dialect.name == "postgresql"


def upsert(db: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    return (postgresql.insert if is_postgres(db) else sqlite.insert)(table)


def insert_row(db: Connection, table: Table, /, **values: object) -> int:
    """Gives the new row's id."""
    key = db.execute(table.insert().values(values)).inserted_primary_key
    assert key is not None
    return key[0]


def update_row(db: Connection, table: Table, row_id: int, /, **values: object) -> None:
    db.execute(table.update().filter_by(id=row_id).values(values))


def get_row(db: Connection, table: Table, row_id: int) -> Row[Any]:
    return db.execute(table.select().filter_by(id=row_id)).one()
