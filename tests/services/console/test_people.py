import re

import pytest

from rotorwatch_services.access.audit import audit
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.access.users import members
from rotorwatch_services.db import tables
from rotorwatch_services.sql.paging import Paging
from tests.services.api.serving import NORTH, add_alert, bearer, everything, sqlite_only
from tests.services.console.visitors import Visitor, add_user, words


@pytest.fixture
def nora(api, engine):
    """The admin of north, who may also read south."""
    api.put("/v1/farms/south", json={}).raise_for_status()
    add_user(engine, "nora", {"north": "admin", "south": "read"})
    with Visitor(api.base_url) as client:
        assert client.sign_in_as("nora").is_redirect
        yield client


def invite(admin, name, farm, role="read"):
    return admin.submit("/people", email=f"{name}@example.com", farm=farm, role=role)


@sqlite_only
def test_an_admin_of_one_farm_grants_nothing_beyond_it(nora, engine):
    bo = add_user(engine, "bo", {"north": "read"})
    before = everything(engine)
    for farm in ("south", "*", "unknown", ""):
        assert invite(nora, "new", farm).status_code == 403
        assert nora.submit("/keys", name="mine", farm=farm, role="read").status_code == 403
        for user_id in (1, bo.id):
            assert (
                nora.submit(f"/people/{user_id}/role", farm=farm, role="admin").status_code == 403
            )
    assert nora.submit(f"/people/{bo.id}/disabled").status_code == 403
    assert everything(engine) == before


@sqlite_only
def test_an_admin_of_one_farm_sees_no_user_key_or_change_of_another(nora, engine):
    hidden = add_user(engine, "secret", {"south": "admin"})
    shared = add_user(engine, "bo", {"north": "read", "south": "admin"})
    with engine.begin() as db:
        keys = [create_key(db, "secret key", "read", farm)[0] for farm in ("south", None)]
    for path in ("/people", f"/people/{shared.id}", "/keys", "/audit"):
        assert not re.search("secret|south", nora.get(path).raise_for_status().text), path
    assert nora.get("/audit?farm=south").status_code == 403
    assert nora.get(f"/people/{hidden.id}").text == nora.get("/people/99").text
    for key in keys:
        assert nora.submit(f"/keys/{key.id}/revoke").status_code == 404


@sqlite_only
@pytest.mark.parametrize("roles", [{"south": "read"}, {"*": "read"}])
def test_a_user_with_rights_elsewhere_cannot_be_taken_over(nora, visitor, engine, roles):
    bo = add_user(engine, "bo", roles)
    again = invite(nora, "bo", "north")
    assert again.is_redirect and "#key=" not in nora.get(again.headers["location"]).text
    assert nora.submit(f"/people/{bo.id}/reset").status_code == 403
    assert visitor.sign_in_as("bo").is_redirect


@sqlite_only
def test_a_password_opens_only_the_farms_of_the_admin_who_could_know_it(nora, admin):
    with Visitor(admin.base_url) as holder:
        holder.accept(invite(nora, "bo", "north").text)
        page = invite(admin, "bo", "*", "admin").headers["location"].partition("?")[0]
        assert "Admin on every farm Not in effect" in admin.read(page)
        assert holder.get("/farms/north").status_code == 200
        assert holder.get("/farms/south").status_code == 403
        assert holder.submit("/keys", name="mine", farm="*", role="admin").status_code == 403
        invitation = admin.submit(f"{page}/reset").text
        assert not holder.is_signed_in()
        holder.accept(invitation)
        assert holder.get("/farms/south").status_code == 200


@sqlite_only
def test_a_role_takes_effect_at_once_and_pages_offer_what_it_allows_there(nora, admin, engine):
    assert "Delete this farm" in nora.read("/farms/north/settings")
    assert "Delete this farm" not in nora.read("/farms/south/settings")
    assert nora.submit("/people/1/role", farm="north", role="").status_code == 409
    admin.submit("/people/1/role", farm="south", role="")
    assert nora.get("/farms/south").status_code == 403


