"""The audit log that admins read: changes to farms and access, and actions on alerts."""

from typing import get_args

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db import tables
from rotorwatch_services.db.tables import alert_actions, alerts, changes
from rotorwatch_services.farms.changes import AdminChange, Change
from rotorwatch_services.sql.paging import Page, Paging, page_of

_ACTIONS = *get_args(Change), *get_args(AdminChange)
TOPICS = sorted({"alert", *(action.partition(".")[0] for action in _ACTIONS)})


def audit(
    db: Connection,
    farms: list[str] | None,
    paging: Paging,
    *,
    farm: str = "",
    topic: str = "",
    author: str = "",
) -> Page:
    """The changes to `farms` (None: all) and the actions on their alerts, the newest first.

    An empty `farm`, `topic` or `author` stands for any. An alert's action is "alert.ACTION".
    """
    # Even ids for changes and odd ones for actions, so that a cursor has one place.
    on_farms = sa.select(
        (changes.c.id * 2).label("id"),
        *changes.c["created_at", "farm", "author", "action", "detail"],
        sa.null().label("alert_id"),
        sa.null().label("turbine"),
    )
    for name in farms or []:  # an earlier farm of the same name may have been somebody else's
        deletions = sa.select(sa.func.max(changes.c.id)).filter_by(farm=name, action="farm.deleted")
        if deleted := db.scalar(deletions):
            on_farms = on_farms.where((changes.c.farm != name) | (changes.c.id > deleted))
    on_alerts = sa.select(
        alert_actions.c.id * 2 + 1,
        alert_actions.c.created_at,
        tables.farms.c.name,
        alert_actions.c.author,
        "alert." + alert_actions.c.action,
        alert_actions.c.comment,
        *alerts.c["id", "turbine"],
    ).select_from(alert_actions.join(alerts).join(tables.farms))
    both = sa.union_all(on_farms, on_alerts).subquery()
    query = sa.select(both).filter_by(
        **{k: v for k, v in [("farm", farm), ("author", author)] if v}
    )
    if farms is not None:
        query = query.where(both.c.farm.in_(farms))
    if topic:
        query = query.where(both.c.action.startswith(f"{topic}.", autoescape=True))
    return page_of(db, query, paging, by_time="created_at", descending=True)
