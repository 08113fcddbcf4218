"""A farm's level changes, and people's decisions on them, which outlast every new computation."""

from collections.abc import Sequence

from sqlalchemy import Connection

from rotorwatch.detection.changes.records import as_record, change_from
from rotorwatch.detection.changes.stage import Decided
from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch_services.db.tables import change_decisions, level_changes
from rotorwatch_services.farms.records import Turbine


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
