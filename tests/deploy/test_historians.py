"""The examples in deploy/historians, against the real API."""

import gzip
import json
import runpy
import tomllib
from types import SimpleNamespace as Names

import httpx
import pytest

from deploy.manifests import ROOT
from rotorwatch_services.ingestion.merge import merge_batches
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.embedded import Backlog
from rotorwatch_services.senders.pi_tags import load_tags
from rotorwatch_services.settings import Settings
from rotorwatch_services.store import database
from rotorwatch_services.store.farms import get_farm, turbines_of
from rotorwatch_services.store.keys import create_key
from rotorwatch_services.store.samples import load_samples
from tests.services.api.serving import ADMIN_KEY, serving

EXAMPLES = ROOT / "deploy" / "historians"
NOON = 1_710_331_200  # 2024-03-13 12:00 UTC


@pytest.fixture
def north(tmp_path):
    settings = Settings(data_dir=tmp_path, admin_key=ADMIN_KEY)
    database.upgrade(engine := database.connect(settings))
    runtime = Runtime(settings, engine, Backlog())
    with engine.begin() as db:
        _, key = create_key(db, "historian", "ingest", "north")

    def stored():
        merge_batches(runtime, 1)
        with engine.connect() as db:
            farm = get_farm(db, "north")
            t = turbines_of(db, farm.id)["T01"]
            samples = load_samples(db, t.id, farm.slots, t.first_sample_at, t.last_sample_at)
        return {time.timestamp(): row.to_dict() for time, row in samples.iterrows()}

    with serving(runtime) as http:
        http.put("/v1/farms/north", json={}).raise_for_status()

        def post(url, content, headers):
            return http.post(httpx.URL(url).path, content=content, headers=headers)

        yield Names(key=key, post=post, stored=stored)
    engine.dispose()


def test_what_telegraf_is_told_to_send_is_stored(north):
    text = (EXAMPLES / "telegraf.conf").read_text().replace("${ROTORWATCH_KEY}", north.key)
    config = tomllib.loads(text)
    (output,), (averaging,) = config["outputs"]["http"], config["aggregators"]["basicstats"]
    assert (output["data_format"], output["content_encoding"]) == ("influx", "gzip")
    (suffix,) = averaging["stats"]
    fields = f"power_{suffix}=1234.5,gear_oil_temp_{suffix}=61.5"
    line = f"scada,host=h,turbine=T01 {fields} {NOON}000000000"
    headers = output["headers"] | {"Content-Encoding": "gzip", "Content-Type": "text/plain"}
    north.post(output["url"], gzip.compress(line.encode()), headers).raise_for_status()
    assert north.stored() == {NOON: {"power": 1234.5, "gearbox_oil_temperature": 61.5}}
    refused = north.post(output["url"], b"not gzip", headers)
    assert refused.status_code in output["non_retryable_statuscodes"]


def test_the_ignition_script_sends_good_values_and_logs_a_refusal(north):
    def post(url, data, headers):
        reply = north.post(url, data, headers)
        return Names(good=reply.is_success, text=reply.text)

    def read(value, good):
        return Names(value=value, quality=Names(isGood=lambda: good))

    warnings = []
    system = Names(
        net=Names(httpClient=lambda: Names(post=post)),
        date=Names(now=lambda: NOON, toMillis=lambda seconds: seconds * 1000),
        tag=Names(readBlocking=lambda paths: [read(1234.5, True), read(0, False)]),
        util=Names(jsonEncode=json.dumps, getLogger=lambda _: Names(warn=warnings.append)),
    )
    send = runpy.run_path(str(EXAMPLES / "ignition.py"), {"system": system})["send"]
    send(north.key)
    assert (north.stored(), warnings) == ({NOON: {"power": 1234.5}}, [])
    send("a-wrong-key")
    assert "unknown or revoked" in warnings[0]


def test_the_pi_tag_file_names_three_points_for_each_turbine():
    tags = load_tags(EXAMPLES / "pi-tags.yaml").expanded()
    assert sorted(tag.turbine for tag in tags) == ["T01"] * 3 + ["T02"] * 3
    assert r"\\PISERVER\North.T02.ActivePower" in [tag.path for tag in tags]
