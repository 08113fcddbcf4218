"""Which rows of a batch are taken, and a record of those that are not."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import islice, repeat

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Log, Payload, Scada, read_failures, read_scada, read_status
from rotorwatch.reading.limits import REJECTED_ROWS_LISTED
from rotorwatch.reading.remarks import some
from rotorwatch.wording import counted
from rotorwatch_services.db.tables import rejected_rows, turbines
from rotorwatch_services.farms.records import CLOCK_AHEAD, Farm, turbines_of

# One wrong clock would stretch every turbine's grid, and make all the others look silent.
_FAR_BEHIND, _FEW_ROWS = pd.Timedelta(days=5 * 365), 6

# Names are keys in the database, and an index entry of PostgreSQL holds 2,700 bytes.
NAME_CHARACTERS = 200
_BAD_NAME = f"holds a NUL or over {NAME_CHARACTERS} characters"
_IN_FUTURE = "the time lies in the future"


class _Refusals:
    """Adds to the reader's rejected rows. As there, the first are listed and the rest counted."""

    def __init__(self, source: str, rejected: pd.DataFrame) -> None:
        self._source, self._earlier = source, rejected
        self._rows: list[tuple[str, None, str, str]] = []
        self._counts: Counter[str] = Counter()

    def add(self, reason: str, turbines: Iterable[str], times: Collection[object]) -> None:
        self._counts[reason] += len(times)
        room = max(REJECTED_ROWS_LISTED - len(self._earlier) - len(self._rows), 0)
        for turbine, time in islice(zip(turbines, times, strict=False), room):
            self._rows.append((self._source, None, reason, f"{turbine[:NAME_CHARACTERS]} {time}"))

    @property
    def rejected(self) -> pd.DataFrame:
        added = pd.DataFrame(self._rows, columns=self._earlier.columns)
        return pd.concat([self._earlier, added]) if self._rows else self._earlier

    @property
    def notes(self) -> tuple[str, ...]:
        counts = (+self._counts).items()
        return tuple(f"{counted(n, 'row')} left out: {reason}." for reason, n in counts)


def first_sample_at(db: Connection, farm: Farm) -> pd.Timestamp | None:
    return db.scalar(sa.select(sa.func.min(turbines.c.first_sample_at)).filter_by(farm_id=farm.id))


def read_batch(
    payload: Payload, config: FarmConfig, first_at: pd.Timestamp | None, posted_at: pd.Timestamp
) -> Scada:
    """The reader's result, less the rows whose time or turbine cannot be right."""
    scada = _read_named_well(payload, config)
    latest = posted_at + CLOCK_AHEAD
    kept, refused = {}, _Refusals(payload.name, scada.rejected)
    for turbine, frame in scada.turbines.items():
        if not is_name(turbine):
            refused.add(f"the turbine {_BAD_NAME}", repeat(turbine), frame.index)
            continue
        start, stop = 0, len(frame)
        if stop and frame.index[-1] > latest:
            stop = int((frame.index <= latest).sum())
        if first_at is not None and stop and frame.index[0] < first_at - _FAR_BEHIND:
            start = int((frame.index < first_at - _FAR_BEHIND).sum())
            start = start if start <= _FEW_ROWS else 0  # many are a backfill
        for times, reason in (
            (frame.index[:start], "a stray time, years before the farm's other data"),
            (frame.index[stop:], _IN_FUTURE),
        ):
            refused.add(reason, repeat(turbine), times)
        if start < stop:
            kept[turbine] = frame.iloc[start:stop]
    return replace(
        scada, turbines=kept, rejected=refused.rejected, notes=scada.notes + refused.notes
    )


def read_log(
    db: Connection, farm: Farm, kind: str, payload: Payload, posted_at: pd.Timestamp
) -> Log:
    """A failure or status log, less the entries whose time or turbine cannot be right."""
    read = read_failures if kind == "failures" else read_status
    log = read([payload], farm.config, list(turbines_of(db, farm.id)))
    table, refused = log.table, _Refusals(payload.name, log.rejected)
    misnamed = ~table["turbine"].map(is_name).astype(bool)
    early = (table.iloc[:, 1] > posted_at + CLOCK_AHEAD) & ~misnamed
    for unfit, reason in ((misnamed, f"the turbine {_BAD_NAME}"), (early, _IN_FUTURE)):
        refused.add(reason, table["turbine"][unfit], table.iloc[:, 1][unfit])
    table = table[~misnamed & ~early]
    texts = {str(k): cells.map(storable) for k, cells in table.items() if cells.dtype == "str"}
    return Log(table.assign(**texts), log.notes + refused.notes, refused.rejected, log.warnings)


def is_name(text: str) -> bool:
    return len(text) <= NAME_CHARACTERS and "\0" not in text


def _read_named_well(payload: Payload, config: FarmConfig) -> Scada:
    """A batch that the database refused would hold up every later one of its farm."""
    scada = read_scada([payload], config)
    unfit = [
        c for c, signal in scada.config.columns.items() if signal and not is_name(signal.signal)
    ]
    if not unfit:
        return scada
    ignoring = config.model_copy(update={"columns": config.columns | dict.fromkeys(unfit)})
    scada = read_scada([payload], ignoring)
    return replace(scada, notes=(*scada.notes, f"Ignored, as the name {_BAD_NAME}: {some(unfit)}."))


def keep_rejected(
    db: Connection, farm: Farm, kind: str, batch_id: int, rejected: pd.DataFrame
) -> None:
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
    db.execute(rejected_rows.insert().values(farm_id=farm.id, kind=kind, batch_id=batch_id), rows)


def storable(text: str) -> str:
    """PostgreSQL holds no NUL in text."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")
