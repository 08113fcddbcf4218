import socket

import httpx
import pytest
from joserfc.jwk import RSAKey

from rotorwatch.errors import InputError
from rotorwatch_services.access.oidc import load_provider
from rotorwatch_services.access.users import find_user
from tests.services.api.serving import serving, sqlite_only
from tests.services.console.provider import running_provider, tolerates_the_mock
from tests.services.console.visitors import Visitor, add_user, user_headers

pytestmark = tolerates_the_mock

ANA = {"email": "Ana@example.com", "email_verified": True}


def test_groups_give_roles_anew_at_each_sign_in(provider, visitor, engine):
    provider.sign_in(visitor, "s1", name="Ana", groups=["office", "north-crew", "other"])
    assert "Operate on northRead on south" in visitor.read("/account")
    provider.sign_in(visitor, "s1", name="Renamed", groups="north-crew")
    with engine.connect() as db:
        user = find_user(db, subject="s1")
    assert (user.name, user.roles) == ("Ana", {"north": "operate"})
    assert "opens no farm" in provider.sign_in(visitor, "s1", groups=[]).text
    assert visitor.get("/farms/north").status_code == 403


@sqlite_only
def test_a_verified_address_takes_the_user_from_whoever_held_the_password(
    provider, visitor, engine
):
    add_user(engine, "ana", {"north": "operate"})
    with Visitor(visitor.base_url) as holder:
        holder.sign_in_as("ana")
        provider.sign_in(visitor, "s1", **ANA, groups=["office"])
        assert "ana@example.com · Signed in by single sign-on Operate on north" in visitor.read(
            "/account"
        )
        assert not holder.is_signed_in() and holder.sign_in_as("ana").status_code == 403


@sqlite_only
def test_an_unverified_address_links_nothing(provider, visitor, engine):
    add_user(engine, "ana", {"north": "admin"})
    for flag in ({}, {"email_verified": False}, {"email_verified": "false"}):
        assert provider.sign_in(visitor, "s1", email="ana@example.com", **flag).status_code == 403
    with engine.connect() as db:
        assert find_user(db, subject="s1") is None
    provider.sign_in(visitor, "s1", email="ana@example.com", groups=["office"])
    assert "ana 2 Signed in by single sign-on Read on north" in visitor.read("/account")
    assert visitor.sign_in_as("ana").is_redirect


@sqlite_only
def test_an_address_that_only_lower_case_makes_the_same_links_nothing(provider, visitor, engine):
    add_user(engine, "kim", {"north": "admin"})
    alike = {"email": "\N{KELVIN SIGN}im@example.com", "email_verified": True}
    assert provider.sign_in(visitor, "s1", **alike).status_code == 403


@sqlite_only
def test_a_reset_user_keeps_no_role_from_a_group(provider, admin, engine):
    add_user(engine, "ana", {"north": "read"})
    with Visitor(admin.base_url) as ana:
        provider.sign_in(ana, "s1", **ANA, groups=["it"])
        assert ana.get("/people").status_code == 200
        ana.accept(admin.submit("/people/1/reset").text)
        assert ana.is_signed_in() and ana.get("/people").status_code == 403


@sqlite_only
def test_a_user_stays_with_their_issuer_and_subject(provider, visitor, idle, monkeypatch):
    add_user(idle.engine, "ana", {"north": "admin"})
    assert provider.sign_in(visitor, "s1", **ANA).is_redirect
    assert provider.sign_in(visitor, "s2", **ANA).status_code == 403
    assert provider.sign_in(visitor, "s1", email="married@example.com").is_redirect
    with running_provider() as other:
        monkeypatch.setenv("ROTORWATCH_OIDC_ISSUER", other.url)
        with serving(idle) as api, Visitor(api.base_url) as elsewhere:
            assert "None of your groups" in other.sign_in(elsewhere, "s1", **ANA).text


@sqlite_only
def test_only_an_admin_of_every_farm_resets_or_disables_such_a_user(provider, admin, idle):
    with Visitor(admin.base_url) as ana:
        provider.sign_in(ana, "s1", groups=["north-crew"])
        nora = user_headers(idle, "nora", {"north": "admin"})
        assert ana.post("/people/1/reset", headers=nora).status_code == 403
        admin.submit("/people/1/disabled")
        assert not ana.is_signed_in()
        assert "is disabled" in provider.sign_in(ana, "s1", groups=["it"]).text


