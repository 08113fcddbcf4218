"""Webhooks from end to end, which needs the running API of this folder."""

from standardwebhooks import Webhook

from tests.services.servers import wait_for
from tests.services.stand_ins import serving


def test_a_webhook_gets_a_notice_and_its_failure_can_be_seen(farm):
    farm.create()
    with serving(lambda request: request.reply(500)) as receiver:
        added = farm.http.post(f"{farm.path}/webhooks", json={"url": receiver.url}).json()
        route = f"/webhooks/{added['id']}"
        farm.create(schedule={"silent_hours": 1e-6})
        [failed] = wait_for(lambda: farm.get(f"{route}/deliveries?failed=true")["items"])
        [listed] = farm.get("/webhooks")["items"]
        assert farm.http.delete(farm.path + route).status_code == 204
    assert (failed["event"], failed["error"]) == ("notice.raised", "HTTP 500")
    request = receiver.requests[0]
    message = Webhook(added.pop("secret")).verify(request.body, dict(request.headers))
    assert message["data"]["farm"] == farm.name
    assert listed == added
    assert farm.get("/webhooks")["items"] == []


def test_only_an_admin_of_the_same_farm_reaches_a_webhook(farm):
    farm.create()
    hooks = f"{farm.path}/webhooks"
    with serving(lambda request: request.reply(200)) as receiver:
        body = {"url": receiver.url}
        hook = farm.http.post(hooks, json=body).json()["id"]
        operator = {"authorization": f"Bearer {farm.key('operate')}"}
        own = [("DELETE", f"/{hook}"), ("GET", f"/{hook}/deliveries")]
        for method, route in [("POST", ""), ("GET", ""), *own]:
            reply = farm.http.request(method, hooks + route, json=body, headers=operator)
            assert reply.status_code == 403
        farm.http.put(f"{farm.path}-2", json={}).raise_for_status()
        for method, route in own:
            assert farm.http.request(method, f"{farm.path}-2/webhooks{route}").status_code == 404
        for url in (receiver.url.replace("http", "ftp"), receiver.url.replace("//", "//a:b@"), ""):
            assert farm.http.post(hooks, json={"url": url}).status_code == 422
        assert farm.http.delete(f"{hooks}/{hook}").status_code == 204
