"""INSERT ... ON CONFLICT, which SQLAlchemy spells per dialect."""

from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite


def is_postgres(db: Connection) -> bool:
    return db.dialect.name == "postgresql"


def upsert(db: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    return (postgresql.insert if is_postgres(db) else sqlite.insert)(table)