@sqlite_only
def test_a_reply_counts_once_in_the_browser_that_asked_on_any_replica(provider, visitor, idle):
    provider.knows("s1", groups=["office"])
    back = httpx.URL(provider.authorize(visitor, "s1", "/farms/north/alerts?state=new"))
    pending = {"Cookie": f"rotorwatch-oidc={visitor.cookies['rotorwatch-oidc']}"}
    with Visitor(visitor.base_url) as other, serving(idle) as replica:
        assert "begun elsewhere" in other.get(back).text
        other.get("/sign-in/oidc")
        assert "begun elsewhere" in other.get(back).text
        balanced = back.copy_with(port=replica.base_url.port)
        reply = visitor.get(balanced, headers={"Host": back.netloc.decode()})
        assert reply.headers["location"] == "/farms/north/alerts?state=new"
        assert other.get(back, headers=pending).status_code == 403
    assert visitor.is_signed_in() and "rotorwatch-oidc" not in visitor.cookies
    away = visitor.get(provider.authorize(visitor, "s1", "//a.invalid"))
    assert away.headers["location"] == "/"


@sqlite_only
def test_a_code_issued_for_another_request_is_refused(provider, visitor, caplog):
    provider.knows("s1", groups=["it"])
    for name, cause in [("nonce", "nonce"), ("code_challenge", "wrong verifier")]:
        assert visitor.get(provider.authorize(visitor, "s1", **{name: "other"})).status_code == 403
        assert any(cause in line for line in caplog.messages if "sign-on failed" in line)
    asked = visitor.get("/sign-in/oidc").next_request.url
    denied = {"state": asked.params["state"], "error": "access_denied"}
    assert "refused: access_denied" in visitor.get("/sign-in/oidc/callback", params=denied).text
    assert not visitor.is_signed_in()


@sqlite_only
def test_the_user_info_completes_the_token_but_only_for_its_subject(provider, visitor, engine):
    add_user(engine, "ana", {"north": "admin"})
    provider.overrides["/userinfo"] = {"sub": "s2", "groups": ["it"]}
    assert provider.sign_in(visitor, "s1").status_code == 403
    own = {"email": "bo@example.com", "email_verified": True, "groups": ["office"]}
    provider.overrides["/userinfo"] = own
    provider.sign_in(visitor, "s1", name="Bo", email="ana@example.com")
    assert "bo@example.com · Signed in by single sign-on Read on north" in visitor.read("/account")


@sqlite_only
@pytest.mark.parametrize("cause", ["bad_signature", "'iss'"])
def test_a_token_of_another_signer_or_issuer_is_refused(provider, visitor, caplog, cause):
    if cause == "bad_signature":
        (own,) = provider.client.get("/jwks").json()["keys"]
        other = RSAKey.generate_key(2048).as_dict(private=False)
        provider.overrides["/jwks"] = {"keys": [own | other]}
    else:  # the mock names as issuer the host by which it was reached
        endpoint = f"{provider.url}/oauth2/token".replace("localhost", "127.0.0.1")
        provider.overrides["/.well-known/openid-configuration"] = {"token_endpoint": endpoint}
    assert provider.sign_in(visitor, "s1", groups=["it"]).status_code == 403
    assert cause in caplog.text


@sqlite_only
def test_passwords_work_while_the_provider_is_down(idle, monkeypatch):
    add_user(idle.engine, "ana", {"north": "read"})
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ROTORWATCH_OIDC_ISSUER", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("ROTORWATCH_OIDC_CLIENT_ID", "rotorwatch")
        with serving(idle) as api, Visitor(api.base_url) as visitor:
            assert visitor.get("/sign-in/oidc").status_code == 503
            assert visitor.sign_in_as("ana").is_redirect


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("ISSUER", "http://id.example.com", "ISSUER: .*https://"),
        ("ISSUER", "https://id.example.com", "Set both"),
        ("ROLES", "crew=north", "ROLES: Invalid JSON"),
        ("ROLES", '{"crew": {"north": "boss"}}', "ROLES crew north: .*'operate'"),
        ("ROLES", '{"crew": {"n *": "read"}}', "ROLES crew n "),
    ],
)
def test_bad_settings_are_named(monkeypatch, name, value, message):
    monkeypatch.setenv(f"ROTORWATCH_OIDC_{name}", value)
    with pytest.raises(InputError, match=message):
        load_provider()
