"""Farms, their configuration and their turbines."""

from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.store import tables
from rotorwatch_services.store.upsert import is_postgres

_FARMS, _TURBINES = tables.farms, tables.turbines


@dataclass(frozen=True)
class Farm:
    id: int
    name: str
    config: FarmConfig
    slots: list[str]
    reading_version: int
    cleaned_with: str | None
    active_model: int | None
    judged_until: pd.Timestamp | None
    next_scan_at: pd.Timestamp | None
    created_at: pd.Timestamp


@dataclass(frozen=True)
class Turbine:
    id: int
    farm_id: int
    name: str
    first_sample_at: pd.Timestamp
    last_sample_at: pd.Timestamp


def get_farm(db: Connection, farm: int | str, *, lock: bool = False) -> Farm:
    """By id or name. A lock is held until the transaction ends, so keep that short."""
    chosen = _FARMS.c.id == farm if isinstance(farm, int) else _FARMS.c.name == farm
    if lock:  # an empty update, since SQLite has no row locks
        db.execute(_FARMS.update().where(chosen).values(created_at=_FARMS.c.created_at))
    row = db.execute(_FARMS.select().where(chosen)).mappings().first()
    if row is None:
        raise NotFoundError(f"There is no farm {farm!r}; create it with PUT /v1/farms/{farm}.")
    return _farm(row)


def lock_samples(db: Connection, farm_id: int) -> None:
    """Keep others from writing the farm's samples until the transaction ends.

    It is not the farm's own lock, so a long merge holds up no request. Take this one first.
    """
    if is_postgres(db):
        lock = sa.text("SELECT pg_advisory_xact_lock('samples'::regclass::int, :farm_id)")
        db.execute(lock, {"farm_id": farm_id})
    else:
        get_farm(db, farm_id, lock=True)


def all_farms(db: Connection) -> list[Farm]:
    return [_farm(row) for row in db.execute(_FARMS.select().order_by(_FARMS.c.name)).mappings()]


def update_farm(db: Connection, farm_id: int, **values: object) -> None:
    if isinstance(config := values.get("config"), FarmConfig):
        values["config"] = config.model_dump(mode="json")
    db.execute(_FARMS.update().where(_FARMS.c.id == farm_id).values(**values))


def turbines_of(db: Connection, farm_id: int) -> dict[str, Turbine]:
    """By name, in Python's order: the database's depends on its locale."""
    rows = db.execute(_TURBINES.select().where(_TURBINES.c.farm_id == farm_id)).mappings()
    return {row["name"]: Turbine(**row) for row in sorted(rows, key=lambda row: row["name"])}


def get_turbine(db: Connection, turbine_id: int) -> Turbine:
    query = _TURBINES.select().where(_TURBINES.c.id == turbine_id)
    return Turbine(**db.execute(query).mappings().one())


def _farm(row: sa.RowMapping) -> Farm:
    return Farm(**{**row, "config": FarmConfig.model_validate(row["config"])})
