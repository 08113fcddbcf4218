import json
import re

import pytest

from rotorwatch_services.db import database
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.settings import Settings
from tests.services.api.serving import (
    ADMIN_KEY,
    CSV,
    NORTH,
    bearer,
    every_item,
    merge,
    serving,
    sqlite_only,
)


def test_the_inferred_mapping_can_be_read_corrected_and_put_back(api, idle):
    api.post(f"{NORTH}/scada", content=CSV)
    merge(idle)
    farm = api.get(NORTH).json()
    assert [turbine["name"] for turbine in farm["turbines"]] == ["T1"]
    oil = farm["config"]["columns"]["gearbox_oil_temperature"]
    assert oil["component"] == "gearbox"
    oil["component"] = "hydraulics"
    assert api.put(NORTH, json=farm["config"]).json()["config"] == farm["config"]
    api.put("/v1/farms/south", json={})
    listed = [(f["name"], f["last_sample_at"]) for f in every_item(api, "/v1/farms", limit=1)]
    assert listed == [("north", "2024-03-01T00:10:00Z"), ("south", None)]


def test_every_list_is_empty_until_there_is_something_to_tell(api, idle):
    paths = api.get("/openapi.json").json()["paths"]
    lists = [p for p in paths if re.fullmatch(r"/v1/farms/{farm}/\w+", p) and "get" in paths[p]]
    lists.remove("/v1/farms/{farm}/series")
    lists.remove("/v1/farms/{farm}/plan")
    lists.remove("/v1/farms/{farm}/limits")
    assert len(lists) > 8
    for _ in ("without data", "before the first scan"):
        for path in lists:
            assert api.get(path.format(farm="north")).json() == {"items": [], "next": None}, path
        api.post(f"{NORTH}/scada", content=CSV)
        merge(idle)
        lists = [path for path in lists if not path.endswith("/uploads")]


def test_a_bad_config_is_refused_with_its_cause_and_makes_no_farm(api):
    for config, cause in [
        ({"timezon": "UTC"}, "timezon: unknown key"),
        ({"timezone": "Mars/Olympus"}, "unknown time zone"),
        ({"schedule": {"scan_cron": "daily"}}, "scan_cron"),
        ({"columns": {"a\0": None}}, "NUL"),
        ({"extra_components": ["x" * 201]}, "200 characters"),
        ({"name": "\ud800"}, "Unicode"),
        ({"model": {"params": {"steps": float("nan")}}}, "finite"),
    ]:
        headers = {"Content-Type": "application/json"}
        reply = api.put("/v1/farms/new", content=json.dumps(config), headers=headers)
        assert reply.status_code == 422 and cause in reply.json()["detail"], reply.text
    assert "Content-Type" in api.put("/v1/farms/new", data={"a": "b"}).json()["detail"]
    assert api.get("/v1/farms/new").status_code == 404
    for name in ("a%00", "a%0A", "a%20b", "x" * 64):
        assert api.put(f"/v1/farms/{name}", json={}).status_code == 422


@sqlite_only
def test_no_page_loads_from_an_outside_host(api):
    assert [api.get(path).status_code for path in ("/docs", "/redoc")] == [404, 404]


@pytest.mark.parametrize("key", [ADMIN_KEY, "one that must be looked up"])
def test_without_its_database_the_server_lives_and_asks_to_be_tried_again(tmp_path, key):
    url = f"postgresql:///rotorwatch?host={tmp_path}"  # no server has its socket there
    settings = Settings(database_url=url, admin_key=ADMIN_KEY)
    with serving(Runtime(settings, database.connect(settings), None)) as api:
        api.headers.update(bearer(key))
        assert api.get("/healthz").status_code == 200
        for reply in (api.get("/readyz"), api.post(f"{NORTH}/scada", content=CSV)):
            assert (reply.status_code, reply.headers["retry-after"]) == (503, "5")
            assert str(tmp_path) not in reply.text
