"""The user behind an account at an OpenID provider.

A sign-in is matched by issuer and subject. Failing that, an address with `email_verified` links a
user who has no single sign-on yet. Failing that, a group with a role makes a new user.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from sqlalchemy import Connection

from rotorwatch_services.access.identity import Role
from rotorwatch_services.access.users import (
    NAME_CHARACTERS,
    NO_CREDENTIALS,
    User,
    add_user,
    find_user,
    record_about,
    store_role,
)
from rotorwatch_services.db.tables import users
from rotorwatch_services.errors import ForbiddenError
from rotorwatch_services.farms.changes import SYSTEM


@dataclass(frozen=True)
class Account:
    """What the provider says of the person who signed in."""

    issuer: str
    subject: str
    name: str
    verified_email: str | None
    roles: Mapping[str, Role]  # from their groups

    @property
    def ids(self) -> dict[str, str]:
        return {"issuer": self.issuer, "subject": self.subject}


def user_of(db: Connection, account: Account) -> User:
    """Found, linked or created, and with the roles that their groups give them now."""
    known = find_user(db, **account.ids)
    user = known or _link(db, account) or _create(db, account)
    for farm in sorted({*user.from_groups, *account.roles}):
        store_role(db, SYSTEM, user, account.roles.get(farm), farm, from_groups=True)
    if (current := find_user(db, **account.ids)) is None:
        raise ForbiddenError("Your account has just been changed; sign in again.")
    if not known:
        detail = f"{account.subject} at {account.issuer}"
        record_about(db, current, current.name, "user.linked", detail)
    return current


def _link(db: Connection, account: Account) -> User | None:
    """Their password and invitation end, since whoever invited the address may hold them.

    A user who has another account stays with it: an address can pass to another person.
    """
    if account.verified_email:
        unlinked = users.update().filter_by(email=account.verified_email, subject=None)
        db.execute(unlinked.values(NO_CREDENTIALS | account.ids))
    return find_user(db, **account.ids)


def _create(db: Connection, account: Account) -> User:
    if not account.roles:
        raise ForbiddenError(
            "None of your groups has a role in Rotorwatch, and no invitation is for an address "
            "that your provider has verified as yours. Ask an admin."
        )
    printable = "".join(c if c.isprintable() else " " for c in account.name.partition("@")[0])
    stem = " ".join(printable[: NAME_CHARACTERS - 10].split()) or "user"
    numbers, name = count(2), stem
    while True:
        email = account.verified_email
        if email and find_user(db, email=email):
            email = None
        user = add_user(db, name, email=email, **account.ids) or find_user(db, **account.ids)
        if user:
            return user
        name = f"{stem} {next(numbers)}"
