"""A real server on a thread, and records for it to serve."""

import socket
import threading
from contextlib import contextmanager

import httpx
import pandas as pd
import pytest

from rotorwatch.detection.changes.records import as_record
from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.api.server import http_server
from rotorwatch_services.app import create_app
from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import get_farm, update_farm
from rotorwatch_services.sql.upsert import insert_row
from rotorwatch_services.uploads.merge import merge_batches
from tests.services.servers import wait_for

ADMIN_KEY = "admin-key-of-the-tests"
NORTH = "/v1/farms/north"
RAISED = pd.Timestamp("2024-03-01", tz="UTC")
HEADER = "turbine,time,power,gearbox_oil_temperature\n"
CSV = HEADER + "T1,2024-03-01T00:00:00Z,1500,61.5\nT1,2024-03-01T00:10:00Z,1600,62.5\n"
_ROUTES = {}

# For what is the same on every database.
sqlite_only = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def _app_with_shared_routes(runtime):
    """A new application. FastAPI takes 0.3 s to prepare its routes, which hold no state."""
    app = create_app(runtime)
    for name, router in ("api", app.router), ("console", app.router.default.router):
        router.routes = _ROUTES.setdefault(name, router.routes)
    return app


@contextmanager
def serving(runtime):
    server = http_server(_app_with_shared_routes(runtime))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_for(lambda: server.started)
            with httpx.Client(
                base_url=url, headers=bearer(ADMIN_KEY), timeout=120, trust_env=False, verify=False
            ) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


def new_key(engine, role, farm=None):
    with engine.begin() as db:
        return bearer(create_key(db, f"{role} key", role, farm)[1])


def insert(engine, table, farm="north", **values):
    with engine.begin() as db:
        return insert_row(db, table, farm_id=get_farm(db, farm).id, **values)


def add_alert(engine, farm="north", **changes):
    alert = {
        "turbine": "T1",
        "component": "gearbox",
        "kind": "overheating",
        "severity": "medium",
        "raised_at": RAISED,
        "signals": ["gearbox_oil_temperature"],
        "excess_k": 6.5,
        "summary": "The gearbox runs 6.5 K warm.",
    }
    return insert(engine, tables.alerts, farm, **alert | changes)


def merge(runtime, farm="north"):
    with runtime.engine.connect() as db:
        farm_id = get_farm(db, farm).id
    merge_batches(runtime, farm_id)


def fill(api, runtime, farm, word, version=1):
    """One of everything, each with `word` in it. Gives the ids, by path parameter."""
    path, engine = f"/v1/farms/{farm}", runtime.engine
    api.put(
        path, json={"name": word, "rules": [{"name": word, "when": "power > 1"}]}
    ).raise_for_status()
    rows = CSV.replace("T1", word) + f"{word},never,1,1\n{word},2024-03-01T00:20:00Z,broken,1\n"
    receipt = api.post(f"{path}/scada", content=rows, params={"name": word}).raise_for_status()
    merge(runtime, farm)
    entry = {"turbine": word, "time": RAISED, "component": "", "remarks": word}
    insert(engine, tables.notices, farm, message=word)
    model = {"name": word, "train_until": RAISED, "follows_data": False, "content": b""}
    insert(engine, tables.models, farm, version=version, held_out_mae_k={}, notes=[], **model)
    with engine.begin() as db:
        update_farm(db, get_farm(db, farm).id, active_model=version)
    hook = {"url": str(api.base_url.join(f"/{word}")), "secret": word}
    turbine_id = api.get(path).json()["turbines"][0]["id"]
    step = LevelChange(word, "gearbox", "service", RAISED, RAISED, (word,), *[(3.0,)] * 4)
    place = {"turbine_id": turbine_id, "component": "gearbox", "time": RAISED}
    with engine.begin() as db:
        change_id = insert_row(db, tables.level_changes, **place, content=as_record(step))
    return {
        "farm": farm,
        "version": version,
        "rule_name": word,
        "upload_id": receipt.json()["id"],
        "turbine_id": turbine_id,
        "change_id": change_id,
        "edit_id": _add_edited_stop(engine, turbine_id, word),
        "month": f"{RAISED:%Y-%m}",
        "failure_id": insert(engine, tables.failures, farm, **entry),
        "alert_id": add_alert(engine, farm, turbine=word),
        "scan_id": insert(
            engine, tables.scans, farm, state="failed", trigger="request", error=word
        ),
        "tuning_id": insert(
            engine,
            tables.tunings,
            farm,
            state="failed",
            trials=1,
            train_until=RAISED,
            config={},
            error=word,
        ),
        "channel_id": insert(
            engine, tables.channels, farm, url="never called", service=word, console_url=""
        ),
        "webhook_id": insert(engine, tables.webhooks, farm, **hook),
    }


def _add_edited_stop(engine, turbine_id, word):
    stop = {"day": RAISED.date(), "month": f"{RAISED:%Y-%m}", "category": "forced_outage"}
    stop |= {"start": RAISED, "end": RAISED + pd.Timedelta(hours=1), "edited": False}
    stop |= dict.fromkeys(("code", "message", "comment"), word) | {
        "cause": "stops",
        "component": "",
    }
    stop |= {"hours": 1, "produced_mwh": 0, "lost_mwh": 1, "unpriced_hours": 0}
    edit = {"at": RAISED, "split": False, "comment": word, "author": word}
    with engine.begin() as db:
        insert_row(db, tables.timeline, turbine_id=turbine_id, **stop)
        return insert_row(db, tables.stop_edits, turbine_id=turbine_id, **edit)


def everything(engine):
    with engine.connect() as db:
        return [repr(db.execute(table.select()).all()) for table in tables.metadata.sorted_tables]


def every_item(api, path, **params):
    items = []
    while True:
        page = api.get(path, params=params).raise_for_status().json()
        items += page["items"]
        if page["next"] is None:
            return items
        params["cursor"] = page["next"]
