"""Sessions of the console. They live in the database, so that any replica can answer."""

import hashlib
import hmac
import secrets

import pandas as pd

from rotorwatch_services.runtime import Runtime
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.keys import ADMIN, Key, valid_key
from rotorwatch_services.store.tables import sessions

LIFETIME = pd.Timedelta(days=7)


def new_token() -> str:
    return secrets.token_urlsafe(32)


def begin_session(runtime: Runtime, key: Key) -> str:
    """The token for the cookie. It tells nothing of the key."""
    token = new_token()
    seal = _admin_seal(runtime, token) if key.id is None else None
    row = {"digest": _digest(token), "api_key_id": key.id, "admin_seal": seal}
    with runtime.engine.begin() as db:
        db.execute(sessions.delete().where(sessions.c.expires_at <= now()))
        db.execute(sessions.insert().values(expires_at=now() + LIFETIME, **row))
    return token


def session_key(runtime: Runtime, token: str) -> Key | None:
    """None once the session has ended or expired, or its key is revoked or changed."""
    query = sessions.select().filter_by(digest=_digest(token)).where(sessions.c.expires_at > now())
    with runtime.engine.connect() as db:
        if (session := db.execute(query).first()) is None:
            return None
        if session.api_key_id is not None:
            return valid_key(db, id=session.api_key_id)
    seal = _admin_seal(runtime, token)
    return ADMIN if seal and hmac.compare_digest(seal, session.admin_seal) else None


def end_session(runtime: Runtime, token: str) -> None:
    with runtime.engine.begin() as db:
        db.execute(sessions.delete().filter_by(digest=_digest(token)))


def _admin_seal(runtime: Runtime, token: str) -> str | None:
    """Keyed by the token, which is not stored: a copy of the database gives nothing to guess at."""
    if (admin := runtime.settings.admin_key) is None:
        return None
    secret = admin.get_secret_value().encode(errors="replace")
    return hmac.new(token.encode(), secret, "sha256").hexdigest()


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
