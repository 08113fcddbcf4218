"""Named users and their roles. Each change checks the admin who makes it, and is recorded."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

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
    highest,
    new_token,
)
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import sessions, user_roles, users
from rotorwatch_services.errors import ConflictError, ForbiddenError, NotFoundError
from rotorwatch_services.farms.changes import COMMAND_LINE, SYSTEM, AdminChange, record_admin_change
from rotorwatch_services.sql.upsert import update_row, upsert

UserRole = Literal["read", "operate", "admin"]
USER_ROLES: tuple[UserRole, ...] = get_args(UserRole)

INVITATION_LIFETIME = pd.Timedelta(days=7)
NAME_CHARACTERS = 100
NO_CREDENTIALS = dict.fromkeys(
    [
        *("invitation_digest", "invitation_expires_at"),
        *("password_hash", "password_farms"),
        *("issuer", "subject"),
    ]
)

_RESERVED_NAMES = {name.casefold() for name in ("admin", SYSTEM, COMMAND_LINE)}


@dataclass(frozen=True)
class User(Identity):
    """`roles` has, for each farm, the higher of the roles in `given` and `from_groups`."""

    id: int
    email: str | None
    given: dict[str, Role]
    from_groups: dict[str, Role]
    invitation_expires_at: pd.Timestamp | None
    password_hash: str | None = field(repr=False)
    password_farms: list[str] | None
    issuer: str | None
    subject: str | None
    signed_in_at: pd.Timestamp | None
    disabled_at: pd.Timestamp | None

    @property
    def status(self) -> str:
        if self.disabled_at:
            return "disabled"
        if self.invitation_expires_at:
            return "invited" if self.invitation_expires_at > now() else "invitation expired"
        return "single sign-on" if self.subject else "password"

    def signed_in(self) -> "User":
        """With only the roles that their way of signing in opens.

        The admin who hands out an invitation could use it themselves. So the password that it
        sets opens only that admin's farms, whatever roles others give the user later.
        """
        if self.password_farms is None:
            return self
        return replace(self, roles=self.roles_within(*self.password_farms))

    def is_managed_by(self, admin: Identity) -> bool:
        """Whether the admin may reset them. A provider's groups may give roles on any farm."""
        farms = self.roles if self.roles and not self.subject else [EVERY_FARM]
        return all(admin.may("admin", farm) for farm in farms)


def members(db: Connection, farm_name: str) -> list[str]:
    """The names of the users who may operate the farm, in alphabetical order."""
    enabled = _users(db, disabled_at=None)
    return [user.name for user in enabled if user.signed_in().may("operate", farm_name)]


def find_user(db: Connection, **equal: object) -> User | None:
    return next(iter(_users(db, **equal)), None)


def user_called(db: Connection, name_or_email: str) -> User | None:
    """No name has an @ in it, so the two cannot be confused."""
    text = name_or_email.strip()
    if "@" in text:
        return find_user(db, email=text.lower())
    return find_user(db, folded_name=text.casefold())


def any_password(db: Connection) -> bool:
    return db.scalar(sa.select(users.c.id).where(users.c.password_hash.is_not(None))) is not None


def any_admin(db: Connection) -> bool:
    """Whether an admin of every farm has signed in, and still may."""
    active = (user.signed_in() for user in _users(db, disabled_at=None) if user.signed_in_at)
    return any(user.may("admin", EVERY_FARM) for user in active)


def list_users(db: Connection, admin: Identity) -> list[User]:
    """Those with a role on one of the admin's farms. Do not show the admin their other roles."""
    return [user for user in _users(db) if _is_known_to(user, admin)]


def get_user(db: Connection, admin: Identity, user_id: int) -> User:
    user = find_user(db, id=user_id)
    if user is None or not _is_known_to(user, admin):
        raise NotFoundError("There is no such user on your farms.")
    return user


def invite(
    db: Connection, admin: Identity, email: str, name: str, role: UserRole, farm: str
) -> tuple[User, str | None]:
    """The user, and the token of their invitation. One who exists gets only the role."""
    admin.require("admin", farm)
    if not is_email(email := email.strip().lower()):
        raise InputError(f"E-mail {email[:80]!r}: give an address such as ana@example.com.")
    token = None
    if (user := find_user(db, email=email)) is None:
        name = " ".join(name.split()) or email.partition("@")[0]
        if not (name.isprintable() and len(name) <= NAME_CHARACTERS and "@" not in name):
            raise InputError(f"Name: give up to {NAME_CHARACTERS} printable characters, and no @.")
        if (user := add_user(db, name, email=email)) is None:
            raise ConflictError(f"The name {name!r} is taken; give another.")
        token = _new_invitation(db, admin, user)
        record_admin_change(db, farm, admin.name, "user.invited", f"{name} ({email})")
    set_role(db, admin, user, role, farm)
    return get_user(db, admin, user.id), token


def add_user(db: Connection, name: str, **values: object) -> User | None:
    """None if the name, or another value that must be unique, is taken."""
    folded = name.casefold()
    row = upsert(db, users).values(name=name, folded_name=folded, **values)
    if folded in _RESERVED_NAMES or not db.execute(row.on_conflict_do_nothing()).rowcount:
        return None
    return find_user(db, folded_name=folded)


