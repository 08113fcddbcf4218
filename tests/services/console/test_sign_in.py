import hashlib
import hmac

import pandas as pd
from alembic import command
from alembic.config import Config
from pydantic import SecretStr

from rotorwatch_services.access.keys import create_key, revoke_key
from rotorwatch_services.db import database, tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.settings import Settings
from tests.services.api.serving import ADMIN_KEY, serving, sqlite_only
from tests.services.console.visitors import Visitor


def test_a_session_holds_on_another_replica_and_dies_with_its_key(visitor, idle, engine):
    with engine.begin() as db:
        key, secret = create_key(db, "analyst", "read")
    visitor.sign_in(secret)
    token = visitor.cookies["rotorwatch"]
    with engine.connect() as db:
        assert token not in secret + repr(db.execute(tables.sessions.select()).all())
    with serving(idle) as replica:
        assert visitor.is_signed_in(replica.base_url)
    with engine.begin() as db:
        revoke_key(db, key.id)
    assert not visitor.is_signed_in()


@sqlite_only
def test_changing_the_admin_key_ends_its_sessions(admin, idle):
    assert admin.is_signed_in()
    for new in (SecretStr("new"), None):
        changed = idle.settings.model_copy(update={"admin_key": new})
        with serving(Runtime(changed, idle.engine, idle.send)) as restarted:
            assert not admin.is_signed_in(restarted.base_url)


@sqlite_only
def test_a_cookie_from_before_sign_in_or_after_sign_out_or_expiry_is_worthless(visitor, engine):
    visitor.csrf()
    before = {"Cookie": f"rotorwatch={visitor.cookies['rotorwatch']}"}
    visitor.sign_in(ADMIN_KEY)
    copied = {"Cookie": f"rotorwatch={visitor.cookies['rotorwatch']}"}
    assert visitor.is_signed_in(headers=copied) and not visitor.is_signed_in(headers=before)
    visitor.submit("/sign-out")
    assert not visitor.is_signed_in(headers=copied)
    visitor.sign_in(ADMIN_KEY)
    with engine.begin() as db:
        db.execute(tables.sessions.update().values(expires_at=now() - pd.Timedelta(seconds=1)))
    assert not visitor.is_signed_in()


@sqlite_only
def test_the_cookie_is_hidden_from_scripts_and_secure_under_https(visitor):
    plain = visitor.sign_in(ADMIN_KEY).headers["set-cookie"]
    assert "HttpOnly" in plain and "SameSite=lax" in plain and "Secure" not in plain
    proxied = visitor.get("/sign-in", headers={"X-Forwarded-Proto": "https"}).headers["set-cookie"]
    assert proxied.startswith("__Host-") and "Secure" in proxied and "HttpOnly" in proxied


@sqlite_only
def test_a_wrong_key_and_a_senders_key_are_turned_away(visitor, engine):
    with engine.begin() as db:
        _, secret = create_key(db, "historian", "ingest")
    assert "unknown or revoked" in visitor.sign_in("wrong").text
    assert "has the role ingest" in visitor.sign_in(secret).text
    assert not visitor.is_signed_in()


@sqlite_only
def test_sign_in_returns_to_the_page_asked_for_and_never_to_another_host(visitor):
    asked = visitor.get("/farms/north/alerts?cursor=1-2").next_request.url.params["next"]
    returned = visitor.sign_in(ADMIN_KEY, next=asked).headers["location"]
    assert returned == "/farms/north/alerts?cursor=1-2"
    across = "/alerts?farm=north,south&from=2024-01-01T00:00"
    assert visitor.sign_in(ADMIN_KEY, next=across).headers["location"] == across
    for target in ("//a.invalid", "https://a.invalid/farms/", "/\\a.invalid", "/farms/\n", ""):
        assert visitor.sign_in(ADMIN_KEY, next=target).headers["location"] == "/"


def test_sessions_and_keys_from_before_there_were_users_still_work(tmp_path):
    settings = Settings(data_dir=tmp_path, admin_key=ADMIN_KEY)
    engine, of_key, of_admin = database.connect(settings), "k" * 43, "a" * 43
    seal = hmac.new(of_admin.encode(), ADMIN_KEY.encode(), "sha256").hexdigest()
    digests = [hashlib.sha256(text.encode()).hexdigest() for text in ("rw_old", of_key, of_admin)]
    with engine.begin() as db:
        config = Config(attributes={"connection": db})
        config.set_main_option("script_location", "rotorwatch_services.db:migrations")
        command.upgrade(config, "0004")
        db.execute(tables.api_keys.insert().values(name="old", role="read", digest=digests[0]))
        rows = [(digests[1], 1, None), (digests[2], None, seal)]
        db.exec_driver_sql("INSERT INTO sessions VALUES (?, ?, ?, '2200-01-01 00:00:00')", rows)
    database.upgrade(engine)
    with serving(Runtime(settings, engine, None)) as api, Visitor(api.base_url) as visitor:
        for token in (of_key, of_admin):
            assert visitor.is_signed_in(headers={"Cookie": f"rotorwatch={token}"})
        assert visitor.sign_in("rw_old").is_redirect
    engine.dispose()
