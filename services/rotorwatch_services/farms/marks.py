"""Pending work: each mark tells a stage to redo a turbine, or the farm, from some hour.

A stage reads its marks before its data, and removes just those marks in the transaction that
stores its results. So nothing is locked, and neither a crash nor new data loses work.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db.tables import marks

Stage = Literal[
    "configure",
    "read",
    "train",
    "clean",
    "compare",
    "score",
    "filter",
    "timeline",
    "judge",
    "check",
    "extend",
]

BEGINNING = pd.Timestamp("1970-01-01", tz="UTC")


@dataclass(frozen=True)
class Pending:
    ids: list[int]
    since: pd.Timestamp


def mark(db: Connection, farm_id: int, stage: Stage, since: pd.Timestamp = BEGINNING) -> None:
    db.execute(marks.insert().values(farm_id=farm_id, stage=stage, since=since))


def mark_turbines(
    db: Connection, farm_id: int, stage: Stage, since: Mapping[int, pd.Timestamp]
) -> None:
    if since:
        rows = [{"turbine_id": turbine_id, "since": time} for turbine_id, time in since.items()]
        db.execute(marks.insert().values(farm_id=farm_id, stage=stage), rows)


def pending(
    db: Connection, farm_id: int, stage: Stage, turbine_id: int | None = None
) -> Pending | None:
    query = sa.select(marks.c.id, marks.c.since).filter_by(
        farm_id=farm_id, stage=stage, turbine_id=turbine_id
    )
    rows = db.execute(query).all()
    return Pending([row.id for row in rows], min(row.since for row in rows)) if rows else None


def marked_turbines(db: Connection, farm_id: int, stage: Stage) -> list[int]:
    query = sa.select(marks.c.turbine_id).filter_by(farm_id=farm_id, stage=stage).distinct()
    return sorted(db.scalars(query))


def any_pending(db: Connection, farm_id: int) -> bool:
    return db.scalar(sa.select(marks.c.id).filter_by(farm_id=farm_id).limit(1)) is not None


def clear(db: Connection, done: Pending | None) -> None:
    if done:
        rows = [{"done": mark_id} for mark_id in done.ids]
        db.execute(marks.delete().where(marks.c.id == sa.bindparam("done")), rows)


def drop(db: Connection, farm_id: int, stage: Stage) -> None:
    clear(db, pending(db, farm_id, stage))
