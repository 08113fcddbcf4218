"""EDP's real data, posted over HTTP, gives the alerts of `rotorwatch scan`."""

import subprocess
from contextlib import ExitStack
from itertools import pairwise

import pandas as pd
import pytest

from deploy.servers import Valkey
from rotorwatch_services.runtime import QUEUES
from tests.services.servers import new_database
from tests.services.stack import ROTORWATCH, RemoteFarm, Stack, assert_same_alerts, environment

TRAIN_UNTIL = "2017-01-01"
# Within an hour, at midnight, after a single sample, and during a repair's run-in.
CUTS = ["2016-01-01", "2017-02-11 13:25", "2017-06-01", "2017-06-01 00:10", "2017-08-25 07:00"]


@pytest.fixture(scope="module")
def edp(public_data):
    return public_data / "edp"


@pytest.fixture(scope="module")
def scada(edp):
    return pd.read_parquet(edp / "scada")


@pytest.fixture(scope="module")
def scan_folder(edp, tmp_path_factory):
    out = tmp_path_factory.mktemp("scan")
    logs = ["--failures", edp / "failures.csv", "--status", edp / "status.csv"]
    command = [ROTORWATCH, "scan", edp / "scada", *logs, "--train-until", TRAIN_UNTIL, "--out", out]
    subprocess.run(command, env=environment(), check=True, capture_output=True)
    return out


@pytest.fixture(scope="module")
def from_files(scan_folder):
    return pd.read_csv(scan_folder / "alerts.csv")


@pytest.fixture
def stack(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with ExitStack() as held:
        if request.param == "embedded":
            stack = held.enter_context(Stack(folder))
        else:
            url = held.enter_context(new_database(request.getfixturevalue("postgres_url")))
            redis_url = held.enter_context(Valkey()).url
            stack = held.enter_context(
                Stack(folder, database_url=url, redis_url=redis_url, namespace="north-sea")
            )
            for name in (*QUEUES, "scheduler"):
                stack.start(name, "worker", name)
        yield held.enter_context(stack.serving())


@pytest.fixture
def farm(stack, edp, request):
    name = request.node.originalname.replace("_", "-")
    farm = RemoteFarm(stack.http, name, wait_for=stack.wait_for)
    farm.post("failures", (edp / "failures.csv").read_bytes())
    farm.post("status", (edp / "status.csv").read_bytes())
    return farm


@pytest.mark.parametrize("stack", ["embedded"], indirect=True)
def test_in_one_go(farm, scada, from_files, scan_folder):
    farm.post_scada(scada)
    entries = farm.call("GET", "/failures")["items"]
    assert "not been scanned" in farm.call("GET", f"/failures/{entries[0]['id']}/repair")["summary"]
    farm.scan(TRAIN_UNTIL)
    assert_same_alerts(farm.alerts(), from_files)
    served = pd.DataFrame(farm.call("GET", f"/failures/{each['id']}/repair") for each in entries)
    assert served.to_csv(index=False) == (
        pd.read_csv(scan_folder / "repairs.csv", dtype={"peers": float}).to_csv(index=False)
    )


@pytest.mark.parametrize("stack", ["distributed"], indirect=True)
def test_in_slices_with_scans_between(farm, scada, from_files):
    seen = set()
    for start, end in pairwise(pd.Timestamp(cut, tz="UTC") for cut in [*CUTS, "2100-01-01"]):
        farm.post_scada(scada[scada["Timestamp"].between(start, end, inclusive="left")])
        farm.scan(TRAIN_UNTIL)
        seen |= set(farm.alerts().get("id", []))
    assert_same_alerts(farm.alerts(), from_files)
    assert seen == set(farm.alerts()["id"])
