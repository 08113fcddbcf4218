"""Farms, and their failures, changes and models, a page at a time."""

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db import tables
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Page, Paging, Row, page_of
from rotorwatch_services.sql.queries import Query, matching, one_row


def farms_of(db: Connection, readable: list[str] | None, paging: Paging) -> Page:
    """`readable` names the farms that the caller may see; None stands for all."""
    farms, turbines = tables.farms.c, tables.turbines.c
    newest = sa.select(sa.func.max(turbines.last_sample_at)).where(turbines.farm_id == farms.id)
    query = sa.select(
        farms.id,
        farms.name,
        farms.active_model,
        farms.judged_until,
        farms.next_scan_at,
        farms.created_at,
        newest.scalar_subquery().label("last_sample_at"),
    )
    if readable is not None:
        query = query.where(farms.name.in_(readable))
    return page_of(db, query, paging)


def failures_of(db: Connection, farm: Farm, paging: Paging, turbine: str | None = None) -> Page:
    query = tables.failures.select().filter_by(farm_id=farm.id, deleted_after=None)
    return page_of(db, matching(query, turbine=turbine), paging, by_time="time")


def changes_of(db: Connection, farm: Farm, paging: Paging) -> Page:
    return page_of(db, tables.changes.select().filter_by(farm_id=farm.id), paging, descending=True)


def deleted_farms(db: Connection, readable: list[str] | None, paging: Paging) -> Page:
    query = tables.changes.select().filter_by(farm_id=None, action="farm.deleted")
    if readable is not None:  # an earlier farm of its name may have been somebody else's
        query = query.where(sa.false())
    return page_of(db, query, paging, descending=True)


def models_of(db: Connection, farm: Farm, paging: Paging) -> Page:
    return page_of(db, _models(farm), paging, descending=True)


def get_model(db: Connection, farm: Farm, version: int) -> Row:
    query = _models(farm).where(tables.models.c.version == version)
    return one_row(db, query, f"The farm {farm.name!r} has no model {version}.")


def previous_version(db: Connection, farm: Farm) -> int:
    """The model that a roll-back returns to."""
    version = tables.models.c.version
    query = sa.select(sa.func.max(version)).where(version < (farm.active_model or 0))
    if (previous := db.scalar(query.filter_by(farm_id=farm.id, withdrawn=False))) is None:
        raise ConflictError(f"The farm {farm.name!r} has no model before the active one.")
    return previous


def _models(farm: Farm) -> Query:
    models, farms = tables.models.c, tables.farms.c
    return sa.select(
        *(column for column in models if column is not models.content),
        models.version.is_not_distinct_from(farms.active_model).label("active"),
    ).where(models.farm_id == farms.id, farms.id == farm.id)
