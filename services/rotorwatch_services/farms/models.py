"""Versions of a farm's model. Workers share no disk, so the files live in the database."""

from dataclasses import replace
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.detection.detector import Detector
from rotorwatch.detection.model_file import dump_detector, load_detector
from rotorwatch.reading.remarks import some
from rotorwatch_services.db.tables import diagnosis_models, models, scans
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.records import (
    Farm,
    confirm_turbines,
    get_farm,
    require_no_scan,
    turbines_of,
    update_farm,
    with_turbine_renamed,
)
from rotorwatch_services.sql.upsert import update_row

_CACHED = 8
# By id and time of creation, which together name one model even across databases, and by the
# farm's reading version, which counts up when a turbine is renamed in the file.
_detectors: dict[tuple[int, object, int], Detector] = {}


def model_row(db: Connection, farm: Farm, version: int | None) -> sa.Row[Any]:
    """All but the file."""
    query = sa.select(*(column for column in models.c if column.name != "content"))
    row = db.execute(query.filter_by(farm_id=farm.id, version=version)).first()
    if row is None:
        raise NotFoundError(f"Farm {farm.name!r} has no model {version or 'yet'}.")
    return row


def detector_of(db: Connection, farm: Farm, version: int | None) -> Detector:
    row = model_row(db, farm, version)
    detector = _detectors.get(key := (row.id, row.created_at, farm.reading_version))
    if detector is None:
        content = db.execute(sa.select(models.c.content).filter_by(id=row.id)).scalar_one()
        if len(_detectors) >= _CACHED:
            _detectors.clear()
        detector = _detectors[key] = load_detector(content, f"model {version} of {farm.name}")
    return detector


def usable_detector(db: Connection, farm: Farm, version: int) -> Detector:
    if model_row(db, farm, version).withdrawn:
        raise ConflictError(f"Model {version} learned from data that was since corrected.")
    return detector_of(db, farm, version)


def active_detector(db: Connection, farm: Farm) -> Detector:
    """Raises NotFoundError before the first training."""
    return detector_of(db, farm, farm.active_model)


def detector_at(db: Connection, farm: Farm, time: pd.Timestamp) -> Detector:
    """The one that judged this time, since a retraining leaves what was said before it."""
    known, judge = set(turbines_of(db, farm.id)), active_detector(db, farm)
    for row in reversed(
        [r for r in versions_of(db, farm) if r.version <= (farm.active_model or 0)]
    ):
        if not set((detector := detector_of(db, farm, row.version)).turbines) <= known:
            break
        judge = detector
        if row.follows_data or row.train_until <= time:
            break
    return judge


def add_model(db: Connection, farm: Farm, detector: Detector, *, follows_data: bool) -> int:
    """Store a new version and make it the active one.

    One that follows the data scores the whole history anew; any other takes over where its
    training ends, and leaves what was said before. One that is untrained is replaced.
    """
    if farm.active_model is not None and active_detector(db, farm).is_untrained:
        db.execute(models.delete().filter_by(farm_id=farm.id, version=farm.active_model))
    newest = db.scalar(sa.select(sa.func.max(models.c.version)).filter_by(farm_id=farm.id))
    version = (newest or 0) + 1
    device_note = [f"Trained on the device {detector.trained_on}."] if detector.trained_on else []
    db.execute(
        models.insert().values(
            farm_id=farm.id,
            version=version,
            name=detector.config.model.name,
            train_until=detector.train_until,
            follows_data=follows_data,
            held_out_mae_k=detector.held_out_mae_k,
            notes=[*detector.notes, *device_note],
            content=dump_detector(detector),
        )
    )
    confirm_turbines(db, farm.id, detector.turbines or detector.with_curves)
    _switch(db, farm, version, detector, whole_history=follows_data)
    return version


def activate(db: Connection, farm: Farm, version: int) -> None:
    """Use another version from the next scan on. It stays until a new one is trained."""
    farm = get_farm(db, farm.id, lock=True)
    model_row(db, farm, version)
    require_no_scan(db, farm)
    use_model(db, farm, version)


def use_model(db: Connection, farm: Farm, version: int) -> None:
    """As `activate`, for the running scan itself."""
    detector = usable_detector(db, farm, version)
    if gone := {*detector.turbines, *detector.with_curves} - set(turbines_of(db, farm.id)):
        raise ConflictError(f"Model {version} needs turbines that are gone: {some(sorted(gone))}.")
    if lost := [s.signal for s in detector.signals if s.signal not in farm.config.signals]:
        raise ConflictError(f"Model {version} needs signals no longer mapped: {', '.join(lost)}.")
    db.execute(
        models.update().filter_by(farm_id=farm.id, version=version).values(follows_data=False)
    )
    marks.drop(db, farm.id, "configure")
    marks.drop(db, farm.id, "extend")
    _switch(db, farm, version, detector, whole_history=False)


