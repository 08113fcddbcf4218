"""Sessions of the console. They live in the database, so that any replica can answer."""

import hmac

import pandas as pd

from rotorwatch_services.access.identity import digest, new_token
from rotorwatch_services.access.keys import ADMIN, Key, valid_key
from rotorwatch_services.access.users import User, find_user, record_about
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import sessions, users
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.upsert import update_row

LIFETIME = pd.Timedelta(days=7)


def begin_session(runtime: Runtime, who: Key | User) -> str:
    """The token for the cookie. It tells nothing of the key or the user."""
    token = new_token()
    row = {
        "digest": digest(token),
        "user_id" if isinstance(who, User) else "api_key_id": who.id,
        "admin_seal": _seal(runtime, who, token),
    }
    with runtime.engine.begin() as db:
        db.execute(sessions.delete().where(sessions.c.expires_at <= now()))
        db.execute(sessions.insert().values(expires_at=now() + LIFETIME, **row))
        if isinstance(who, User):
            update_row(db, users, who.id, signed_in_at=now())
        way = who.status if isinstance(who, User) else "key"
        record_about(db, who, who.name, "session.begun", f"By {way}")
    return token


def session_holder(runtime: Runtime, token: str) -> Key | User | None:
    """None once the session has ended or expired, or what it was opened with has changed."""
    query = sessions.select().filter_by(digest=digest(token)).where(sessions.c.expires_at > now())
    who: Key | User = ADMIN
    with runtime.engine.connect() as db:
        if (session := db.execute(query).first()) is None:
            return None
        if session.api_key_id is not None:
            return valid_key(db, id=session.api_key_id)
        if session.user_id is not None:
            if (user := find_user(db, id=session.user_id, disabled_at=None)) is None:
                return None
            who = user.signed_in()
    seal = _seal(runtime, who, token)
    return who if seal and hmac.compare_digest(seal, session.admin_seal) else None


def end_session(runtime: Runtime, token: str) -> None:
    with runtime.engine.begin() as db:
        db.execute(sessions.delete().filter_by(digest=digest(token)))


def _seal(runtime: Runtime, who: Key | User, token: str) -> str | None:
    """Ties a session to a credential that can change. A stored key cannot, and needs none.

    Keyed by the token, which is not stored: a copy of the database gives nothing to guess at.
    """
    if isinstance(who, User):
        credential = repr((who.password_hash, who.issuer, who.subject))
    elif who.id is None and runtime.settings.admin_key:
        credential = runtime.settings.admin_key.get_secret_value()
    else:
        return None
    return hmac.new(token.encode(), credential.encode(errors="replace"), "sha256").hexdigest()
