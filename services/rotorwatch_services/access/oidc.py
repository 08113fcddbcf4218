"""Single sign-on by OpenID Connect: the authorization code flow, with state, nonce and PKCE."""

import hmac
import logging
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any
from urllib.parse import urlsplit

from authlib.common.errors import AuthlibBaseError  # type: ignore[import-untyped]
from authlib.integrations.base_client import (  # type: ignore[import-untyped]
    BaseApp,
    OAuth2Mixin,
    OpenIDMixin,
)
from authlib.integrations.requests_client import OAuth2Session  # type: ignore[import-untyped]
from fastapi import HTTPException
from joserfc.errors import JoseError
from pydantic import Field, Json, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from rotorwatch.errors import InputError
from rotorwatch_services.access.identity import EVERY_FARM, FARM_NAME, Role, highest
from rotorwatch_services.access.oidc_users import Account
from rotorwatch_services.access.users import UserRole, is_email
from rotorwatch_services.errors import ForbiddenError

_PREFIX = "ROTORWATCH_OIDC_"
_TIMEOUT_SECONDS = 10

_log = logging.getLogger(__name__)

_Farm = Annotated[str, Field(pattern=rf"^\{EVERY_FARM}$|{FARM_NAME}")]


class OidcSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True)

    issuer: str | None = Field(
        None, description="`https://`, except on loopback. Unset: no single sign-on."
    )
    client_id: str | None = Field(None, description="Required with the issuer.")
    client_secret: SecretStr | None = Field(None, description="Unset: a public client.")
    roles: Annotated[Json[dict[str, dict[_Farm, UserRole]]], NoDecode] = Field(
        {},
        validate_default=False,
        description="JSON: by group, the role on each farm. `*` is every farm.",
    )
    groups_claim: str = Field(
        "groups", description="The claim with the groups, in the ID token or the user info."
    )
    scopes: str = Field(
        "openid email profile", description="Add `groups` if the provider needs it."
    )

    @field_validator("issuer")
    @classmethod
    def _encrypted(cls, issuer: str | None) -> str | None:
        if issuer is not None:
            url = urlsplit(issuer)
            local = url.scheme == "http" and url.hostname in ("localhost", "127.0.0.1", "::1")
            if not (local or (url.scheme == "https" and url.hostname)):
                raise ValueError("give an https:// address; http:// is for loopback only")
        return issuer

    @field_validator("scopes")
    @classmethod
    def _with_openid(cls, scopes: str) -> str:
        return " ".join(dict.fromkeys(["openid", *scopes.split()]))


class _Client(OAuth2Mixin, OpenIDMixin, BaseApp):  # type: ignore[misc]
    """Authlib's client without a web framework's session. It caches the provider's keys."""

    client_cls = OAuth2Session


