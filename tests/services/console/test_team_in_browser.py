"""Two people, each in a real browser, from their invitations to a resolved alert."""

import pandas as pd
import pytest

from rotorwatch_services.alerts.records import announce
from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.notices.deliveries import deliver
from rotorwatch_services.notices.outbox import release_alerts
from tests.farms import OIL, toy_farm
from tests.services.api.serving import NORTH, add_alert, insert, merge, sqlite_only
from tests.services.console.browser import browsing, check_on_a_phone, expect, follow, press
from tests.services.console.provider import tolerates_the_mock
from tests.services.console.visitors import PASSWORD
from tests.services.mailbox import receiving


@pytest.fixture
def mailbox():
    with receiving() as server:
        yield server


@pytest.fixture
def browsers(mailbox, provider, api):  # Playwright last: it keeps this thread's event loop
    with browsing(api.base_url, people=2, elsewhere=[provider.url]) as pages:
        yield pages


def raise_and_send_alert(api, runtime):
    """As a scan ends, but from stored rows, so that no model is trained."""
    scada = toy_farm(turbines=4, days=10)
    api.post(f"{NORTH}/scada", content=scada.to_parquet(index=False)).raise_for_status()
    merge(runtime)
    raised_at = pd.to_datetime(scada["time"], utc=True).max().floor("D")
    alert_id = add_alert(runtime.engine, turbine="T2", signals=[OIL], raised_at=raised_at)
    for _ in range(2):  # the first scan would send a summary
        insert(runtime.engine, tables.scans, state="done", trigger="request", finished_at=raised_at)
    with runtime.engine.begin() as db:
        farm = get_farm(db, "north")
        announce(db, farm, alert_id, "alert.raised")
        release_alerts(db, farm.id)
        delivery = db.execute(tables.deliveries.select()).one()
    deliver(runtime, delivery.id)


@sqlite_only
@tolerates_the_mock
def test_an_invited_user_gets_from_an_e_mail_to_a_resolved_alert(
    browsers, mailbox, provider, api, idle, cli, monkeypatch
):
    ana, bo = browsers
    command = "users", "invite", "ana@example.com", "--role", "admin", "--name", "Ana"
    monkeypatch.setenv("ROTORWATCH_PUBLIC_URL", str(api.base_url))
    _, printed = cli(*command, "--data-dir", idle.settings.data_dir)
    ana.goto(printed.split()[0])
    ana.get_by_label("New password").fill(PASSWORD)
    ana.get_by_label("Once more").fill(PASSWORD)
    press(ana, "Set the password")
    follow(ana, "People")
    ana.get_by_label("E-mail").fill("bo@example.com")
    ana.get_by_label("Name").fill("Bo")
    ana.get_by_label("Role").select_option("operate")
    press(ana, "Invite")

    provider.knows("bo-1", email="bo@example.com", email_verified=True)
    bo.goto(ana.get_by_label("Invitation link").input_value())
    follow(bo, "Use single sign-on")
    bo.get_by_placeholder("sub").fill("bo-1")
    press(bo, "Authorize")
    expect(bo.get_by_role("link", name="Bo", exact=True)).to_be_visible()

    ana.goto("/farms/north/channels")
    ana.get_by_label("URL").fill(mailbox.url)
    press(ana, "Add the channel")
    expect(ana.locator("main")).to_contain_text("Nothing has been sent yet")
    raise_and_send_alert(api, idle)
    (mail,) = mailbox.messages
    bo.goto(provider.url)  # another site, as web mail is: the cookie must come along from there
    bo.set_content(f'<a href="{mail.get_content().split()[-1]}">See the evidence</a>')
    follow(bo, "See the evidence")
    expect(bo.locator("h1")).to_have_text("T2 · Gearbox")

    follow(bo, "Explore the data")
    bo.get_by_label("T1").check()
    bo.get_by_label("T3").check()
    press(bo, "Show")
    for turbine in ("T1", "T2", "T3"):
        expect(bo.locator(".chart .legend")).to_contain_text(turbine)
    expect(bo.locator(".chart .legend")).not_to_contain_text("T4")

    follow(bo, "T2 · Gearbox")
    bo.get_by_label("Assignee").select_option("Ana")
    press(bo, "Assign")
    expect(bo.locator(".thread")).to_contain_text("Ana")
    bo.get_by_text("Resolve: it was real").press("Enter")
    bo.get_by_role("combobox", name="Outcome").select_option("resolved_by_itself")
    press(bo, "Resolve")
    expect(bo.locator("main")).to_contain_text("Resolved: resolved by itself")

    (alert,) = api.get(f"{NORTH}/alerts").json()["items"]
    assert (alert["assignee"], alert["state"]) == ("Ana", "resolved")
    ana.goto("/audit?author=Bo")
    done = ["Resolved alert 1", "assignment of alert 1", "Signed in", "Single sign-on linked"]
    expect(ana.locator(".thread strong")).to_contain_text(done)
    check_on_a_phone(ana, ["/sign-in", "/people", "/people/2", "/farms/north/channels"])
