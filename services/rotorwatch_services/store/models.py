"""Versions of a farm's model. Workers share no disk, so the files live in the database."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.detection.detector import Detector
from rotorwatch.detection.model_file import dump_detector, load_detector
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.store import marks
from rotorwatch_services.store.farms import Farm, get_farm, turbines_of, update_farm
from rotorwatch_services.store.tables import models, scans

_CACHED = 8
# By id and time of creation, which together name one model even across databases.
_detectors: dict[tuple[int, object], Detector] = {}


def model_row(db: Connection, farm: Farm, version: int | None) -> sa.Row[Any]:
    """All but the file."""
    query = sa.select(*(column for column in models.c if column.name != "content"))
    row = db.execute(query.filter_by(farm_id=farm.id, version=version)).first()
    if row is None:
        raise NotFoundError(f"Farm {farm.name!r} has no model {version or 'yet'}.")
    return row


def detector_of(db: Connection, farm: Farm, version: int | None) -> Detector:
    row = model_row(db, farm, version)
    detector = _detectors.get(key := (row.id, row.created_at))
    if detector is None:
        content = db.execute(sa.select(models.c.content).filter_by(id=row.id)).scalar_one()
        if len(_detectors) >= _CACHED:
            _detectors.clear()
        detector = _detectors[key] = load_detector(content, f"model {version} of {farm.name}")
    return detector


def active_detector(db: Connection, farm: Farm) -> Detector:
    """Raises NotFoundError before the first training."""
    return detector_of(db, farm, farm.active_model)


def add_model(db: Connection, farm: Farm, detector: Detector, *, follows_data: bool) -> int:
    """Store a new version and make it the active one.

    One that follows the data scores the whole history anew; any other takes over where its
    training ends, and leaves what was said before.
    """
    newest = db.scalar(sa.select(sa.func.max(models.c.version)).filter_by(farm_id=farm.id))
    version = (newest or 0) + 1
    db.execute(
        models.insert().values(
            farm_id=farm.id,
            version=version,
            name=detector.config.model.name,
            train_until=detector.train_until,
            follows_data=follows_data,
            held_out_mae_k=detector.held_out_mae_k,
            notes=detector.notes,
            content=dump_detector(detector),
        )
    )
    _switch(db, farm, version, detector, whole_history=follows_data)
    return version


def activate(db: Connection, farm: Farm, version: int) -> None:
    """Use another version from the next scan on. It stays until a new one is trained."""
    farm = get_farm(db, farm.id, lock=True)
    model_row(db, farm, version)
    if db.scalar(sa.select(scans.c.id).filter_by(farm_id=farm.id, state="running")):
        raise ConflictError("A scan is running; change the model when it has ended.")
    use_model(db, farm, version)


def use_model(db: Connection, farm: Farm, version: int) -> None:
    """As `activate`, for the running scan itself."""
    detector = detector_of(db, farm, version)
    if lost := [s.signal for s in detector.signals if s.signal not in farm.config.signals]:
        raise ConflictError(f"Model {version} needs signals no longer mapped: {', '.join(lost)}.")
    db.execute(
        models.update().filter_by(farm_id=farm.id, version=version).values(follows_data=False)
    )
    marks.clear(db, marks.pending(db, farm.id, "configure"))
    _switch(db, farm, version, detector, whole_history=False)


def _switch(
    db: Connection, farm: Farm, version: int, detector: Detector, whole_history: bool
) -> None:
    update_farm(db, farm.id, active_model=version)
    since = marks.BEGINNING if whole_history else detector.train_until
    ids = (turbine.id for turbine in turbines_of(db, farm.id).values())
    marks.mark_turbines(db, farm.id, "score", dict.fromkeys(ids, since))
