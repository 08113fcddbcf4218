import json
from base64 import b64decode
from contextlib import closing

import pytest

from rotorwatch_services.scheduler.celery_app import CelerySender, create_celery
from rotorwatch_services.settings import Settings
from tests.services.servers import wait_for


def sender(valkey, namespace=None):
    return closing(CelerySender(Settings(redis_url=valkey.url, namespace=namespace)))


def test_a_message_is_json_with_one_id_under_the_namespace(valkey):
    with sender(valkey, "north") as send, sender(valkey, "south") as other:
        send("cleaning", "step", 7)
        assert (send.depth("cleaning"), send.depth("inference"), other.depth("cleaning")) == (
            1,
            0,
            0,
        )
    assert all(key.startswith("rotorwatch:north:") for key in valkey.command("KEYS", "*"))
    message = json.loads(valkey.command("LPOP", "rotorwatch:north:cleaning"))
    assert message["content-type"] == "application/json"
    assert json.loads(b64decode(message["body"]))[0] == [7]


def test_sending_without_redis_warns_once_and_resumes(valkey, caplog):
    with sender(valkey) as send:
        send("cleaning", "step", 1)
        valkey.stop()
        for step in range(100):
            send("cleaning", "step", step)
        assert send.depth("cleaning") is None
        assert caplog.text.count("Redis is down") == 1
        valkey.start()
        assert wait_for(lambda: send("cleaning", "step", 2) or send.depth("cleaning")) == 1


def test_tls_checks_the_certificate(valkey):
    settings = Settings(redis_url=valkey.url.replace("redis:", "rediss:"))
    with create_celery(settings) as app, app.connection_for_read() as connection:
        assert connection.ssl["ssl_cert_reqs"].name == "CERT_REQUIRED"


@pytest.mark.parametrize(
    ("queues", "given", "told"),
    [
        (["washing"], [], "name any of ingestion"),
        (["scheduler", "cleaning"], [], "scheduler, alone"),
        (["cleaning"], [], "needs ROTORWATCH_REDIS_URL"),
        (["cleaning"], ["redis_url"], "without ROTORWATCH_DATABASE_URL"),
        (["cleaning"], ["redis_url", "database_url"], "run `rotorwatch db upgrade`"),
    ],
)
def test_a_worker_that_cannot_start_says_why(cli, monkeypatch, request, queues, given, told):
    monkeypatch.setattr("rotorwatch_services.logs.configure_logging", lambda: None)
    for name in given:
        monkeypatch.setenv(f"ROTORWATCH_{name.upper()}", request.getfixturevalue(name))
    status, printed = cli("worker", *queues)
    assert status == 2
    assert told in printed
