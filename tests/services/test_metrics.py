from contextlib import closing

import pandas as pd
from prometheus_client.parser import text_string_to_metric_families

from rotorwatch_services import metrics
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.celery_app import CelerySender
from rotorwatch_services.scheduler.embedded import Backlog
from rotorwatch_services.settings import Settings


def scraped(runtime):
    families = text_string_to_metric_families(metrics.render(runtime).decode())
    return {
        (sample.name.removeprefix("rotorwatch_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_a_farms_ages_and_stage_times(settings, engine):
    def ago(hours):
        return now() - pd.Timedelta(hours=hours)

    def add(table, **values):
        return db.execute(table.insert().values(values)).inserted_primary_key[0]

    with engine.begin() as db:
        add(tables.farms, name="empty", config={})
        own = {"farm_id": add(tables.farms, name="north", config={})}
        for name, hours in ("T1", 30), ("T2", 2):
            add(
                tables.turbines,
                **own,
                name=name,
                first_sample_at=ago(99),
                last_sample_at=ago(hours),
            )
        batch = {"name": "", "body": b"", "quality": [], "reading_version": 0}
        for state in "pending", "merged":
            add(tables.batches, **own, **batch, digest=state, state=state)
        for state, hours in ("done", 9), ("done", 5), ("failed", 1):
            scan = add(tables.scans, **own, state=state, trigger="request", finished_at=ago(hours))
            for seconds in hours, 0.5:
                add(tables.steps, scan_id=scan, stage="clean", seconds=seconds)
    found = scraped(Runtime(settings, engine, Backlog()))
    assert found["data_age_seconds", "north"] // 3600 == 2
    assert found["scan_age_seconds", "north"] // 3600 == 5
    assert found["stage_seconds", "north", "clean"] == 5.5
    assert found["scan_failed", "north"] == 1
    assert (found["pending_batches", "north"], found["pending_batches", "empty"]) == (1, 0)


def test_the_embedded_queue_holds_a_task_once(settings, engine):
    runtime = Runtime(settings, engine, Backlog())
    for step in 1, 2, 1:
        runtime.send("cleaning", "step", step)
    found = scraped(runtime)
    assert (found["queue_depth", "cleaning"], found["queue_depth", "inference"]) == (2, 0)


def test_without_redis_the_depth_is_unknown_not_zero(settings, engine, valkey):
    with closing(CelerySender(Settings(redis_url=valkey.url))) as send:
        runtime = Runtime(settings, engine, send)
        send("inference", "step", 1)
        assert scraped(runtime)["queue_depth", "inference"] == 1
        valkey.stop()
        assert scraped(runtime) == {("queues_up",): 0}
