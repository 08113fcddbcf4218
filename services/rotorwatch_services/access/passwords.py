"""Passwords: setting one, checking one, and limiting the attempts.

A browser keeps a proof of each password that it has signed in with, and its attempts at that one
are counted apart. So a stranger who uses up an account's attempts does not lock out its owner.
"""

import hmac
import threading
import unicodedata

import argon2
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Engine

from rotorwatch.errors import InputError
from rotorwatch_services.access.identity import digest, new_token
from rotorwatch_services.access.users import User, find_user, record_about, user_called
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import password_attempts, users
from rotorwatch_services.errors import ConflictError, ForbiddenError
from rotorwatch_services.farms.changes import SYSTEM, AdminChange
from rotorwatch_services.sql.upsert import upsert

SHORTEST, LONGEST = 12, 256
ATTEMPTS = 5
ATTEMPT_MINUTES = 15  # counted from the first attempt
_PROOFS_KEPT = 8  # by a browser that several people share

_ARGON2 = argon2.PasswordHasher()  # Argon2id, with the low-memory profile of RFC 9106
_HASHING = threading.Semaphore(2)  # each takes 64 MiB, and anybody can ask for one


def check_password(engine: Engine, name_or_email: str, password: str, proofs: str) -> User:
    """The refusal, and the time it takes, are the same whether or not there is such a user."""
    with engine.connect() as db:
        user = user_called(db, name_or_email)
    # What was typed may be a password in the wrong field, so it is not stored.
    account = _account(user, proofs) if user else digest(name_or_email.casefold())
    attempt = _count_attempt(engine, account)
    if attempt > ATTEMPTS:
        raise ForbiddenError(
            f"Too many wrong passwords; try again in {ATTEMPT_MINUTES} minutes, "
            "use a browser that you have signed in with, or ask an admin for a new invitation."
        )
    right = _matches(user.password_hash if user else None, password)
    with engine.begin() as db:
        if user and right and not user.disabled_at:
            db.execute(password_attempts.delete().filter_by(account=account))
            return user
        if user:
            cause = "disabled" if right else "wrong password"
            detail = f"{user.name}: {cause}, attempt {attempt} of {ATTEMPTS}"
            record_about(db, user, SYSTEM, "session.refused", detail)
    raise ForbiddenError("The name or the password is wrong.")


def accept_invitation(engine: Engine, token: str, password: str) -> User:
    with engine.connect() as db:
        user = find_user(db, invitation_digest=digest(token))
    if user is None or user.status != "invited":
        raise ForbiddenError(
            "This invitation is incomplete, used or expired. Open the whole link again, "
            "or ask an admin for a new one."
        )
    unused = users.c.invitation_digest == digest(token)
    return _set_password(engine, user, password, unused, "user.invitation_accepted")


def change_password(engine: Engine, user: User, old: str, new: str, proofs: str) -> User:
    """Their sessions end with the old password."""
    user = check_password(engine, user.name, old, proofs)
    unchanged = users.c.password_hash == user.password_hash
    return _set_password(engine, user, new, unchanged, "user.password_changed")


def with_proof(user: User, proofs: str) -> str:
    """What a browser should keep after the user has signed in with it, in place of `proofs`."""
    proof_of_user = _own_proof(user, proofs) or _proof(user, new_token())
    others = [proof for proof in proofs.split("~") if proof and proof != proof_of_user]
    return "~".join([proof_of_user, *others][:_PROOFS_KEPT])


def _account(user: User, proofs: str) -> str:
    """What the attempts are counted under."""
    proof = _own_proof(user, proofs)
    return f"{user.id}/{digest(proof)}" if proof else str(user.id)


def _own_proof(user: User, proofs: str) -> str | None:
    for proof in proofs.split("~")[:_PROOFS_KEPT] if user.password_hash else ():
        if hmac.compare_digest(digest(proof), digest(_proof(user, proof.partition(".")[0]))):
            return proof
    return None


def _proof(user: User, token: str) -> str:
    """Keyed by the hash, whose salt only the database has. So it ends with the password."""
    key = str(user.password_hash).encode()
    return f"{token}.{hmac.new(key, token.encode(errors='replace'), 'sha256').hexdigest()}"


def _set_password(
    engine: Engine, user: User, password: str, still: sa.ColumnElement[bool], action: AdminChange
) -> User:
    """`still` is checked with the write, since the account may change during the hashing."""
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(f"Password: give {SHORTEST} to {LONGEST} characters.")
    if password.casefold() in (user.name.casefold(), user.email):
        raise InputError("Password: it must not be your name or your e-mail address.")
    hashed = _hash(password)
    values = {"password_hash": hashed, "invitation_digest": None, "invitation_expires_at": None}
    with engine.begin() as db:
        db.execute(users.update().filter_by(id=user.id).where(still).values(values))
        if (changed := find_user(db, id=user.id, password_hash=hashed)) is None:
            raise ConflictError("This account has just been changed; the password was not set.")
        db.execute(password_attempts.delete().filter_by(account=str(user.id)))
        record_about(db, user, user.name, action, "")
    return changed


def _count_attempt(engine: Engine, account: str) -> int:
    """Counted before the check, so that attempts made at once, on any replica, all count."""
    table, expires_at = password_attempts, now() + pd.Timedelta(minutes=ATTEMPT_MINUTES)
    with engine.begin() as db:
        db.execute(table.delete().where(table.c.expires_at <= now()))
        first = upsert(db, table).values(account=account, attempts=1, expires_at=expires_at)
        one_more = {"attempts": table.c.attempts + 1}
        db.execute(first.on_conflict_do_update(index_elements=["account"], set_=one_more))
        return db.execute(sa.select(table.c.attempts).filter_by(account=account)).scalar_one()


def _hash(password: str) -> str:
    with _HASHING:
        return _ARGON2.hash(_normalised(password))


def _matches(hashed: str | None, password: str) -> bool:
    if hashed is None:
        _hash(password)  # to take as long as a check
        return False
    try:
        with _HASHING:
            return _ARGON2.verify(hashed, _normalised(password))
    except argon2.exceptions.VerifyMismatchError:
        return False


def _normalised(password: str) -> str:
    """Keyboards differ in how they encode an accented letter."""
    return unicodedata.normalize("NFKC", password[: LONGEST + 1])
