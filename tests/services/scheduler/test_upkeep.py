"""What must not pile up: copies of a message, and the steps of old scans."""

import pandas as pd

from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scans import resending
from rotorwatch_services.scheduler import scans
from rotorwatch_services.uploads import merge


def test_a_merge_that_nobody_takes_is_sent_ever_less_often(settings, engine, monkeypatch):
    start, sent_at_seconds = now(), []
    batch = {"name": "", "digest": "", "body": b"", "quality": [], "reading_version": 0}
    with engine.begin() as db:
        db.execute(tables.farms.insert().values(name="north", config={}))
        pending = {"farm_id": 1, "state": "pending", "created_at": start}
        db.execute(tables.batches.insert().values(batch | pending))
    slow_ticks = settings.model_copy(update={"tick_seconds": 15})
    runtime = Runtime(slow_ticks, engine, lambda *_: sent_at_seconds.append(seconds))
    for module in (merge, resending):
        monkeypatch.setattr(module, "now", lambda: start + pd.Timedelta(seconds=seconds))
    for seconds in range(0, 600, 15):  # noqa: B007
        merge.recover(runtime)
    # At the first tick after 30 s, or after half of its age when it was last sent.
    assert sent_at_seconds == [0, 45, 90, 150, 240, 375, 570]


def test_only_the_latest_scans_of_a_farm_keep_their_steps(settings, engine):
    with engine.begin() as db:
        db.execute(tables.farms.insert(), [{"name": name, "config": {}} for name in "ab"])
        for farm_id, state in [(2, "done"), *[(1, "done")] * 31, (1, "running"), (1, "queued")]:
            scan = {"farm_id": farm_id, "state": state, "trigger": "request"}
            stage = "assess" if state == "running" else None
            db.execute(tables.scans.insert().values(stage=stage, **scan))
        ended = [{"scan_id": n, "stage": "assess", "finished_at": now()} for n in range(1, 34)]
        db.execute(tables.steps.insert(), ended)
    scans.advance(Runtime(settings, engine, lambda *_: None), 1)
    with engine.connect() as db:
        kept = {step.scan_id for step in db.execute(tables.steps.select())}
    assert kept == {1, *range(4, 34), 34}  # the other farm's, the last 30, and the one just begun
