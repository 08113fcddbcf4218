"""The record of who changed what, and when."""

from typing import Literal, get_args

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db import tables
from rotorwatch_services.db.tables import alert_actions, alerts, changes
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Page, Paging, page_of

Change = Literal[
    "farm.configured",
    "farm.deleted",
    "upload.confirmed",
    "upload.deleted",
    "failure.corrected",
    "failure.deleted",
    "turbine.renamed",
    "turbine.merged",
    "turbine.retired",
    "turbine.reinstated",
]

# For admins' eyes only.
AdminChange = Literal[
    "farm.created",
    "user.invited",
    "user.invitation_accepted",
    "user.linked",
    "user.role_changed",
    "user.password_changed",
    "user.reset",
    "user.disabled",
    "user.enabled",
    "session.begun",
    "session.refused",
    "key.created",
    "key.revoked",
    "channel.created",
    "channel.changed",
    "channel.deleted",
    "webhook.created",
    "webhook.changed",
    "webhook.deleted",
]

_ACTIONS = *get_args(Change), *get_args(AdminChange)
TOPICS = sorted({"alert", *(action.partition(".")[0] for action in _ACTIONS)})

SYSTEM = "Rotorwatch"  # the author of what no person did
COMMAND_LINE = "command line"


def record_change(db: Connection, farm: Farm, author: str, action: Change, detail: str) -> None:
    farm_id = None if action == "farm.deleted" else farm.id
    row = {"farm": farm.name, "action": action, "detail": detail, "author": author}
    db.execute(changes.insert().values(farm_id=farm_id, **row))


def record_admin_change(
    db: Connection, farm: str, author: str, action: AdminChange, detail: str
) -> None:
    """`farm` is a name, or EVERY_FARM. The record is not the farm's own, so it outlasts the farm.

    Keep secrets out of `detail`.
    """
    db.execute(changes.insert().values(farm=farm, action=action, detail=detail, author=author))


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
    own = sa.select(
        (changes.c.id * 2).label("id"),
        *changes.c["created_at", "farm", "author", "action", "detail"],
        sa.null().label("alert_id"),
        sa.null().label("turbine"),
    )
    for name in farms or []:  # an earlier farm of the same name may have been somebody else's
        deletions = sa.select(sa.func.max(changes.c.id)).filter_by(farm=name, action="farm.deleted")
        if deleted := db.scalar(deletions):
            own = own.where((changes.c.farm != name) | (changes.c.id > deleted))
    on_alerts = sa.select(
        alert_actions.c.id * 2 + 1,
        alert_actions.c.created_at,
        tables.farms.c.name,
        alert_actions.c.author,
        "alert." + alert_actions.c.action,
        alert_actions.c.comment,
        *alerts.c["id", "turbine"],
    ).select_from(alert_actions.join(alerts).join(tables.farms))
    both = sa.union_all(own, on_alerts).subquery()
    query = sa.select(both).filter_by(
        **{k: v for k, v in [("farm", farm), ("author", author)] if v}
    )
    if farms is not None:
        query = query.where(both.c.farm.in_(farms))
    if topic:
        query = query.where(both.c.action.startswith(f"{topic}.", autoescape=True))
    return page_of(db, query, paging, by_time="created_at", descending=True)
