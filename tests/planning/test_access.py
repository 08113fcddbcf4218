import math

import numpy as np
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.access import access, lead_days, wind_at_10_m

SETTINGS = MaintenanceSettings()
MISSION_HOURS = 36 + 2 * 3 + 2 * 25 / 11.9


def windows(name, wind, wave=None, settings=SETTINGS):
    action = settings.action("main_bearing", name)
    return access(action, settings.vessel(action.vessels[0]), wind, wave, settings)


def calm(days, gales=()):
    wind = np.full(24 * days, 5.0)
    wind[list(gales)] = 30
    return wind


def test_hub_wind_is_brought_down_to_ten_metres_as_published():
    assert wind_at_10_m(np.array(1.0), SETTINGS) == pytest.approx(0.839, abs=5e-4)


def test_a_shift_needs_calm_on_the_way_out_and_back_only():
    found = windows("minor", calm(4, gales=[7, 24 + 18, 48 + 12, 72 + 6, 72 + 19]))
    assert found.possible.tolist() == [False, False, True, True]
    assert (found.start_hour[2], found.end_hour[2]) == (48 + 7, 48 + 19)


def test_unfinished_work_resumes_after_a_gale_and_frees_the_crew_meanwhile():
    found = windows("major", calm(4, gales=[24 + 8]))
    assert found.end_hour[0] == 48 + 19
    assert found.occupied.astype(int).tolist() == [[1, 0, 1, 0], [0] * 4, [0, 0, 1, 1], [0] * 4]


def test_waves_forbid_a_shift_but_unknown_waves_do_not_and_unknown_wind_does():
    wind, wave = calm(4), np.repeat([1.6, 1.5, np.nan, 0.5], 24)
    wind[72:] = np.nan
    assert windows("minor", wind, wave).possible.tolist() == [False, True, True, False]


def test_a_jack_up_leaves_at_the_first_hour_of_an_unbroken_window():
    rng = np.random.default_rng(0)
    wind = np.where(rng.random((3, 24 * 30)) < 0.02, 12.0, 11.9)  # the limit is 11.92 at the hub
    found, hours = windows("preventive", wind), math.ceil(MISSION_HOURS)
    assert 0 < found.possible.mean() < 1
    for year, day in np.ndindex(3, 30):
        leaves = range(24 * day, 24 * day + 24)
        fits = [h for h in leaves if (wind[year, h : h + hours] < 12).sum() == hours]
        assert found.possible[year, day] == bool(fits)
        held = sorted({h // 24 for h in range(fits[0], fits[0] + hours)}) if fits else []
        assert np.flatnonzero(found.occupied[year, day]).tolist() == held
        if fits:
            assert found.end_hour[year, day] == pytest.approx(fits[0] + MISSION_HOURS)


def test_lost_energy_is_summed_from_start_to_end_of_the_job():
    power_mw = np.repeat([1.0, 2.0, 3.0], 24)
    lost_mwh = windows("preventive", calm(3)).sum_over_job(power_mw)
    rest = MISSION_HOURS - 24
    np.testing.assert_allclose(lost_mwh, [24 + 2 * rest, 48 + 3 * rest, np.nan])


def test_unknown_power_spoils_only_the_jobs_that_it_falls_in():
    power_mw = np.ones(72)
    power_mw[[2, 24 + 12, 48 + 19]] = np.nan
    lost_mwh = windows("minor", calm(3)).sum_over_job(power_mw)
    np.testing.assert_allclose(lost_mwh, [12, np.nan, 12])


@pytest.mark.parametrize("name", ["minor", "preventive"])
def test_less_than_a_day_of_weather_allows_nothing(name):
    assert windows(name, np.full(20, 5.0)).possible.shape == (0,)


def test_the_slower_of_material_and_vessel_sets_the_lead_time():
    action = SETTINGS.action("converter", "corrective")
    assert [lead_days(action, SETTINGS.vessel(name)) for name in ("sov", "jack_up")] == [7, 30]


def test_a_farm_too_far_for_a_day_trip_is_told_what_to_change():
    with pytest.raises(InputError, match=r"150 km.*vessels\.ctv\.round_the_clock"):
        windows("minor", calm(2), settings=MaintenanceSettings(distance_km=150))
