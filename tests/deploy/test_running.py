"""A Helm release and the Compose stack side by side, on one PostgreSQL and one Redis.

Whatever has the slim image runs without torch.
"""

import os
import re
import subprocess
import time
from contextlib import ExitStack

import pytest
import sqlalchemy as sa

from deploy.manifests import CHART, ROOT
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import dump_config
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.embedded import Backlog
from rotorwatch_services.settings import Settings
from rotorwatch_services.store import database, tables
from rotorwatch_services.store.keys import create_key
from tests import farms as toy
from tests.deploy.chart import containers, render
from tests.deploy.local import NOT_IN_SLIM, Process, compose_services, from_chart, from_compose
from tests.services.api.serving import ADMIN_KEY, serving
from tests.services.servers import Valkey, new_database, wait_for
from tests.services.stack import KEY, RemoteFarm, client

HOT = {"north-sea": "T2", "compose": "T3"}
HEALTHY = toy.toy_farm(days=115)
VALUES = dump_config(toy.CONFIG) + (
    "env: {ROTORWATCH_TICK_SECONDS: 1}\nexistingSecret: own\nautoscaling: {mode: keda}\n"
)


class Farm(RemoteFarm):
    """One that exists already."""

    def __init__(self, http, name, wait_for=wait_for):
        self.http, self.name, self.wait_for = http, name, wait_for


class Site:
    def __init__(self, held, folder, url, valkey):
        self.held, self.folder, self.url, self.valkey = held, folder, url, valkey
        self.running, self.farms = {}, {}
        self.release = render("shared-servers", values=VALUES)

    def start(self, container):
        folder = self.folder / str(len(list(self.folder.iterdir())))
        return self.held.enter_context(Process(container, folder))

    def pod(self, component):
        secrets = {
            "shared-servers": {"postgres-url": self.url, "redis-url": self.valkey.url},
            "own": {"admin-key": KEY},
        }
        pod = self.release.pods[component]
        return [from_chart(self.release, pod, c, secrets) for c in containers(pod)]

    def wait_for(self, condition):
        def checked():
            time.sleep(0.2)  # asking more often would take the CPU from the workers
            for process in self.running.values():
                assert process.popen.poll() is None, process.log
            return condition()

        return wait_for(checked)

    def engine(self, namespace, url=None):
        settings = Settings(database_url=url or self.url, namespace=namespace)
        self.held.callback((engine := database.connect(settings)).dispose)
        return engine


@pytest.fixture(scope="module")
def site(postgres_url, tmp_path_factory):
    """All is up and has data to scan, but the release's inference worker is scaled to zero."""
    with ExitStack() as held:
        url, valkey = held.enter_context(new_database(postgres_url)), held.enter_context(Valkey())
        site = Site(held, tmp_path_factory.mktemp("pods"), url, valkey)
        passwords = {"POSTGRES_PASSWORD": "p", "REDIS_PASSWORD": "r", "ROTORWATCH_ADMIN_KEY": KEY}
        addresses = {"ROTORWATCH_DATABASE_URL": url, "ROTORWATCH_REDIS_URL": valkey.url}
        compose = {
            name: from_compose(service, addresses)
            for name, service in compose_services(passwords).items()
            if service["image"].startswith("rotorwatch:") and "profiles" not in service
        }

        # Kubernetes starts pods in any order, so let one come before the migration.
        early, migration = site.start(site.pod("api")[0]), site.start(compose.pop("migrate"))
        early.await_log("Waiting")
        for container in site.pod("migrate"):
            site.start(container).await_success()
        early.await_success()
        migration.await_success()

        for component in site.release.pods.keys() - {"migrate", "inference"}:
            site.running["north-sea", component] = site.start(site.pod(component)[-1])
        site.running |= {("compose", name): site.start(c) for name, c in compose.items()}
        for process in site.running.values():
            process.await_start()

        for name, turbine in HOT.items():
            http = held.enter_context(client(site.running[name, "api"].url))
            farm = site.farms[name] = Farm(http, name, site.wait_for)
            if name == "compose":
                farm.call("PUT", "", json=toy.CONFIG.model_dump(mode="json"))
            farm.post_scada(toy.heated(HEALTHY, turbine, [toy.OIL, toy.BEARING], 12, first=98))
            farm.request_scan(toy.day(toy.TRAINING_DAYS))
        yield site


@pytest.fixture(scope="module")
def scanned(site):
    """Plays KEDA for the release, noting how many open tasks its trigger counts."""
    scaler = site.release.named("ScaledObject", "north-sea-inference")
    queue, tasks = (trigger["metadata"] for trigger in scaler["spec"]["triggers"])
    engine = site.engine(None)

    def open_tasks():
        with engine.connect() as db:
            return db.scalar(sa.text(tasks["query"]))

    def length():
        return site.valkey.command("LLEN", queue["listName"])

    site.wait_for(length)
    site.valkey.command("DEL", queue["listName"])  # as when a worker takes it, or it is lost
    seen = {"taken": open_tasks()}
    # Copies pile up only if they are sent again, and the other farm's idle worker leaves them.
    site.farms["compose"].await_scan(1)
    site.wait_for(lambda: length() >= 2)
    seen["state"] = site.farms["north-sea"].call("GET", "/scans/1")["state"]
    worker = site.running["north-sea", "inference"] = site.start(site.pod("inference")[-1])
    worker.await_start()
    site.farms["north-sea"].await_scan(1)
    return seen | {"done": open_tasks()}


