"""Writing the failure log: entries from uploads and from resolved alerts, and corrections.

An entry remembers how it was read, so that its id and its corrections outlast reading the uploads
again, in another time zone say. A deleted entry stays as a row for the same reason.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.errors import InputError
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch.reading.remarks import some
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches, failures
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.farms import marks, models
from rotorwatch_services.farms.changes import record_change
from rotorwatch_services.farms.records import CLOCK_AHEAD, Farm, get_farm, turbines_of
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import insert_row, update_row

Key = tuple[str, pd.Timestamp, str]


class Entry(NamedTuple):
    turbine: str
    time: pd.Timestamp
    component: str
    remarks: str

    @classmethod
    def of(cls, row: Row) -> Self:
        return cls(*(row[name] for name in cls._fields))

    @classmethod
    def as_read(cls, row: Row) -> Self:
        if row["as_read"] is None:
            return cls.of(row)
        turbine, time, component, remarks = row["as_read"]
        return cls(turbine, pd.Timestamp(time), component, remarks)

    @property
    def key(self) -> Key:
        """Two entries that agree in this are one."""
        return self.turbine, self.time, self.component

    @property
    def json(self) -> list[str]:
        return [self.turbine, self.time.isoformat(), self.component, self.remarks]

    def __str__(self) -> str:
        return f"{self.turbine}, {self.component or 'no component'}, {self.time:%Y-%m-%d %H:%M} UTC"


class Uploaded(NamedTuple):
    entry: Entry
    first: Row  # the uploads that hold it
    last: Row


def entries(db: Connection, farm_id: int, **equal: object) -> list[Row]:
    return _rows(db, farm_id, deleted_after=None, **equal)


def get_entry(db: Connection, farm: Farm, entry_id: int) -> Row:
    if not (matches := entries(db, farm.id, id=entry_id)):
        raise NotFoundError(f"The farm {farm.name!r} has no failure {entry_id}.")
    return matches[0]


def add_entry(db: Connection, farm: Farm, entry: Entry, author: str, alert_id: int) -> None:
    get_farm(db, farm.id, lock=True)
    if not _holding(db, farm, entry):
        values = {"author": author, "alert_id": alert_id, **entry._asdict()}
        insert_row(db, failures, farm_id=farm.id, **values)
        _mark(db, farm, [entry.key])


def correct_entry(db: Connection, farm: Farm, entry_id: int, author: str, **edits: Any) -> None:
    farm = get_farm(db, farm.id, lock=True)
    row = get_entry(db, farm, entry_id)
    old = Entry.of(row)
    new = _checked(db, farm, old._replace(**edits), old)
    if new == old:
        return
    if other := [each["id"] for each in _holding(db, farm, new) if each["id"] != entry_id]:
        raise ConflictError(f"Failure {other[0]} already says that; delete this one instead.")
    update_row(db, failures, entry_id, as_read=Entry.as_read(row).json, **new._asdict())
    if new.key == old.key:
        detail = f"The remarks of failure {entry_id} ({old}) were: {old.remarks}"
    else:
        detail = f"Failure {entry_id} was {old}, and is {new}."
        _mark(db, farm, [new.key])
        _retract(db, farm, row, min(old.time, new.time))
    record_change(db, farm, author, "failure.corrected", detail)


def delete_entry(db: Connection, farm: Farm, entry_id: int, author: str) -> None:
    farm = get_farm(db, farm.id, lock=True)
    row = get_entry(db, farm, entry_id)
    newest = db.scalar(sa.select(sa.func.max(batches.c.id)).filter_by(farm_id=farm.id))
    update_row(db, failures, entry_id, deleted_after=newest or 0)
    _retract(db, farm, row, row["time"])
    detail = f"Failure {entry_id}: {Entry.of(row)}. {row['remarks']}".strip()
    record_change(db, farm, author, "failure.deleted", detail)


def uploaded_entries(logs: Iterable[tuple[Row, pd.DataFrame]]) -> dict[Key, Uploaded]:
    """From uploads and their tables, in the order in which they came. The last remarks win."""
    by_key: dict[Key, Uploaded] = {}
    for upload, table in logs:
        for entry in map(Entry._make, table[list(Entry._fields)].itertuples(index=False)):
            first = by_key[entry.key].first if entry.key in by_key else upload
            by_key[entry.key] = Uploaded(entry, first, upload)
    return by_key


def take_entries(
    db: Connection, farm: Farm, uploaded: Mapping[Key, Uploaded], *, whole: bool = False
) -> tuple[int, list[str]]:
    """Enter what was uploaded; gives the number of entries that changed, and warnings.

    With `whole` these are all of the farm's uploads, and an entry that none holds is removed.
    Hold the farm's lock.
    """
    rows = _rows(db, farm.id)
    before = {Entry.of(row) for row in rows if row["deleted_after"] is None}
    left, warnings = dict(uploaded), []
    from_uploads = [row for row in rows if row["batch_id"] is not None]
    lines = sorted({Entry.as_read(row).key: row for row in reversed(from_uploads)}.items())
    matches = {key: left.pop(key, None) for key, _ in lines}
    if whole:
        matches |= {key: _moved(row, left) for key, row in lines if not matches[key]}
    latest, deleted_after = {Entry.as_read(row).key: row for row in from_uploads}, dict[Key, int]()
    for row in from_uploads:  # a deleted entry comes before the one that brought it back
        match = matches[key := Entry.as_read(row).key]
        if match and match.last["id"] > deleted_after.get(key, -1):
            warnings += _update(db, row, match, whole, row is latest[key])
            if row["deleted_after"] is not None:
                deleted_after[key] = row["deleted_after"]
        elif whole:
            db.execute(failures.delete().filter_by(id=row["id"]))
            if row["deleted_after"] is None:
                _retract(db, get_farm(db, farm.id), row, row["time"])
    # What people entered, corrected or deleted stands for an upload's entry too.
    for row in _rows(db, farm.id):
        for key in {Entry.of(row).key, Entry.as_read(row).key} & left.keys():
            if row["deleted_after"] is None or left[key].last["id"] <= row["deleted_after"]:
                del left[key]
    for entry, first, _ in left.values():
        source = {"batch_id": first["id"], "author": first["author"], "as_read": entry.json}
        insert_row(db, failures, farm_id=farm.id, **source, **entry._asdict())
    after = _without_doubles(db, farm)
    _mark(db, farm, {entry.key for entry in before} ^ {entry.key for entry in after})
    return len(after - before), warnings


def rewrite_entries(db: Connection, farm: Farm, rows: Iterable[tuple[Row, dict[str, Any]]]) -> None:
    """Set fields, also in how the entries were read: this is no correction of theirs."""
    for row, values in rows:
        old, as_read = Entry.of(row), Entry.as_read(row)
        same = {name: v for name, v in values.items() if getattr(as_read, name) == row[name]}
        update_row(db, failures, row["id"], as_read=as_read._replace(**same).json, **values)
        _mark(db, farm, [old.key, old._replace(**values).key])
    _without_doubles(db, farm)


def rename_in_failures(db: Connection, farm: Farm, old: str, new: str) -> None:
    rewrite_entries(db, farm, [(row, {"turbine": new}) for row in _rows(db, farm.id, turbine=old)])


def _rows(db: Connection, farm_id: int, **equal: object) -> list[Row]:
    query = failures.select().filter_by(farm_id=farm_id, **equal).order_by(failures.c.id)
    return list(db.execute(query).mappings())


def _holding(db: Connection, farm: Farm, entry: Entry) -> list[Row]:
    return entries(db, farm.id, turbine=entry.turbine, time=entry.time, component=entry.component)


def _checked(db: Connection, farm: Farm, new: Entry, old: Entry) -> Entry:
    if new.time != old.time and new.time > now() + CLOCK_AHEAD:
        raise InputError("time: it lies in the future; log a failure once it has happened.")
    if new.component not in ("", old.component, *farm.config.components):
        raise InputError(f"component: use one of {', '.join(farm.config.components)}, or none.")
    if new.turbine == old.turbine:
        return new
    known = turbines_of(db, farm.id)
    name = new.turbine
    if name not in known:
        name = TurbineNames(farm.config.reading.turbine_aliases, known)(name)
    if name not in known:
        raise InputError(f"turbine: the farm has no {new.turbine!r}, only {some(known) or 'none'}.")
    return new._replace(turbine=name)


def _moved(row: Row, left: dict[Key, Uploaded]) -> Uploaded | None:
    """Takes out the entry that the same line of the same upload now gives."""
    old = Entry.as_read(row)
    alike = [
        key
        for key, (entry, first, _) in left.items()
        if first["id"] == row["batch_id"]
        and (entry.component, entry.remarks) == (old.component, old.remarks)
        and (entry.turbine == old.turbine or entry.time == old.time)
    ]
    return left.pop(min(alike, key=lambda key: key[1])) if alike else None


def _update(db: Connection, row: Row, match: Uploaded, whole: bool, is_latest: bool) -> list[str]:
    old, as_read = Entry.of(row), Entry.as_read(row)
    corrected = {name: row[name] for name in Entry._fields if row[name] != getattr(as_read, name)}
    new = match.entry._replace(**corrected)
    values: dict[str, Any] = {"as_read": match.entry.json, **new._asdict()}
    if whole:
        values["batch_id"] = match.first["id"]
    warnings = []
    if row["deleted_after"] is not None and match.last["id"] > row["deleted_after"]:
        # A row of its own, so that undoing this upload leaves the entry deleted.
        if is_latest:
            source = {"batch_id": match.last["id"], "author": match.last["author"]}
            insert_row(
                db, failures, farm_id=row["farm_id"], **values | source | match.entry._asdict()
            )
            warnings.append(f"It brings back an entry that was deleted: {match.entry}.")
    elif row["deleted_after"] is None and new.remarks != old.remarks:
        warnings.append(f"It overwrites the remarks of failure {row['id']} ({old}).")
    if any(row[name] != value for name, value in values.items()):
        update_row(db, failures, row["id"], **values)
    return warnings


def _without_doubles(db: Connection, farm: Farm) -> set[Entry]:
    """Keeps the first of the entries that have come to agree, and gives those kept."""
    kept: dict[Key, Entry] = {}
    for row in entries(db, farm.id):
        if (entry := Entry.of(row)).key in kept:
            db.execute(failures.delete().filter_by(id=row["id"]))
        kept.setdefault(entry.key, entry)
    return set(kept.values())


def _mark(db: Connection, farm: Farm, keys: Iterable[Key]) -> None:
    earliest = {name: time for name, time, _ in sorted(keys, key=lambda k: k[1], reverse=True)}
    turbines = turbines_of(db, farm.id)
    # From the hour before, or an alert that was closed at midnight would count as over already.
    since = {turbines[name].id: time - HOUR for name, time in earliest.items() if name in turbines}
    marks.mark_turbines(db, farm.id, "score", since)
    if earliest:
        marks.mark(db, farm.id, "train", min(earliest.values()))


def _retract(db: Connection, farm: Farm, row: Row, since: pd.Timestamp) -> None:
    """A retrained model leaves the past as it is, so it must go if an alert is to return."""
    _mark(db, farm, [Entry.of(row).key])
    if farm.active_model and not models.model_row(db, farm, farm.active_model).follows_data:
        models.unlearn(db, farm, since - HOUR, row["created_at"] or marks.BEGINNING)
