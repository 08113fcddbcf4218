"""Prometheus metrics, read from the database and the queues: any API process tells the same."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import pandas as pd
import sqlalchemy as sa
from prometheus_client import Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection

from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches, farms, scans, steps, turbines
from rotorwatch_services.runtime import QUEUES, Queue, Runtime


@runtime_checkable
class _HasQueues(Protocol):
    def depth(self, queue: Queue) -> int | None: ...


@dataclass
class _Collector:
    runtime: Runtime

    def collect(self) -> Iterator[Metric]:
        if isinstance(self.runtime.send, _HasQueues):
            yield from _queue_metrics(self.runtime.send)
        with self.runtime.engine.connect() as db:
            yield from _farm_metrics(db)


def render(runtime: Runtime) -> bytes:
    return generate_latest(_Collector(runtime))


def _queue_metrics(queues: _HasQueues) -> Iterator[Metric]:
    depths = GaugeMetricFamily("rotorwatch_queue_depth", "Tasks waiting.", labels=["queue"])
    for queue in QUEUES:
        if (depth := queues.depth(queue)) is None:
            break
        depths.add_metric([queue], depth)
    yield depths
    up = len(depths.samples) == len(QUEUES)
    yield GaugeMetricFamily("rotorwatch_queues_up", "0 while Redis is down.", value=int(up))


def _farm_metrics(db: Connection) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, query: sa.Select[Any]) -> Metric:
        """The query's last column is the value, the others are labels. A time becomes its age."""
        labels = query.selected_columns.keys()[:-1]
        family = GaugeMetricFamily(f"rotorwatch_{name}", meaning, labels=labels)
        for row in db.execute(query):
            keys, value = row[:-1], row[-1]
            is_time = isinstance(value, pd.Timestamp)
            family.add_metric(keys, (now() - value).total_seconds() if is_time else value or 0)
        return family

    def by_farm(*columns: Any) -> sa.Select[Any]:
        labels = farms.c.name.label("farm"), *columns[:-1]
        return sa.select(*labels, columns[-1]).select_from(farms).group_by(*labels)

    def latest(*states: str) -> sa.ColumnElement[bool]:
        ids = sa.select(sa.func.max(scans.c.id)).where(scans.c.state.in_(states))
        return scans.c.id.in_(ids.group_by(scans.c.farm_id).correlate(None))

    pending = (batches.c.farm_id == farms.c.id) & (batches.c.state == "pending")
    yield gauge(
        "data_age_seconds",
        "Age of the newest sample.",
        by_farm(sa.func.max(turbines.c.last_sample_at)).join(turbines),
    )
    yield gauge(
        "pending_batches",
        "Uploads accepted and not yet merged.",
        by_farm(sa.func.count(batches.c.id)).outerjoin(batches, pending),
    )
    yield gauge(
        "scan_age_seconds",
        "Time since a scan last ended well.",
        by_farm(sa.func.max(scans.c.finished_at)).join(scans).where(scans.c.state == "done"),
    )
    yield gauge(
        "scan_failed",
        "1 if the last scan that ended failed.",
        by_farm(sa.func.count().filter(scans.c.state == "failed"))
        .join(scans)
        .where(latest("done", "failed")),
    )
    yield gauge(
        "stage_seconds",
        "Worker time of each stage in the last scan that ended well.",
        by_farm(steps.c.stage, sa.func.sum(steps.c.seconds))
        .join(scans)
        .join(steps, steps.c.scan_id == scans.c.id)
        .where(latest("done")),
    )