def versions_of(db: Connection, farm: Farm) -> list[sa.Row[Any]]:
    """All but the files, the oldest first, less those withdrawn."""
    query = sa.select(*(column for column in models.c if column.name != "content"))
    query = query.filter_by(farm_id=farm.id, withdrawn=False)
    return list(db.execute(query.order_by(models.c.version)))


def unlearn(db: Connection, farm: Farm, since: pd.Timestamp, entered_at: pd.Timestamp) -> None:
    """Withdraw the models that learned something wrong, which came at `entered_at` and is about
    the time from `since`. Hold the farm's lock."""
    rows = versions_of(db, farm)
    wrong = [row for row in rows if row.created_at >= entered_at and row.train_until > since]
    withdraw_models(db, farm, [row.version for row in wrong], since)


def unlearn_default_date(
    db: Connection, farm: Farm, default: pd.Timestamp, entered_at: pd.Timestamp
) -> None:
    """Withdraw the models whose end of training was chosen by a span of data that was wrong."""
    rows = versions_of(db, farm)
    sound = {default, *(row.train_until for row in rows if row.created_at < entered_at)}
    chosen = (row for row in rows if row.follows_data and row.train_until not in sound)
    wrong = [row.version for row in chosen if not _was_asked_for(db, farm, row.train_until)]
    withdraw_models(db, farm, wrong, marks.BEGINNING)


def withdraw_models(db: Connection, farm: Farm, versions: list[int], since: pd.Timestamp) -> None:
    """If the active one is among them, the farm returns to where it stood before them."""
    rows = [row for row in versions_of(db, farm) if row.version <= (farm.active_model or 0)]
    chosen = models.update().filter_by(farm_id=farm.id).where(models.c.version.in_(versions))
    db.execute(chosen.values(withdrawn=True))
    if farm.active_model not in versions:
        return
    require_no_scan(db, farm)
    db.execute(diagnosis_models.delete().filter_by(farm_id=farm.id))
    sound = [row for row in rows if row.version not in versions]
    first = next((row for row in reversed(rows) if row.follows_data), rows[0])
    if first in sound:
        _fall_back(db, farm, sound[-1].version, since)
        return
    # The end of training is chosen anew if it was only a default, which the wrong data swayed.
    inherited = any(row.train_until == first.train_until for row in sound)
    if inherited or _was_asked_for(db, farm, first.train_until):
        update_farm(db, farm.id, active_model=None, train_until=first.train_until)
    else:
        update_farm(db, farm.id, active_model=None, train_until=None, judged_until=None)


def rename_in_models(db: Connection, farm: Farm, old: str, new: str) -> list[int]:
    """Gives the versions that know both names, and so cannot be used after a merge."""
    both = []
    for row in versions_of(db, farm):
        detector = detector_of(db, farm, row.version)
        if {old, new} <= {*detector.turbines, *detector.with_curves}:
            both.append(row.version)
        elif old in (*detector.turbines, *detector.fleet.types, *detector.with_curves):
            names = tuple(new if name == old else name for name in detector.turbines)
            types = {new if name == old else name: t for name, t in detector.fleet.types.items()}
            renamed = replace(
                detector,
                turbines=names,
                performance=detector.performance and detector.performance.renamed(old, new),
                fleet=replace(detector.fleet, types=types),
                changes=tuple(
                    replace(c, turbine=new) if c.turbine == old else c for c in detector.changes
                ),
                config=with_turbine_renamed(detector.config, old, new),
            )
            update_row(db, models, row.id, content=dump_detector(renamed))
    return both


def _was_asked_for(db: Connection, farm: Farm, train_until: pd.Timestamp) -> bool:
    asked = sa.select(scans.c.id).filter_by(farm_id=farm.id, train_until=train_until)
    return db.scalar(asked.limit(1)) is not None


def _fall_back(db: Connection, farm: Farm, version: int, since: pd.Timestamp) -> None:
    """To the model before some retrainings. They fall due again once the data is judged anew."""
    detector = detector_of(db, farm, version)
    unused = {"columns", "reading", "schedule", "limits", "rules"}
    settings = (d.config.model_dump(exclude=unused) for d in (detector, active_detector(db, farm)))
    lost = any(signal not in farm.config.signals.values() for signal in detector.signals)
    if lost or next(settings) != next(settings):
        marks.mark(db, farm.id, "configure")
    if farm.judged_until is not None:
        judged_until = min(farm.judged_until, max(since, detector.train_until).floor("h"))
        update_farm(db, farm.id, judged_until=judged_until)
    _switch(db, farm, version, detector, whole_history=False)


def _switch(
    db: Connection, farm: Farm, version: int, detector: Detector, whole_history: bool
) -> None:
    update_farm(db, farm.id, active_model=version, train_until=None)
    since = marks.BEGINNING if whole_history else detector.train_until
    ids = (turbine.id for turbine in turbines_of(db, farm.id).values())
    marks.mark_turbines(db, farm.id, "score", dict.fromkeys(ids, since))
