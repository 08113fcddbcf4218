"""The routes are taken from the application, so a new one is covered by itself."""

import re
from itertools import product

import pytest
from fastapi.routing import iter_route_contexts
from pydantic import SecretStr

from rotorwatch_services.access.keys import create_key, revoke_key
from rotorwatch_services.app import create_app
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.settings import Settings
from tests.services.api.serving import (
    ADMIN_KEY,
    CSV,
    bearer,
    everything,
    fill,
    new_key,
    serving,
    sqlite_only,
)

OPEN = {"/healthz", "/readyz", "/metrics", "/openapi.json"}
MARKS = {"north": r"north|\bours", "south": "south|secret"}
BODIES = {
    "comment": {"comment": "Seen."},
    "resolve": {"outcome": "none"},
    "dismiss": {"outcome": "none"},
    "snooze": {"until": "2024-01-01"},
    "finding": {"result": "confirmed"},
    "book": {"action": "minor", "vessel": "ctv", "day": "2024-01-01"},
    "rules": {"name": "New", "when": "power > 0"},
    "preview": {"name": "New", "when": "power > 0"},
    "{rule_name}": {"name": "Renamed", "when": "power > 0"},
    "{change_id}": {"decision": "confirmed"},
    "rename": {"name": "T9"},
    "merge": {"into": "T9"},
}


@pytest.fixture(scope="module")
def routes():
    app = create_app(Runtime(Settings.model_construct(), None, None))
    found = [
        (m, route.path_format) for route in iter_route_contexts(app.routes) for m in route.methods
    ]
    closed = [(method, path) for method, path in found if path not in OPEN]
    assert len(closed) > 20
    return closed


def call(api, method, path, ids, headers):
    """A well-formed request, so that only the key or an id can be the reason to refuse it."""
    last = path.rpartition("/")[2]
    if method in ("GET", "DELETE"):
        body = {"params": {"turbine": "ours"} if last == "series" else {}}
    elif last in ("scada", "failures", "status"):
        body = {"content": CSV}
    elif last == "webhooks":
        body = {"json": {"url": str(api.base_url.join("/hook"))}}
    elif last == "channels":
        body = {"json": {"url": f"json://{api.base_url.netloc.decode()}/hook"}}
    else:
        body = {"json": BODIES.get(last, {})}
    return api.request(method, path.format(**ids), headers=headers, **body)


@sqlite_only
def test_every_route_is_closed_without_a_valid_key(api, routes):
    headers = ["", "Bearer", "Bearer wrong", f"Basic {ADMIN_KEY}", b"Bearer \xe9"]
    for (method, path), header in product(routes, headers):
        url = re.sub(r"{\w+}", "1", path)
        reply = api.request(method, url, headers={"Authorization": header})
        assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer"), path


def test_a_key_for_one_farm_reads_and_writes_nothing_of_another(api, idle, engine, routes):
    ours, theirs = fill(api, idle, "north", "ours"), fill(api, idle, "south", "secret", version=7)
    key = new_key(engine, "admin", "north")
    before = everything(engine)
    for method, path in routes:
        if "{farm}" in path:
            there = call(api, method, path, theirs, key)
            nowhere = call(api, method, path, theirs | {"farm": "unknown"}, key)
            assert there.status_code == 403, path
            assert there.text == nowhere.text, path
        else:  # nothing here could aim such a route at the other farm
            assert method == "GET" and "{" not in path, path
        if path.count("{") > 1:
            borrowed = call(api, method, path, theirs | {"farm": "north"}, key)
            assert borrowed.status_code == 404, path
            assert "secret" not in borrowed.text, path
        if method == "GET":
            own = call(api, method, path, ours, key)
            assert own.status_code == 200, (path, own.text)
            assert not re.search("secret|south", own.text), path
    assert everything(engine) == before


def right_needed(method, path):
    if re.search("/webhooks|/channels|/rename|/merge", path) or (
        method != "GET" and path.endswith("{farm}")
    ):
        return "admin"
    if method == "GET":
        return "read"
    uploads = "/scada", "/failures", "/status", "/forecast"
    return "ingest" if path.endswith(uploads) else "operate"


@sqlite_only
@pytest.mark.parametrize(
    ("role", "rights"),
    [
        ("ingest", {"ingest"}),
        ("read", {"read"}),
        ("operate", {"ingest", "read", "operate"}),
        ("admin", {"ingest", "read", "operate", "admin"}),
    ],
)
def test_a_role_may_do_just_what_it_is_for(api, idle, engine, routes, role, rights):
    ids, key = fill(api, idle, "north", "ours"), new_key(engine, role, "north")
    for method, path in routes:
        status = call(api, method, path, ids, key).status_code
        assert (status == 403) == (right_needed(method, path) not in rights), (method, path)
        assert status < 500 and status != 401, (method, path)


def test_metrics_show_a_farm_only_to_those_who_may_read_it(api, idle, engine):
    fill(api, idle, "north", "ours"), fill(api, idle, "south", "secret")

    def farms_shown(headers):
        text = api.get("/metrics", headers=headers).raise_for_status().text
        assert "queue" in text
        return {farm for farm, marks in MARKS.items() if re.search(marks, text)}

    assert farms_shown({}) == {"north", "south"}
    assert farms_shown(new_key(engine, "read", "north")) == {"north"}
    assert farms_shown(new_key(engine, "ingest", "north")) == set()
    assert api.get("/metrics", headers=bearer("wrong")).status_code == 401
    del api.headers["Authorization"]
    assert farms_shown({}) == set()
    assert [api.get(path).status_code for path in sorted(OPEN)] == [200] * len(OPEN)


def test_a_key_is_stored_as_a_digest_and_ends_when_revoked(api, engine):
    with engine.begin() as db:
        key, secret = create_key(db, "analyst", "read")
    assert secret.removeprefix("rw_") not in str(everything(engine))
    assert api.get("/v1/farms", headers=bearer(secret)).status_code == 200
    with engine.begin() as db:
        revoke_key(db, key.id)
    assert api.get("/v1/farms", headers=bearer(secret)).status_code == 401


@sqlite_only
def test_changing_the_admin_key_retires_the_old_one(api, idle):
    changed = idle.settings.model_copy(update={"admin_key": SecretStr("new")})
    with serving(Runtime(changed, idle.engine, idle.send)) as restarted:
        assert restarted.get("/v1/farms").status_code == 401
        assert restarted.get("/v1/farms", headers=bearer("new")).status_code == 200
