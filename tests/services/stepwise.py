"""The services without workers: tasks run one at a time, when a scan is asked for."""

from collections import deque

import sqlalchemy as sa

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Payload
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.corrections.undo import delete_upload
from rotorwatch_services.db import tables
from rotorwatch_services.db.database import connect
from rotorwatch_services.farms.records import all_farms, get_farm
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.scans import request_scan
from rotorwatch_services.scheduler.steps import run_step
from rotorwatch_services.uploads.intake import accept_scada
from rotorwatch_services.uploads.merge import merge_batches
from tests.farms import (
    QUICK,
    day,
)


class Service:
    def __init__(self, settings):
        self.tasks = deque()
        self.runtime = Runtime(settings, connect(settings), lambda *task: self.tasks.append(task))
        with self.runtime.engine.connect() as db:
            is_new = not all_farms(db)
        if is_new:
            self.configure()

    def configure(self, **changes):
        with self.runtime.engine.begin() as db:
            configure(db, "north", FarmConfig(**QUICK | changes))

    def post(self, frame, accept=accept_scada):
        return accept(self.runtime, "north", Payload("body", frame.to_parquet()))

    def merge(self):
        merge_batches(self.runtime, self.ask(lambda _, farm: farm.id))

    def delete_upload(self, upload_id):
        delete_upload(self.runtime, self.ask(lambda _, farm: farm), upload_id, "tester")

    def scan(self, **request):
        scan_id = request_scan(self.runtime, "north", **request)
        while self.tasks:
            _, task, task_id = self.tasks.popleft()
            if task == "step":
                run_step(self.runtime, task_id)
                run_step(self.runtime, task_id)  # a message may always come twice
        [scan] = self.rows(tables.scans, id=scan_id)
        return scan

    def rows(self, table, **equal):
        query = sa.select(table).filter_by(**equal).order_by(*table.primary_key)
        return self.ask(lambda db, _: db.execute(query).all())

    def ask(self, question):
        with self.runtime.engine.begin() as db:
            return question(db, get_farm(db, "north"))

    @property
    def alerts(self):
        return self.ask(lambda db, farm: load_alerts(db, farm.id))


def between(frame, first, last):
    return frame[(frame["time"] >= day(first)) & (frame["time"] < day(last))]
