"""The services as real processes, and a user of their API."""

import io
import os
import re
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import pandas as pd

from rotorwatch_services.db import database
from rotorwatch_services.settings import Settings
from tests.services.forks import fork_command
from tests.services.servers import wait_for

ROTORWATCH = Path(sys.executable).with_name("rotorwatch")
KEY = "a-key-for-tests-0123456789abcdef0123456789"
COMPARED = ["turbine", "component", "kind", "raised_at", "closed_at", "severity", "excess_k"]


def environment(**settings):
    """Ours, without the developer's own settings. One thread each, as the processes are many."""
    outer = {name: value for name, value in os.environ.items() if not name.startswith("ROTORWATCH")}
    given = {"admin_key": KEY, "tick_seconds": 0.5} | settings
    ours = {f"ROTORWATCH_{name.upper()}": str(value) for name, value in given.items()}
    return outer | ours | {"OMP_NUM_THREADS": "1"}


class Stack:
    def __init__(self, folder, **settings):
        self.folder, self.processes = folder, {}
        settings = {"data_dir": folder / "data"} | settings
        self.environment = environment(**settings)
        unset = dict.fromkeys(["database_url", "redis_url", "namespace"])
        self.engine = database.connect(Settings(**unset | settings))
        database.upgrade(self.engine)

    def start(self, name, *command):
        self.processes[name] = fork_command(command, self.environment, self.folder / f"{name}.log")

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.join()

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def wait_for(self, condition):
        """Gives up at once if a process has ended."""

        def checked():
            for name, process in self.processes.items():
                assert process.is_alive(), f"{name} has ended:\n{self.log(name)}"
            return condition()

        return wait_for(checked)

    @contextmanager
    def serving(self):
        self.start("api", "serve", "--port", "0")
        url = self.wait_for(lambda: re.search(r"Serving on (\S+)\n", self.log("api")))[1]
        with client(url) as self.http:
            yield self

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in list(self.processes):
            self.kill(name)
        self.engine.dispose()


def client(url):
    headers = {"Authorization": f"Bearer {KEY}"}
    return httpx.Client(base_url=url, headers=headers, timeout=240, trust_env=False)


class RemoteFarm:
    def __init__(self, http, name, config=None, wait_for=wait_for):
        self.http, self.name, self.wait_for = http, name, wait_for
        self.call("PUT", "", json=config or {})

    def call(self, method, path, **options):
        reply = self.http.request(method, f"/v1/farms/{self.name}{path}", **options)
        assert reply.is_success, reply.text
        return reply.json()

    def post(self, kind, content, media_type="text/csv"):
        return self.call("POST", f"/{kind}", content=content, headers={"Content-Type": media_type})

    def post_scada(self, table):
        table.to_parquet(content := io.BytesIO(), index=False)
        return self.post("scada", content.getvalue(), "application/vnd.apache.parquet")

    def request_scan(self, train_until):
        return self.call("POST", "/scans", json={"train_until": str(train_until)})["id"]

    def await_scan(self, scan_id):
        def ended():
            scan = self.call("GET", f"/scans/{scan_id}")
            return scan["state"] in ("done", "failed") and scan

        scan = self.wait_for(ended)
        assert scan["state"] == "done", scan

    def scan(self, train_until):
        self.await_scan(self.request_scan(train_until))

    def alerts(self):
        page = self.call("GET", "/alerts")
        items = page["items"]
        while page["next"]:
            page = self.call("GET", "/alerts", params={"cursor": page["next"]})
            items += page["items"]
        return pd.DataFrame(items)


def assert_same_alerts(found, wanted):
    def comparable(alerts):
        times = {c: pd.to_datetime(alerts[c], utc=True).dt.as_unit("s") for c in COMPARED[3:5]}
        return alerts[COMPARED].assign(**times).sort_values(COMPARED[:4], ignore_index=True)

    assert len(wanted) > 0
    # Kelvin are rounded to a tenth, so float32's last bit can move them by one.
    pd.testing.assert_frame_equal(comparable(found), comparable(wanted), atol=0.11, rtol=0)
