import numpy as np

from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.zones import zones

SETTINGS = MaintenanceSettings()


def test_zones_begin_at_the_published_levels():
    indicator = np.array([2.9, 3.0, 8.3, 8.4, 16.6, 16.7, 40])
    assert zones(indicator, 25, SETTINGS).tolist() == [0, 1, 1, 2, 2, 3, 3]


def test_a_zone_is_kept_through_dips_and_gaps():
    assert zones(np.array([np.nan, 9, 1, np.nan]), 25, SETTINGS).tolist() == [0, 2, 2, 2]


def test_no_zone_begins_below_the_alarm():
    assert zones(np.array([2.5, 3.5]), 6, SETTINGS).tolist() == [0, 2]
