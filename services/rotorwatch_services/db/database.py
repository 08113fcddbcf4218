"""Opening the database, and keeping its schema current."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Engine

from rotorwatch.errors import InputError, RotorwatchError
from rotorwatch_services.settings import Settings

_MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = 0x524F544F52  # one for all namespaces, since they share extensions
_SQLITE_BUSY_SECONDS = 600  # SQLite has one writer, and years of data take a while to merge
# Notice within a minute a server that went away without a word, as in a failover.
_LIBPQ_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "application_name": "rotorwatch",
}
_SESSION = {
    "TimeZone": "UTC",
    # A step's lock must last through training, and must go within a minute if its node vanishes.
    "idle_in_transaction_session_timeout": "0",
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "3",
    # Correcting years of a turbine opens more compressed rows than the default of 100,000.
    "timescaledb.max_tuples_decompressed_per_dml_transaction": "0",
}
_OLDEST_SQLITE = 3, 30  # for FILTER. RETURNING needs 3.35, and so is not used.
# Lost connections, deadlocks, a full disk or memory, no free connection, a lock or server timeout,
# a shutdown, an I/O error, and a primary that has become a standby.
_PASSING_SQLSTATES = ("08", "40", "531", "532", "533", "55P03", "57", "58", "25006")
_PASSING_SQLITE_CODES = (
    *(sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_NOMEM),
    *(sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN),
)


class DatabaseError(RotorwatchError):
    """The database cannot be reached, or its schema belongs to another version."""


def is_outage(error: BaseException) -> bool:
    """Whether the database is down or busy, so that the same request may succeed later."""
    if not isinstance(error, sa.exc.DBAPIError):
        return isinstance(error, sa.exc.TimeoutError)
    if isinstance(error.orig, sqlite3.Error):
        return getattr(error.orig, "sqlite_errorcode", 0) & 0xFF in _PASSING_SQLITE_CODES
    if sqlstate := getattr(error.orig, "pgcode", None):
        return error.connection_invalidated or sqlstate.startswith(_PASSING_SQLSTATES)
    # No server answered.
    return error.connection_invalidated or isinstance(
        error, sa.exc.OperationalError | sa.exc.InterfaceError
    )


def connect(settings: Settings) -> Engine:
    """PostgreSQL if a URL is set, else SQLite in the data folder. Connects on first use."""
    if settings.database_url is None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        return _sqlite(settings.data_dir.resolve() / "rotorwatch.db")
    return _postgresql(settings.database_url.get_secret_value(), settings.namespace)


def upgrade(engine: Engine) -> None:
    """Migrate in one transaction. Of two at once, the second waits and finds nothing to do."""
    with _reached(engine) as db, db.begin():
        if db.dialect.name == "sqlite":
            db.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            db.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            schema = db.info["namespace"]
            if schema and not sa.inspect(db).has_schema(schema):
                db.execute(sa.schema.CreateSchema(schema))
        if not _is_current(db):
            from alembic import command  # slow to import, and most processes never migrate
            from alembic.config import Config

            config = Config(attributes={"connection": db})
            config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")


def require_server(engine: Engine) -> None:
    with _reached(engine):
        pass


def require_current(engine: Engine) -> None:
    with _reached(engine) as db:
        if not _is_current(db):
            raise DatabaseError(
                "The database's schema is missing or older than this version of Rotorwatch; "
                "run `rotorwatch db upgrade`."
            )


def _is_current(db: Connection) -> bool:
    """Each migration's file name starts with its revision, and the revisions count up."""
    is_new = not sa.inspect(db).has_table("alembic_version")
    revision = None if is_new else db.scalar(sa.text("SELECT version_num FROM alembic_version"))
    known = [script.name.split("_")[0] for script in _MIGRATIONS.glob("versions/[0-9]*.py")]
    if revision is not None and revision not in known:
        raise DatabaseError(
            f"The database's schema ({revision}) is newer than this version of Rotorwatch; "
            "install the newer version."
        )
    return revision == max(known)


@contextmanager
def _reached(engine: Engine) -> Iterator[Connection]:
    try:
        db = engine.connect()
    except sa.exc.DBAPIError as error:
        cause = " ".join(str(error.orig).split())
        raise DatabaseError(f"The database cannot be opened: {cause}") from None
    with db:
        yield db


def _postgresql(text: str, namespace: str | None) -> Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or url.drivername not in ("postgres", "postgresql", "postgresql+psycopg2"):
        raise InputError(
            "ROTORWATCH_DATABASE_URL must look like postgresql://user:password@host:5432/database; "
            "leave it unset for SQLite."
        )
    url = url.set(drivername="postgresql+psycopg2", query={**_LIBPQ_DEFAULTS, **url.query})
    engine = sa.create_engine(url, pool_pre_ping=True, hide_parameters=True)
    # The schema is alone on the path, so that no other release's table can stand in.
    session = _SESSION | ({"search_path": f'"{namespace}"'} if namespace else {})

    @sa.event.listens_for(engine, "connect", insert=True)
    def prepare(connection: Any, record: Any) -> None:
        record.info["namespace"] = namespace
        with connection, connection.cursor() as cursor:
            cursor.executemany("SELECT set_config(%s, %s, false)", session.items())

    return engine


def _sqlite(path: Path) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise DatabaseError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and Rotorwatch needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later; update it, or set "
            "ROTORWATCH_DATABASE_URL to use PostgreSQL."
        )
    # The driver begins a transaction only at the first write. Steps rely on that: they read and
    # compute for as long as they like, and hold the one write lock only to store their results.
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _SQLITE_BUSY_SECONDS},
        max_overflow=-1,  # waiting writers must not use up the readers' connections
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        with closing(connection.cursor()) as cursor:
            _use_write_ahead_log(cursor)
            cursor.execute("PRAGMA synchronous = FULL")
            cursor.execute("PRAGMA foreign_keys = ON")

    return engine


def _use_write_ahead_log(cursor: sqlite3.Cursor) -> None:
    """When two processes open a new file at once, SQLite refuses one instead of making it wait."""
    deadline = time.monotonic() + _SQLITE_BUSY_SECONDS
    while True:
        try:
            cursor.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
