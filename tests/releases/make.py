"""Records what this version stores, for later versions to open. `make fixtures` runs it."""

import gzip
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import rotorwatch
from rotorwatch.detection.model_file import dump_detector
from rotorwatch.farm.config_file import dump_config
from rotorwatch.report.csv_file import write_csv
from rotorwatch_services.access import users
from rotorwatch_services.access.identity import EVERY_FARM, Identity
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.alerts import actions as alert_actions
from rotorwatch_services.db import database, tables
from rotorwatch_services.settings import Settings
from rotorwatch_services.sql.upsert import insert_row
from rotorwatch_services.uploads.intake import accept_failures
from tests.farms import BEARING, OIL, WINDINGS, day, failure_log, heated, toy_farm
from tests.services.stepwise import Service

CONFIG = {
    "name": "Old farm",
    "timezone": "Europe/Lisbon",
    "model": {"params": {"steps": 100, "width": 8, "bottleneck": 4}},
    "alerts": {"floor_k": 2.5},
}


def add_people_and_a_channel(db, farm):
    admin = Identity("operator", {EVERY_FARM: "admin"})
    users.invite(db, admin, "ana@example.com", "Ana", "operate", farm.name)
    create_key(db, "historian", "ingest", farm.name)
    address = {"url": "json://localhost", "service": "JSON", "console_url": "http://localhost"}
    insert_row(db, tables.channels, farm_id=farm.id, digest_hour=7, **address)


def main(folder):
    if folder.exists():
        sys.exit(f"{folder} exists, and what a release stored is never rewritten.")
    folder.mkdir()
    farm = heated(toy_farm(1, 75), "T1", [OIL, BEARING], 8, first=45)[::6].drop(
        columns=WINDINGS[1:]
    )
    failures = failure_log(("T1", 2, "generator"))
    write_csv(farm, folder / "scada.csv")
    write_csv(failures, folder / "failures.csv")
    result = rotorwatch.scan(farm, failures=failures, config=CONFIG, train_until=day(40))
    (folder / "farm.yaml").write_text(dump_config(result.config), encoding="utf-8")
    (folder / "model.safetensors").write_bytes(dump_detector(result.detector))

    with tempfile.TemporaryDirectory() as work:
        settings = Settings(data_dir=work)
        database.upgrade(database.connect(settings))
        service = Service(settings)
        service.configure(**CONFIG)
        service.post(farm[farm["time"] < day(65)])
        service.post(failures, accept_failures)
        service.scan(train_until=day(40))
        service.ask(lambda db, own: alert_actions.acknowledge(db, own, 1, "operator", "On it"))
        service.ask(add_people_and_a_channel)
        with closing(sqlite3.connect(service.runtime.engine.url.database)) as live:
            live.execute("VACUUM INTO ?", [f"{work}/copy"])
        packed = gzip.compress(Path(work, "copy").read_bytes(), mtime=0)
        (folder / "database.sqlite.gz").write_bytes(packed)
    print(*result.alerts, sep="\n")


if __name__ == "__main__":
    main(Path(__file__).parent / sys.argv[1])
