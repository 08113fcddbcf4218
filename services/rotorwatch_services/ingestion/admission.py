"""Which rows of a batch are taken, and a record of those that are not."""

from dataclasses import replace

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Log, Payload, Scada, read_scada
from rotorwatch.reading.remarks import some
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.tables import rejected_rows, turbines

# One wrong clock would stretch every turbine's grid, and make all the others look silent.
_AHEAD = pd.Timedelta(days=2)
_FAR_BEHIND, _FEW_ROWS = pd.Timedelta(days=5 * 365), 6

# Names are keys in the store, and an index entry of PostgreSQL holds 2,700 bytes.
NAME_CHARACTERS = 200
_BAD_NAME = f"holds a NUL or over {NAME_CHARACTERS} characters"


def first_sample_at(db: Connection, farm: Farm) -> pd.Timestamp | None:
    return db.scalar(sa.select(sa.func.min(turbines.c.first_sample_at)).filter_by(farm_id=farm.id))


def read_batch(payload: Payload, config: FarmConfig, first_at: pd.Timestamp | None) -> Scada:
    """The reader's result, less the rows whose time or turbine cannot be right."""
    scada = _read_named_well(payload, config)
    latest = now() + _AHEAD
    kept, refused = {}, []
    for turbine, frame in scada.turbines.items():
        if not is_name(turbine):
            reason, shown = f"the turbine {_BAD_NAME}", turbine[:NAME_CHARACTERS]
            refused += [(payload.name, None, reason, f"{shown} {time}") for time in frame.index]
            continue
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


def admitted_log(log: Log, source: str) -> Log:
    """Less the entries whose turbine cannot be stored."""
    fit = log.table["turbine"].map(is_name).astype(bool)
    refused = [
        (source, None, f"the turbine {_BAD_NAME}", f"{turbine[:NAME_CHARACTERS]} {time}")
        for turbine, time in log.table[~fit].iloc[:, :2].to_numpy()
    ]
    if not refused:
        return log
    rejected = pd.concat([log.rejected, pd.DataFrame(refused, columns=log.rejected.columns)])
    return replace(log, table=log.table[fit], rejected=rejected)


def is_name(text: str) -> bool:
    return len(text) <= NAME_CHARACTERS and "\0" not in text


def _read_named_well(payload: Payload, config: FarmConfig) -> Scada:
    """A batch that the store refused would hold up every later one of its farm."""
    scada = read_scada([payload], config)
    unfit = [
        c for c, signal in scada.config.columns.items() if signal and not is_name(signal.signal)
    ]
    if not unfit:
        return scada
    ignoring = config.model_copy(update={"columns": config.columns | dict.fromkeys(unfit)})
    scada = read_scada([payload], ignoring)
    return replace(scada, notes=(*scada.notes, f"Ignored, as the name {_BAD_NAME}: {some(unfit)}."))


def keep_rejected(db: Connection, farm: Farm, kind: str, rejected: pd.DataFrame) -> None:
    if rejected.empty:
        return
    rows = [
        {
            "source": storable(source),
            "row": None if pd.isna(row) else int(row),
            "reason": storable(reason),
            "text": storable(text),
        }
        for source, row, reason, text in rejected[["source", "row", "reason", "text"]].to_numpy()
    ]
    db.execute(rejected_rows.insert().values(farm_id=farm.id, kind=kind), rows)


def storable(text: str) -> str:
    """PostgreSQL holds no NUL in text."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")
