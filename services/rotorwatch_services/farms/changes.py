"""The record of who changed what, and when."""

from typing import Literal

from sqlalchemy import Connection

from rotorwatch_services.db.tables import changes
from rotorwatch_services.farms.records import Farm

Change = Literal[
    "farm.configured",
    "farm.deleted",
    "upload.confirmed",
    "upload.deleted",
    "failure.corrected",
    "failure.deleted",
    "stop.edited",
    "stop.edit_undone",
    "stop.code_categorised",
    "level_change.decided",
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
