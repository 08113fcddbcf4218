"""rotorwatch db."""

import typer

from rotorwatch_services.cli import terminal

app = typer.Typer(help="Look after the services' database.", no_args_is_help=True)


@app.command()
def upgrade() -> None:
    """Create the schema, or bring it up to this version. Safe to repeat."""
    from rotorwatch_services.settings import load_settings
    from rotorwatch_services.store import database

    engine = database.connect(load_settings())
    try:
        database.upgrade(engine)
    finally:
        engine.dispose()
    where = engine.url.database if engine.name == "sqlite" else "PostgreSQL"
    terminal.say(f"The schema in {where} is up to date.")
