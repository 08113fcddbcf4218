import re
from concurrent.futures import ThreadPoolExecutor

import pandas as pd

from rotorwatch_services.access import passwords
from rotorwatch_services.cli.serve import _create_first_key
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from tests.services.api.serving import serving, sqlite_only
from tests.services.console.visitors import PASSWORD, Visitor, add_user, words

ANA = {"email": "Ana@Example.com", "name": "Ana Sá", "farm": "north", "role": "operate"}


def expire(engine, table, column):
    with engine.begin() as db:
        db.execute(table.update().values({column: now() - pd.Timedelta(seconds=1)}))


def test_an_invitation_sets_a_password_once_and_neither_is_stored(admin, engine):
    invitation = admin.submit("/people", **ANA).text
    token = re.search(r"#key=([\w-]+)", invitation)[1]
    with engine.connect() as db:
        assert token not in repr(db.execute(tables.users.select()).all())
    with Visitor(admin.base_url) as ana:
        assert "12 to 256 characters" in ana.accept(invitation, "short").text
        assert "must not be your name" in ana.accept(invitation, "ana@example.com").text
        assert "differ" in ana.submit("/invitation", key=token, password=PASSWORD, again="").text
        assert ana.accept(
            invitation, "caf\N{LATIN SMALL LETTER E WITH ACUTE} by the sea"
        ).is_redirect
        assert "Operate on north" in ana.read("/account")
        ana.submit("/sign-out")
        assert "used or expired" in ana.accept(invitation).text
        for name in ("ana@example.COM", " ANA SÁ"):
            assert ana.sign_in_as(name, "cafe\N{COMBINING ACUTE ACCENT} by the sea").is_redirect


@sqlite_only
def test_a_password_is_stored_as_a_slow_hash(admin, engine, real_hasher, monkeypatch):
    monkeypatch.setattr(passwords, "_ARGON2", real_hasher)
    admin.accept(admin.submit("/people", **ANA).text)
    with engine.connect() as db:
        stored = db.execute(tables.users.select()).one().password_hash
    assert stored.startswith("$argon2id$v=19$m=65536,t=3,")


@sqlite_only
def test_an_invitation_ends_when_it_expires_or_is_replaced(admin, engine):
    first = admin.submit("/people", **ANA).text
    second = admin.submit("/people/1/reset").text
    assert admin.accept(first).status_code == 403
    expire(engine, tables.users, "invitation_expires_at")
    assert admin.accept(second).status_code == 403
    assert "Invitation expired" in admin.read("/people")


def test_attempts_made_at_once_on_two_replicas_share_one_limit(visitor, idle, engine):
    add_user(engine, "ana", {"north": "read"})
    add_user(engine, "bo", {"north": "read"})
    form = {"csrf": visitor.csrf(), "password": "wrong"}
    with serving(idle) as replica, ThreadPoolExecutor(8) as pool:
        servers = visitor.base_url, replica.base_url
        tries = [(url, name) for url in servers for name in ("ana", "ana@example.com")] * 2
        replies = pool.map(
            lambda each: visitor.post(each[0].join("/sign-in"), data=form | {"user": each[1]}),
            tries,
        )
        assert sum("password is wrong" in reply.text for reply in replies) == 5
    assert "Too many" in visitor.sign_in_as("ana").text
    assert visitor.sign_in_as("bo").is_redirect
    expire(engine, tables.password_attempts, "expires_at")
    assert visitor.sign_in_as("ana").is_redirect


@sqlite_only
def test_the_right_password_starts_the_count_anew(visitor, engine):
    add_user(engine, "ana", {"north": "read"})
    for _ in range(2):
        for _ in range(4):
            visitor.sign_in_as("ana", "wrong")
        assert visitor.sign_in_as("ana").is_redirect


