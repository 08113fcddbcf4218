"""Who is acting, a key or a user, and what they may do on which farm."""

import hashlib
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from rotorwatch.errors import InputError
from rotorwatch_services.errors import ForbiddenError

Role = Literal["ingest", "read", "operate", "admin"]

# A historian's key lies in a config file on site, so it can send but never read.
RIGHTS: dict[Role, frozenset[Role]] = {
    "ingest": frozenset({"ingest"}),
    "read": frozenset({"read"}),
    "operate": frozenset({"ingest", "read", "operate"}),
    "admin": frozenset({"ingest", "read", "operate", "admin"}),
}

FARM_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$"
EVERY_FARM = "*"  # in place of a farm's name; it covers later farms too


@dataclass(frozen=True)
class Identity:
    name: str
    roles: Mapping[str, Role]  # by farm name, or EVERY_FARM

    def role_on(self, farm: str) -> Role | None:
        """The higher of its role on that farm and its role on every farm."""
        held = [self.roles[each] for each in (farm, EVERY_FARM) if each in self.roles]
        return highest(*held) if held else None

    def may(self, right: Role, farm: str | None = None) -> bool:
        """Without a farm: whether it has the right anywhere."""
        held = self.roles.values() if farm is None else [self.role_on(farm)]
        return any(role and right in RIGHTS[role] for role in held)

    def require(self, right: Role, farm: str | None = None) -> None:
        if not self.may(right, farm):
            raise ForbiddenError(self._refusal(right, farm))

    def farms(self, right: Role = "read") -> list[str] | None:
        """The names of the farms on which it has the right; None for every farm."""
        if self.may(right, EVERY_FARM):
            return None
        return sorted(farm for farm in self.roles if self.may(right, farm))

    def roles_within(self, *farms: str) -> dict[str, Role]:
        return {farm: role for farm in farms if (role := self.role_on(farm))}

    def _refusal(self, right: Role, farm: str | None) -> str:
        """It does not name the farm, so that the reply is the same whether or not that exists."""
        where = {None: "", EVERY_FARM: " on every farm"}.get(farm, " on that farm")
        return f"You need the role {roles_with(right)}{where}; ask an admin for it."


def highest(*roles: Role) -> Role:
    return max(roles, key=lambda role: len(RIGHTS[role]))


def roles_with(right: Role) -> str:
    return " or ".join(role for role, rights in RIGHTS.items() if right in rights)


def farm_in_words(farm: str) -> str:
    return "every farm" if farm == EVERY_FARM else farm


def new_token() -> str:
    return secrets.token_urlsafe(32)


def digest(secret: str) -> str:
    """A slow hash would add nothing to 256 random bits. Headers lose surrounding blanks."""
    return hashlib.sha256(secret.strip().encode(errors="replace")).hexdigest()


def check_farm_name(farm: str) -> None:
    if not re.fullmatch(FARM_NAME, farm):
        raise InputError(f"Farm {farm!r}: a name is up to 63 letters, digits, '.', '_' and '-'.")
