"""Counts of what was masked or left out."""

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.cleaning.clean import quality_table
from rotorwatch_services.db.tables import batches, quality, turbines

_COLUMNS = {"turbine": "str", "signal": "str", "reason": "str", "samples": "int64"}


def forget_counts(db: Connection, turbine_id: int, since: pd.Timestamp) -> None:
    db.execute(quality.delete().where(quality.c.turbine_id == turbine_id, quality.c.day >= since))


def save_counts(db: Connection, turbine_id: int, counts: pd.DataFrame, since: pd.Timestamp) -> None:
    """Replace the daily counts from `since`."""
    forget_counts(db, turbine_id, since)
    names = ["day", "signal", "reason", "samples"]
    rows = [
        dict(zip(names, row, strict=True), turbine_id=turbine_id)
        for row in zip(*(counts[name].tolist() for name in names), strict=True)
        if row[0] >= since
    ]
    if rows:
        db.execute(quality.insert(), rows)


def load_quality(db: Connection, farm_id: int, start: pd.Timestamp | None = None) -> pd.DataFrame:
    """The rows of quality.csv: what cleaning masked, and what reading left out.

    With `start`, only what cleaning masked from that day: the reader's counts have no day.
    """
    keys = turbines.c.name, quality.c.signal, quality.c.reason
    masked = sa.select(*keys, sa.func.sum(quality.c.samples)).join_from(quality, turbines)
    if start is not None:
        masked = masked.where(quality.c.day >= start)
    rows = [
        list(r) for r in db.execute(masked.where(turbines.c.farm_id == farm_id).group_by(*keys))
    ]
    unread = sa.select(batches.c.quality).filter_by(farm_id=farm_id)
    unread = unread.where(sa.cast(batches.c.quality, sa.Text) != "[]")
    for counts in db.scalars(unread) if start is None else ():
        rows += counts
    return quality_table(pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS))
