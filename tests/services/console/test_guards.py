"""The routes are taken from the application, so a new one is covered by itself."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from rotorwatch_services.access.keys import create_key
from rotorwatch_services.console.app import create_console
from tests.services.api.serving import CSV, RAISED, everything, fill, sqlite_only
from tests.services.console.visitors import add_user, session_headers, user_headers

OPEN = {
    *("/sign-in", "/sign-in/oidc", "/sign-in/oidc/callback", "/invitation", "/sign-out"),
    "/static/{name}",
}
FOR_EVERY_FARMS_ADMIN = {"/people/{user_id}/disabled"}
ABOUT_NO_FARM = {"/account", "/account/password"}
FORM = {
    "result": "confirmed",
    "action": "minor",
    "vessel": "ctv",
    "day": "2024-01-01",
    "comment": "Seen.",
    "outcome": "none",
    "yaml": "{}",
    "until": "2024-01-01",
    "into": "T9",
    "email": "new@example.com",
    "role": "read",
    "name": "new",
}


@pytest.fixture(scope="module")
def every_route():
    routes = iter_route_contexts(create_console(None, None).routes)
    return [(method, route.path) for route in routes for method in route.methods]


@pytest.fixture(scope="module")
def routes(every_route):
    closed = [(method, path) for method, path in every_route if path not in OPEN]
    assert len(closed) > 25
    return closed


def filled(api, runtime, farm, word, version=1):
    ids = fill(api, runtime, farm, word, version)
    with runtime.engine.begin() as db:
        key, _ = create_key(db, f"{word} key", "read", farm)
    user = add_user(runtime.engine, word, {farm: "operate"})
    return ids | {"kind": "scada", "key_id": key.id, "user_id": user.id, "turbine": word}


def call(visitor, method, path, ids, headers):
    """A well-formed request, so that only the session or an id can be the reason to refuse it."""
    form = FORM | {"farm": ids["farm"], f"alert.{ids['alert_id']}": "on"}
    if path.endswith("/alerts"):
        form["action"] = "comment"
    body = {"data": form} if method == "POST" else {}
    if path.endswith(("{kind}", "/forecast")):
        body = {"content": CSV, "params": {"name": "export.csv"}}
    if path.endswith("/stop"):
        body = {"params": {"turbine": ids["turbine"], "at": RAISED.isoformat()}}
    return visitor.request(method, path.format(**ids), headers=headers, **body)


@sqlite_only
def test_every_route_leads_to_sign_in_without_a_session(api, idle, engine, visitor, routes):
    ids, headers = filled(api, idle, "north", "ours"), {"X-CSRF-Token": visitor.csrf()}
    before = everything(engine)
    for method, path in routes:
        reply = call(visitor, method, path, ids, headers)
        assert (reply.status_code, reply.headers["location"][:8]) == (303, "/sign-in"), path
    assert everything(engine) == before


@sqlite_only
def test_every_post_needs_this_sessions_token_and_this_site(
    api, idle, engine, visitor, every_route
):
    ids = filled(api, idle, "north", "ours")
    own, other = session_headers(idle, "admin"), session_headers(idle, "admin")
    forgeries = [
        {"Cookie": own["Cookie"]},
        {"X-CSRF-Token": own["X-CSRF-Token"]},
        own | {"X-CSRF-Token": other["X-CSRF-Token"]},
        own | {"Sec-Fetch-Site": "same-site"},
    ]
    before = everything(engine)
    posts = [path for method, path in every_route if method != "GET"]
    assert {"/sign-in", "/sign-out"} < set(posts)
    for path in posts:
        for headers in forgeries:
            reply = call(visitor, "POST", path, ids, headers)
            assert (reply.status_code, "out of date" in reply.text) == (403, True), path
    assert everything(engine) == before


def check_list_across_farms(visitor, path, session, everywhere):
    """Filtering by another farm tells no more than filtering by one that does not exist."""
    there, nowhere = (
        visitor.get(path, params={"farm": name, "farms": name}, headers=session)
        for name in ("south", "unknown")
    )
    assert there.text.replace("south", "unknown") == nowhere.text, path
    whole = visitor.get(path, headers=everywhere).text
    assert re.search("secret|south", whole) or path == "/new-farm", f"{path} has nothing to hide"


@pytest.mark.parametrize("holder", ["key", "user"])
def test_the_admin_of_one_farm_reads_and_writes_nothing_of_another(
    api, idle, engine, visitor, routes, holder
):
    ours, theirs = filled(api, idle, "north", "ours"), filled(api, idle, "south", "secret", 7)
    if holder == "key":
        session = session_headers(idle, "admin", "north")
    else:
        session = user_headers(idle, "nora", {"north": "admin"})
    everywhere, before = session_headers(idle, "admin"), everything(engine)
    for method, path in routes:
        if "{farm}" in path:
            there = call(visitor, method, path, theirs, session)
            nowhere = call(visitor, method, path, theirs | {"farm": "unknown"}, session)
            assert (there.status_code, there.text) == (403, nowhere.text), path
        elif method == "POST" and path not in ABOUT_NO_FARM:
            there = call(visitor, method, path, theirs, session)
            assert there.status_code in (403, 404), path
            assert not re.search("secret|south", there.text), path
        elif "{" not in path and path not in ABOUT_NO_FARM:
            check_list_across_farms(visitor, path, session, everywhere)
        if re.search("_id}|{version}", path) or (method, path) == ("POST", "/farms/{farm}/alerts"):
            borrowed = call(visitor, method, path, theirs | {"farm": "north"}, session)
            assert (borrowed.status_code, "secret" in borrowed.text) == (404, False), path
        if method == "GET":
            own = call(visitor, method, path, ours, session)
            assert own.status_code == 200, (path, own.text)
            assert not re.search("secret|south", own.text), path
            assert "default-src 'none'" in own.headers["content-security-policy"], path
    assert everything(engine) == before


def right_needed(method, path):
    if re.search("^/new-farm|^/people|^/keys|^/audit|/channels|/webhooks", path):
        return "admin"
    if method == "GET" or path.startswith("/account"):
        return "read"
    if re.search("/mapping|/settings|/costs|/rename|/merge|{farm}/delete", path):
        return "admin"
    return "ingest" if re.search("/upload/|/forecast", path) else "operate"


@sqlite_only
def test_a_role_may_do_just_what_it_may_in_the_api(api, idle, visitor, routes):
    ids = filled(api, idle, "north", "ours")
    for role, rights in {
        "ingest": {"ingest"},
        "read": {"read"},
        "operate": {"ingest", "read", "operate"},
        "admin": {"ingest", "read", "operate", "admin"},
    }.items():
        session = session_headers(idle, role, "north")
        for method, path in routes:
            reply = call(visitor, method, path, ids, session)
            refused = right_needed(method, path) not in rights or path in FOR_EVERY_FARMS_ADMIN
            assert (reply.status_code == 403) == refused, (role, method, path)
            assert reply.status_code < 500, (role, method, path)
            assert "sign-in" not in reply.headers.get("location", ""), (role, method, path)


@sqlite_only
def test_a_users_role_on_one_farm_adds_nothing_on_another(api, idle, visitor, routes):
    ids = filled(api, idle, "north", "ours")
    for role, rights in {"read": {"read"}, "operate": {"ingest", "read", "operate"}}.items():
        session = user_headers(idle, role, {"north": role, "south": "admin"})
        for method, path in routes:
            if "{farm}" in path or (method == "POST" and path in ("/alerts", "/people", "/keys")):
                refused = call(visitor, method, path, ids, session).status_code == 403
                assert refused == (right_needed(method, path) not in rights), (role, method, path)


@sqlite_only
def test_markup_in_names_and_comments_stays_text_on_every_page(api, idle, visitor, routes):
    markup = "<img src=x>"
    ids, session = filled(api, idle, "north", markup), session_headers(idle, "admin")
    api.post(f"/v1/farms/north/alerts/{ids['alert_id']}/comment", json={"comment": markup})
    for method, path in routes:
        if method == "GET" and "." not in path:
            page = call(visitor, method, path, ids, session).raise_for_status().text
            assert markup not in page, path
            assert "&lt;img src=x&gt;" in page or path in ("/new-farm", "/account"), path


@sqlite_only
def test_the_api_keeps_its_own_errors_and_takes_no_cookie(api, admin):
    assert admin.get("/v1/farms").status_code == 401
    assert api.get("/v1/nothing").json() == {"detail": "Not Found"}
    assert "There is no such page" in admin.get("/nothing").text
