import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.farm.signals import COMPONENTS
from rotorwatch.planning.job_costs import MaintenanceJob
from rotorwatch.planning.optimiser import Booking, optimise
from rotorwatch.planning.weather import WeatherScenarios
from rotorwatch.prognosis.life import QUANTILES, Life

SETTINGS = MaintenanceSettings()
DAYS = 50
TO_10_M = math.log(10 / 0.0002) / math.log(80 / 0.0002)
# A main bearing at 1 MW, as published: 46.2 hours with a jack-up, and a mean life of 3,323 days.
MISSION_HOURS = 36 + 6 + 50 / 11.9
REPLACEMENT_EUR = 15_000 + 23_040 + 57_000 + 5_000 + MISSION_HOURS * (50_000 / 24 + 150)
FAILURE_EUR = REPLACEMENT_EUR + 45_000 + 30 * 24 * 150


def even_life(days):
    """As likely to fail on any day up to `days`."""
    quantiles = tuple(days * share for share in QUANTILES)
    return Life(pd.Timestamp("2024-01-01", tz="UTC"), "trend", "", quantiles)


def bearing(wear, days=400, turbine="T1", **more):
    return MaintenanceJob(
        turbine, "main_bearing", even_life(days), wear, **{"confirmed": True} | more
    )


def forecast_only(wind_ms, power_kw, wave_m):
    waves = np.full(len(wind_ms), np.nan) if wave_m is None else wave_m
    return WeatherScenarios(wind_ms[None], power_kw[None], waves, np.ones(len(wind_ms), bool))


def decide(jobs, wind_ms=5.0, power_kw=1000.0, settings=SETTINGS, days=DAYS, wave_m=None):
    def hourly(daily):
        return np.broadcast_to(daily, DAYS).repeat(24).astype(float)

    waves = None if wave_m is None else hourly(wave_m)
    weather = forecast_only(hourly(wind_ms), hourly(power_kw), waves)
    return optimise(jobs, weather, settings, days).decisions


@pytest.mark.parametrize(("wear", "action"), [(0.1, "minor"), (0.5, "major"), (0.8, "preventive")])
def test_the_zone_decides_which_action_can_cure(wear, action):
    assert decide([bearing(wear)])[0].action == action


def test_a_part_that_may_gain_less_life_than_any_repair_gives_is_replaced():
    settings = MaintenanceSettings(max_life_extension=0.1)
    assert decide([bearing(0.1)], settings=settings)[0].action == "preventive"


def test_an_urgent_inspection_does_not_wait_for_a_cheap_day():
    power_kw = np.where(np.arange(DAYS) == 4, 0, 2000)
    jobs = (MaintenanceJob("T1", "gearbox", urgent=urgent) for urgent in (False, True))
    assert [decide([job], power_kw=power_kw)[0].days[0] for job in jobs] == [4, 0]


@pytest.mark.parametrize("others", [1, 6])
def test_an_urgent_job_gets_the_only_crew_before_jobs_that_lose_more_by_waiting(others):
    crew = MaintenanceSettings(technicians=SETTINGS.action("gearbox", "inspection").technicians)
    costly = [MaintenanceJob(f"T{n}", "gearbox", loss_mwh_per_day=90) for n in range(others)]
    for urgent in False, True:
        job = MaintenanceJob("U", "gearbox", urgent=urgent)
        days = [each.days[0] for each in decide([*costly, job], settings=crew)]
        assert sorted(days) == list(range(others + 1))
        assert days[-1] == (0 if urgent else others)


def test_a_replacement_costs_what_is_worked_out_by_hand():
    (job,) = decide([bearing(0.8)])
    assert (job.vessel, job.start_hour, job.firm) == ("jack_up", 30 * 24, True)
    assert job.p_failure == pytest.approx(30 / 400)
    assert job.work_eur == pytest.approx(57_000 + 370 / 400 * (REPLACEMENT_EUR - 57_000))
    # Failing first: the dearer part, and on average 15 days of standing still.
    failed_eur = REPLACEMENT_EUR - 57_000 + 45_000 + 15 * 24 * 150
    assert job.risk_eur == pytest.approx(30 / 400 * failed_eur)
    assert job.life_eur == pytest.approx(370**2 / 800 * REPLACEMENT_EUR / 3323.35, rel=0.01)
    later = decide([bearing(0.8)], wind_ms=np.where(np.arange(DAYS) < 37, 20, 5))[0]
    assert job.waiting_eur == pytest.approx(later.expected_eur - job.expected_eur)
    assert job.waiting_eur > 0


def test_a_repair_that_storms_hold_up_until_it_is_too_late_is_not_chosen():
    stormy = np.where(np.arange(DAYS) < 20, 25, 5)
    assert decide([bearing(0.3, days=100)])[0].action == "minor"
    assert decide([bearing(0.3, days=100)], wind_ms=stormy)[0].action != "minor"


