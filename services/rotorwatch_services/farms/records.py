"""Farms, their configuration and their turbines."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.db import tables
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.sql.upsert import is_postgres

_FARMS, _TURBINES = tables.farms, tables.turbines

# How far a sender's clock, or a local time taken for UTC, may plausibly run ahead.
CLOCK_AHEAD = pd.Timedelta(days=2)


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
    renamed: dict[str, str]
    train_until: pd.Timestamp | None
    doubts: list[str]


@dataclass(frozen=True)
class Turbine:
    id: int
    farm_id: int
    name: str
    first_sample_at: pd.Timestamp
    last_sample_at: pd.Timestamp
    retired_at: pd.Timestamp | None
    confirmed: bool
    unlearned: dict[str, int]
    waits_for: str | None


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


def lock_for_correction(db: Connection, farm_id: int) -> Farm:
    """The farm, with both locks. Refused during a scan, whose steps rely on turbines and models."""
    lock_samples(db, farm_id)
    farm = get_farm(db, farm_id, lock=True)
    require_no_scan(db, farm)
    return farm


def require_no_scan(db: Connection, farm: Farm) -> None:
    """Hold the farm's lock, or one may start."""
    if db.scalar(sa.select(tables.scans.c.id).filter_by(farm_id=farm.id, state="running")):
        raise ConflictError("A scan is running; try again when it has ended.")


def all_farms(db: Connection) -> list[Farm]:
    return [_farm(row) for row in db.execute(_FARMS.select().order_by(_FARMS.c.name)).mappings()]


def update_farm(db: Connection, farm_id: int, **values: object) -> None:
    if isinstance(config := values.get("config"), FarmConfig):
        values["config"] = config.model_dump(mode="json")
    db.execute(_FARMS.update().where(_FARMS.c.id == farm_id).values(**values))


def with_turbine_renamed(config: FarmConfig, old: str, new: str) -> FarmConfig:
    """It keeps its rules and edits, and its type and limits unless the new name has its own."""
    stays = [] if any(new in names for names in config.fleet.types.values()) else [new]
    types = {
        kind: tuple(each for name in names for each in (stays if name == old else [name]))
        for kind, names in config.fleet.types.items()
    }
    edits = tuple(
        edit.model_copy(update={"turbine": new}) if edit.turbine == old else edit
        for edit in config.availability.edits
    )
    limits = dict(config.limits.turbines)
    if old in limits:
        limits.setdefault(new, limits.pop(old))
    rules = tuple(
        rule.model_copy(update={"turbines": tuple(new if n == old else n for n in rule.turbines)})
        for rule in config.rules
    )
    renamed = {
        "fleet": config.fleet.model_copy(update={"types": types}),
        "limits": config.limits.model_copy(update={"turbines": limits}),
        "rules": rules,
        "availability": config.availability.model_copy(update={"edits": edits}),
    }
    return config.model_copy(update=renamed)


def turbines_of(db: Connection, farm_id: int) -> dict[str, Turbine]:
    """By name, in Python's order: the database's depends on its locale."""
    rows = db.execute(_TURBINES.select().where(_TURBINES.c.farm_id == farm_id)).mappings()
    return {row["name"]: Turbine(**row) for row in sorted(rows, key=lambda row: row["name"])}


def turbines_named(db: Connection, farm_id: int, name: str | None) -> list[Turbine]:
    """The turbine of this name, if there is one; all of them for None."""
    return [turbine for each, turbine in turbines_of(db, farm_id).items() if name in (None, each)]


def get_turbine(db: Connection, turbine_id: int) -> Turbine:
    query = _TURBINES.select().where(_TURBINES.c.id == turbine_id)
    return Turbine(**db.execute(query).mappings().one())


def find_turbine(db: Connection, farm: Farm, turbine_id: int) -> Turbine:
    """As `get_turbine`, for an id that a caller gave."""
    if not db.scalar(sa.select(_TURBINES.c.id).filter_by(id=turbine_id, farm_id=farm.id)):
        raise NotFoundError(f"The farm {farm.name!r} has no turbine {turbine_id}.")
    return get_turbine(db, turbine_id)


def confirm_turbines(db: Connection, farm_id: int, names: Iterable[str]) -> None:
    unconfirmed = _TURBINES.update().filter_by(farm_id=farm_id, confirmed=False)
    db.execute(unconfirmed.where(_TURBINES.c.name.in_(list(names))).values(confirmed=True))


def _farm(row: sa.RowMapping) -> Farm:
    return Farm(**{**row, "config": FarmConfig.model_validate(row["config"])})
