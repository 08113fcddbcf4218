"""rotorwatch db."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import terminal

if TYPE_CHECKING:
    from sqlalchemy import Engine

app = typer.Typer(help="Look after the services' database.", no_args_is_help=True)

_RETRY_SECONDS = 1


@app.command()
def upgrade(
    wait: Annotated[bool, typer.Option("--wait", help="First wait for the server.")] = False,
) -> None:
    """Create the schema, or bring it up to this version. Safe to repeat."""
    from rotorwatch_services.store import database

    with _engine() as engine:
        if wait:
            _until_it_passes(lambda: database.require_server(engine))
        database.upgrade(engine)
    where = engine.url.database if engine.name == "sqlite" else "PostgreSQL"
    terminal.say(f"The schema in {where} is up to date.")


@app.command()
def wait() -> None:
    """Wait, however long it takes, until the database has this version's schema."""
    from rotorwatch_services.store import database

    with _engine() as engine:
        _until_it_passes(lambda: database.require_current(engine))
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
    from rotorwatch_services.ingestion.configure import configure
    from rotorwatch_services.store import database
    from rotorwatch_services.store.keys import FARM_NAME

    if not re.fullmatch(FARM_NAME, farm):
        raise InputError(f"Farm {farm!r}: a name is up to 63 letters, digits, '.', '_' and '-'.")
    wanted = load_config(config)
    with _engine() as engine:
        database.require_current(engine)
        with engine.begin() as db:
            configure(db, farm, wanted)
    terminal.say(f"The farm {farm} is configured.")


@contextmanager
def _engine() -> Iterator[Engine]:
    from rotorwatch_services.settings import load_settings
    from rotorwatch_services.store import database

    engine = database.connect(load_settings())
    try:
        yield engine
    finally:
        engine.dispose()


def _until_it_passes(check: Callable[[], None]) -> None:
    """Tells each new cause once."""
    from sqlalchemy.exc import OperationalError

    from rotorwatch_services.store.database import DatabaseError

    told = None
    while True:
        try:
            return check()
        except (DatabaseError, OperationalError) as error:
            if str(error) != told:
                told = str(error)
                terminal.errors.print(f"Waiting. {told}", soft_wrap=True)
        sleep(_RETRY_SECONDS)
