"""In a real browser, a rule is written, previewed and saved, and its notice arrives by e-mail."""

import pytest

from tests.farms import OIL, day, heated, toy_farm
from tests.services.api.serving import ADMIN_KEY, NORTH, serving, sqlite_only
from tests.services.console.browser import browsing, check_on_a_phone, expect, follow, press
from tests.services.mailbox import receiving
from tests.services.servers import wait_for

FARM = heated(heated(toy_farm(3, 20), "T2", [OIL], 12, 2, 3), "T2", [OIL], 12, 19)
FARM["gearbox_high_speed_shaft_oil_inlet_temperature"] = FARM[OIL] - 5  # too wide for a phone


@pytest.fixture
def api(runtime):
    with serving(runtime) as client:
        config = {"model": {"name": "linear"}, "training": {"min_hours": 100}}
        client.put(NORTH, json=config).raise_for_status()
        client.post(f"{NORTH}/scada", content=FARM.to_parquet()).raise_for_status()
        client.post(f"{NORTH}/scans", json={"train_until": str(day(19))}).raise_for_status()
        wait_for(lambda: client.get(f"{NORTH}/scans/1").json()["state"] == "done")
        yield client


@sqlite_only
def test_a_rule_is_written_previewed_and_saved_and_raises_a_notice(api):
    with receiving() as mailbox, browsing(api.base_url) as (page,):
        api.post(f"{NORTH}/channels", json={"url": mailbox.url}).raise_for_status()
        main = page.locator("main")
        page.goto("/sign-in?next=/farms/north/rules")
        page.get_by_label("Key").fill(ADMIN_KEY)
        press(page, "Sign in")
        follow(page, "Write a rule")
        page.get_by_label("Name", exact=True).fill("Oil <i>warm")
        page.get_by_label("What to do").fill("Clean the cooler.")
        when = page.get_by_role("textbox", name="When")
        when.fill("gearbox_oil_temp > 70")
        press(page, "Preview")
        expect(main).to_contain_text(f"no signal 'gearbox_oil_temp'; the nearest is {OIL}")
        assert "422" in page.errors.pop()

        when.fill("")
        press(page, f"{OIL} °C")
        when.press_sequentially(f" - peers({OIL}) > 9")
        page.get_by_label("For how many hours").fill("3")
        press(page, "Preview")
        expect(main).to_contain_text("2 alerts on 1 of 3 turbines")
        expect(main).to_contain_text("20 Jan 2022 to now")
        assert api.get(f"{NORTH}/rules").json()["items"] == []

        press(page, "Save")
        expect(main).to_contain_text("Start from a ready-made rule")
        wait_for(lambda: mailbox.messages)
        [message] = mailbox.messages
        assert message["subject"].startswith(
            'New alert: T2 gearbox, rule "Oil <i>warm", priority plan'
        )
        assert "Clean the cooler." in message.get_content()

        page.get_by_label("Signal, part or component").select_option("gearbox.oil")
        page.get_by_role("combobox", name="On", exact=True).select_option("T3")
        page.get_by_label("Limit (°C)").fill("50")
        press(page, "Set the limit")
        expect(main).to_contain_text("gearbox.oil on T3: 50.0 °C")
        wait_for(lambda: len(mailbox.messages) > 1)
        assert "T3 gearbox, above its limit" in mailbox.messages[1]["subject"]
        alerts = api.get(f"{NORTH}/alerts").json()["items"]
        pages = ["rules", "rules/edit?name=Oil <i>warm", *(f"alerts/{a['id']}" for a in alerts)]
        check_on_a_phone(page, [f"/farms/north/{path}" for path in pages])