@pytest.mark.parametrize("name", HOT)
def test_each_farm_gets_its_own_alert_and_sees_no_other_farm(site, scanned, name):
    farm = site.farms[name]
    alerts = farm.alerts()[["turbine", "component", "kind"]]
    assert alerts.values.tolist() == [[HOT[name], "gearbox", "overheating"]]
    assert [item["name"] for item in farm.http.get("/v1/farms").json()["items"]] == [name]
    logs = "".join(process.log for (owner, _), process in site.running.items() if owner == name)
    assert "Traceback" not in logs


def test_tasks_wait_for_the_farms_own_worker_and_keda_sees_them_until_they_end(scanned):
    assert scanned["state"] == "running"
    assert (scanned["taken"], scanned["done"]) == (1, 0)


def test_the_slim_services_cannot_import_torch(site):
    env = site.running["north-sea", "api"].env
    for name in NOT_IN_SLIM:
        done = subprocess.run(["python", "-c", f"import {name}"], env=env, capture_output=True)
        assert b"ModuleNotFoundError" in done.stderr


def test_every_probe_passes(site, scanned):
    for name, process in site.running.items():
        assert set(process.probe()) == {True}, name


def test_the_job_of_an_upgrade_leaves_an_unchanged_farm_alone(
    site, scanned, cli, monkeypatch, tmp_path
):
    def state():
        with site.engine("north-sea").connect() as db:
            farm = db.execute(tables.farms.select()).one()
            return farm, db.execute(tables.marks.select()).all()

    before = state()
    upgrade, configure = site.pod("migrate")
    with monkeypatch.context() as patch:
        for name, value in configure.env.items():
            patch.setenv(name, value)
        (file := tmp_path / "farm.yaml").write_text(*configure.files.values())
        assert cli(*upgrade.args)[0] == cli(*configure.args[:-1], file)[0] == 0
    assert state() == before
    assert FarmConfig.model_validate(before[0].config).model == toy.CONFIG.model


def test_a_read_key_sees_every_metric_that_the_alert_rules_use(site, scanned):
    with site.engine("north-sea").begin() as db:
        _, key = create_key(db, "prometheus", "read")
    reply = site.farms["north-sea"].http.get("/metrics", headers={"Authorization": f"Bearer {key}"})
    used = set(re.findall(r"rotorwatch_\w+", (CHART / "files" / "alert-rules.yaml").read_text()))
    assert used and used <= set(re.findall(r"^rotorwatch_\w+", reply.text, re.M))


def test_a_backup_restores_every_table_and_the_service_carries_on(
    site, scanned, postgres, tmp_path
):
    url = sa.make_url(site.url)
    server = {"PGHOST": url.host or url.query["host"], "PGPORT": url.port, "PGUSER": url.username}
    env = {k: str(v) for k, v in (server | {"PGPASSWORD": url.password}).items() if v}
    programs = os.environ.get("ROTORWATCH_TEST_PG_BIN") or postgres.bin_path
    env["PATH"] = f"{programs}:{os.defpath}"
    dump, copy = tmp_path / "backup.dump", f"{url.database}_copy"
    with dump.open("wb") as out:
        subprocess.run(
            ["pg_dump", "--format=custom", url.database], env=env, stdout=out, check=True
        )

    restore = [ROOT / "deploy" / "restore.sh", dump]
    refused = subprocess.run([*restore, url.database], env=env, capture_output=True)
    assert refused.returncode and b"already exists" in refused.stderr
    site.held.callback(subprocess.run, ["dropdb", "--force", copy], env=env)
    subprocess.run([*restore, copy, "env"], env=env, check=True)

    def digests(engine):
        query = "SELECT count(*), md5(string_agg(md5(t::text), '' ORDER BY md5(t::text))) FROM {} t"
        with engine.connect() as db:
            return {t: db.execute(sa.text(query.format(t))).one() for t in tables.metadata.tables}

    copy_url = url.set(database=copy).render_as_string(hide_password=False)
    restored = site.engine("north-sea", copy_url)
    assert digests(restored) == digests(site.engine("north-sea"))
    assert digests(restored)["samples"][0] == len(HEALTHY)
    database.require_current(restored)
    with serving(Runtime(Settings(admin_key=ADMIN_KEY), restored, Backlog())) as http:
        farm = Farm(http, "north-sea")
        assert farm.alerts().equals(site.farms["north-sea"].alerts())
        assert farm.request_scan(toy.day(toy.TRAINING_DAYS)) == 2


def test_all_stop_on_sigterm_and_a_stale_heartbeat_fails_the_probes(site, scanned):
    """Last, as it ends the services."""
    for process in site.running.values():
        process.popen.terminate()
    for (_, component), process in site.running.items():
        process.await_success()
        if component != "api":
            os.utime(process.folder / "tmp" / "alive", (time.time() - 300,) * 2)
            assert set(process.probe()) == {False}
