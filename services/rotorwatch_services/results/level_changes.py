"""A farm's level changes, and people's decisions on them, which outlast every new computation."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.detection.changes.decisions import require_decidable
from rotorwatch.detection.changes.records import as_record, change_from
from rotorwatch.detection.changes.stage import Decided
from rotorwatch.detection.scoring.level_change import Decision, LevelChange
from rotorwatch.wording import kelvin, words
from rotorwatch_services.db import tables
from rotorwatch_services.db.tables import change_decisions, level_changes
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.changes import record_change
from rotorwatch_services.farms.records import Farm, Turbine
from rotorwatch_services.sql.paging import Page, Paging, Row, page_of
from rotorwatch_services.sql.upsert import insert_row, update_row


def load_changes(db: Connection, turbines: Sequence[Turbine]) -> dict[int, LevelChange]:
    """By id, in order of time."""
    names = {turbine.id: turbine.name for turbine in turbines}
    query = level_changes.select().where(level_changes.c.turbine_id.in_(names))
    return {
        row.id: change_from(row.content | {"turbine": names[row.turbine_id]})
        for row in db.execute(query.order_by(level_changes.c.time, level_changes.c.id))
    }


def save_changes(
    db: Connection, turbines: Sequence[Turbine], changes: Sequence[LevelChange]
) -> None:
    """Make these turbines' stored changes equal to `changes`. One that stays keeps its id."""
    ids, stored = {turbine.name: turbine.id for turbine in turbines}, load_changes(db, turbines)
    free = {(c.turbine, c.kind, c.time, c.signals): i for i, c in stored.items()}
    unused = set(stored)
    for change in (each for each in changes if each.turbine in ids):
        i = free.pop((change.turbine, change.kind, change.time, change.signals), None)
        if i is None:
            place = {"turbine_id": ids[change.turbine], "component": change.component}
            db.execute(
                level_changes.insert().values(**place, time=change.time, content=as_record(change))
            )
        elif stored[i] != change:
            db.execute(level_changes.update().filter_by(id=i).values(content=as_record(change)))
        unused.discard(i)
    for i in unused:
        db.execute(level_changes.delete().filter_by(id=i))


def load_decisions(db: Connection, turbines: Sequence[Turbine]) -> list[Decided]:
    """The latest first, since the first that fits a change counts."""
    names = {turbine.id: turbine.name for turbine in turbines}
    query = change_decisions.select().where(change_decisions.c.turbine_id.in_(names))
    return [
        Decided(names[row.turbine_id], row.component, row.time, row.decision)
        for row in db.execute(query.order_by(change_decisions.c.id.desc()))
    ]


def changes_of(db: Connection, farm: Farm, paging: Paging, turbine: str | None = None) -> Page:
    """Rows for `change_of`, the latest first."""
    query = _rows(farm) if turbine is None else _rows(farm).where(tables.turbines.c.name == turbine)
    return page_of(db, query, paging, by_time="time", descending=True)


def get_change(db: Connection, farm: Farm, change_id: int) -> Row:
    row = db.execute(_rows(farm).where(level_changes.c.id == change_id)).mappings().first()
    if row is None:
        raise NotFoundError(f"The farm {farm.name!r} has no level change {change_id}.")
    return row


def change_of(row: Row) -> LevelChange:
    return change_from(row["content"] | {"turbine": row["turbine"]})


def decide(
    db: Connection, farm: Farm, change_id: int, author: str, decision: Decision | None
) -> None:
    """Record a person's decision, or with None take it back. Alerts follow at the next scan."""
    row = get_change(db, farm, change_id)
    change = change_of(row)
    require_decidable(change.kind)
    if decision == change.decision:
        return
    place = {name: row[name] for name in ("turbine_id", "component", "time")}
    insert_row(db, change_decisions, **place, decision=decision)
    update_row(db, level_changes, change_id, content=row["content"] | {"decision": decision})
    marks.mark(db, farm.id, "filter", change.time)
    detail = (
        f"{change.turbine}, {words(change.component)}, {kelvin(change.largest_k)} on "
        f"{change.time:%Y-%m-%d}: {decision or 'the decision was taken back'}."
    )
    record_change(db, farm, author, "level_change.decided", detail)


def move_decisions(db: Connection, source: Turbine, target: Turbine) -> None:
    """For a merge. The changes themselves are found again on the turbine that stays."""
    moved = change_decisions.update().filter_by(turbine_id=source.id)
    db.execute(moved.values(turbine_id=target.id))


def _rows(farm: Farm) -> sa.Select[*tuple[Any, ...]]:
    query = sa.select(level_changes, tables.turbines.c.name.label("turbine"))
    return query.join(tables.turbines).where(tables.turbines.c.farm_id == farm.id)
