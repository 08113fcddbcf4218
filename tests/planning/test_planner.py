import csv
import io
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from icalendar import Calendar

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.cleaning.clean import clean
from rotorwatch.cleaning.wind import farm_wind
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis.combine import Diagnosis
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.planning.findings import Finding
from rotorwatch.planning.plan import BookedJob
from rotorwatch.planning.planner import FarmState, plan_maintenance
from rotorwatch.planning.weather import weather_scenarios
from rotorwatch.prognosis.life import QUANTILES, Life
from rotorwatch.report.plan_files import plan_calendar, plan_csv, plan_page
from tests.farms import CONFIG

END = pd.Timestamp("2024-03-25", tz="UTC")
LIFE = Life(END, "trend", "", tuple(200 * share for share in QUANTILES))


def alert(turbine="T1", kind="overheating", excess_k=9.0, closed_at=None):
    return Alert(turbine, "gearbox", kind, "high", END, closed_at, (), excess_k, 0, 0, 0, "")


def history(wind_of_hours, days=730):
    hours = pd.date_range(end=END, periods=24 * days + 1, freq="h", inclusive="left")
    wind_ms = np.broadcast_to(wind_of_hours(hours), len(hours)).astype(float)
    return pd.DataFrame({"wind_ms": wind_ms, "power_kw": 100 * wind_ms}, hours)


def forecast(daily_ms, first=END):
    hours = pd.date_range(first, periods=24 * len(daily_ms), freq="h")
    return pd.DataFrame({"wind_ms": np.repeat(daily_ms, 24), "wave_m": np.nan}, hours)


def planned(lives, weather=None, start=None, wind=None, cause="unknown", **config):
    """Each alert with a life estimate has been confirmed."""
    wind = history(lambda _: 6) if wind is None else wind
    diagnosis = Diagnosis(cause, cause.title(), 0.6, "", (), (), {}, ())
    assessed = {alert: life and Assessment(diagnosis, life) for alert, life in lives.items()}
    found = {a: Finding("confirmed", END.date()) for a, life in lives.items() if life is LIFE}
    state = FarmState(FarmConfig(**config), END, assessed, wind, found)
    return plan_maintenance(state, weather, start)


def test_the_farms_wind_holds_calms_and_storms_but_no_impossible_reading():
    times = pd.date_range(END, periods=18, freq="10min", unit="us")
    wind_ms = np.repeat([1.0, 30, 500], 6) + np.tile([-0.5, 0.5], 9)
    samples = pd.DataFrame({"power": 0.0, "wind_speed": wind_ms}, times)
    wind = farm_wind([clean("T1", samples, CONFIG).wind])
    assert wind["wind_ms"].tolist() == pytest.approx([1, 30, np.nan], nan_ok=True)


def test_production_is_the_forecast_wind_through_the_farms_own_curve():
    past = history(lambda hours: 4 + hours.hour % 8)
    past.iloc[::5, 1] = 0  # outages
    ahead = forecast([7.5, 40])
    power_kw = weather_scenarios(ahead.index, past, ahead, usual_kw=1).power_kw
    assert power_kw[:, [0, 24]].mean(axis=0).tolist() == [750, 0]


def test_an_alert_to_watch_gets_no_trip_unless_booked_confirmed_or_losing_energy():
    idle, booked, confirmed = (replace(alert(t), priority="watch") for t in ("T1", "T2", "T3"))
    losing = replace(idle, turbine="T4", kind="underperformance", component="rotor")
    losing = replace(losing, weekly_loss_mwh=5.0, weekly_loss_eur=400)
    state = FarmState(
        FarmConfig(),
        END,
        dict.fromkeys([idle, booked, confirmed, losing]),
        history(lambda _: 6),
        {confirmed: Finding("confirmed", END.date())},
        {booked: BookedJob("inspection", "ctv", date(2024, 4, 2))},
    )
    plan = plan_maintenance(state)
    rows = {row["turbine"]: row for row in csv.DictReader(io.StringIO(plan_csv(plan)))}
    assert sorted(turbine for turbine, row in rows.items() if row["start"]) == ["T2", "T3", "T4"]
    assert (rows["T1"]["priority"], rows["T1"]["status"]) == ("watch", "unplanned")
    assert "no trip of its own" in rows["T1"]["reason"]
    assert plan.summary.startswith("3 jobs are planned, at")
    assert plan.summary.endswith("1 alert is only watched.")


def test_a_job_takes_the_priority_of_a_more_urgent_alert_that_it_serves():
    mild, limit = replace(alert(), priority="watch"), replace(alert(kind="limit"), priority="act")
    plan = planned({alert("T0"): None, mild: None, limit: None})
    jobs = [(job.turbine, job.priority, job.action) for job in plan.jobs]
    assert jobs == [("T1", "act", "inspection"), ("T0", "plan", "inspection")]


def test_a_part_with_two_alerts_on_the_same_heat_is_visited_once():
    hot, outlier = alert(), alert(kind="fleet_outlier")
    plan = planned({hot: None, outlier: None, alert("T2", "fleet_outlier"): None})
    visits = sorted((job.turbine, job.alert_kind) for job in plan.jobs)
    assert visits == [("T1", "overheating"), ("T2", "fleet_outlier")]
    assert "T1 gearbox is also hotter than its peers" in plan.notes[0]
    confirmed = planned({hot: None, outlier: LIFE})
    assert {job.alert_kind for job in confirmed.jobs} == {"overheating", "fleet_outlier"}


