"""Creating a farm, and changing its configuration."""

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading.remarks import some
from rotorwatch_services.ingestion.admission import NAME_CHARACTERS, is_name
from rotorwatch_services.scheduler.cron import check_cron
from rotorwatch_services.store import marks, tables
from rotorwatch_services.store.farms import Farm, get_farm, lock_samples, update_farm
from rotorwatch_services.store.upsert import upsert

_RECORDED = {"seen_day_first", "seen_decimal"}  # what reading inferred, not what a user chose


def configure(db: Connection, name: str, config: FarmConfig) -> Farm:
    """Create or update. Columns and formats inferred so far stay unless the config names them."""
    if config.schedule.scan_cron is not None:
        check_cron(config.schedule.scan_cron)
    if unfit := [text for text in (*config.signals, *config.components) if not is_name(text)]:
        raise InputError(f"{some(unfit)}: shorten the name to {NAME_CHARACTERS} characters.")
    create = upsert(db, tables.farms).values(name=name, config=config.model_dump(mode="json"))
    db.execute(create.on_conflict_do_nothing())
    lock_samples(db, get_farm(db, name).id)
    farm = get_farm(db, name, lock=True)
    old = farm.config
    recorded = {key: getattr(old.reading, key) | getattr(config.reading, key) for key in _RECORDED}
    reading = config.reading.model_copy(update=recorded)
    inherited = {
        column: signal
        for column, signal in old.columns.items()
        if not signal or signal.component in (None, *config.components)
    }
    config = config.model_copy(update={"columns": inherited | config.columns, "reading": reading})
    if _reading_of(config, old) != _reading_of(old, old):
        _read_again(db, farm)
    incidental = {"name": True, "schedule": True, "maintenance": True, "reading": _RECORDED}
    if config.model_dump(exclude=incidental) != old.model_dump(exclude=incidental):  # type: ignore[arg-type]
        marks.mark(db, farm.id, "configure")
    if (config.schedule, config.timezone) != (old.schedule, old.timezone):
        update_farm(db, farm.id, next_scan_at=None)
    update_farm(db, farm.id, config=config)
    return get_farm(db, farm.id)


def _reading_of(config: FarmConfig, met: FarmConfig) -> object:
    """All that decides how the columns of `met` become samples."""
    columns = {
        column: signal and (signal.signal, signal.quantity, signal.unit)
        for column, signal in config.columns.items()
        if column in met.columns
    }
    options = config.reading.model_dump(exclude={*_RECORDED, "status_codes", "log_columns"})
    return columns, options, config.timezone, config.rated_power_kw


def _read_again(db: Connection, farm: Farm) -> None:
    """Drop the samples; the ingestion queue makes them anew from the batches as posted."""
    own = sa.select(tables.turbines.c.id).filter_by(farm_id=farm.id)
    db.execute(tables.samples.delete().where(tables.samples.c.turbine_id.in_(own)))
    db.execute(tables.batches.update().filter_by(farm_id=farm.id).values(state="pending"))
    update_farm(db, farm.id, reading_version=farm.reading_version + 1, cleaned_with=None)
