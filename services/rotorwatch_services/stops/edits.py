"""What people say of stops. It takes effect at once, is audited, and holds through later scans."""

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.availability.period import in_utc
from rotorwatch.availability.timeline import EDIT_REACH
from rotorwatch.errors import InputError
from rotorwatch.farm.availability import StopEdit
from rotorwatch.farm.categories import Category, category_title
from rotorwatch.wording import minute
from rotorwatch_services.db.tables import stop_edits
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.changes import record_change
from rotorwatch_services.farms.models import active_detector, model_row
from rotorwatch_services.farms.records import (
    Farm,
    Turbine,
    get_farm,
    lock_for_correction,
    turbines_of,
    update_farm,
)
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import insert_row
from rotorwatch_services.stops.timeline import edits_of, load_stops, refresh_timeline

_INSTANT = pd.Timedelta(seconds=1)


def find_stop(db: Connection, farm: Farm, name: str, at: pd.Timestamp) -> tuple[Turbine, Row]:
    """The turbine, and its stop at this time. A standstill goes before a derating around it."""
    turbine = turbines_of(db, farm.id).get(name)
    if turbine is None:
        raise NotFoundError(f"The farm {farm.name!r} has no turbine {name[:80]!r}.")
    stops = load_stops(db, farm, at, at + _INSTANT, [turbine])
    if stops.empty:
        when = minute(at, farm.config.zone)
        raise NotFoundError(f"{name} has no stop on {when}; give a time from the list of stops.")
    return turbine, stops.to_dict("records")[-1]


def edits_to(db: Connection, farm: Farm, stop: Row) -> list[Row]:
    """Those that bear on this stop."""
    before = load_stops(db, farm, stop["start"] - EDIT_REACH, stop["start"])
    ends = before.loc[before["turbine"] == stop["turbine"], "end"]
    first = min(max([stop["start"] - EDIT_REACH, *ends]), stop["start"])
    of_turbine = (row for row in edits_of(db, farm) if row["turbine"] == stop["turbine"])
    return [row for row in of_turbine if first <= row["at"] < stop["end"]]


def edit_stop(db: Connection, farm: Farm, edit: StopEdit, author: str) -> int:
    """Recategorise, split or comment on the stop at `edit.at`. Gives the edit's id."""
    if not (edit.split or edit.category or edit.comment):
        raise InputError("Nothing would change; give a category or a comment, or split the stop.")
    farm = lock_for_correction(db, farm.id)
    at = in_utc(pd.Timestamp(edit.at), farm.config.zone).floor("s")
    turbine, stop = find_stop(db, farm, edit.turbine, at)
    if edit.split and at == stop["start"]:
        raise InputError("at: the stop begins then; give a later time to split it at.")
    # The second part stays what a person said the whole was.
    category = edit.category or (stop["category"] if edit.split and stop["edited"] else None)
    row = {
        "at": at if edit.split else stop["start"],
        "split": edit.split,
        "category": category,
        "comment": edit.comment,
    }
    edit_id = insert_row(db, stop_edits, turbine_id=turbine.id, author=author, **row)
    _apply(db, farm, stop["start"], stop["end"], turbine)
    was = f" It was: {category_title(stop['category'])}." if edit.category else ""
    record_change(db, farm, author, "stop.edited", _in_words(farm, turbine.name, row) + was)
    return edit_id


def undo_edit(db: Connection, farm: Farm, edit_id: int, author: str) -> Row:
    """Delete an edit, and give it."""
    farm = lock_for_correction(db, farm.id)
    row = next((row for row in edits_of(db, farm) if row["id"] == edit_id), None)
    if row is None:
        raise NotFoundError(f"The farm {farm.name!r} has no edit {edit_id}.")
    db.execute(stop_edits.delete().filter_by(id=edit_id))
    _apply(db, farm, row["at"], row["at"] + EDIT_REACH, turbines_of(db, farm.id)[row["turbine"]])
    record_change(db, farm, author, "stop.edit_undone", _in_words(farm, row["turbine"], row))
    return row


def set_code_category(
    db: Connection, farm: Farm, code: str, category: Category | None, author: str
) -> None:
    """For past and future stops alike. None leaves the code to the log again."""
    farm = lock_for_correction(db, farm.id)
    settings = farm.config.availability
    codes = {key: value for key, value in (settings.codes | {code: category}).items() if value}
    if codes == settings.codes:
        return
    settings = settings.model_copy(update={"codes": codes})
    update_farm(db, farm.id, config=farm.config.model_copy(update={"availability": settings}))
    _apply(db, get_farm(db, farm.id), marks.BEGINNING, farm.judged_until, None)
    now_is = category_title(category) if category else "as the log says"
    record_change(db, farm, author, "stop.code_categorised", f"Code {code}: {now_is}.")


def _apply(
    db: Connection,
    farm: Farm,
    since: pd.Timestamp,
    until: pd.Timestamp | None,
    only: Turbine | None,
) -> None:
    """The figures change now. Whether stops recur is judged again at the next scan."""
    if farm.judged_until is None or farm.active_model is None:
        marks.mark(db, farm.id, "timeline", since)
        return
    refresh_timeline(db, farm, active_detector(db, farm), since, until, only)
    judge_stops_again(db, farm, since)


def judge_stops_again(db: Connection, farm: Farm, since: pd.Timestamp) -> None:
    """At the next scan. What a model that was since replaced said of the past stays."""
    if farm.active_model is not None:
        train_until = model_row(db, farm, farm.active_model).train_until
        marks.mark(db, farm.id, "judge", max(since, train_until))


def _in_words(farm: Farm, turbine: str, edit: Row) -> str:
    said = [
        *(["split there"] if edit["split"] else []),
        *([category_title(edit["category"])] if edit["category"] else []),
        *([f'"{edit["comment"]}"'] if edit["comment"] else []),
    ]
    return f"{turbine}, {minute(edit['at'], farm.config.zone)}: {', '.join(said)}."
