"""Attempts at a row of work, such as a scan's step or a search's trial."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Row, Table

from rotorwatch.errors import RotorwatchError
from rotorwatch_services.db.database import is_outage
from rotorwatch_services.runtime import Queue, Runtime

log = logging.getLogger(__name__)

# Work that takes its worker down, by using all memory say, must not do so for ever.
_MAX_ATTEMPTS = 5


def claim(db: Connection, table: Table, row_id: int) -> Row[Any] | None:
    """The row, locked; None if it is finished or another worker has it."""
    unfinished = table.select().filter_by(id=row_id, finished_at=None)
    return db.execute(unfinished.with_for_update(skip_locked=True)).first()


def count_attempt(db: Connection, table: Table, row_id: int) -> Row[Any] | None:
    """As `claim`. Commit this before the work, so that an attempt that is cut off counts too."""
    if (row := claim(db, table, row_id)) is not None:
        db.execute(table.update().filter_by(id=row_id).values(attempts=row.attempts + 1))
    return row


def require_attempts_left(row: Row[Any], what: str, queue: Queue) -> None:
    if row.attempts >= _MAX_ATTEMPTS:
        raise RotorwatchError(
            f"{what} was cut off {_MAX_ATTEMPTS} times; "
            f"check that the {queue} worker has enough memory."
        )


@contextmanager
def recording_failure(
    runtime: Runtime,
    what: str,
    record: Callable[[Connection, str], object],
    event: str,
    details: Mapping[str, object],
) -> Iterator[None]:
    """Hands the reason for an error to `record`; an unexpected one is logged as `event` too.

    A database out of reach is not the work's failure, and is raised.
    """
    try:
        yield
    except Exception as error:
        if is_outage(error):
            raise
        reason = str(error)
        if not isinstance(error, RotorwatchError):
            log.exception(event, extra=details)
            reason = f"{what} hit a {type(error).__name__}; see the worker's log."
        with runtime.engine.begin() as db:
            record(db, reason)
