"""The examples in deploy/historians, against the real API."""

import gzip
import json
import runpy
import tomllib
from types import SimpleNamespace as Names

import httpx
import pytest

from deploy.manifests import ROOT
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.db import database
from rotorwatch_services.farms.records import get_farm, turbines_of
from rotorwatch_services.farms.samples import load_samples
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.embedded import Backlog
from rotorwatch_services.senders.pi_tags import load_tags
from rotorwatch_services.settings import Settings
from rotorwatch_services.uploads.merge import merge_batches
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


@pytest.fixture
def telegraf(north):
    """The example's output, and a function that posts a body as that output would."""
    text = (EXAMPLES / "telegraf.conf").read_text().replace("${ROTORWATCH_KEY}", north.key)
    config = tomllib.loads(text)
    assert config.keys() == {"outputs"}  # anything else would change what other outputs get
    (output,) = config["outputs"]["http"]
    assert (output["data_format"], output["content_encoding"]) == ("influx", "gzip")
    headers = output["headers"] | {"Content-Encoding": "gzip", "Content-Type": "text/plain"}
    return output, lambda body: north.post(output["url"], body, headers)


@pytest.mark.parametrize(
    "points",
    [
        ["scada,host=h,turbine=T01 power={0},wind_direction={1}"],
        ["power,turbine=T01 value={0}", "wind_direction,turbine=T01 value={1}"],
        ["mqtt,tag=Power,turbine=T01 value={0}", "mqtt,tag=WindDirection,turbine=T01 value={1}"],
        [
            r'opcua,id=ns\=3;i\=1,turbine=T01 power={0},Quality="OK (0x0)"',
            r'opcua,id=ns\=3;i\=2,turbine=T01 wind_direction={1},Quality="OK (0x0)"',
        ],
    ],
    ids=["fields", "measurements", "tags", "opcua"],
)
def test_telegrafs_points_are_stored_as_they_were_read_even_if_late(north, telegraf, points):
    _, post = telegraf
    readings = {NOON + 60: (1200, 10), NOON: (1234.5, 350)}
    for time, values in readings.items():
        lines = (f"{point.format(*values)} {time}000000000\n" for point in points)
        post(gzip.compress("".join(lines).encode())).raise_for_status()
    assert north.stored() == {
        time: {"power": power, "wind_direction": direction}
        for time, (power, direction) in readings.items()
    }


def test_telegraf_does_not_send_a_bad_batch_again(telegraf):
    output, post = telegraf
    assert post(b"not gzip").status_code in output["non_retryable_statuscodes"]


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
