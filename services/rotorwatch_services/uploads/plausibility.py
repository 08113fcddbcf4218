"""Warnings for a receipt: SCADA that overwrites other values, or looks like another farm's."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.reading import Scada
from rotorwatch.reading.remarks import some
from rotorwatch.wording import counted
from rotorwatch_services.db import tables
from rotorwatch_services.farms.models import model_row
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.farms.samples import load_samples
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.uploads import batches

_FAR_APART = pd.Timedelta(days=365)
_MANY_COLUMNS = 3  # fewer are new sensors
_RECENT_UPLOADS = 200


class _Sign(NamedTuple):
    sentence: str
    of_another_farm: bool  # else it is as likely a new turbine or sensor


def check_upload(db: Connection, farm: Farm, scada: Scada, summary: Row) -> tuple[list[str], bool]:
    """Warnings, and whether the upload is suspect. `farm` is as before the upload was read."""
    if not summary["rows"] or (span := batches.trusted_span(db, farm.id)) is None:
        return [], False
    # Pending uploads first: one that is merged meanwhile is then among the samples.
    period = batches.during(summary["first_at"], summary["last_at"])
    waiting = batches.find_uploads(db, farm.id, "scada", period, state="pending")
    turbines = turbines_of(db, farm.id)
    checks = (
        _new_turbines(db, farm, turbines, summary),
        _new_columns(farm, scada, summary),
        _apart(span, summary),
    )
    signs = [sign for sign in checks if sign]
    # While a farm is set up, every file may bring a turbine or columns.
    in_service = bool(farm.active_model or farm.judged_until)
    suspect = any(sign.of_another_farm for sign in signs) or (len(signs) > 1 and not in_service)
    warnings = [sign.sentence for sign in signs] if in_service or suspect else []
    if suspect:
        waits = " If not, confirm it; until then it sets off no retraining." * in_service
        warnings.append(f"It looks like another farm's. If it is, delete it.{waits}")
    return [*_overwritten(db, farm, turbines, waiting, scada), *warnings], suspect and in_service


def _new_turbines(
    db: Connection, farm: Farm, turbines: Mapping[str, Turbine], summary: Row
) -> _Sign | None:
    known = {name for name, turbine in turbines.items() if turbine.confirmed}
    if not known.issuperset(summary["turbines"]):
        column = tables.batches.c
        recent = sa.select(column.turbines).filter_by(farm_id=farm.id, kind="scada", suspect=False)
        recent = recent.where(batches.IS_LIVE, column.state == "pending").limit(_RECENT_UPLOADS)
        known |= {name for names in db.scalars(recent) for name in names or ()}
    spelling = batches.first_spelling(known)
    if not (new := [name for name in summary["turbines"] if spelling(name) not in known]):
        return None
    # A turbine that joins comes with the others, or alone and with no history to train on.
    in_training = farm.active_model is not None and (
        summary["first_at"] < model_row(db, farm, farm.active_model).train_until
    )
    foreign = len(new) == len(summary["turbines"]) and (len(new) > 1 or in_training)
    foreign |= len(new) > max(len(known), 1)
    return _Sign(f"It has {counted(len(new), 'new turbine')}: {some(new)}.", foreign)


def _new_columns(farm: Farm, scada: Scada, summary: Row) -> _Sign | None:
    new = {
        column: signal
        for column, signal in scada.config.columns.items()
        if column not in farm.config.columns and signal and signal.signal in summary["signals"]
    }
    if not new:
        return None
    # Power under another name is another export, whatever else it has.
    had_power = any(signal.quantity == "power" for signal in farm.config.signals.values())
    foreign = had_power and any(signal.quantity == "power" for signal in new.values())
    foreign |= bool(farm.active_model) and (
        len(new) >= _MANY_COLUMNS and 2 * len(new) > len(farm.config.signals)
    )
    return _Sign(f"It has {counted(len(new), 'new column')}: {some(new)}.", foreign)


def _apart(span: tuple[pd.Timestamp, pd.Timestamp], summary: Row) -> _Sign | None:
    first, last = summary["first_at"], summary["last_at"]
    if max(first - span[1], span[0] - last) < _FAR_APART:
        return None
    sentence = (
        f"It runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, a year or more apart from the farm's "
        f"data ({span[0]:%Y-%m-%d} to {span[1]:%Y-%m-%d})."
    )
    return _Sign(sentence, True)


def _overwritten(
    db: Connection, farm: Farm, turbines: Mapping[str, Turbine], waiting: list[Row], scada: Scada
) -> list[str]:
    spelling = batches.first_spelling(turbines)
    frames = {spelling(name): frame for name, frame in scada.turbines.items()}
    before: dict[str, pd.DataFrame] = {}

    def lay_under(name: str, old: pd.DataFrame) -> None:
        if len(old):
            old = old.reindex_like(frames[name])
            before[name] = old.fillna(before[name]) if name in before else old

    for name, frame in frames.items():
        first, last = frame.index[0], frame.index[-1]
        if name in turbines and farm.slots and first <= turbines[name].last_sample_at:
            lay_under(name, load_samples(db, turbines[name].id, farm.slots, first, last))
    for upload in waiting:
        if batches.shares_turbines(upload, frames):
            parsed = db.scalar(sa.select(tables.batches.c.parsed).filter_by(id=upload["id"]))
            for name, frame in batches.unpack(parsed or b"").items():
                if spelling(name) in frames:
                    lay_under(spelling(name), frame)
    count, times, names = 0, [], []
    for name, old in before.items():
        differs = np.abs(old.to_numpy(np.float32) - frames[name].to_numpy()) > 0
        if differs.any():
            count += int(differs.sum())
            times += list(old.index[differs.any(axis=1)][[0, -1]])
            names.append(name)
    if not count:
        return []
    return [
        f"It overwrites {counted(count, 'different value')} of {some(names)}, from "
        f"{min(times):%Y-%m-%d %H:%M} to {max(times):%Y-%m-%d %H:%M} UTC."
    ]
