"""Faults that give off no heat, on a farm that exports no temperatures."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.assessment.records import read_assessments
from rotorwatch.availability.energy import monthly_losses
from rotorwatch.detection.alerts.escalation import Peak
from rotorwatch.detection.alerts.kinds.curves import POWER
from rotorwatch.errors import InputError
from rotorwatch.triage.turbine_status import rank_turbines
from tests.farms import OIL, day, heated, toy_farm
from tests.running_farm import (
    DAYS,
    ONSET,
    UNTIL,
    change,
    faulty_farm,
    running_farm,
    stop_log,
    with_sector_stops,
    with_stops,
)

FOLLOWED = ("closed_at", "peak_severity", "peak_size", "latest_size", "lost_mwh", "lost_eur")
FOLLOWED += ("weekly_loss_mwh", "weekly_loss_eur", "lost_hours", "stop_count")


def scan(farm, **options):
    return rotorwatch.scan(farm, **{"train_until": day(UNTIL)} | options)


def found(result):
    return [(a.turbine, a.component) for a in sorted(result.alerts, key=lambda a: a.turbine)]


@pytest.fixture(scope="module")
def result():
    farm, log, _ = faulty_farm()
    return scan(farm, status=log)


@pytest.fixture(scope="module")
def alerts(result):
    return {alert.turbine: alert for alert in result.alerts}


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    rotorwatch.write_results(result, folder := tmp_path_factory.mktemp("scan"))
    return folder


def test_each_fault_opens_one_alert_of_its_kind_and_size_within_three_weeks(result, alerts):
    expected = {
        "T1": ("underperformance", "rotor", -6),
        "T2": ("sensor", "anemometer", 8),
        "T3": ("control", "pitch", 2),
        "T4": ("control", "yaw", -10),
        "T5": ("sensor", "wind_vane", -20),
        "T6": ("control", "phases", 100 * (1.06 / 1.02 - 1)),
        "T7": ("control", "power_limit", -40),
        "T8": ("control", "speed_control", -5),
        "T9": ("recurring_stops", "turbine", 28),
    }
    assert found(result) == [(turbine, each[1]) for turbine, each in expected.items()]
    for turbine, (kind, _, size) in expected.items():
        alert = alerts[turbine]
        assert (alert.kind, alert.closed_at) == (kind, None)
        assert alert.latest_size == pytest.approx(size, rel=0.15)
        assert day(ONSET) < alert.raised_at <= day(ONSET + 21)
        assert abs(alert.began_at - day(ONSET)) <= pd.Timedelta(days=2)


def test_lost_energy_is_that_which_was_taken_away(result, alerts):
    by_turbine = result.energy.groupby("turbine").sum(numeric_only=True)
    causes = {"T1": "underperformance_mwh", "T7": "derating_mwh", "T9": "stops_mwh"}
    for turbine, mwh in faulty_farm()[2].items():
        assert alerts[turbine].lost_mwh == pytest.approx(mwh, rel=0.1)
        assert alerts[turbine].lost_eur == pytest.approx(150 * mwh, rel=0.1)
        assert alerts[turbine].weekly_loss_mwh == pytest.approx(7 * mwh / (DAYS - ONSET), rel=0.1)
        assert by_turbine.loc[turbine, causes[turbine]] == pytest.approx(mwh, rel=0.1)
    assert (alerts["T9"].stop_count, alerts["T9"].lost_hours) == (DAYS - ONSET, DAYS - ONSET)
    assert (alerts["T2"].lost_mwh, alerts["T3"].lost_mwh) == (None, 0)
    assert by_turbine.loc["T12", "lost_mwh"] < 0.005 * by_turbine.loc["T12", "produced_mwh"]


def test_cutting_the_data_leaves_earlier_alerts_as_they_were(result):
    farm, log, _ = faulty_farm()
    end = day(ONSET + 12.6)
    cut = scan(farm[farm["time"] < end], status=log[log["start"] < end])
    as_raised = [
        [
            replace(a, **dict.fromkeys([*FOLLOWED, "trend", "priority", "act_since"]))
            for a in each.alerts
            if a.raised_at <= end
        ]
        for each in (cut, result)
    ]
    assert as_raised[0] == as_raised[1] != []


def test_the_files_hold_the_alerts_and_the_saved_model_raises_them_again(result, folder):
    farm, log, _ = faulty_farm()
    again = rotorwatch.scan(farm, status=log, model=folder / "model.safetensors")
    assert again.alerts == result.alerts == tuple(read_assessments(folder))
    table = pd.read_csv(folder / "alerts.csv").set_index("turbine")
    assert (table.loc["T3", "cause"], table.loc["T3", "unit"]) == ("pitch_offset", "deg")
    assert table["check"].nunique() == len(table)
    assert pd.read_csv(folder / "energy.csv").shape[0] == 12 * 5
    page = (folder / "report.html").read_text()
    assert "overheating is not watched" in page
    assert "Pitch &lt;b&gt;fault&lt;/b&gt;" in page
    assert "<b>fault" not in page


def test_the_plan_inspects_each_and_prices_waiting_by_the_energy_lost(result, alerts):
    jobs = rotorwatch.plan(result, site="onshore").jobs.set_index("turbine")
    assert set(jobs["action"]) == {"inspection"}
    assert f"€{alerts['T1'].weekly_loss_eur:,}" in jobs.loc["T1", "reason"]
    assert jobs.loc["T7", "waiting_cost_eur"] == pytest.approx(
        alerts["T7"].weekly_loss_eur, rel=0.3
    )
    assert jobs.loc["T7", "start"] == jobs["start"].min()


def test_a_loss_that_doubles_speaks_again_and_one_that_wanders_does_not(alerts):
    handled = Peak.of(alerts["T1"], None)
    assert replace(handled, size=2 * handled.size).clearly_above(handled)
    assert not replace(handled, size=1.2 * handled.size).clearly_above(handled)


def test_turbines_rank_by_severity_whatever_the_kind():
    farm = heated(toy_farm(5, 150), "T2", [OIL], 4, first=100)
    change(farm, "T1", "power", lambda kw: 0.87 * kw, first=100)
    result = scan(farm, config={"model": {"name": "linear"}}, train_until=day(90))
    ranked = rank_turbines(result.scores.turbines, ["gearbox"], result.health, result.alerts)
    assert [(each.turbine, each.alerts[0].kind) for each in ranked[:2]] == [
        ("T1", "underperformance"),
        ("T2", "overheating"),
    ]
    assert "power_limit" not in [alert.component for alert in result.alerts]


def test_what_all_turbines_share_raises_nothing():
    farm, every = running_farm(), "T1 T2 T3 T4"
    starts = [day(n + 0.5) for n in range(ONSET, DAYS)]
    change(farm, every, "power", lambda kw: 0.94 * kw)
    curtailed = change(farm, every, "power", lambda kw: kw.clip(upper=1000), 100, 115)
    curtailed += with_stops(farm, every, starts)
    log = pd.concat(stop_log(name, starts, "Grid loss") for name in every.split())
    result = scan(farm, status=log)
    assert result.alerts == ()
    assert result.energy["curtailment_mwh"].sum() == pytest.approx(curtailed, rel=0.25)
    assert result.energy[["derating_mwh", "stops_mwh"]].sum().sum() < 0.05 * curtailed


def test_a_noise_mode_at_night_is_no_derating():
    farm = running_farm()
    night = (farm["turbine"] == "T1") & (farm["time"].dt.hour < 7)
    farm.loc[night, "power"] = farm.loc[night, "power"].clip(upper=1000)
    assert scan(farm).alerts == ()


def test_alerts_close_when_their_faults_are_mended():
    farm = running_farm(6, 170)
    change(farm, "T1", "power", lambda kw: 0.94 * kw, last=120)
    change(farm, "T2", "power", lambda kw: kw.clip(upper=1200), last=120)
    with_stops(farm, "T3", [day(n + 0.25) for n in range(ONSET, 120)])
    result = scan(farm)
    assert found(result) == [("T1", "rotor"), ("T2", "power_limit"), ("T3", "turbine")]
    assert all(day(120) < alert.closed_at < day(150) for alert in result.alerts)


def test_fine_tuning_does_not_learn_a_loss_as_normal(folder):
    farm, log, _ = faulty_farm()
    tuned = scan(farm, status=log, model=folder / "model.safetensors", train_until=day(120))
    assert ("T1", "rotor") in found(tuned)


@pytest.mark.parametrize("step", ["10min", "1h"])
def test_power_and_wind_alone_are_enough_and_the_notes_say_what_is_not_watched(step):
    farm = running_farm()[["turbine", "time", "power", "wind_speed"]]
    change(farm, "T1", "power", lambda kw: 0.93 * kw)
    change(farm, "T2", "wind_speed", lambda ms: 1.08 * ms)
    result = scan(farm.groupby(["turbine", pd.Grouper(key="time", freq=step)]).mean().reset_index())
    assert found(result) == [("T1", "rotor"), ("T2", "anemometer")]
    [note] = [note for note in result.notes if note.startswith("Cannot be watched")]
    assert all(word in note for word in ("overheating", "pitch", "yaw", "icing"))


def test_one_turbine_alone_tells_its_anemometer_from_a_loss_by_pitch_and_speed():
    for column, factor, component in ("wind_speed", 1.08, "anemometer"), ("power", 0.88, "rotor"):
        farm = running_farm(1)
        change(farm, "T1", column, lambda values, factor=factor: factor * values)
        assert found(scan(farm)) == [("T1", component)]


def test_no_loss_is_claimed_while_the_anemometer_is_known_to_be_wrong():
    farm = running_farm()
    change(farm, "T1", "wind_speed", lambda ms: 1.08 * ms)
    change(farm, "T1", "power", lambda kw: 0.6 * kw + 0.4 * kw**2 / 2000, first=ONSET + 15)
    result = scan(farm)
    assert [a.kind for a in result.alerts if a.component in ("rotor", "anemometer")] == ["sensor"]
    assert result.energy["underperformance_mwh"].sum() == 0


def test_a_loss_that_proves_to_be_the_anemometer_has_cost_nothing(result, alerts):
    ended = replace(alerts["T1"], closed_at=day(DAYS - 5))
    for raised_at, has_cost in (day(DAYS - 5), False), (day(DAYS - 2), True):
        misread = replace(alerts["T2"], turbine="T1", raised_at=raised_at)
        record = SimpleNamespace(performance=result.performance, price_eur_mwh=100)
        both = [POWER.with_losses(ended, record, [ended, misread]), misread]
        monthly = monthly_losses(result.timeline, result.performance, both, 100)
        assert (both[0].lost_mwh > 0) == (monthly["underperformance_mwh"].sum() > 0) == has_cost


def test_a_silent_turbine_has_no_loss():
    farm = running_farm()
    change(farm, "T1", "power", lambda kw: np.nan * kw)
    energy = scan(farm).energy
    assert energy.loc[energy["turbine"] == "T1", "month"].max() == "2022-03"
    assert energy["stops_mwh"].sum() < 1


def test_too_short_a_record_without_temperatures_is_refused_with_the_reason():
    with pytest.raises(InputError, match="300 hours of production with power and wind"):
        scan(running_farm(4, 12), train_until=day(8))


@pytest.mark.parametrize(
    ("column", "how"),
    [
        ("power", lambda kw: 1.1 * kw),
        ("wind_speed", lambda ms: 1.05 * ms),
        ("pitch_angle", lambda deg: deg + 2),
    ],
)
def test_a_change_on_three_turbines_raises_nothing_on_the_fourth(column, how):
    farm = running_farm()
    change(farm, "T1 T2 T3", column, how)
    assert found(scan(farm)) == []


def test_a_loss_keeps_its_own_size_when_the_others_are_uprated():
    farm = running_farm()
    change(farm, "T1 T2 T3", "power", lambda kw: 1.1 * kw)
    change(farm, "T4", "power", lambda kw: 0.93 * kw)
    [alert] = scan(farm).alerts
    assert (alert.turbine, alert.kind) == ("T4", "underperformance")
    assert alert.latest_size == pytest.approx(-7, abs=1)


def test_a_turbine_that_tops_out_lower_has_a_loss_whatever_its_neighbours_say():
    farm = running_farm()[["turbine", "time", "power", "wind_speed"]]
    change(farm, "T1", "power", lambda kw: 0.93 * kw)
    for column, factor in ("wind_speed", 0.97), ("power", 0.92):  # a wake, 20 days later
        change(
            farm, "T2 T3 T4", column, lambda x, f=factor: np.where(x < 1900, f * x, x), ONSET + 20
        )
    [alert] = scan(farm).alerts
    assert (alert.turbine, alert.component, alert.closed_at) == ("T1", "rotor", None)


@pytest.mark.parametrize("first", [200, 350])
def test_stops_in_one_sector_are_named_and_booked_as_curtailment(first):
    farm = with_sector_stops(running_farm(), "T2", first)
    with_stops(farm, "T3", [day(n + 0.25) for n in range(ONSET, DAYS)])
    result = scan(farm)
    assert found(result) == [("T3", "turbine")]
    [note] = [note for note in result.notes if "keeps stopping" in note]
    assert note.startswith(
        f"T2 keeps stopping when the wind is from {first}° to {(first + 30) % 360}°"
    )
    lost = result.energy.groupby("turbine").sum(numeric_only=True).loc["T2"]
    assert lost["stops_mwh"] < 0.02 * lost["curtailment_mwh"]
