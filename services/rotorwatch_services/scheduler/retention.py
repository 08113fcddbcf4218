"""Pruning uploads, rejected rows and model versions, as each farm's retention says."""

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches, models, rejected_rows, scans
from rotorwatch_services.farms.records import Farm, all_farms, get_farm, lock_samples
from rotorwatch_services.runtime import Runtime

_UPLOADS_PER_TICK = 500  # so that switching retention on holds no lock for long


def prune(runtime: Runtime) -> None:
    with runtime.engine.connect() as db:
        farms = all_farms(db)
    for farm in farms:
        keep = farm.config.schedule.retention
        for part, limit in (
            (_prune_uploads, keep.uploads_days),
            (_prune_rejected_rows, keep.rejected_rows_days),
            (_prune_models, keep.model_versions),
        ):
            if limit is not None:
                with runtime.engine.begin() as db:
                    part(db, farm, limit)


def _prune_uploads(db: Connection, farm: Farm, days: int) -> None:
    """The body goes, and the entry in the history stays. Failure logs are small, and are kept."""
    uploads = sa.select(batches.c.id).filter_by(farm_id=farm.id)
    old = uploads.filter_by(state="merged").where(
        batches.c.kind != "failures", batches.c.created_at < now() - pd.Timedelta(days=days)
    )
    waiting = uploads.filter_by(state="pending").limit(1)
    if db.scalar(waiting) or not db.scalar(old.limit(1)):
        return  # the lock may be held by a long merge, and the tick must not wait for that
    lock_samples(db, farm.id)
    ids = db.scalars(old.order_by(batches.c.id).limit(_UPLOADS_PER_TICK)).all()
    db.execute(batches.update().where(batches.c.id.in_(ids)).values(state="pruned", body=b""))


def _prune_rejected_rows(db: Connection, farm: Farm, days: int) -> None:
    oldest = sa.select(rejected_rows.c.created_at).filter_by(farm_id=farm.id)
    limit = now() - pd.Timedelta(days=days)
    if (db.scalar(oldest.order_by(rejected_rows.c.id).limit(1)) or limit) < limit:
        of_farm = rejected_rows.delete().filter_by(farm_id=farm.id)
        db.execute(of_farm.where(rejected_rows.c.created_at < limit))


def _prune_models(db: Connection, farm: Farm, count: int) -> None:
    versions = sa.select(models.c.version).filter_by(farm_id=farm.id)
    old = set(db.scalars(versions.order_by(models.c.version.desc()).offset(count)))
    if not old - {farm.active_model}:
        return
    active = get_farm(db, farm.id, lock=True).active_model
    unended = sa.select(scans.c.from_model).where(scans.c.state.in_(["queued", "running"]))
    old -= {active, *db.scalars(unended.where(scans.c.farm_id == farm.id))}
    db.execute(models.delete().filter_by(farm_id=farm.id).where(models.c.version.in_(old)))
