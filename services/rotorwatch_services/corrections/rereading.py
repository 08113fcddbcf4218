"""Making samples and logs anew from the uploads. Hold both of the farm's locks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches, status_events
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.farms import failure_log, logs
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import CLOCK_AHEAD, Farm, turbines_of, update_farm
from rotorwatch_services.farms.samples import delete_samples, load_samples
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.uploads.admission import read_batch
from rotorwatch_services.uploads.batches import (
    during,
    find_uploads,
    first_spelling,
    posted,
    shares_turbines,
)
from rotorwatch_services.uploads.merge import (
    Frames,
    in_groups,
    read_again,
    read_log_again,
    store_samples,
)

Span = tuple[pd.Timestamp, pd.Timestamp]

HAS_BODY = batches.c.state.in_(["pending", "merged", "unreadable"])


def reread_scada(db: Connection, farm: Farm) -> None:
    """Drop the samples; the ingestion queue makes them anew. Those of pruned uploads must stay."""
    pruned = sa.select(sa.func.max(batches.c.last_at))
    kept_until = db.scalar(pruned.filter_by(farm_id=farm.id, kind="scada", state="pruned"))
    for turbine in turbines_of(db, farm.id).values():
        delete_samples(db, turbine.id, kept_until and kept_until + pd.Timedelta(microseconds=1))
    scada_uploads = batches.update().filter_by(farm_id=farm.id, kind="scada").where(HAS_BODY)
    db.execute(scada_uploads.values(state="pending"))
    update_farm(db, farm.id, reading_version=farm.reading_version + 1, cleaned_with=None)


def reread_failures(db: Connection, farm: Farm) -> None:
    read = [
        (u, read_log_again(db, farm, u)) for u in find_uploads(db, farm.id, "failures", HAS_BODY)
    ]
    uploaded = failure_log.uploaded_entries((u, table) for u, table in read if table is not None)
    # A setting that makes a log unreadable must not cost its entries their corrections.
    failure_log.take_entries(db, farm, uploaded, whole=all(table is not None for _, table in read))


def reread_status(db: Connection, farm: Farm, first_id: int = 0) -> None:
    """Drop the events of the uploads from this one on; the ingestion queue makes them anew."""
    chosen = batches.c.farm_id == farm.id, batches.c.kind == "status", batches.c.id >= first_id
    unpruned = sa.select(batches.c.id).where(*chosen, batches.c.state != "pruned")
    logs.delete_status(db, farm, status_events.c.batch_id.in_(unpruned))
    db.execute(batches.update().where(*chosen, HAS_BODY).values(state="pending"))


def move_old_logs(db: Connection, farm: Farm, old_zone: str | None) -> None:
    """Release 0.1.0 kept no log files. Its entries move if the times of its SCADA carry no zone."""
    entries = failure_log.entries(db, farm.id, batch_id=None, alert_id=None)
    unfiled = status_events.c.batch_id.is_(None)
    events = sa.select(status_events.c.id).filter_by(farm_id=farm.id).where(unfiled)
    if not (entries or db.scalar(events.limit(1))) or not _scada_moves(db, farm, old_zone):
        return

    def moved(times: "pd.Series[pd.Timestamp]") -> "pd.Series[pd.Timestamp]":
        clock = times.dt.tz_convert(old_zone or "UTC").dt.tz_localize(None)
        zone, summer = farm.config.zone, np.ones(len(times), bool)
        return clock.dt.tz_localize(zone, summer, "shift_forward").dt.tz_convert("UTC")

    if entries := [row for row in entries if row["time"] == failure_log.Entry.as_read(row).time]:
        times = moved(pd.Series([row["time"] for row in entries]))
        edits = [(row, {"time": time}) for row, time in zip(entries, times, strict=True)]
        failure_log.rewrite_entries(db, farm, edits)
    logs.rewrite_status(
        db, farm, unfiled, lambda log: log.assign(start=moved(log["start"]), end=moved(log["end"]))
    )


def pruned_under(db: Connection, farm: Farm, spans: Mapping[str, Span]) -> Row | None:
    """An upload that `rebuild` would need, and whose body is gone."""
    return next(iter(_uploads_in(db, farm, spans, batches.c.state == "pruned")), None)


def rebuild(
    db: Connection, farm: Farm, spans: Mapping[str, Span], whole: Sequence[Row] = ()
) -> dict[int, pd.Timestamp]:
    """Make the samples in each turbine's span anew; gives the first hour that changed by its id.

    The uploads in `whole`, which must be the latest, are merged again also outside the spans.
    """
    if pruned := pruned_under(db, farm, spans):
        raise ConflictError(
            f"This needs upload {pruned['id']} of {pruned['created_at']:%Y-%m-%d}, which covers "
            "the same turbines and period and was pruned. Post the right values over it instead."
        )
    turbines, spelling = turbines_of(db, farm.id), first_spelling(spans)
    # Read with other formats, the uploads in `whole` may land anywhere.
    compared = dict.fromkeys(spans, (BEGINNING, now() + CLOCK_AHEAD)) if whole else spans
    before = {}
    for name, span in spans.items():
        before[name] = _hourly_checksums(db, farm, turbines[name].id, compared[name])
        delete_samples(db, turbines[name].id, *span)
    whole_ids = {upload["id"] for upload in whole}
    inside = _uploads_in(db, farm, spans, batches.c.state == "merged")

    def read(uploads: Iterable[Row]) -> Iterator[Frames]:
        for upload in uploads:
            frames = read_again(db, farm.id, upload)
            if upload["id"] not in whole_ids:
                periods = {name: spans.get(spelling(name)) for name in frames}
                frames = {name: frames[name][s[0] : s[1]] for name, s in periods.items() if s}
            yield frames

    written: dict[int, pd.Timestamp] = {}
    in_order = [*(upload for upload in inside if upload["id"] not in whole_ids), *whole]
    for suspect, alike in groupby(in_order, lambda upload: upload["suspect"]):
        for group in in_groups(read(alike)):
            for turbine_id, since in store_samples(db, farm.id, group, suspect=suspect).items():
                written[turbine_id] = min(since, written.get(turbine_id, since))
    for name, span in compared.items():
        turbine_id = turbines[name].id
        old, new = before[name].align(_hourly_checksums(db, farm, turbine_id, span), fill_value=0)
        written.pop(turbine_id, None)
        if (old != new).any():
            written[turbine_id] = old.index[old != new].min()
    return written


def _uploads_in(
    db: Connection, farm: Farm, spans: Mapping[str, Span], chosen: sa.ColumnElement[bool]
) -> list[Row]:
    times = [time for span in spans.values() for time in span]
    period = during(min(times, default=None), max(times, default=None))
    return [
        u for u in find_uploads(db, farm.id, "scada", chosen, period) if shares_turbines(u, spans)
    ]


def _hourly_checksums(db: Connection, farm: Farm, turbine_id: int, span: Span) -> "pd.Series[int]":
    """They tell what changed without holding years of a whole farm in memory."""
    samples = load_samples(db, turbine_id, farm.slots, *span).fillna(np.inf)
    rows = pd.util.hash_pandas_object(samples).astype("uint32").astype("int64")
    return rows.groupby(pd.DatetimeIndex(samples.index).floor("h")).sum()


def _scada_moves(db: Connection, farm: Farm, old_zone: str | None) -> bool:
    oldest = sa.select(batches.c.id, batches.c.created_at).filter_by(farm_id=farm.id, kind="scada")
    for batch_id, posted_at in db.execute(oldest.where(HAS_BODY).order_by(batches.c.id).limit(1)):
        configs = farm.config, farm.config.model_copy(update={"timezone": old_zone})
        with suppress(InputError):
            new, old = (read_batch(posted(db, batch_id), c, None, posted_at) for c in configs)
            pairs = zip(new.turbines.values(), old.turbines.values(), strict=False)
            return any(not one.index.equals(other.index) for one, other in pairs)
    return False
