from datetime import timedelta
from itertools import count

import pytest

from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.notices import empty_senders, silence
from tests.services.api.serving import NORTH, insert, new_key, sqlite_only


@pytest.fixture
def post(api, idle):
    """Posts a point for each field as Telegraf does, and gives the notices open after a tick."""
    headers = new_key(idle.engine, "ingest", "north") | {"Content-Type": "text/plain"}
    seconds = count(1_709_251_200, 600)

    def post(*fields):
        for field in fields:
            point = f"scada,turbine=T1,signal=power {field}=900 {next(seconds)}000000000"
            receipt = api.post(f"{NORTH}/scada", content=point, headers=headers).json()
            assert receipt["values"] == (field == "value")
        silence.check(idle)
        notices = api.get(f"{NORTH}/notices").json()["items"]
        return [notice["message"] for notice in notices if not notice["closed_at"]]

    return post


def test_a_sender_that_yields_nothing_is_told_of_until_its_data_flows(post, engine):
    insert(engine, tables.channels, url="", service="", console_url="", least_severity="high")
    [message] = post("value_mean")
    assert message.startswith('The SCADA that "ingest key" sends has no usable value.')
    assert "value_mean" in message
    assert post("value_mean") == [message]
    assert post("value") == []
    with engine.connect() as db:
        told = [(row.event, row.payload) for row in db.execute(tables.deliveries.select())]
    assert told == [(f"notice.{what}", {"messages": [message]}) for what in ("raised", "closed")]


@sqlite_only
def test_stray_empty_batches_raise_nothing_and_a_notice_does_not_flap(post, monkeypatch):
    assert post("value", "other", "other") == []
    assert len(post("other")) == 1
    assert post("value") == []
    assert post("other", "other", "other") == []
    monkeypatch.setattr(empty_senders, "now", lambda: now() + timedelta(hours=1))
    assert len(post()) == 1
    monkeypatch.setattr(empty_senders, "now", lambda: now() + timedelta(hours=36))
    assert post() == []  # it has stopped sending