@sqlite_only
def test_bad_input_is_named_and_what_was_typed_stays(nora):
    sound = {"email": "bo@example.com", "name": "Bo", "farm": "north", "role": "read"}
    for wrong, message in [
        ({"email": "bo"}, "give an address"),
        ({"name": "NORA"}, "is taken"),
        ({"name": "rotorwatch"}, "is taken"),
        ({"name": "nora@example.com"}, "no @"),
        ({"role": "ingest"}, "role"),
    ]:
        reply = nora.submit("/people", **sound | wrong)
        assert reply.status_code == 422 and message in words(reply)
        assert f'value="{(sound | wrong)["email"]}"' in reply.text
    assert "that is a user" in nora.submit("/keys", name="Nora", farm="north", role="read").text


@sqlite_only
def test_a_key_is_shown_once_and_revoked_in_the_console(nora, api):
    made = nora.submit("/keys", name="desk", farm="north", role="read")
    secret = re.search(r"rw_[\w-]+", made.text)[0]
    assert api.get(NORTH, headers=bearer(secret)).status_code == 200
    assert api.get("/v1/farms/south", headers=bearer(secret)).status_code == 403
    assert secret not in nora.get("/keys").text + nora.get("/audit").text
    nora.submit("/keys/1/revoke")
    assert api.get(NORTH, headers=bearer(secret)).status_code == 401
    assert re.search("nora Key revoked north Key 1: desk", nora.read("/audit?topic=key"))


@sqlite_only
def test_nothing_of_a_deleted_farm_passes_to_the_next_of_its_name(nora, api, admin, engine):
    with Visitor(api.base_url) as holder:
        holder.accept(invite(nora, "bo", "north").text)
        api.delete(NORTH, params={"confirm": "north"}).raise_for_status()
        api.put(NORTH, json={}).raise_for_status()
        assert nora.get("/farms/north").status_code == 403
        invite(admin, "bo", "north")
        assert holder.get("/farms/north").status_code == 403
        add_user(engine, "heir", {"north": "admin"})
        holder.sign_in_as("heir")
        assert "nora" not in holder.read("/audit") and "nora" in admin.read("/audit?farm=north")
    assert [each["action"] for each in api.get("/v1/deleted-farms").json()["items"]] == [
        "farm.deleted"
    ]


@sqlite_only
def test_members_are_the_enabled_users_who_may_operate(admin, engine):
    add_user(engine, "cy", {"north": "operate", "*": "admin"})
    add_user(engine, "Bo", {"north": "admin"})
    add_user(engine, "reader", {"north": "read", "south": "operate"})
    admin.submit(f"/people/{add_user(engine, 'gone', {'north': 'operate'}).id}/disabled")
    with engine.connect() as db:
        assert members(db, "north") == ["Bo", "cy"]


def test_the_audit_page_tells_who_changed_what(nora, api, engine):
    alert_id = add_alert(engine)
    invite(nora, "bo", "north")
    nora.submit("/people/2/role", farm="north", role="operate")
    nora.submit("/farms/north/settings/retention", uploads_days="30")
    nora.submit(f"/farms/north/alerts/{alert_id}/comment", comment="Oil sampled.")
    nora.sign_in_as("bo", "wrong")
    page = nora.read("/audit")
    newest_first = [
        "Sign-in refused north bo: wrong password, attempt 1 of 5",
        f"Commented on alert {alert_id}, T1 north Oil sampled.",
        "Farm configured north schedule.retention.uploads_days: from unset to 30",
        "Role changed north bo: from read to operate",
        "User invited north bo (bo@example.com)",
        "Farm created north",
    ]
    assert re.search(".*".join(map(re.escape, newest_first)), page), page
    own = nora.read("/audit?author=nora&topic=user&farm=north")
    assert "bo: from read" in own and "Oil" not in own and "nora: from" not in own
    assert [each["action"] for each in api.get(f"{NORTH}/changes").json()["items"]] == [
        "farm.configured"
    ]


def test_paging_the_audit_skips_nothing_that_happened_at_the_same_time(api, engine):
    alert_id = add_alert(engine)
    for n in range(3):
        api.post(f"{NORTH}/alerts/{alert_id}/comment", json={"comment": f"c{n}"})
        api.put(NORTH, json={"name": f"n{n}"})
    with engine.begin() as db:
        time = db.execute(tables.changes.select()).first().created_at
        for table in (tables.changes, tables.alert_actions):
            db.execute(table.update().values(created_at=time))
        pages = [audit(db, None, Paging(limit=2))]
        while pages[-1].next:
            pages.append(audit(db, None, Paging(pages[-1].next, 2)))
    details = [row["detail"] for page in pages for row in page.items]
    assert len(details) == len(set(details)) == 7
