"""API keys, and what each may do. Only a key's digest is kept."""

import hmac
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch_services.access.identity import (
    EVERY_FARM,
    Identity,
    Role,
    check_farm_name,
    digest,
    new_token,
    roles_with,
)
from rotorwatch_services.access.users import user_called
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import api_keys
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.farms.changes import COMMAND_LINE, AdminChange, record_admin_change
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.upsert import get_row, insert_row, update_row


@dataclass(frozen=True)
class Key(Identity):
    """It has one role, on one farm or on every farm."""

    id: int | None = None  # None for ROTORWATCH_ADMIN_KEY
    created_at: pd.Timestamp | None = None
    revoked_at: pd.Timestamp | None = None

    @property
    def role(self) -> Role:
        (role,) = self.roles.values()
        return role

    @property
    def farm(self) -> str | None:
        """None for every farm."""
        (farm,) = self.roles
        return None if farm == EVERY_FARM else farm

    def _refusal(self, right: Role, farm: str | None) -> str:
        if self.may(right):
            return f"This key is for the farm {self.farm!r} only."
        return f"This key has the role {self.role}; use one with {roles_with(right)}."


ADMIN = Key("admin", {EVERY_FARM: "admin"})


def authenticate(runtime: Runtime, secret: str) -> Key | None:
    """ROTORWATCH_ADMIN_KEY is never stored, so changing it retires the old one."""
    sent, admin = digest(secret), runtime.settings.admin_key
    if admin and hmac.compare_digest(sent, digest(admin.get_secret_value())):
        return ADMIN
    with runtime.engine.connect() as db:
        return valid_key(db, digest=sent)


def valid_key(db: Connection, **equal: object) -> Key | None:
    row = db.execute(api_keys.select().filter_by(revoked_at=None, **equal)).first()
    return _key(row) if row else None


def create_key(
    db: Connection, name: str, role: Role, farm: str | None = None, author: str = COMMAND_LINE
) -> tuple[Key, str]:
    """The key and its secret, which cannot be had again. The farm need not exist yet."""
    if not (name.strip() and name.isprintable() and len(name) <= 100):
        raise InputError(f"Key name {name!r}: give 1 to 100 printable characters.")
    if farm is not None:
        check_farm_name(farm)
    if user_called(db, name):  # or the key could sign its changes as them
        raise ConflictError(f"Key name {name!r}: that is a user; give another.")
    secret = f"rw_{new_token()}"
    key_id = insert_row(db, api_keys, name=name, role=role, farm=farm, digest=digest(secret))
    key = _key(get_row(db, api_keys, key_id))
    _record(db, key, author, "key.created")
    return key, secret


def list_keys(db: Connection) -> list[Key]:
    return [_key(row) for row in db.execute(api_keys.select().order_by(api_keys.c.id))]


def revoke_key(db: Connection, key_id: int, author: str = COMMAND_LINE) -> None:
    if (row := db.execute(api_keys.select().filter_by(id=key_id)).first()) is None:
        raise NotFoundError(f"There is no key {key_id}; `rotorwatch keys list` shows the ids.")
    if row.revoked_at is None:
        update_row(db, api_keys, key_id, revoked_at=now())
        _record(db, _key(row), author, "key.revoked")


def _record(db: Connection, key: Key, author: str, action: AdminChange) -> None:
    detail = f"Key {key.id}: {key.name}, with the role {key.role}"
    record_admin_change(db, key.farm or EVERY_FARM, author, action, detail)


def _key(row: sa.Row[Any]) -> Key:
    roles = {row.farm or EVERY_FARM: row.role}
    return Key(row.name, roles, row.id, row.created_at, row.revoked_at)
