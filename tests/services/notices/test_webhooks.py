import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.notices import deliveries, webhooks
from rotorwatch_services.notices.outbox import publish
from rotorwatch_services.runtime import Runtime
from tests.services.stand_ins import serving

SECRET = webhooks.new_secret()
sqlite_only = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


@pytest.fixture
def receiver():
    with serving(lambda request: request.reply(200)) as server:
        yield server


@pytest.fixture
def runtime(settings, engine, receiver):
    """With one event in the outbox. Tasks run at once."""
    with engine.begin() as db:
        db.execute(tables.farms.insert().values(name="north", config={}))
        db.execute(tables.webhooks.insert().values(farm_id=1, url=receiver.url, secret=SECRET))
        publish(db, 1, "alert.raised", {"turbine": "Tårn 1"})
    runtime = Runtime(settings, engine, lambda queue, task, id_: deliveries.deliver(runtime, id_))
    return runtime


def delivery(runtime, delivery_id=1):
    with runtime.engine.connect() as db:
        return db.execute(tables.deliveries.select().filter_by(id=delivery_id)).one()


def skip_the_wait(runtime):
    waiting = tables.deliveries.update().where(tables.deliveries.c.due_at.is_not(None))
    with runtime.engine.begin() as db:
        db.execute(waiting.values(due_at=now()))


def test_the_reference_library_accepts_the_signature_of_an_event_sent_once(runtime, receiver):
    deliveries.recover(runtime)
    deliveries.recover(runtime)
    [request] = receiver.requests
    message = Webhook(SECRET).verify(request.body, dict(request.headers))
    assert message["type"] == "alert.raised"
    assert message["data"] == {"farm": "north", "turbine": "Tårn 1"}
    assert delivery(runtime).delivered_at
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(request.body.replace(b"north", b"south"), dict(request.headers))


def test_workers_that_take_the_same_task_send_it_once(runtime, receiver):
    together = threading.Barrier(4)

    def work(_):
        together.wait()
        deliveries.deliver(runtime, 1)

    with ThreadPoolExecutor(4) as workers:
        list(workers.map(work, range(4)))
    assert len(receiver.requests) == delivery(runtime).attempts == 1


@sqlite_only
def test_retries_keep_their_id_wait_ever_longer_and_end_after_three_days(runtime, receiver):
    receiver.answer = lambda request: request.reply(500)
    waits = []
    for attempt in range(1, 11):
        before = now()
        deliveries.recover(runtime)
        assert len(receiver.requests) == attempt
        if due_at := delivery(runtime).due_at:
            waits.append(due_at - before)
        skip_the_wait(runtime)
    assert waits == sorted(waits)
    assert timedelta(days=3) < sum(waits, timedelta()) < timedelta(days=4)
    assert (delivery(runtime).due_at, delivery(runtime).error) == (None, "HTTP 500")
    assert len({(r.headers["webhook-id"], r.body) for r in receiver.requests}) == 1


@sqlite_only
def test_retry_after_is_honoured_and_success_clears_the_error(runtime, receiver):
    receiver.answer = lambda request: request.reply(429, retry_after=7200)
    before = now()
    deliveries.recover(runtime)
    deliveries.deliver(runtime, 1)
    assert len(receiver.requests) == 1
    assert delivery(runtime).due_at >= before + timedelta(hours=2)
    receiver.answer = lambda request: request.reply(200)
    skip_the_wait(runtime)
    deliveries.recover(runtime)
    assert (delivery(runtime).error, delivery(runtime).due_at) == (None, None)


@sqlite_only
def test_gone_is_not_tried_again(runtime, receiver):
    receiver.answer = lambda request: request.reply(410)
    deliveries.recover(runtime)
    assert (delivery(runtime).due_at, delivery(runtime).error) == (None, "HTTP 410")


@sqlite_only
def test_a_redirect_is_a_failure_and_is_not_followed(runtime, receiver):
    receiver.answer = lambda request: request.reply(307, location="/elsewhere")
    deliveries.recover(runtime)
    assert [request.path for request in receiver.requests] == ["/"]
    assert "redirects are not followed" in delivery(runtime).error


@sqlite_only
def test_an_endless_reply_is_not_read(runtime, receiver):
    def endless(request):
        request.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
        while True:
            request.wfile.write(bytes(2**16))

    receiver.answer = endless
    deliveries.recover(runtime)
    assert delivery(runtime).delivered_at


@sqlite_only
def test_a_receiver_that_drips_bytes_is_cut_off_and_its_other_events_wait(runtime, receiver):
    def drip(request):
        request.wfile.write(b"HTTP/1.0 200 OK\r\nslow: ")
        while True:
            request.wfile.write(b"a")
            time.sleep(0.02)

    receiver.answer = drip
    with runtime.engine.begin() as db:
        publish(db, 1, "alert.closed", {})
    hasty = runtime.settings.model_copy(update={"webhook_timeout_seconds": 0.2})
    for delivery_id in (1, 2):
        deliveries.deliver(replace(runtime, settings=hasty), delivery_id)
    assert delivery(runtime).error == "no answer within 0.2 s"
    assert delivery(runtime, 2).attempts == 0


@sqlite_only
def test_a_delivery_outlives_a_worker_that_dies(runtime, receiver, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(webhooks, "signature", lambda *_: 1 / 0)
        deliveries.deliver(runtime, 1)
    deliveries.recover(runtime)
    assert not receiver.requests
    skip_the_wait(runtime)
    deliveries.recover(runtime)
    assert [json.loads(request.body)["type"] for request in receiver.requests] == ["alert.raised"]


def test_a_success_deletes_what_was_delivered_over_a_month_ago(runtime):
    past = [{"delivered_at": now() - timedelta(days=days)} for days in (31, 29)]
    ended = {"webhook_id": 1, "event": "alert.raised", "payload": {}, "due_at": None}
    with runtime.engine.begin() as db:
        insert = tables.deliveries.insert().values(created_at=now() - timedelta(days=40), **ended)
        db.execute(insert, [*past, {"delivered_at": None}])
    deliveries.recover(runtime)
    with runtime.engine.connect() as db:
        assert {row.id for row in db.execute(tables.deliveries.select())} == {1, 3, 4}
