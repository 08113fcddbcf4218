import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from rotorwatch_services.db import database, tables
from rotorwatch_services.settings import Settings


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_stored_webhooks_and_deliveries_outlast_the_coming_of_channels(kind, request, tmp_path):
    url = request.getfixturevalue("database_url") if kind == "postgresql" else None
    engine = database.connect(Settings(database_url=url, data_dir=tmp_path))
    stored = [sa.text(f"SELECT * FROM {name} ORDER BY id") for name in ("webhooks", "deliveries")]
    with engine.begin() as db:
        config = Config(attributes={"connection": db})
        config.set_main_option("script_location", str(database._MIGRATIONS))
        command.upgrade(config, "0004")
        db.execute(tables.farms.insert().values(name="north", config={}))
        db.execute(tables.webhooks.insert().values(farm_id=1, url="never called", secret="s"))
        waiting = {"webhook_id": 1, "event": "alert.raised", "payload": {"id": 7}, "attempts": 2}
        db.execute(tables.deliveries.insert().values(id=41, error="HTTP 500", **waiting))
        [webhook], [delivery] = (db.execute(query).mappings().all() for query in stored)
    database.upgrade(engine)
    with engine.begin() as db:
        after = [dict(db.execute(query).mappings().one()) for query in stored]
        db.execute(tables.webhooks.delete())
        left = db.execute(stored[1]).all()
    engine.dispose()
    assert after == [dict(webhook), {**delivery, "channel_id": None}]
    assert left == []
