"""The services of docker-compose.yml. The tests share one stack, and the last one stops it."""

import re
import subprocess

import pandas as pd
import pytest

from deploy.manifests import CHART, ROOT
from rotorwatch_services.db import tables
from tests.containers.engine import ENGINE, engine
from tests.containers.stacks import Compose
from tests.services.stack import KEY, ROTORWATCH, assert_same_alerts, environment

TRAIN_UNTIL = "2022-05-01"
FARM = "--turbines 6 --days 240 --start 2022-01-01 --failure-rate 2 --seed 3"
TRAINING = "SELECT attempts FROM steps WHERE stage = 'train' AND attempts > 0"


def on_the_host(*args):
    subprocess.run([ROTORWATCH, *args], env=environment(), check=True, capture_output=True)


@pytest.fixture(scope="module")
def stack(network):
    return Compose(network).up()


@pytest.fixture(scope="module")
def farm(network, stack):
    """Pushed and scanned, with the inference worker killed in the middle of training."""
    on_the_host("simulate", "--out", network.folder / "farm", *FARM.split())
    logs = ["--failures", "/data/farm/failures.csv", "--status", "/data/farm/status.csv"]
    target = ["--url", "http://api:8000", "--farm", "north", "--key", KEY]
    network.client.execute("rotorwatch", "push", "/data/farm/scada", *logs, *target)
    farm, worker = stack.farm("north"), stack.running["inference"]
    scan = farm.request_scan(TRAIN_UNTIL)
    while not stack.sql(TRAINING):
        assert farm.call("GET", f"/scans/{scan}")["state"] != "failed"
    engine("kill", worker.name)
    assert engine("wait", worker.name).stdout.strip() == b"137"
    engine("start", worker.name)  # as its restart policy would
    farm.await_scan(scan)
    return farm


def test_a_killed_worker_changes_no_alert(network, stack, farm, tmp_path):
    files = network.folder / "farm"
    logs = ["--failures", files / "failures.csv", "--status", files / "status.csv"]
    on_the_host("scan", files / "scada", *logs, "--train-until", TRAIN_UNTIL, "--out", tmp_path)
    assert stack.sql(TRAINING) == "2"
    assert_same_alerts(farm.alerts(), pd.read_csv(tmp_path / "alerts.csv"))
    print(len(farm.alerts()), "alerts")


def test_each_container_is_restricted_and_healthy(stack, farm):
    for name, container in stack.running.items():
        status = dict(re.findall(r"(\w+):\s+(\w+)", container.text("cat", "/proc/1/status")))
        assert status["Uid"] != "0", name
        assert (int(status["CapBnd"], 16), status["NoNewPrivs"]) == (0, "1"), name
        assert re.search(r"^\S+ / \S+ ro[, ]", container.text("cat", "/proc/mounts"), re.M), name
        assert container.probe() == [True], name
        assert "Traceback" not in container.log


def test_the_console_has_its_templates_and_plotly(farm):
    assert farm.http.get("/sign-in").is_success
    assert "plotly.js v" in farm.http.get("/static/plotly.min.js").text


def test_a_read_key_sees_every_metric_that_the_alert_rules_use(network, stack, farm):
    key = stack.running["api"].text("rotorwatch", "keys", "create", "--role", "read")
    reply = network.http("api:8000", key).get("/metrics")
    used = set(re.findall(r"rotorwatch_\w+", (CHART / "files" / "alert-rules.yaml").read_text()))
    assert used and used <= set(re.findall(r"^rotorwatch_\w+", reply.text, re.M))


def test_a_stale_heartbeat_fails_the_probe(stack):
    """In a container of its own, since a worker would touch the file again."""
    (probe,) = stack.running["cleaning"].spec.probes
    for age, status in (("1 minute ago", 0), ("5 minutes ago", 1)):
        stack.network.client.execute("touch", "--date", age, "/tmp/alive")
        assert stack.network.client.execute(*probe, check=False).returncode == status


def test_all_stop_on_sigterm_and_a_backup_restores_every_table(stack, farm, tmp_path):
    stack.stop()
    postgres, dump = stack.running["postgres"], tmp_path / "backup.dump"
    dump.write_bytes(postgres.execute("pg_dump", "--format=custom", "rotorwatch").stdout)

    def restore(database):
        command = [ROOT / "deploy/restore.sh", dump, database, *ENGINE, "exec", "-i", postgres.name]
        return subprocess.run(command, capture_output=True, text=True)

    def digests(database):
        query = "SELECT count(*), md5(string_agg(md5(t::text), '' ORDER BY md5(t::text))) FROM {} t"
        return stack.sql(" UNION ALL ".join(map(query.format, tables.metadata.tables)), database)

    assert "already exists" in restore("rotorwatch").stderr
    assert (done := restore("copy")).returncode == 0, done.stderr
    assert sorted(digests("copy").split()) == sorted(digests("rotorwatch").split())
    assert int(stack.sql("SELECT count(*) FROM samples", "copy")) > 0