def test_days_survived_since_the_estimate_raise_the_risk():
    (job,) = decide([bearing(0.8, elapsed_days=100)])
    assert job.p_failure == pytest.approx(30 / 300)


def test_a_sensor_is_inspected_when_little_production_is_lost():
    (job,) = decide(
        [MaintenanceJob("T1", "gearbox")], power_kw=np.where(np.arange(DAYS) == 4, 0, 2000)
    )
    assert (job.action, job.vessel, job.days) == ("inspection", "ctv", (4,))
    assert job.work_eur == pytest.approx(8000 + 250 + 2 * 3 * 80)


def test_two_replacements_share_one_mobilisation():
    jobs = decide([bearing(0.8), bearing(0.8, turbine="T2")])
    assert sorted(job.days for job in jobs) == [(30, 31), (32, 33)]
    assert [job.saved_eur for job in jobs] == [28_500, 28_500]


def test_high_waves_call_for_the_larger_vessel():
    assert decide([MaintenanceJob("T1", "gearbox")], wave_m=2.0)[0].vessel == "sov"


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"wind_ms": 15}, "no weather window"),
        ({"days": 20}, "lead time of 30 days"),
        ({"settings": MaintenanceSettings(technicians=4)}, "takes 8 technicians"),
        ({"settings": MaintenanceSettings(vessels={"jack_up": {"count": 0}})}, "no jack_up"),
    ],
)
def test_an_impossible_job_has_its_reason_and_the_cost_of_failure(given, reason):
    (job,) = decide([bearing(0.8)], **given)
    assert reason in job.reason
    assert job.expected_eur == pytest.approx(FAILURE_EUR)


def test_a_job_that_another_crowds_out_says_so():
    jobs = decide([bearing(0.8), bearing(0.8, turbine="T2")], days=31)
    (left,) = (job for job in jobs if not isinstance(job, Booking))
    assert "taken by other jobs" in left.reason


@pytest.mark.parametrize("seed", range(20))
def test_no_plan_breaks_a_weather_lead_time_or_capacity_limit(seed):
    rng = np.random.default_rng(seed)
    settings = MaintenanceSettings(
        technicians=int(rng.integers(4, 13)),
        vessels={
            "ctv": {"count": 1, "jobs_per_day": int(rng.integers(1, 3))},
            "sov": {"lead_days": int(rng.integers(5))},
            "jack_up": {"lead_days": int(rng.integers(15))},
        },
        actions={"all": {"minor": {"lead_days": int(rng.integers(4))}}},
    )
    wind_ms = rng.weibull(2, 30 * 2).repeat(12) * 10 + rng.uniform(0, 2, 30 * 24)
    wave_m = rng.weibull(2, 30 * 3).repeat(8)
    lives = [even_life(rng.uniform(40, 700)) if rng.random() < 0.7 else None for _ in range(7)]
    jobs = [
        MaintenanceJob("T", str(rng.choice(COMPONENTS)), life, rng.random(), confirmed=True)
        for life in lives
    ]
    decisions = optimise(jobs, forecast_only(wind_ms, 100 * wind_ms, wave_m), settings).decisions
    booked = [(j, b) for j, b in zip(jobs, decisions, strict=True) if isinstance(b, Booking)]
    assert booked

    aboard, at_work = Counter(), Counter()
    for job, booking in booked:
        action = settings.action(job.component, booking.action)
        vessel = settings.vessel(booking.vessel)
        assert vessel.name in action.vessels
        assert booking.start_hour >= 24 * max(action.lead_days, vessel.lead_days)
        leg = 25 / vessel.speed_kmh + vessel.setup_hours
        if vessel.round_the_clock:
            assert booking.end_hour - booking.start_hour == pytest.approx(action.hours + 2 * leg)
            at_sea = list(range(int(booking.start_hour), math.ceil(booking.end_hour)))
        else:
            assert len(booking.days) * (12 - 2 * leg) >= action.hours
            legs = [*range(7, math.ceil(7 + leg)), *range(int(19 - leg), 19)]
            at_sea = [24 * day + hour for day in booking.days for hour in legs]
            assert (booking.start_hour, booking.end_hour) == (at_sea[0], at_sea[-1] + 1)
        assert wind_ms[at_sea].max() * TO_10_M <= vessel.wind_limit_ms
        assert wave_m[at_sea].max() <= vessel.wave_limit_m
        for day in {hour // 24 for hour in at_sea}:
            aboard[vessel, day] += 1
            at_work[day] += action.technicians
    assert all(n <= vessel.count * vessel.jobs_per_day for (vessel, _), n in aboard.items())
    assert max(at_work.values()) <= settings.technicians
