"""`rotorwatch users`: works straight on the database, with the rights of an admin of every farm."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rotorwatch_services.cli import terminal
from rotorwatch_services.cli.db import transaction
from rotorwatch_services.cli.serve import DataDir

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from rotorwatch_services.access.identity import Identity
    from rotorwatch_services.access.users import User

app = typer.Typer(help="Invite the console's users, and set their roles.", no_args_is_help=True)

Who = Annotated[str, typer.Argument(metavar="USER", help="Their name or e-mail address.")]
OnFarm = Annotated[str, typer.Option(metavar="NAME", help="Where the role holds. *: every farm.")]


@app.command()
def invite(
    email: Annotated[str, typer.Argument(metavar="EMAIL", help="With which they sign in.")],
    role: Annotated[Literal["read", "operate", "admin"], typer.Option(help="What they may do.")],
    farm: OnFarm = "*",
    name: Annotated[
        str, typer.Option(metavar="TEXT", help="As others see it. Default: what precedes the @.")
    ] = "",
    data_dir: DataDir = None,
) -> None:
    """Add a user, and print the link with which they set a password."""
    from rotorwatch_services.access import users

    with transaction(data_dir, may_be_new=True) as db:
        user, token = users.invite(db, _admin(), email, name, role, farm)
    terminal.errors.print(f"{user.name}: {_roles(user)}.", soft_wrap=True)
    if token:
        _print_link(token)
    else:
        terminal.errors.print("They were a user already; `rotorwatch users reset` gives a link.")


@app.command("list")
def list_(data_dir: DataDir = None) -> None:
    """List the users and their roles."""
    from rotorwatch_services.access.users import list_users

    table = terminal.plain_table("Name", "E-mail", "Roles", "Sign-in")
    with transaction(data_dir) as db:
        for user in list_users(db, _admin()):
            table.add_row(user.name, user.email, _roles(user), user.status)
    terminal.console.print(table)


@app.command("role")
def set_role(
    who: Who,
    role: Annotated[
        Literal["read", "operate", "admin", "none"], typer.Argument(help="What they may do.")
    ],
    farm: OnFarm = "*",
    data_dir: DataDir = None,
) -> None:
    """Give a user a role, or take it away with `none`."""
    from rotorwatch_services.access import users

    with _changing(who, data_dir) as (db, user):
        users.set_role(db, _admin(), user, None if role == "none" else role, farm)
        user = users.get_user(db, _admin(), user.id)
    terminal.say(f"{user.name}: {_roles(user)}.")


@app.command()
def reset(who: Who, data_dir: DataDir = None) -> None:
    """End a user's password, single sign-on and sessions, and print a new invitation."""
    from rotorwatch_services.access.users import reset_user

    with _changing(who, data_dir) as (db, user):
        token = reset_user(db, _admin(), user)
    _print_link(token)


@app.command()
def disable(who: Who, data_dir: DataDir = None) -> None:
    """Sign a user out and keep them out. Their name stays on what they did."""
    _set_disabled(who, data_dir, disabled=True)


@app.command()
def enable(who: Who, data_dir: DataDir = None) -> None:
    """Let a disabled user sign in again."""
    _set_disabled(who, data_dir, disabled=False)


def _set_disabled(who: str, data_dir: Path | None, *, disabled: bool) -> None:
    from rotorwatch_services.access.users import set_disabled

    with _changing(who, data_dir) as (db, user):
        set_disabled(db, _admin(), user, disabled=disabled)
    terminal.say(f"{user.name} is {'disabled' if disabled else 'enabled'}.")


@contextmanager
def _changing(who: str, data_dir: Path | None) -> Iterator[tuple[Connection, User]]:
    from rotorwatch_services.access.users import user_called
    from rotorwatch_services.errors import NotFoundError

    with transaction(data_dir) as db:
        if not (who.isprintable() and (user := user_called(db, who))):
            raise NotFoundError(f"There is no user {who!r}; `rotorwatch users list` shows them.")
        yield db, user


def _admin() -> Identity:
    from rotorwatch_services.access.identity import EVERY_FARM, Identity
    from rotorwatch_services.farms.changes import COMMAND_LINE

    return Identity(COMMAND_LINE, {EVERY_FARM: "admin"})


def _roles(user: User) -> str:
    from rotorwatch_services.access.identity import farm_in_words

    held = (f"{role} on {farm_in_words(farm)}" for farm, role in user.roles.items())
    return ", ".join(held) or "no role"


def _print_link(token: str) -> None:
    """Only the link goes to standard output."""
    from rotorwatch_services.access.users import INVITATION_LIFETIME, invitation_link
    from rotorwatch_services.settings import load_settings

    url = load_settings().public_url
    note = f"This link works once, within {INVITATION_LIFETIME.days} days."
    guess = "" if url else " ROTORWATCH_PUBLIC_URL is not set, so check its host and port."
    terminal.errors.print(note + guess, soft_wrap=True)
    terminal.say(invitation_link(url or "http://127.0.0.1:8000", token))
