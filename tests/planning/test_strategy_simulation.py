from dataclasses import replace
from math import inf

import numpy as np
import pytest

from benchmarks.strategy_simulation import (
    OPTIMISED,
    TRUSTING,
    Assumptions,
    ComparedYear,
    FarmYear,
    SimulatedAlert,
    annual_costs_eur,
    draw_year,
    first_actions,
    job_on,
    looped,
    run_trials,
    weather_on,
    zones,
)
from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.strategies import STRATEGIES, ComponentSite, Degradation, Visit

MINOR_EUR, PREVENTIVE_EUR, MOBILISATION_EUR = 12_428.4, 203_487.1, 57_000
ASSUMED = Assumptions(turbines=10)
YEAR_HOURS = 365 * 24


def record(wind_ms):
    return ComponentSite(
        MaintenanceSettings(), "main_bearing", 1038, wind_ms, np.full(YEAR_HOURS, 1.038)
    )


CALM = looped(record(np.full(YEAR_HOURS, 5.0)), 0)
GUSTY = record(np.repeat(9 * np.random.default_rng(0).weibull(2, 365), 24))
WEAR = np.linspace(0.12, 1, 200)
FAULT = SimulatedAlert(Degradation(3000, (10, 60, 135, 210)), 210, 1, WEAR)
FALSE = SimulatedAlert(Degradation(3000, (100, inf, inf, inf), clears_day=130), 300, 2, WEAR)
LATE = SimulatedAlert(Degradation(3000, (7, 7, 7, 20)), 20, 3, np.full(13, 0.9))


def trial(*cases):
    return ComparedYear.of(FarmYear(CALM, cases), ASSUMED)


def test_a_false_alert_costs_its_trip_spread_over_the_farm():
    trials = [trial(FAULT, FALSE)]
    expected = 365 * (3 * MINOR_EUR + PREVENTIVE_EUR) / (1.9 * 3010) + MINOR_EUR / 10
    assert annual_costs_eur(trials, "condition-based")[0] == pytest.approx(expected)
    assert first_actions(trials, "condition-based") == {"minor": 1, "false repair": 1}


def test_replacing_a_sound_part_wastes_only_the_life_it_had_left():
    replacement = Visit(*CALM.usual["preventive"], day=110)
    visits = {"hasty": [replace(replacement, day=200), replacement]}
    trials = [ComparedYear(FarmYear(CALM, (FAULT, FALSE)), 10, visits)]
    share_left = 2 / np.pi  # of a mean life, for a Weibull shape of 2
    expected = 365 * PREVENTIVE_EUR / 3200 + share_left * PREVENTIVE_EUR / 10
    assert annual_costs_eur(trials, "hasty")[0] == pytest.approx(expected)


def test_less_life_gained_makes_the_same_repairs_dearer_per_year():
    expected = 365 * (3 * MINOR_EUR + PREVENTIVE_EUR) / (1.45 * 3010)
    assert annual_costs_eur([trial(FAULT)], "condition-based", 0.5)[0] == pytest.approx(expected)


def test_a_rule_too_shares_a_mobilisation_when_jobs_coincide():
    second = replace(FAULT, degradation=Degradation(3000, (10, 60, 140, 210)))
    expected = 365 * (2 * PREVENTIVE_EUR - MOBILISATION_EUR) / (3165 + 3170)
    assert annual_costs_eur([trial(FAULT, second)], "preventive")[0] == pytest.approx(expected)


def test_the_optimiser_repairs_an_early_fault_within_its_zone():
    [visit] = trial(FAULT).visits[OPTIMISED]
    assert visit.action.name == "minor"
    assert 10 <= visit.day < 60


def test_a_false_alert_is_inspected_and_a_fault_repaired_on_the_same_visit():
    trials = [trial(FAULT, replace(FALSE, degradation=replace(FALSE.degradation, clears_day=200)))]
    assert first_actions(trials, OPTIMISED) == {"minor": 1, "inspection": 1}
    assert first_actions(trials, TRUSTING) == {"minor": 1, "false repair": 1}
    assert trials[0].visits[OPTIMISED][0].action.hours == 3 + 6


def test_a_part_that_fails_before_any_vessel_can_come_is_corrected_after_the_lead_time():
    [visit] = trial(LATE).visits[TRUSTING]
    assert visit.action.name == "corrective"
    assert 7 + 30 <= visit.day <= 20 + 30


def test_the_optimiser_is_told_lives_that_are_wrong_but_calibrated():
    lives = [job_on(110, replace(FAULT, seed=s), "gearbox", ASSUMED).life for s in range(1000)]
    assert np.mean([e.p10_days < 100 < e.p90_days for e in lives]) == pytest.approx(0.8, abs=0.04)
    assert np.std(np.log([e.p50_days for e in lives])) == pytest.approx(0.6, abs=0.05)


def test_the_optimiser_sees_true_weather_for_the_forecast_only():
    site = looped(record(np.arange(YEAR_HOURS, dtype=float)), 0)
    wind_ms = weather_on(3, site, 7).wind_ms
    true = wind_ms == site.hub_wind_ms[72 : 72 + wind_ms.shape[1]]
    assert true[:, :168].all()
    assert not true[:, 168:].any()


def test_faults_misses_and_false_alerts_come_at_the_assumed_rates():
    cases = draw_year(GUSTY, Assumptions(turbines=60_000), np.random.default_rng(0)).cases
    faults = [case for case in cases if not case.false]
    assert len(faults) == pytest.approx(60_000 * 365 / 3323, rel=0.08)
    alerts = [case for case in cases if not case.missed]
    assert np.mean([case.false for case in alerts]) == pytest.approx(1 / 3, abs=0.02)
    assert np.mean([case.missed for case in faults]) == pytest.approx(0.2, abs=0.03)


def test_a_seed_gives_the_same_years_however_many_follow():
    [alone], [first, second] = (run_trials(GUSTY, Assumptions(20), n, seed=4) for n in (1, 2))
    assert alone.visits == first.visits != second.visits


def test_when_every_failure_is_missed_all_strategies_cost_the_same_in_every_resample():
    blind = Assumptions(missed_share=1)
    trials = run_trials(GUSTY, blind, 4, seed=0)
    costs = np.array([annual_costs_eur(trials, name) for name in (*STRATEGIES, OPTIMISED)])
    assert (costs == costs[0]).all()
    assert costs[0].std() > 0


def test_zones_begin_at_the_published_levels():
    indicator = np.array([2.9, 3.0, 8.3, 8.4, 16.6, 16.7, 40])
    assert zones(indicator, 25, CALM.settings).tolist() == [0, 1, 1, 2, 2, 3, 3]


def test_a_zone_is_kept_through_dips_and_gaps():
    assert zones(np.array([np.nan, 9, 1, np.nan]), 25, CALM.settings).tolist() == [0, 2, 2, 2]


def test_no_zone_begins_below_the_alarm():
    assert zones(np.array([2.5, 3.5]), 6, CALM.settings).tolist() == [0, 2]