@sqlite_only
def test_a_stranger_cannot_lock_users_out_of_a_browser_that_they_have_used(visitor, engine):
    def is_blocked_after_five(browser, name):
        for _ in range(5):
            browser.sign_in_as(name, "wrong")
        return "Too many" in browser.sign_in_as(name).text

    for name in "ana", "bo", "cy":
        add_user(engine, name, {"north": "read"})
    visitor.sign_in_as("ana"), visitor.sign_in_as("bo"), visitor.submit("/sign-out")
    with Visitor(visitor.base_url) as stranger:
        stranger.sign_in_as("cy")
        assert is_blocked_after_five(stranger, "ana") and is_blocked_after_five(stranger, "bo")
        assert visitor.sign_in_as("ana").is_redirect and visitor.sign_in_as("bo").is_redirect
        assert "Too many" in stranger.sign_in_as("ana").text
    assert is_blocked_after_five(visitor, "ana")


@sqlite_only
def test_refusals_do_not_tell_whether_a_user_exists(visitor, engine):
    add_user(engine, "ana", {"north": "read"})
    known, unknown = (
        [words(visitor.sign_in_as(name, "wrong")) for _ in range(6)] for name in ("ana", "mistyped")
    )
    assert known == unknown and "Too many" in known[-1]
    with engine.connect() as db:
        stored = [db.execute(t.select()).all() for t in (tables.password_attempts, tables.changes)]
    assert "mistyped" not in repr(stored)


@sqlite_only
def test_a_new_password_ends_the_other_sessions(visitor, engine):
    add_user(engine, "ana", {"north": "read"})
    new = dict.fromkeys(("password", "again"), "some other long words")
    with Visitor(visitor.base_url) as other:
        visitor.sign_in_as("ana"), other.sign_in_as("ana")
        assert visitor.submit("/account/password", old="wrong", **new).status_code == 403
        assert other.is_signed_in()
        visitor.submit("/account/password", old=PASSWORD, **new)
        assert visitor.is_signed_in() and not other.is_signed_in()
        assert other.sign_in_as("ana").status_code == 403
        assert other.sign_in_as("ana", new["password"]).is_redirect


def test_the_first_user_is_made_and_managed_from_the_command_line(
    visitor, cli, settings, monkeypatch
):
    monkeypatch.setenv("ROTORWATCH_DATA_DIR", str(settings.data_dir))
    monkeypatch.setenv("ROTORWATCH_PUBLIC_URL", "https://wind.example.com")
    if settings.database_url:
        monkeypatch.setenv("ROTORWATCH_DATABASE_URL", settings.database_url.get_secret_value())
    _, printed = cli("users", "invite", "ana@example.com", "--role", "admin")
    assert printed.startswith("https://wind.example.com/invitation#key=")
    visitor.accept(printed)
    assert "Admin on every farm" in visitor.read("/people")
    cli("users", "role", "ana", "read", "--farm", "north"), cli("users", "role", "ana", "none")
    assert re.search("ana +ana@example.com +read on north +password", cli("users", "list")[1])
    assert visitor.is_signed_in() and visitor.get("/people").status_code == 403
    cli("users", "disable", "ana@example.com")
    assert not visitor.is_signed_in() and visitor.sign_in_as("ana").status_code == 403
    cli("users", "enable", "ana")
    assert not visitor.is_signed_in() and visitor.sign_in_as("ana").is_redirect
    _, printed = cli("users", "reset", "ana")
    assert not visitor.is_signed_in() and visitor.sign_in_as("ana").status_code == 403
    assert visitor.accept(printed).is_redirect
    assert cli("users", "reset", "bo")[0] == cli("users", "invite", "bo", "--role", "read")[0] == 2


@sqlite_only
def test_serve_makes_a_first_key_only_while_no_user_is_a_working_admin(visitor, idle, capsys):
    idle.settings.admin_key = None
    ana = add_user(idle.engine, "ana", {"*": "admin"})
    visitor.sign_in_as("ana")
    _create_first_key(idle)
    assert "rw_" not in capsys.readouterr().out
    with idle.engine.begin() as db:
        db.execute(tables.users.update().filter_by(id=ana.id).values(disabled_at=now()))
    _create_first_key(idle)
    assert "rw_" in capsys.readouterr().out
