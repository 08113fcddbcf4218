import re

import pandas as pd
import pytest

from rotorwatch.farm.config import FarmConfig
from rotorwatch.report.page import render_report


def markup(page):
    return re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)


def text(page):
    return " ".join(re.sub(r"<[^>]+>", " ", markup(page)).split())


def test_the_page_names_the_turbine_the_warning_and_the_data_that_was_missing(make_result):
    page = text(render_report(make_result()))
    assert "Look at B first: overheating in the gearbox Gearbox temperature is now" in page
    assert "now 8.0 K above expected. See the evidence" in page
    assert "Bearing replaced Yes , overheating, since 10 Jun 2021 Yes ," in page
    assert "since 10 Jun 2021 Yes , overheating, 15 days before" in page
    assert "C 67.0 % Last: 31 May 2021, 23:00" in page  # 61 of 91 days
    assert "Stuck 1,200 1 A · winding 5.0 %" in page
    assert "Spare Ignored" in page


def test_a_quiet_farm_says_so(make_result):
    result = make_result(turbines=("A",), faults=False)
    page = text(render_report(make_result(("A",), faults=False, quality=result.quality[:0])))
    assert "No turbine needs attention" in page
    assert "No alert was raised between 1 Apr 2021 and 30 Jun 2021" in page
    assert "Nothing was masked" in page


def test_a_farm_that_was_never_judged_is_not_called_healthy(make_result):
    page = text(render_report(make_result(faults=False, health=make_result().health[:0])))
    assert "3 turbines cannot be fully judged" in page


@pytest.mark.parametrize("simulated", [True, False])
def test_only_simulated_data_gets_the_banner(make_result, simulated):
    page = text(render_report(make_result(), simulated=simulated))
    assert ("Simulated data" in page) == simulated


def test_times_are_in_the_farms_zone(make_result):
    page = text(render_report(make_result(config=FarmConfig(timezone="Europe/Berlin"))))
    assert "Raised 11 Jun 2021, 01:00" in page


def test_every_kind_of_alert_is_shown_and_every_link_leads_somewhere(make_result, make_alert):
    silent = dict.fromkeys(["excess_k", "measured_c", "expected_c", "fleet_k"]) | {"kind": "sensor"}
    alerts = (
        make_alert(closed_at=pd.Timestamp("2021-06-20", tz="UTC")),
        make_alert(turbine="C", **silent),
        make_alert(turbine="A", component="conditions", signals=("ambient",), **silent),
        make_alert(turbine="fleet", kind="fleet_wide"),
    )
    page = markup(render_report(make_result(alerts=alerts)))
    assert page.count('<details class="alert"') == 4
    assert set(re.findall(r'href="#(.+?)"', page)) <= set(re.findall(r'id="(.+?)"', page))
    assert not re.search(r"\b(nan|None|NaT)\b", text(page))
    assert not re.search(r"\s(style|on\w+)=", page)


def test_the_grid_explains_a_warm_normal_part_beside_a_cooler_alert(make_result, make_alert):
    health = make_result(faults=False).health
    for turbine, figures in {"A": (6.8, 1.0, 9.1), "B": (3.6, 2.0, 3.0)}.items():
        own = (health["turbine"] == turbine) & (health["component"] == "gearbox")
        health.loc[own, ["excess_k", "above_fleet_k", "limit_k"]] = figures
    alert = make_alert(severity="low", excess_k=3.0, peak_severity="medium", peak_excess_k=7.2)
    page = text(render_report(make_result(health=health, alerts=(alert,))))
    assert "A Normal +6.8 K peers +1.0 K limit +9.1 K Normal +0.0 K own past only" in page
    assert "B Plan +3.6 K peers +2.0 K Normal" in page
    assert "Peak excess +7.2 K Peak severity Medium" in page
