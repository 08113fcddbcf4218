"""Retiring, renaming and merging turbines, and matching the logs' names to them."""

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import WHOLE_FLEET
from rotorwatch.errors import InputError
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch_services.alerts import records as alerts
from rotorwatch_services.corrections import rereading
from rotorwatch_services.db import tables
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.farms import logs, marks, models
from rotorwatch_services.farms.changes import record_change
from rotorwatch_services.farms.failure_log import rename_in_failures
from rotorwatch_services.farms.records import (
    Farm,
    Turbine,
    find_turbine,
    get_farm,
    lock_for_correction,
    turbines_of,
    update_farm,
    with_turbine_renamed,
)
from rotorwatch_services.farms.samples import StoredSamples, delete_samples, has_samples
from rotorwatch_services.results.level_changes import move_decisions
from rotorwatch_services.sql.upsert import update_row
from rotorwatch_services.uploads.admission import NAME_CHARACTERS, is_name
from rotorwatch_services.uploads.batches import find_uploads, first_spelling
from rotorwatch_services.uploads.merge import store_samples


def set_retired(db: Connection, farm: Farm, turbine_id: int, author: str, retired: bool) -> None:
    """A retired turbine keeps its history, but has no open alert and raises no notice."""
    farm = lock_for_correction(db, farm.id)
    turbine = find_turbine(db, farm, turbine_id)
    if retired == (turbine.retired_at is not None):
        return
    end = turbine.last_sample_at.floor("h") + HOUR
    update_row(db, tables.turbines, turbine.id, retired_at=end if retired else None)
    if turbine.retired_at is None:
        alerts.close_unwatched(db, farm, author, "The turbine was retired.")
    elif farm.judged_until is not None:
        marks.mark(db, farm.id, "judge", turbine.retired_at - HOUR)
    record_change(
        db, farm, author, "turbine.retired" if retired else "turbine.reinstated", turbine.name
    )


def rename_turbine(db: Connection, farm: Farm, turbine_id: int, author: str, name: str) -> None:
    """All that is known of it follows, and so do later uploads under the old name."""
    farm = lock_for_correction(db, farm.id)
    turbine = find_turbine(db, farm, turbine_id)
    if name == turbine.name:
        return
    if not (name and is_name(name) and TurbineNames({})(name) == name) or name == WHOLE_FLEET:
        raise InputError(
            f"name: {name[:80]!r} cannot name a turbine; give up to {NAME_CHARACTERS} characters "
            "with no blank at either end."
        )
    meant = TurbineNames(farm.config.reading.turbine_aliases)(name)
    others = set(turbines_of(db, farm.id)) - {turbine.name}
    if taken := {first_spelling(others)(each) for each in (name, meant)} & others:
        raise ConflictError(f"{name!r} is the turbine {min(taken)!r}; merge the two instead.")
    move_records(db, farm, turbine.name, name)
    update_row(db, tables.turbines, turbine.id, name=name)
    _add_alias(db, farm, turbine.name, name)
    record_change(db, farm, author, "turbine.renamed", f"{turbine.name} is now {name}.")


def merge_turbine(db: Connection, farm: Farm, turbine_id: int, author: str, into: str) -> int:
    """Two names were one machine. Gives the id of the turbine that stays."""
    farm = lock_for_correction(db, farm.id)
    source, target = find_turbine(db, farm, turbine_id), turbines_of(db, farm.id).get(into)
    if target is None or target.id == source.id:
        raise InputError(f"into: give the name of another turbine of this farm, not {into[:80]!r}.")
    stored = StoredSamples(db, farm)
    joined = {target.name: stored[target.name].combine_first(stored[source.name])}
    store_samples(db, farm.id, [joined], suspect=not source.confirmed)
    move_records(db, farm, source.name, target.name)
    edits = tables.stop_edits.update().filter_by(turbine_id=source.id)
    db.execute(edits.values(turbine_id=target.id))
    move_decisions(db, source, target)
    remove_turbine(db, farm, source)
    _add_alias(db, farm, source.name, target.name)
    # Where both have a value the last upload wins, or else, after pruning, the turbine that stays.
    first = max(source.first_sample_at, target.first_sample_at)
    both = {target.name: (first, min(source.last_sample_at, target.last_sample_at))}
    if first <= both[target.name][1] and not rereading.pruned_under(db, farm, both):
        rereading.rebuild(db, get_farm(db, farm.id), both)
    marks.mark_turbines(db, farm.id, "clean", {target.id: source.first_sample_at})
    marks.mark_turbines(db, farm.id, "score", {target.id: target.first_sample_at})
    marks.mark(db, farm.id, "train", source.first_sample_at)
    record_change(db, farm, author, "turbine.merged", f"{source.name} is part of {target.name}.")
    return target.id