def set_role(db: Connection, admin: Identity, user: User, role: UserRole | None, farm: str) -> None:
    """None takes the role away. A role that comes from a group is not touched."""
    admin.require("admin", farm)
    _refuse_self(admin, user)
    if farm != EVERY_FARM:
        check_farm_name(farm)
    store_role(db, admin.name, user, role, farm, from_groups=False)


def store_role(
    db: Connection, author: str, user: User, role: Role | None, farm: str, *, from_groups: bool
) -> None:
    old = (user.from_groups if from_groups else user.given).get(farm)
    if role == old:
        return
    place = {"user_id": user.id, "farm": farm, "from_groups": from_groups}
    if role is None:
        db.execute(user_roles.delete().filter_by(**place))
    else:
        row = upsert(db, user_roles).values(role=role, **place)
        db.execute(row.on_conflict_do_update(index_elements=list(place), set_={"role": role}))
    detail = f"{user.name}: from {old or 'no role'} to {role or 'no role'}"
    cause = ", by their groups" if from_groups else ""
    record_admin_change(db, farm, author, "user.role_changed", detail + cause)


def reset_user(db: Connection, admin: Identity, user: User) -> str:
    """End their password, single sign-on and sessions. Gives the token of a new invitation.

    The roles from their groups end too, or a password would keep them whatever the provider says.
    """
    _refuse_self(admin, user)
    if not user.is_managed_by(admin):
        raise ForbiddenError(f"Only an admin of every farm can reset {user.name}.")
    if user.disabled_at:
        raise ConflictError(f"{user.name} is disabled; enable them first.")
    db.execute(sessions.delete().filter_by(user_id=user.id))
    for farm in user.from_groups:
        store_role(db, admin.name, user, None, farm, from_groups=True)
    record_about(db, user, admin.name, "user.reset", user.name)
    return _new_invitation(db, admin, user)


def set_disabled(db: Connection, admin: Identity, user: User, *, disabled: bool) -> None:
    admin.require("admin", EVERY_FARM)
    _refuse_self(admin, user)
    if disabled != bool(user.disabled_at):
        update_row(db, users, user.id, disabled_at=now() if disabled else None)
        db.execute(sessions.delete().filter_by(user_id=user.id))
        record_about(
            db, user, admin.name, "user.disabled" if disabled else "user.enabled", user.name
        )


def remove_roles_on(db: Connection, farm_name: str) -> None:
    """For a deleted farm, so that nothing opens the next farm of that name."""
    db.execute(user_roles.delete().filter_by(farm=farm_name))
    for user in _users(db):
        if user.password_farms and farm_name in user.password_farms:
            left = [farm for farm in user.password_farms if farm != farm_name]
            update_row(db, users, user.id, password_farms=left)


def record_about(
    db: Connection, subject: Identity, author: str, action: AdminChange, detail: str
) -> None:
    """For the admins of the subject's farm; if it has several, for the admins of every farm."""
    farm = next(iter(subject.roles)) if len(subject.roles) == 1 else EVERY_FARM
    record_admin_change(db, farm, author, action, detail)


def invitation_link(console_url: str, token: str) -> str:
    """The token is in the fragment, which a browser sends to no server, proxy or log."""
    return f"{console_url}/invitation#key={token}"


def is_email(text: str) -> bool:
    return len(text) <= 254 and text.isprintable() and bool(re.fullmatch(r"[^@\s]+@[^@\s]+", text))


def _new_invitation(db: Connection, admin: Identity, user: User) -> str:
    token = new_token()
    invitation = {
        "invitation_digest": digest(token),
        "invitation_expires_at": now() + INVITATION_LIFETIME,
        "password_farms": admin.farms("admin"),
    }
    update_row(db, users, user.id, **NO_CREDENTIALS | invitation)
    return token


def _refuse_self(admin: Identity, user: User) -> None:
    """So the last admin cannot lock everybody out."""
    if isinstance(admin, User) and admin.id == user.id:
        raise ConflictError("You cannot change your own access; ask another admin.")


def _is_known_to(user: User, admin: Identity) -> bool:
    farms = admin.farms("admin")
    return farms is None or bool(user.roles_within(*farms))


def _users(db: Connection, **equal: object) -> list[User]:
    query = sa.select(users, user_roles).select_from(users).filter_by(**equal)
    by_name = defaultdict(list)
    for row in db.execute(query.outerjoin(user_roles)):
        by_name[row.folded_name].append(row)
    return [_user(by_name[name]) for name in sorted(by_name)]


def _user(rows: list[sa.Row[Any]]) -> User:
    """From a row for each of their roles, or a single row without one."""
    given, from_groups = (
        {row.farm: row.role for row in rows if row.from_groups is wanted}
        for wanted in (False, True)
    )
    roles = {
        farm: highest(*(row.role for row in rows if row.farm == farm))
        for farm in sorted(given | from_groups)
    }
    stored: dict[str, Any] = {
        k: v for k, v in rows[0]._asdict().items() if k in User.__dataclass_fields__
    }
    stored.update(roles=roles, given=given, from_groups=from_groups)
    return User(**stored)
