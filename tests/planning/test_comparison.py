import pytest

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.diagnosis.combine import Diagnosis
from rotorwatch.farm.config import FarmConfig
from rotorwatch.planning.comparison import compare_strategies
from rotorwatch.planning.planner import FarmState
from tests.planning.test_planner import END, LIFE, alert, forecast, history

# LIFE fails evenly within 200 days. The wind is 6 m/s and gives 600 kW, or EUR 90 an hour.
MISSION_HOURS = 48 + 6 + 50 / 11.9
REPLACEMENT_EUR = 130_000 + 8 * 48 * 80 + 57_000 + 5000 + MISSION_HOURS * (50_000 / 24 + 90)
MINOR_EUR = 2000 + 2 * 6 * 80 + 8000 + 250 + 12 * 90
MEAN_LIFE_DAYS = 3323.35
LIMIT_K = FarmConfig().prognosis.limit_of("gearbox")


def compared(lives, weather=None, wind_ms=6, cause="unknown", **maintenance):
    diagnosis = Diagnosis(cause, cause, 0.6, "", (), (), {}, ())
    assessed = {alert: life and Assessment(diagnosis, life) for alert, life in lives.items()}
    state = FarmState(
        FarmConfig(maintenance=maintenance), END, assessed, history(lambda _: wind_ms)
    )
    return compare_strategies(state, weather)


def rows_at(wear, **given):
    return compared({alert(excess_k=wear * LIMIT_K): LIFE}, **given)[0]


def test_an_early_fault_costs_what_is_worked_out_by_hand():
    corrective, preventive, on_condition, perfect = rows_at(0.0)
    failure_eur = REPLACEMENT_EUR + 100_000 + 30 * 24 * 90  # it fails on day 2, 6, 10, ...
    assert corrective.first_action_eur == pytest.approx(failure_eur, rel=1e-3)
    assert corrective.annual_cost_eur == pytest.approx(365 * failure_eur / MEAN_LIFE_DAYS, rel=1e-3)
    # Zone C is the last third of the life, and the jack-up takes 30 days to come.
    assert preventive.p_failure_first == pytest.approx(90 / 200, abs=0.02)
    assert (on_condition.likeliest_action, on_condition.first_action_eur) == ("minor", MINOR_EUR)
    assert on_condition.life_cycle_eur == round(3 * MINOR_EUR + REPLACEMENT_EUR)
    assert on_condition.life_days == pytest.approx(1.9 * (MEAN_LIFE_DAYS - 100), abs=2)
    assert perfect.life_days - on_condition.life_days == pytest.approx(1.9 * 100 / 3, abs=3)


@pytest.mark.parametrize(
    ("wear", "action"), [(0.5, "major"), (0.666, "preventive"), (2, "preventive")]
)
def test_the_zone_when_work_begins_decides_the_condition_based_action(wear, action):
    assert rows_at(wear)[2].likeliest_action == action


def test_storms_in_the_forecast_hold_a_repair_up_until_its_zone_is_left():
    assert rows_at(0.3)[2].likeliest_action == "minor"
    assert rows_at(0.3, weather=forecast([25] * 14))[2].likeliest_action == "major"


def test_a_cooling_fault_is_repaired_in_any_zone_and_gains_no_life():
    corrective, _, on_condition, _ = rows_at(0.9, cause="gearbox_cooling")
    assert on_condition.life_cycle_eur == round(MINOR_EUR + REPLACEMENT_EUR)
    assert on_condition.life_days == corrective.life_days


def test_only_open_overheating_alerts_are_compared_and_a_missing_rul_is_told():
    others = {alert("T2", "sensor"): None, alert("T3", closed_at=END): LIFE, alert("T4"): None}
    rows, [note] = compared({alert(): LIFE} | others)
    assert [row.turbine for row in rows] == ["T1"] * 4
    assert note.startswith("T4 gearbox is not compared") and "RUL" in note


def test_weather_without_a_window_leaves_the_alert_out_and_says_what_to_check():
    rows, [note] = compared({alert(): LIFE}, wind_ms=13)
    assert not rows and "maintenance.vessels.jack_up" in note
