"""The page in a real browser whose own zone is not the farm's."""

import re
import shutil

import pytest

from rotorwatch.farm.config import FarmConfig
from rotorwatch.report.page import render_report

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect

NAME = "<b>B</b> & co"
REMARK = "</script><i>worn</i>"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser, make_result, tmp_path):
    """Fails its test on any console error, which a breach of the policy is, or any request."""
    config = FarmConfig(timezone="Asia/Tokyo", rated_power_kw=2000)
    result = make_result(("A", NAME, "C"), remarks=REMARK, config=config)
    file = tmp_path / "report.html"
    file.write_text(render_report(result), encoding="utf-8")
    page = browser.new_page(viewport={"width": 768, "height": 1024}, timezone_id="America/Denver")
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    yield page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]


def test_markup_stays_text_in_the_page_and_in_charts(page):
    expect(page.locator("h1")).to_contain_text(NAME)
    page.locator("#history summary").click()
    page.get_by_role("combobox").select_option("Gearbox")
    chart = page.locator("#heat-maps .chart:visible")
    expect(chart).to_have_attribute("aria-label", re.compile("Gearbox"))
    chart.scroll_into_view_if_needed()
    expect(chart.locator(".ytick text").first).to_have_text(NAME)
    chart.locator(".point").hover(force=True)
    expect(chart.locator(".hovertext")).to_have_text(f"{NAME}, 26 Jun 2021Gearbox: {REMARK}")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768


def test_the_keyboard_zooms_a_chart_that_shows_the_farms_clock(page):
    page.get_by_text("See the evidence").press("Enter")
    chart = page.locator("#alert-1 .chart").last
    chart.scroll_into_view_if_needed()
    expect(chart.locator(".legend")).to_contain_text("Fleet median")
    plot = chart.locator(".js-plotly-plot")

    def time_range():
        return [time[:16] for time in plot.evaluate("plot => plot.layout.xaxis.range")]

    # 110 days and an hour, from 12 March 23:00 UTC: a quarter is 27 days, 12 hours, 15 minutes.
    chart.press("+")
    assert time_range() == ["2021-04-09 20:15", "2021-06-03 20:45"]
    chart.press("0")
    assert time_range() == ["2021-03-13 08:00", "2021-07-01 09:00"]


def test_the_power_plot_tells_the_hours_behind_a_mark_and_zooms_in_kilowatts(page):
    chart = page.locator("#alert-1 .chart").first
    chart.scroll_into_view_if_needed()
    expect(chart.locator(".legend")).to_contain_text(f"{NAME} now, 4 Jun to 1 Jul 2021")
    chart.locator(".scatterlayer .point").last.hover(force=True)
    # 27 whole days with 16 hours at this power, and the last hour of the day before them.
    expect(chart.locator(".hovertext")).to_have_text(f"{NAME} now58.0 K at 1,500 kW433 hours")
    chart.press("+")
    plot = chart.locator(".js-plotly-plot")
    assert plot.evaluate("plot => plot.layout.xaxis.range") == [390, 1170]