def match_turbines(db: Connection, farm: Farm) -> None:
    """Log entries posted before their turbine's SCADA, or before its alias, take its name.

    So do the alerts of a turbine whose samples an alias has given to another.
    """
    known = turbines_of(db, farm.id)
    spelling = TurbineNames(farm.config.reading.turbine_aliases, known)
    names = set(known)
    for table in (tables.failures, tables.status_events):
        names.update(db.scalars(sa.select(table.c.turbine).filter_by(farm_id=farm.id).distinct()))
    for name in sorted(names):
        if (meant := spelling(name)) == name or meant not in known:
            continue
        if name not in known:
            _rename_in_logs(db, farm, name, meant)
        # A name that still has samples is itself the result of an alias, as in a swap.
        elif not has_samples(db, known[name].id):
            _rename_in_logs(db, farm, name, meant)
            _rename_in_alerts(db, farm, name, meant)
            move_decisions(db, known[name], known[meant])
            remove_turbine(db, farm, known[name])


def move_records(db: Connection, farm: Farm, old: str, new: str) -> None:
    """Put the new name in all that names the turbine, but for its own row."""
    untouched = marks.pending(db, farm.id, "train")
    _rename_in_logs(db, farm, old, new)
    if untouched is None:  # another name is no reason to train again
        marks.drop(db, farm.id, "train")
    _rename_in_alerts(db, farm, old, new)
    spelling = first_spelling([old])
    for upload in find_uploads(db, farm.id, "scada"):
        names = [new if spelling(name) == old else name for name in upload["turbines"] or ()]
        if upload["turbines"] and names != upload["turbines"]:
            update_row(db, tables.batches, upload["id"], turbines=list(dict.fromkeys(names)))
    models.withdraw_models(db, farm, models.rename_in_models(db, farm, old, new), marks.BEGINNING)
    db.execute(tables.diagnosis_models.delete().filter_by(farm_id=farm.id))
    update_farm(db, farm.id, reading_version=farm.reading_version + 1)


def remove_turbine(db: Connection, farm: Farm, turbine: Turbine) -> None:
    """With its samples and results. Its alerts are withdrawn, and the fleet is judged anew."""
    delete_samples(db, turbine.id)
    db.execute(tables.turbines.delete().filter_by(id=turbine.id))
    others = turbines_of(db, farm.id)
    for i, alert in alerts.load_alerts(db, farm.id).items():
        if alert.turbine == turbine.name or not others:
            alerts.withdraw(db, farm, i)
    if not others:
        update_farm(db, farm.id, judged_until=None)
    elif farm.judged_until is not None:
        end = max(other.last_sample_at for other in others.values())
        marks.mark(db, farm.id, "compare", min(turbine.first_sample_at, end))
        marks.mark(db, farm.id, "filter", min(turbine.first_sample_at, end))


def _rename_in_logs(db: Connection, farm: Farm, old: str, new: str) -> None:
    rename_in_failures(db, farm, old, new)
    has_old_name = tables.status_events.c.turbine == old
    logs.rewrite_status(db, farm, has_old_name, lambda events: events.assign(turbine=new))


def _rename_in_alerts(db: Connection, farm: Farm, old: str, new: str) -> None:
    db.execute(tables.alerts.update().filter_by(farm_id=farm.id, turbine=old).values(turbine=new))


def _add_alias(db: Connection, farm: Farm, old: str, new: str) -> None:
    """An alias is looked up once, so those that led to the old name must lead to the new."""
    aliases, alike = farm.config.reading.turbine_aliases, first_spelling([old])
    changed = {name: new for name, meant in aliases.items() if alike(meant) == old}
    if not any(alike(name) == old for name in aliases):  # else that name is another machine's
        changed[old] = new
    reading = farm.config.reading.model_copy(update={"turbine_aliases": aliases | changed})
    config = with_turbine_renamed(farm.config, old, new).model_copy(update={"reading": reading})
    update_farm(db, farm.id, config=config, renamed=farm.renamed | changed)
