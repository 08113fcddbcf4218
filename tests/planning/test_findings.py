from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.diagnosis.combine import Diagnosis
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.findings import Finding, checked_finding
from rotorwatch.planning.plan import BookedJob
from rotorwatch.planning.planner import FarmState, plan_maintenance
from rotorwatch.planning.site_files import with_bookings, with_findings
from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES
from rotorwatch.report.plan_files import plan_csv
from tests.planning.test_planner import END, LIFE, alert, forecast, history

HOT, TODAY, CONFIG = alert(), END.date(), FarmConfig()
CONFIRMED = {HOT: Finding("confirmed", TODAY)}
HEADER = "Turbine;Component;Date;Finding;Cause\n"


def state(life=LIFE, cause="unknown", **known):
    assessment = Assessment(Diagnosis(cause, cause, 0.6, "", (), (), {}, ()), life)
    return FarmState(CONFIG, END, {HOT: assessment}, history(lambda _: 6), **known)


def job(weather=None, **given):
    (only,) = plan_maintenance(state(**given), weather).jobs
    return only


def test_a_replacement_is_ordered_only_once_the_alert_is_confirmed():
    first, then = job(), job(findings=CONFIRMED)
    assert (first.action, first.start.date(), first.order_by) == ("inspection", TODAY, None)
    assert (first.p_real, first.follow_up_action) == (0.5, "preventive")
    assert first.follow_up_date == TODAY + timedelta(30)  # the jack-up's lead time
    assert first.expected_cost_eur < 15_000 < 130_000 < first.follow_up_work_eur
    assert (then.action, then.p_real, then.follow_up_action) == ("preventive", None, None)


def test_a_minor_repair_follows_on_the_same_visit():
    visit = job(cause="gearbox_cooling")
    assert (visit.follow_up_action, visit.follow_up_date) == ("minor", visit.start.date())
    assert visit.follow_up_work_eur == 2000 + 2 * 6 * 80  # material and labour


def test_the_cost_of_waiting_follows_the_farms_share_of_real_alerts():
    mostly, rarely = job(outcomes=(True,) * 6), job(outcomes=(False,) * 6)
    assert (mostly.p_real, rarely.p_real) == (0.8, 0.2)
    assert mostly.waiting_cost_eur == pytest.approx(4 * rarely.waiting_cost_eur, rel=0.01)


def test_an_estimate_that_allows_for_a_false_alert_is_not_discounted_again():
    days = tuple(400 * share if share < 0.5 else HORIZON_DAYS for share in QUANTILES)
    levelling = replace(LIFE, quantile_days=days, p_no_failure=0.5)
    late = {HOT: BookedJob("inspection", "ctv", TODAY + timedelta(40))}
    assert job(life=levelling, bookings=late).p_failure_first == pytest.approx(0.1, abs=0.002)


def test_the_cause_found_leads_the_diagnosis_and_chooses_the_work():
    found = {
        HOT: checked_finding("confirmed", TODAY, "gearbox_cooling", "gearbox", CONFIG.diagnosis)
    }
    diagnosis = state(cause="gearbox_bearing", findings=found).assessment(HOT).diagnosis
    assert (diagnosis.cause, diagnosis.causes[0].methods) == ("gearbox_cooling", ("inspection",))
    assert job(cause="gearbox_bearing", findings=found).action == "minor"


def test_a_booked_job_stays_through_lead_times_and_storms():
    booked = {HOT: BookedJob("preventive", "jack_up", TODAY + timedelta(3))}
    for weather in (None, forecast([25] * 9)):
        kept = job(weather, findings=CONFIRMED, bookings=booked)
        assert (kept.booked, kept.start.date(), kept.order_by) == (True, booked[HOT].day, None)
        assert ("no window" in kept.reason) == (weather is not None)


@pytest.mark.parametrize(("days", "kept"), [(-4, False), (-1, True), (400, True)])
def test_a_booking_lapses_a_few_days_after_its_day(days, kept):
    booked = BookedJob("inspection", "ctv", TODAY + timedelta(days))
    plan = plan_maintenance(state(bookings={HOT: booked}))
    assert (plan.jobs[0].booked, plan.jobs[0].start.date() == booked.day) == (kept, kept)
    assert ("planned anew" in " ".join(plan.warnings)) != kept


def test_a_job_marked_in_the_last_plan_is_read_back(tmp_path):
    (path := tmp_path / "plan.csv").write_text(
        plan_csv(plan_maintenance(state())).replace("False", "yes")
    )
    assert with_bookings(state(), path)[0].bookings == {HOT: BookedJob("inspection", "ctv", TODAY)}


def test_finding_nothing_drops_the_job_for_a_month(tmp_path):
    rows = f"T1;Gearbox;{TODAY};Nothing found;\nT9;gearbox;{TODAY};confirmed;\n"
    (path := tmp_path / "found.csv").write_text(HEADER + rows)
    fresh, notes = with_findings(state(), path)
    assert plan_maintenance(fresh).jobs == ()
    assert notes == [f"found.csv: T9 gearbox had no alert on {TODAY}."]
    old, _ = with_findings(replace(state(), data_end=END + pd.Timedelta(days=31)), path)
    assert [(each.action, each.p_real) for each in plan_maintenance(old).jobs] == [
        ("inspection", 0.4)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is no CSV file"),
        ("turbine,component\n", "has no column date"),
        (f"{HEADER}T1;gearbox;soon;confirmed;", "row 2: date"),
        (f"{HEADER}T1;gearbox;{TODAY};maybe;", "row 2: finding"),
        (f"{HEADER}T1;gearbox;{TODAY};confirmed;rust", "row 2: cause: 'rust'.*gearbox_cooling"),
    ],
)
def test_a_bad_findings_file_is_refused_with_place_and_cause(tmp_path, text, message):
    (path := tmp_path / "found.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        with_findings(state(), path)


def test_the_site_is_assumed_until_somebody_states_it():
    defaults = MaintenanceSettings().model_dump()
    released = {key: value for key, value in defaults.items() if key != "site_assumed"}
    for given in ({}, defaults, released):
        assert MaintenanceSettings(**given).site_assumed
    for given in ({"site": "offshore"}, defaults | {"site": "onshore"}):
        stated = MaintenanceSettings(**given)
        assert not MaintenanceSettings(**stated.model_dump()).site_assumed
