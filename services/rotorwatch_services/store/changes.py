"""The record of who corrected what, and when."""

from typing import Literal

from sqlalchemy import Connection

from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.tables import changes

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

SYSTEM = "Rotorwatch"  # the author of what no person did


def record_change(db: Connection, farm: Farm, author: str, action: Change, detail: str) -> None:
    farm_id = None if action == "farm.deleted" else farm.id
    row = {"farm": farm.name, "action": action, "detail": detail, "author": author}
    db.execute(changes.insert().values(farm_id=farm_id, **row))
