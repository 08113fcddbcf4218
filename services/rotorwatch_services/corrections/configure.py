"""Creating a farm, changing its configuration, and deleting it."""

import json
from collections.abc import Iterator

from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.named import check_names
from rotorwatch.farm.signals import UNASSIGNED
from rotorwatch.reading.remarks import some
from rotorwatch.wording import counted
from rotorwatch_services.access.users import remove_roles_on
from rotorwatch_services.alerts.records import close_unwatched
from rotorwatch_services.corrections import rereading
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.changes import SYSTEM, record_admin_change, record_change
from rotorwatch_services.farms.records import (
    Farm,
    get_farm,
    lock_for_correction,
    lock_samples,
    turbines_of,
    update_farm,
)
from rotorwatch_services.farms.samples import delete_samples
from rotorwatch_services.farms.schedule import check_cron
from rotorwatch_services.sql.upsert import upsert
from rotorwatch_services.stops.edits import judge_stops_again
from rotorwatch_services.uploads.admission import NAME_CHARACTERS, is_name
from rotorwatch_services.uploads.batches import find_uploads
from rotorwatch_services.uploads.inferred import RECORDED
from rotorwatch_services.uploads.other_signals import other_signals


def configure(db: Connection, name: str, config: FarmConfig, author: str = SYSTEM) -> Farm:
    """Create or update.

    Inferred columns and formats, and turbines' new names, stay unless the config names them.
    """
    if config.schedule.scan_cron is not None:
        check_cron(config.schedule.scan_cron)
    if unfit := [text for text in (*config.signals, *config.components) if not is_name(text)]:
        raise InputError(f"{some(unfit)}: shorten the name to {NAME_CHARACTERS} characters.")
    create = upsert(db, tables.farms).values(name=name, config=config.model_dump(mode="json"))
    if db.execute(create.on_conflict_do_nothing()).rowcount:
        record_admin_change(db, name, author, "farm.created", _differences(FarmConfig(), config))
    lock_samples(db, get_farm(db, name).id)
    farm = get_farm(db, name, lock=True)
    old, config = farm.config, _completed(config, farm)
    if config == old:
        return farm
    if turbines := turbines_of(db, farm.id):  # until then, its columns are not known
        check_names(config, turbines)
    aliases = config.reading.turbine_aliases
    renamed = {name: new for name, new in farm.renamed.items() if aliases[name] == new}
    update_farm(db, farm.id, config=config, renamed=renamed)
    farm = get_farm(db, farm.id)
    if _reading_of(config, old) != _reading_of(old, old):
        _keep_pruned_history(db, farm, old)
        rereading.reread_scada(db, farm)
    if config.timezone != old.timezone:
        rereading.move_old_logs(db, farm, old.timezone)
    if _log_reading_of(config) != _log_reading_of(old):
        rereading.reread_failures(db, farm)
        rereading.reread_status(db, farm)
    incidental = {"name": True, "schedule": True, "maintenance": True, "reading": RECORDED}
    incidental |= dict.fromkeys(("availability", "limits", "rules"), True)
    if _timeline_settings(config) != _timeline_settings(old) and farm.judged_until:
        marks.mark(db, farm.id, "timeline")
        judge_stops_again(db, farm, marks.BEGINNING)
    if config.model_dump(exclude=incidental) != old.model_dump(exclude=incidental):  # type: ignore[arg-type]
        marks.mark(db, farm.id, "configure")
    if other_signals(config) - other_signals(old) and find_uploads(db, farm.id, "scada"):
        marks.mark(db, farm.id, "read")
    if turbines and _checking_of(config) != _checking_of(old):
        marks.mark(db, farm.id, "check")
        marks.mark(db, farm.id, "judge", farm.judged_until or marks.BEGINNING)
    if {rule.name for rule in old.rules} - {rule.name for rule in config.rules}:
        close_unwatched(db, farm, author, "Its rule was deleted or renamed.", kind="rule")
    if (config.schedule, config.timezone) != (old.schedule, old.timezone):
        update_farm(db, farm.id, next_scan_at=None)
    if config.signals != old.signals:
        close_unwatched(db, farm, author, "Its columns are no longer mapped to this component.")
    record_change(db, farm, author, "farm.configured", _differences(old, config))
    return get_farm(db, farm.id)