class Provider:
    """State, nonce and verifier derive from a `token` that only the browser keeps.

    So any replica can finish a sign-in, and one that is abandoned leaves nothing behind.
    """

    def __init__(self, issuer: str, settings: OidcSettings) -> None:
        self._issuer, self._settings = issuer.rstrip("/"), settings
        secret = settings.client_secret
        self._client = _Client(
            framework=None,
            client_id=settings.client_id,
            client_secret=secret and secret.get_secret_value(),
            server_metadata_url=f"{self._issuer}/.well-known/openid-configuration",
            client_kwargs={
                "scope": settings.scopes,
                "code_challenge_method": "S256",
                "default_timeout": _TIMEOUT_SECONDS,
            },
        )

    def authorization_url(self, redirect_uri: str, token: str) -> str:
        values = {name: _derive(token, name) for name in ("state", "nonce", "code_verifier")}
        with _asking_provider():
            return self._client.create_authorization_url(redirect_uri, **values)["url"]

    def account(self, redirect_uri: str, token: str, reply: Mapping[str, str]) -> Account:
        """`reply` is the query with which the provider sent the browser back."""
        state = reply.get("state", "").encode(errors="replace")
        if not (token and hmac.compare_digest(state, _derive(token, "state").encode())):
            raise ForbiddenError("This sign-in was begun elsewhere or too long ago; try again.")
        if not reply.get("code"):
            raise ForbiddenError(f"The provider refused: {reply.get('error', 'no code')[:80]}.")
        with _asking_provider():
            claims = self._claims(redirect_uri, token, reply["code"])
        names = (claims.get(each) for each in ("name", "preferred_username", "email", "sub"))
        name = str(next(filter(None, names)))
        roles = self._roles(claims.get(self._settings.groups_claim))
        return Account(self._issuer, claims["sub"], name, _verified_email(claims), roles)

    def _claims(self, redirect_uri: str, token: str, code: str) -> dict[str, Any]:
        client = self._client
        verifier = _derive(token, "code_verifier")
        tokens = client.fetch_access_token(redirect_uri, code=code, code_verifier=verifier)
        expected = {
            "iss": {"values": [self._issuer, f"{self._issuer}/"]},
            "aud": {"values": [client.client_id]},
        }
        claims = client.parse_id_token(tokens, _derive(token, "nonce"), expected) or {}
        subject = claims.get("sub")
        if not (isinstance(subject, str) and subject.isprintable() and 0 < len(subject) <= 255):
            raise ValueError("no ID token with a usable subject")
        wanted = {"email", "email_verified", self._settings.groups_claim}
        if wanted <= claims.keys() or "userinfo_endpoint" not in client.server_metadata:
            return claims
        more = client.userinfo(token=tokens)
        if more.get("sub") != subject:
            raise ValueError("the user info is of another subject")
        # An address and its flag must come from the same reply.
        source = claims if {"email", "email_verified"} <= claims.keys() else more
        return {**more, **claims, **{k: source.get(k) for k in ("email", "email_verified")}}

    def _roles(self, groups: object) -> dict[str, Role]:
        roles: dict[str, Role] = {}
        for group, by_farm in self._settings.roles.items():
            if group in (groups if isinstance(groups, list) else [groups]):
                for farm, role in by_farm.items():
                    roles[farm] = highest(role, roles.get(farm, role))
        return roles


def load_provider() -> Provider | None:
    """From the environment. The provider is not contacted until somebody signs in."""
    try:
        settings = OidcSettings()
    except ValidationError as error:
        problems = (
            f"{_PREFIX}{' '.join([str(e['loc'][0]).upper(), *map(str, e['loc'][1:])])}: {e['msg']}"
            for e in error.errors()
        )
        raise InputError("; ".join(problems)) from None
    if bool(settings.issuer) != bool(settings.client_id):
        raise InputError(f"Set both {_PREFIX}ISSUER and {_PREFIX}CLIENT_ID, or neither.")
    return Provider(settings.issuer, settings) if settings.issuer else None


def _verified_email(claims: Mapping[str, Any]) -> str | None:
    """In lower case. That would turn a kelvin sign into a k, and so into another's address."""
    email = str(claims.get("email"))
    is_plain = is_email(email) and unicodedata.is_normalized("NFC", email)
    # Some providers send the flag as text.
    return email.lower() if is_plain and claims.get("email_verified") in (True, "true") else None


def _derive(token: str, purpose: str) -> str:
    return hmac.new(token.encode(), purpose.encode(), "sha256").hexdigest()


@contextmanager
def _asking_provider() -> Iterator[None]:
    try:
        yield
    except OSError as error:  # the root of the errors of requests
        _log.warning("The OpenID provider did not answer properly: %s", error)
        raise HTTPException(503, "The sign-on provider does not answer; try again later.") from None
    except (AuthlibBaseError, JoseError, ValueError) as error:
        _log.warning("Single sign-on failed: %s", error)
        raise ForbiddenError(
            "Single sign-on failed; try again. The server's log has the cause."
        ) from None
