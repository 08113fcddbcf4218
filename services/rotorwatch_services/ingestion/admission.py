"""Which rows of a batch are taken, and a record of those that are not."""

from dataclasses import replace

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Payload, Scada, read_scada
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.tables import rejected_rows, turbines

# One wrong clock would stretch every turbine's grid, and make all the others look silent.
_AHEAD = pd.Timedelta(days=2)
_FAR_BEHIND, _FEW_ROWS = pd.Timedelta(days=5 * 365), 6


def first_sample_at(db: Connection, farm: Farm) -> pd.Timestamp | None:
    return db.scalar(sa.select(sa.func.min(turbines.c.first_sample_at)).filter_by(farm_id=farm.id))


def read_batch(payload: Payload, config: FarmConfig, first_at: pd.Timestamp | None) -> Scada:
    """The reader's result, less the rows whose time cannot be right for a live farm."""
    scada = read_scada([payload], config)
    latest = now() + _AHEAD
    kept, refused = {}, []
    for turbine, frame in scada.turbines.items():
        start, stop = 0, len(frame)
        if stop and frame.index[-1] > latest:
            stop = int((frame.index <= latest).sum())
        if first_at is not None and stop and frame.index[0] < first_at - _FAR_BEHIND:
            start = int((frame.index < first_at - _FAR_BEHIND).sum())
            start = start if start <= _FEW_ROWS else 0  # many are a backfill
        for times, reason in (
            (frame.index[:start], "a stray time, years before the farm's other data"),
            (frame.index[stop:], "the time lies in the future"),
        ):
            refused += [(payload.name, None, reason, f"{turbine} {time}") for time in times]
        if start < stop:
            kept[turbine] = frame.iloc[start:stop]
    rejected = scada.rejected
    if refused:
        rejected = pd.concat([rejected, pd.DataFrame(refused, columns=rejected.columns)])
    return replace(scada, turbines=kept, rejected=rejected)


def keep_rejected(db: Connection, farm: Farm, kind: str, rejected: pd.DataFrame) -> None:
    rows = [
        {
            "source": storable(source),
            "row": None if pd.isna(row) else int(row),
            "reason": storable(reason),
            "text": storable(text),
        }
        for source, row, reason, text in rejected[["source", "row", "reason", "text"]].to_numpy()
    ]
    if rows:
        db.execute(rejected_rows.insert().values(farm_id=farm.id, kind=kind), rows)


def storable(text: str) -> str:
    """PostgreSQL holds no NUL in text."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")
