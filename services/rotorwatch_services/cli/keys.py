"""`rotorwatch keys`: API keys, managed straight in the database."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rotorwatch_services.cli import terminal
from rotorwatch_services.cli.serve import DataDir

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@app.command()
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
    from rotorwatch_services.store.keys import create_key

    with _database(data_dir, may_be_new=True) as db:
        key, secret = create_key(db, role if name is None else name, role, farm)
    terminal.errors.print(f"Key {key.id}: {role}, for {farm or 'every farm'}. It is shown once.")
    terminal.say(secret)


@app.command("list")
def list_(data_dir: DataDir = None) -> None:
    """List the keys, without their secrets. ROTORWATCH_ADMIN_KEY is not among them."""
    from rotorwatch_services.store.keys import list_keys

    table = terminal.plain_table("Id", "Name", "Role", "Farm", "Created", "Revoked")
    with _database(data_dir) as db:
        for key in list_keys(db):
            days = (f"{t:%Y-%m-%d}" if t else "" for t in (key.created_at, key.revoked_at))
            table.add_row(str(key.id), key.name, key.role, key.farm or "(all)", *days)
    terminal.console.print(table)


@app.command()
def revoke(
    key_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**31 - 1)],
    data_dir: DataDir = None,
) -> None:
    """Retire a key. Its next request is refused."""
    from rotorwatch_services.store.keys import revoke_key

    with _database(data_dir) as db:
        revoke_key(db, key_id)
    terminal.say(f"Key {key_id} is revoked.")


@contextmanager
def _database(data_dir: Path | None, *, may_be_new: bool = False) -> Iterator[Connection]:
    from rotorwatch.errors import InputError
    from rotorwatch_services.settings import load_settings
    from rotorwatch_services.store import database

    settings = load_settings(data_dir=data_dir)
    if not (settings.database_url or may_be_new or settings.data_dir.is_dir()):
        raise InputError(f"{settings.data_dir}: no such folder; give the --data-dir of `serve`.")
    engine = database.connect(settings)
    try:
        (database.require_current if settings.database_url else database.upgrade)(engine)
        with engine.begin() as db:
            yield db
    finally:
        engine.dispose()
