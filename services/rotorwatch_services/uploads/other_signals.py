"""Signals of quantity `other` are stored only while a rule reads them; uploads hold their past."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.db.tables import batches
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.records import Farm, get_farm, lock_samples, turbines_of
from rotorwatch_services.uploads.admission import first_sample_at, read_batch
from rotorwatch_services.uploads.batches import find_uploads, first_spelling, posted
from rotorwatch_services.uploads.merge import Frames, in_groups, store_samples


def other_signals(config: FarmConfig) -> set[str]:
    """Those that the rules read."""
    return {
        name
        for name, signal in config.signals.items()
        if signal.quantity == "other" and name in config.signals_in_rules
    }


def store_other_signals(db: Connection, farm_id: int) -> None:
    """Add the past of those that a new rule reads. No model uses them, so none is trained."""
    if (pending := marks.pending(db, farm_id, "read")) is None:
        return
    lock_samples(db, farm_id)
    farm = get_farm(db, farm_id)
    for group in in_groups(_uploaded(db, farm, farm.config, marks.BEGINNING)):
        store_samples(db, farm_id, group, suspect=True)  # which confirms no turbine
    marks.mark(db, farm_id, "check")
    marks.mark(db, farm_id, "judge", farm.judged_until or marks.BEGINNING)
    marks.clear(db, pending)


def read_other_signals(
    db: Connection, farm: Farm, config: FarmConfig, start: pd.Timestamp
) -> Frames:
    """Those that the rules of `config` read, by turbine, from the uploads that reach `start`."""
    parts, spelling = defaultdict(list), first_spelling(turbines_of(db, farm.id))
    for frames in _uploaded(db, farm, config, start):
        for name, frame in frames.items():
            parts[spelling(name)].append(frame)
    return {name: pd.concat(frames).groupby(level=0).last() for name, frames in parts.items()}


def _uploaded(
    db: Connection, farm: Farm, config: FarmConfig, start: pd.Timestamp
) -> Iterator[Frames]:
    if not (names := other_signals(config)):
        return
    first_at, reaches = first_sample_at(db, farm), batches.c.last_at >= start
    for upload in find_uploads(
        db, farm.id, "scada", reaches | batches.c.last_at.is_(None), state="merged"
    ):
        with suppress(InputError):  # then its other samples are from an earlier mapping too
            scada = read_batch(posted(db, upload["id"]), config, first_at, upload["created_at"])
            yield {
                turbine: frame[frame.columns.intersection(list(names))].dropna(how="all")
                for turbine, frame in scada.turbines.items()
            }
