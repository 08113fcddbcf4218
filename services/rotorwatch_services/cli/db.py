"""`rotorwatch db` and `rotorwatch keys`: the commands that work straight on the database."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rotorwatch_services.cli import terminal
from rotorwatch_services.cli.serve import DataDir

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

app = typer.Typer(help="Look after the services' database.", no_args_is_help=True)
keys_app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)

_RETRY_SECONDS = 1


@app.command()
def upgrade(
    wait: Annotated[bool, typer.Option("--wait", help="First wait for the server.")] = False,
) -> None:
    """Create the schema, or bring it up to this version. Safe to repeat."""
    from rotorwatch_services.db import database

    with _engine() as engine:
        if wait:
            _wait_until(lambda: database.require_server(engine))
        database.upgrade(engine)
    where = engine.url.database if engine.name == "sqlite" else "PostgreSQL"
    terminal.say(f"The schema in {where} is up to date.")


@app.command()
def wait() -> None:
    """Wait, however long it takes, until the database has this version's schema."""
    from rotorwatch_services.db import database

    with _engine() as engine:
        _wait_until(lambda: database.require_current(engine))
    terminal.say("The database is ready.")


@app.command()
def configure(
    farm: Annotated[str, typer.Argument(metavar="FARM", help="Its name in the API.")],
    config: Annotated[Path, typer.Argument(metavar="FILE", help="A farm.yaml.")],
) -> None:
    """Create a farm, or replace its configuration. Safe to repeat."""
    import re

    from rotorwatch.errors import InputError
    from rotorwatch.farm.config_file import load_config
    from rotorwatch_services.access.identity import FARM_NAME
    from rotorwatch_services.corrections.configure import configure
    from rotorwatch_services.db import database

    if not re.fullmatch(FARM_NAME, farm):
        raise InputError(f"Farm {farm!r}: a name is up to 63 letters, digits, '.', '_' and '-'.")
    wanted = load_config(config)
    with _engine() as engine:
        database.require_current(engine)
        with engine.begin() as db:
            configure(db, farm, wanted, "rotorwatch db configure")
    terminal.say(f"The farm {farm} is configured.")


@keys_app.command()
def create(
    role: Annotated[
        Literal["ingest", "read", "operate", "admin"], typer.Option(help="What it may do.")
    ],
    farm: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its only farm. Default: every farm.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Who uses it; shown beside their comments.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Print a new key, this once. Nothing else goes to standard output."""
    from rotorwatch_services.access.keys import create_key

    with transaction(data_dir, may_be_new=True) as db:
        key, secret = create_key(db, role if name is None else name, role, farm)
    terminal.errors.print(f"Key {key.id}: {role}, for {farm or 'every farm'}. It is shown once.")
    terminal.say(secret)


@keys_app.command("list")
def list_(data_dir: DataDir = None) -> None:
    """List the keys, without their secrets. ROTORWATCH_ADMIN_KEY is not among them."""
    from rotorwatch_services.access.keys import list_keys

    table = terminal.plain_table("Id", "Name", "Role", "Farm", "Created", "Revoked")
    with transaction(data_dir) as db:
        for key in list_keys(db):
            days = (f"{t:%Y-%m-%d}" if t else "" for t in (key.created_at, key.revoked_at))
            table.add_row(str(key.id), key.name, key.role, key.farm or "(all)", *days)
    terminal.console.print(table)


@keys_app.command()
def revoke(
    key_id: Annotated[int, typer.Argument(metavar="ID", help="As listed.", min=1, max=2**31 - 1)],
    data_dir: DataDir = None,
) -> None:
    """Retire a key. Its next request is refused."""
    from rotorwatch_services.access.keys import revoke_key

    with transaction(data_dir) as db:
        revoke_key(db, key_id)
    terminal.say(f"Key {key_id} is revoked.")


@contextmanager
def transaction(data_dir: Path | None, *, may_be_new: bool = False) -> Iterator[Connection]:
    """On the database of the environment, or of `data_dir`, once it has this version's schema."""
    from rotorwatch.errors import InputError
    from rotorwatch_services.db import database
    from rotorwatch_services.settings import load_settings

    settings = load_settings(data_dir=data_dir)
    if not (settings.database_url or may_be_new or settings.data_dir.is_dir()):
        raise InputError(f"{settings.data_dir}: no such folder; give the --data-dir of `serve`.")
    with _engine(data_dir) as engine:
        (database.require_current if settings.database_url else database.upgrade)(engine)
        with engine.begin() as db:
            yield db


@contextmanager
def _engine(data_dir: Path | None = None) -> Iterator[Engine]:
    from rotorwatch_services.db import database
    from rotorwatch_services.settings import load_settings

    engine = database.connect(load_settings(data_dir=data_dir))
    try:
        yield engine
    finally:
        engine.dispose()


def _wait_until(check: Callable[[], None]) -> None:
    """Repeat `check` until it raises no database error, printing each new error once."""
    from sqlalchemy.exc import OperationalError

    from rotorwatch_services.db.database import DatabaseError

    printed = None
    while True:
        try:
            return check()
        except (DatabaseError, OperationalError) as error:
            if str(error) != printed:
                printed = str(error)
                terminal.errors.print(f"Waiting. {printed}", soft_wrap=True)
        sleep(_RETRY_SECONDS)