def test_without_a_forecast_the_same_season_of_past_years_sets_the_wait():
    stormy_spring = history(lambda hours: np.where(hours.month.isin([3, 4, 5]), 16, 5))
    plan = planned({alert(): LIFE}, wind=stormy_spring)
    (job,) = plan.jobs
    assert job.status == "provisional"
    begins = job.start + pd.Timedelta(days=job.weather_wait_days)
    assert date(2024, 5, 28) < begins.date() < date(2024, 6, 4)
    assert "own wind history for the same season" in " ".join(plan.notes)


@pytest.mark.parametrize(
    ("wind", "note"),
    [(farm_wind([]), "no wind history"), (history(lambda _: 6, days=60), "under a year")],
)
def test_a_short_or_missing_history_is_told(wind, note):
    plan = planned({alert(): LIFE}, wind=wind)
    assert plan.jobs[0].start == END + pd.Timedelta(days=30)
    assert note in " ".join(plan.notes)


def test_a_shift_keeps_to_the_farms_clock_after_the_clocks_change():
    weather = forecast([25] * 9 + [3, 25])
    (job,) = planned({alert(excess_k=12): None}, weather, timezone="Europe/Berlin").jobs
    assert (job.action, job.status) == ("inspection", "firm")
    assert job.start == pd.Timestamp("2024-04-03 07:00", tz="Europe/Berlin")


def test_each_kind_of_alert_gets_its_kind_of_job():
    lives = {
        alert("hot"): LIFE,
        alert("no trend"): Life(END, "no trend", ""),
        alert("sensor", "sensor"): None,
        alert("fleet", "fleet_wide"): None,
        alert("closed", closed_at=END): LIFE,
    }
    plan = planned(lives)
    assert {job.turbine: (job.action, job.vessel) for job in plan.jobs} == {
        "hot": ("preventive", "jack_up"),
        "no trend": ("inspection", "ctv"),
        "sensor": ("inspection", "ctv"),
        "fleet": ("review", None),
    }
    assert plan.jobs[-1].order_by == END.date()
    assert plan.summary.startswith("4 jobs are planned")


@pytest.mark.parametrize("excess_k", [3, 9, 25])
def test_a_cooling_fault_is_repaired_at_once_however_hot_the_part_runs(excess_k):
    (job,) = planned({alert(excess_k=excess_k): LIFE}, cause="gearbox_cooling").jobs
    assert (job.action, job.vessel, job.life_eur) == ("minor", "ctv", 0)
    assert job.start.date() == END.date()
    assert "leaves the part sound" in job.reason


def test_damage_is_still_replaced_and_a_farm_can_say_which_modes_are_damage():
    edited = {"modes": {"gearbox_cooling": {"part_sound": False}}}
    for keys in ({"cause": "gearbox_bearing"}, {"cause": "gearbox_cooling", "diagnosis": edited}):
        assert planned({alert(): LIFE}, **keys).jobs[0].action == "preventive"


def test_a_later_forecast_moves_the_start_and_an_outlived_estimate_is_not_trusted():
    plan = planned({alert(): LIFE}, forecast([5], END + pd.Timedelta(days=300)))
    assert plan.start == END + pd.Timedelta(days=300)
    assert "no current life estimate" in plan.jobs[0].reason
    assert "300 days before" in plan.warnings[0]


def test_an_old_forecast_is_not_passed_over_in_silence():
    plan = planned({alert(): LIFE}, forecast([5], END - pd.Timedelta(days=9)))
    assert plan.notes[0] == "No forecast covers the days planned."


@pytest.mark.parametrize("start", [date(2024, 1, 1), date(9999, 1, 1)])
def test_a_start_before_the_data_ends_or_ages_later_is_refused(start):
    with pytest.raises(InputError, match="the data ends on 2024-03-24"):
        planned({}, start=start)


def test_a_name_stays_text_in_table_calendar_and_page():
    name = "=1,<b>;\r\nEND:VEVENT"
    plan = planned({alert(name, "sensor"): None, alert(): LIFE}, maintenance={"technicians": 2})
    first, impossible = csv.DictReader(io.StringIO(plan_csv(plan)))
    assert (first["turbine"], first["start"][10:]) == (f"'{name}", "T07:00:00Z")
    assert (impossible["start"], impossible["status"]) == ("", "unplanned")
    (event,) = Calendar.from_ical(plan_calendar(plan, name)).walk("VEVENT")
    assert event["summary"] == "=1,<b>;  END:VEVENT gearbox: inspection"
    assert (event["dtstart"].dt, event["dtend"].dt) == (plan.jobs[0].start, plan.jobs[0].end)
    page = plan_page(plan, name)
    assert "<b>" not in page and "takes 8 technicians" in page


def test_a_job_that_moves_keeps_its_calendar_entry():
    plan = planned({alert(): LIFE})
    moved = replace(plan, jobs=(replace(plan.jobs[0], start=END, action="major"),))
    old, new = (Calendar.from_ical(plan_calendar(p, "F")).walk("VEVENT")[0] for p in (plan, moved))
    assert old["uid"] == new["uid"]
