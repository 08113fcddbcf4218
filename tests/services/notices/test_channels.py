"""From the API to a real mail or HTTP server. Each message sent starts a process, so few are."""

import json
import logging
import threading

import pytest

from rotorwatch_services.alerts.records import announce
from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.notices import deliveries, sending
from rotorwatch_services.notices.message import Line, Message
from tests.services.api.serving import NORTH, add_alert, sqlite_only
from tests.services.mailbox import PASSWORD, receiving
from tests.services.stand_ins import serving

CHANNELS = f"{NORTH}/channels"
HELLO = Message("Hello", [Line("@channel <b>")])


@pytest.fixture
def mailbox():
    with receiving() as server:
        yield server


@sqlite_only
def test_a_failed_test_says_why_and_a_new_url_gets_the_alert(api, idle, engine, mailbox, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.CRITICAL, "mail.log")  # the mail server's own
    wrong = mailbox.url.replace(PASSWORD, f"{PASSWORD}-not")
    replies = [added := api.post(CHANNELS, json={"url": wrong})]
    channel = f"{CHANNELS}/{added.json()['id']}"
    deliveries.deliver(idle, api.post(f"{channel}/test").json()["id"])
    replies.append(listed := api.get(f"{channel}/deliveries"))
    [test] = listed.json()["items"]
    assert (test["error"], test["due_at"]) == ("the mail server refused the user or password", None)

    replies += [api.patch(channel, json={"url": mailbox.url}), api.get(CHANNELS)]
    turbine = "<b>Tårn</b>\r\nBcc: other@a.example"
    alert_id = add_alert(engine, turbine=turbine, kind="control", excess_k=None, summary="Odd.")
    with engine.begin() as db:
        announce(db, get_farm(db, "north"), alert_id, "alert.reopened")
    deliveries.deliver(idle, test["id"] + 1)
    [mail] = mailbox.messages
    name = "<b>Tårn</b> Bcc: other@a.example"
    assert mail["subject"] == f"Reopened: {name} gearbox, control, priority plan (north)"
    assert (mailbox.recipients, mail["bcc"]) == (["team@a.example"], None)
    assert mail.get_content_type() == "text/plain"
    assert [line for line in mail.get_content().splitlines() if line] == [
        f"Where: {name} gearbox, north",
        "What, as of 1 Mar 2024: Odd.",
        "How urgent: priority plan, medium severity.",
        "What to do: Compare the turbine with its neighbours, and have it inspected if it stands "
        "out.",
        "See the evidence:",
        str(api.base_url.join(f"/farms/north/alerts/{alert_id}")),
    ]

    assert api.delete(channel).status_code == 204
    with engine.connect() as db:
        changes = db.execute(tables.changes.select().order_by("id")).all()[-3:]
        assert not db.execute(tables.deliveries.select()).all()
    assert [c.action for c in changes] == ["channel.created", "channel.changed", "channel.deleted"]
    assert PASSWORD not in f"{[reply.text for reply in replies]} {changes} {caplog.text}"


@sqlite_only
def test_a_change_keeps_what_it_leaves_out_and_bad_settings_are_refused(api, mailbox):
    body = {"url": mailbox.url, "name": "Nights", "digest_hour": 7, "digest_only": True}
    added = api.post(CHANNELS, json=body).json()
    channel = f"{CHANNELS}/{added['id']}"
    for bad in {"digest_hour": None}, {"digest_hour": 24}, {"least_severity": None}, {"url": "x"}:
        assert api.patch(channel, json=bad).status_code == 422
    assert added["least_priority"] == "plan"
    api.patch(channel, json={"least_severity": "high"})  # alone, it is the only filter
    filters = {"least_priority": "watch", "least_severity": "high"}
    assert api.get(CHANNELS).json()["items"] == [added | filters]
    filters["least_priority"] = "act"
    assert api.patch(channel, json={"least_priority": "act"}).json() == added | filters


@sqlite_only
def test_the_list_of_hosts_holds_when_adding_and_for_what_was_added_before(api, idle, mailbox):
    with serving(lambda request: request.reply(200)) as receiver:
        urls = {f"{NORTH}/webhooks": receiver.url, CHANNELS: mailbox.url}
        ids = {path: api.post(path, json={"url": url}).json()["id"] for path, url in urls.items()}
        idle.settings.outgoing_hosts = "mail.example"
        for path, url in urls.items():
            refusal = api.post(path, json={"url": url})
            deliveries.deliver(idle, api.post(f"{path}/{ids[path]}/test").json()["id"])
            [test] = api.get(f"{path}/{ids[path]}/deliveries").json()["items"]
            assert refusal.status_code == 422
            assert all("OUTGOING_HOSTS" in text for text in (refusal.text, test["error"]))
    assert receiver.requests == mailbox.messages == []


def test_a_chat_is_sent_no_mention_and_its_redirect_is_not_followed():
    with serving(lambda request: request.reply(307, location="/elsewhere")) as chat:
        url = chat.url.replace("http", "mmost") + "/token"
        reason = sending.send(url, HELLO, "", "127.0.0.0/8", 120)
    [request] = chat.requests
    text = json.loads(request.body)["text"]
    assert "channel" in text
    assert not {"@", "<"} & set(text)
    assert reason == "refused: redirects are not followed"


def test_sending_is_cut_off_at_its_deadline(monkeypatch):
    monkeypatch.setattr(sending, "_START_SECONDS", 0)
    ended = threading.Event()
    with serving(lambda request: ended.wait()) as receiver:
        try:
            with pytest.raises(TimeoutError):
                sending.send(receiver.url.replace("http", "json"), HELLO, "", "", 0.2)
        finally:
            ended.set()
