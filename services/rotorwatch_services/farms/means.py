"""Any stored signal as means over equal steps, without reading years of samples.

Hourly means are stored for each fortnight that is over. Writing or deleting samples drops the
fortnights that they fall in, and a fortnight that is not stored is worked out from its samples,
so the answer never depends on what is stored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.farm.signals import DIRECTIONS
from rotorwatch.report.charts.downsample import step_means
from rotorwatch_services.db.tables import hourly_means
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import Farm, Turbine
from rotorwatch_services.farms.samples import FORTNIGHT, fortnight_of, load_samples
from rotorwatch_services.sql.copy import copy_rows
from rotorwatch_services.sql.upsert import is_postgres

Span = tuple[pd.Timestamp, pd.Timestamp]

_HOURS = FORTNIGHT // HOUR
_INSTANT = pd.Timedelta(microseconds=1)
# For samples stored by an earlier release: a year a merge, so that none holds its lock for long.
_CATCH_UP = 26


@dataclass(frozen=True)
class Steps:
    """Equal steps of time. Those of an hour or more are whole hours, and start on the hour."""

    start: pd.Timestamp
    length: pd.Timedelta
    count: int

    @property
    def end(self) -> pd.Timestamp:
        return self.start + self.count * self.length

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, periods=self.count, freq=self.length, unit="us")


def load_means(
    db: Connection, farm: Farm, turbine: Turbine, signals: Sequence[str], steps: Steps
) -> Floats:
    """(step, signal): of the samples as stored, uncleaned. Longer steps are means of hours."""
    slots = [farm.slots.index(name) for name in signals]
    if steps.length < HOUR:
        return _from_samples(db, farm, turbine.id, slots, steps)
    per_step = steps.length // HOUR
    hourly = _hourly(db, farm, turbine, slots, Steps(steps.start, HOUR, steps.count * per_step))
    if per_step == 1:
        return hourly
    step_of_hour = np.arange(len(hourly)) // per_step
    return step_means(hourly, step_of_hour, steps.count, _directions(farm, slots))


def save_means(
    db: Connection, farm: Farm, turbine_id: int, recorded: Span, new: pd.DataFrame, is_all: bool
) -> None:
    """After merging `new`, store the fortnights that are over and missing.

    `is_all` tells that `new` is all there is in its span, which then need not be read back.
    Hold the lock on the farm's samples.
    """
    over = range(*map(fortnight_of, recorded))
    stored = sa.select(hourly_means.c.fortnight).filter_by(turbine_id=turbine_id, slot=0)
    missing = set(over) - set(db.scalars(stored.where(hourly_means.c.fortnight.in_(over))))
    if not missing:
        return
    first, last = fortnight_of(new.index[0]), fortnight_of(new.index[-1])
    touched = missing & set(range(first, last + 1))
    slots, new = range(len(farm.slots)), new.reindex(columns=farm.slots)
    directions, rows = _directions(farm, slots), []
    for fortnight in sorted([*touched, *sorted(missing - touched)[-_CATCH_UP:]]):
        hours = _hours_of(fortnight)
        if is_all and first < fortnight < last:
            means = _over_steps(new[hours.start : hours.end - _INSTANT], farm, slots, hours)
        else:
            means = _from_samples(db, farm, turbine_id, slots, hours)
        place = {"turbine_id": turbine_id, "fortnight": fortnight}
        rows += [
            place | {"slot": slot, "is_direction": directions[slot], "content": hourly.tobytes()}
            for slot, hourly in enumerate(means.T.astype("<f4"))
            if slot == 0 or not np.isnan(hourly).all()  # the first marks the fortnight as stored
        ]
    if is_postgres(db):
        copy_rows(db, hourly_means, rows)
    else:
        db.execute(hourly_means.insert(), rows)


def _hourly(db: Connection, farm: Farm, turbine: Turbine, slots: list[int], hours: Steps) -> Floats:
    asked = range(fortnight_of(hours.start), fortnight_of(hours.end - HOUR) + 1)
    column = hourly_means.c
    content = sa.case((column.slot.in_(slots), column.content))
    query = sa.select(column.fortnight, column.slot, column.is_direction, content).where(
        column.turbine_id == turbine.id, column.fortnight.in_(asked), column.slot.in_({0, *slots})
    )
    stored: dict[int, dict[int, tuple[bool, bytes]]] = {}
    for fortnight, slot, is_direction, values in db.execute(query).all():
        stored.setdefault(fortnight, {})[slot] = is_direction, values
    directions = _directions(farm, slots)
    recorded = fortnight_of(turbine.first_sample_at), fortnight_of(turbine.last_sample_at)
    means = np.full((len(asked), _HOURS, len(slots)), np.nan, np.float32)
    for fortnight, block in zip(asked, means, strict=True):
        rows = stored.get(fortnight, {})
        held = [(s, *rows[slot]) for s, slot in enumerate(slots) if slot in rows]
        if rows and all(is_direction == directions[s] for s, is_direction, _ in held):
            for s, _, values in held:
                block[:, s] = np.frombuffer(values, "<f4")
        elif recorded[0] <= fortnight <= recorded[1]:
            block[:] = _from_samples(db, farm, turbine.id, slots, _hours_of(fortnight))
    skipped = (hours.start - _hours_of(asked[0]).start) // HOUR
    return means.reshape(-1, len(slots))[skipped : skipped + hours.count]


def _from_samples(
    db: Connection, farm: Farm, turbine_id: int, slots: Sequence[int], steps: Steps
) -> Floats:
    samples = load_samples(db, turbine_id, farm.slots, steps.start, steps.end - _INSTANT)
    return _over_steps(samples, farm, slots, steps)


def _over_steps(samples: pd.DataFrame, farm: Farm, slots: Sequence[int], steps: Steps) -> Floats:
    since_start = samples.index.to_numpy("datetime64[us]") - steps.start.to_datetime64()
    step_of_row = since_start // steps.length.to_timedelta64()
    values = samples.to_numpy(np.float32)[:, slots]
    return step_means(values, step_of_row, steps.count, _directions(farm, slots))


def _hours_of(fortnight: int) -> Steps:
    return Steps(BEGINNING + fortnight * FORTNIGHT, HOUR, _HOURS)


def _directions(farm: Farm, slots: Sequence[int]) -> list[bool]:
    names = {name for name, each in farm.config.signals.items() if each.quantity in DIRECTIONS}
    return [farm.slots[slot] in names for slot in slots]
