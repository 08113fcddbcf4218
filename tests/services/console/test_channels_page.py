import re

from standardwebhooks import Webhook

from rotorwatch_services.notices import deliveries
from tests.services.api.serving import NORTH, sqlite_only
from tests.services.console.visitors import words
from tests.services.mailbox import PASSWORD, receiving
from tests.services.stand_ins import serving

PAGE = "/farms/north/channels"


@sqlite_only
def test_an_admin_adds_tests_changes_and_deletes_a_channel(api, idle, admin):
    idle.settings.public_url = "https://wind.example"
    with receiving() as mailbox:
        fields = {"name": "<i>Nights", "digest_hour": "7", "digest_only": "true"}
        assert admin.submit(PAGE, url=mailbox.url, **fields).status_code == 303
        admin.submit(f"{PAGE}/1/test")
        assert "data-follow" in admin.get(PAGE, params={"follow": True}).text
        deliveries.deliver(idle, 1)
    assert mailbox.messages[0].get_content().split()[-1] == "https://wind.example/farms/north"
    page = admin.get(PAGE)
    assert not re.search(f"data-follow|<i>|{PASSWORD}", page.text)
    for shown in "<i>Nights", "E-mail to team@a.example", "only the digest at 07:00", "Sent Test":
        assert shown in words(page)

    admin.submit(f"{PAGE}/1", url="", name="", least_severity="high", digest_hour="")
    [channel] = api.get(f"{NORTH}/channels").json()["items"]
    settings = [channel[name] for name in ("least_severity", *fields)]
    assert settings == ["high", "", None, False]
    admin.submit(f"{PAGE}/1/delete")
    assert "There is no channel" in admin.read(PAGE)


@sqlite_only
def test_links_keep_the_https_of_the_proxy_through_which_the_channel_was_added(api, admin):
    proxy = {"Host": "wind.example", "X-Forwarded-Proto": "https"}
    api.post(f"{NORTH}/channels", json={"url": "json://127.0.0.1"}, headers=proxy)
    assert "Links lead to https://wind.example." in admin.read(PAGE)


@sqlite_only
def test_a_webhooks_secret_is_shown_once_and_its_path_never(api, idle, admin):
    refused = admin.submit("/farms/north/webhooks", url="ftp://a.example")
    assert (refused.status_code, "was not added" in refused.text) == (422, True)
    with serving(lambda request: request.reply(503)) as receiver:
        added = admin.submit("/farms/north/webhooks", url=f"{receiver.url}/a-token")
        admin.submit("/farms/north/webhooks/1/test")
        deliveries.deliver(idle, 1)
    [secret], [request] = re.findall(r'"(whsec_.+?)"', added.text), receiver.requests
    assert Webhook(secret).verify(request.body, dict(request.headers))["type"] == "test"
    page = admin.get(PAGE).text
    assert ("HTTP 503" in page, re.search("whsec_|a-token", page)) == (True, None)
    admin.submit("/farms/north/webhooks/1/delete")
    assert api.get(f"{NORTH}/webhooks").json()["items"] == []
