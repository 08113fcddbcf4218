"""API keys, and what each may do. Only a key's digest is kept."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch_services.errors import ForbiddenError, NotFoundError
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.tables import api_keys
from rotorwatch_services.store.upsert import insert_row

Role = Literal["ingest", "read", "operate", "admin"]

# A historian's key lies in a config file on site, so it can send but never read.
RIGHTS: dict[Role, frozenset[Role]] = {
    "ingest": frozenset({"ingest"}),
    "read": frozenset({"read"}),
    "operate": frozenset({"ingest", "read", "operate"}),
    "admin": frozenset({"ingest", "read", "operate", "admin"}),
}

FARM_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$"


@dataclass(frozen=True)
class Key:
    id: int | None  # None for ROTORWATCH_ADMIN_KEY
    name: str
    role: Role
    farm: str | None  # None for every farm
    created_at: pd.Timestamp | None = None
    revoked_at: pd.Timestamp | None = None

    def may(self, right: Role, farm: str | None = None) -> bool:
        """Without a farm: whether it has the right anywhere."""
        return right in RIGHTS[self.role] and (farm is None or self.farm in (None, farm))

    def require(self, right: Role, farm: str | None = None) -> None:
        if not self.may(right):
            enough = " or ".join(role for role, rights in RIGHTS.items() if right in rights)
            raise ForbiddenError(f"This key has the role {self.role}; use one with {enough}.")
        if not self.may(right, farm):
            raise ForbiddenError(f"This key is for the farm {self.farm!r} only.")


ADMIN = Key(None, "admin", "admin", None)


def authenticate(runtime: Runtime, secret: str) -> Key | None:
    """ROTORWATCH_ADMIN_KEY is never stored, so changing it retires the old one."""
    digest, admin = _digest(secret), runtime.settings.admin_key
    if admin and hmac.compare_digest(digest, _digest(admin.get_secret_value())):
        return ADMIN
    with runtime.engine.connect() as db:
        return valid_key(db, digest=digest)


def valid_key(db: Connection, **equal: object) -> Key | None:
    row = db.execute(_select().filter_by(revoked_at=None, **equal)).mappings().first()
    return Key(**row) if row else None


def create_key(db: Connection, name: str, role: Role, farm: str | None = None) -> tuple[Key, str]:
    """The key and its secret, which cannot be had again. The farm need not exist yet."""
    if not (name.strip() and name.isprintable() and len(name) <= 100):
        raise InputError(f"Key name {name!r}: give 1 to 100 printable characters.")
    if farm is not None and not re.fullmatch(FARM_NAME, farm):
        raise InputError(f"Farm {farm!r}: a name is up to 63 letters, digits, '.', '_' and '-'.")
    secret = f"rw_{secrets.token_urlsafe(32)}"
    key_id = insert_row(db, api_keys, name=name, role=role, farm=farm, digest=_digest(secret))
    row = db.execute(_select().filter_by(id=key_id)).mappings().one()
    return Key(**row), secret


def list_keys(db: Connection) -> list[Key]:
    return [Key(**row) for row in db.execute(_select().order_by(api_keys.c.id)).mappings()]


def revoke_key(db: Connection, key_id: int) -> None:
    first_time = sa.func.coalesce(
        api_keys.c.revoked_at, sa.literal(now(), api_keys.c.revoked_at.type)
    )
    if not db.execute(
        api_keys.update().filter_by(id=key_id).values(revoked_at=first_time)
    ).rowcount:
        raise NotFoundError(f"There is no key {key_id}; `rotorwatch keys list` shows the ids.")


def _select() -> sa.Select[*tuple[object, ...]]:
    return sa.select(*(column for column in api_keys.c if column.name != "digest"))


def _digest(secret: str) -> str:
    """A slow hash would add nothing to 256 random bits. Headers lose surrounding blanks."""
    return hashlib.sha256(secret.strip().encode(errors="replace")).hexdigest()