def delete_farm(db: Connection, farm: Farm, author: str, confirmation: str) -> None:
    """Everything goes. Its keys and roles end, or they would open the next farm of that name."""
    if confirmation != farm.name:
        raise InputError(f"confirm: this cannot be undone; give {farm.name!r} to delete the farm.")
    turbines = turbines_of(db, lock_for_correction(db, farm.id).id)
    for turbine in turbines.values():
        delete_samples(db, turbine.id)
    db.execute(tables.farms.delete().filter_by(id=farm.id))
    keys = tables.api_keys.update().filter_by(farm=farm.name, revoked_at=None)
    db.execute(keys.values(revoked_at=now()))
    remove_roles_on(db, farm.name)
    record_change(db, farm, author, "farm.deleted", f"It had {counted(len(turbines), 'turbine')}.")


def _completed(config: FarmConfig, farm: Farm) -> FarmConfig:
    old = farm.config
    kept = {key: getattr(old.reading, key) | getattr(config.reading, key) for key in RECORDED}
    kept["turbine_aliases"] = farm.renamed | config.reading.turbine_aliases
    inherited = {
        column: signal
        for column, signal in old.columns.items()
        if not signal or signal.part == UNASSIGNED or signal.component in (None, *config.components)
    }
    reading = config.reading.model_copy(update=kept)
    return config.model_copy(update={"columns": inherited | config.columns, "reading": reading})


def _reading_of(config: FarmConfig, met: FarmConfig) -> object:
    """All that decides how the columns of `met` become samples."""
    columns = {
        column: signal and (signal.signal, signal.quantity, signal.unit)
        for column, signal in config.columns.items()
        if column in met.columns
    }
    options = config.reading.model_dump(exclude={*RECORDED, "status_codes", "log_columns"})
    return columns, options, config.timezone, config.rated_power_kw


def _timeline_settings(config: FarmConfig) -> object:
    return config.availability.model_dump(exclude={"budget_mwh"}), config.timezone


def _checking_of(config: FarmConfig) -> object:
    """All that decides which samples pass a limit or meet a rule."""
    return config.limits, config.rules, config.signals, config.cleaning, config.fleet.types


def _log_reading_of(config: FarmConfig) -> object:
    return config.reading.model_dump(exclude=RECORDED), config.timezone, config.extra_components


def _keep_pruned_history(db: Connection, farm: Farm, old: FarmConfig) -> None:
    """A signal that is only given another name keeps the samples that cannot be read again."""
    if not find_uploads(db, farm.id, "scada", state="pruned"):
        return
    names = {
        was.signal: signal.signal
        for column, signal in farm.config.columns.items()
        if signal and (was := old.columns.get(column)) and was.signal not in farm.config.signals
        if signal.signal not in farm.slots
    }
    slots = [names.get(name, name) for name in farm.slots]
    if len(set(slots)) == len(slots):
        update_farm(db, farm.id, slots=slots)


def _differences(old: FarmConfig, new: FarmConfig) -> str:
    """Every setting that differs, with both values."""
    was, now_is = (config.model_dump(mode="json") for config in (old, new))
    for settings in was, now_is:
        settings["rules"] = {rule.pop("name"): rule for rule in settings["rules"]}
    return "; ".join(_changed_settings((), was, now_is)).replace("\0", "")


def _changed_settings(path: tuple[str, ...], old: object, new: object) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changed_settings((*path, key), old.get(key, ...), new.get(key, ...))
    elif old != new:
        yield f"{'.'.join(path)}: from {_shown(old)} to {_shown(new)}"


def _shown(value: object) -> str:
    if value is ...:
        return "absent"
    if isinstance(value, dict):
        value = {key: each for key, each in value.items() if each is not None}
    return "unset" if value is None else json.dumps(value, ensure_ascii=False)
