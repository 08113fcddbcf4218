from dataclasses import astuple

import numpy as np
import pytest

from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.costs import action_cost

SETTINGS = MaintenanceSettings()


def cost_of(name, vessel, lost_mwh):
    action = SETTINGS.action("main_bearing", name)
    return action_cost(action, SETTINGS.vessel(vessel), lost_mwh, SETTINGS)


def test_work_in_shifts_pays_whole_days_and_fuel_for_each():
    cost = cost_of("major", "sov", 10.0)
    assert astuple(cost) == (3750, 4 * 12 * 80, 1500, 2 * (18_000 + 50 * 20), 0)


def test_a_jack_up_is_paid_by_the_hour_and_its_mobilisation_apart():
    cost = cost_of("preventive", "jack_up", 0.0)
    assert cost.vessel_eur == pytest.approx((42 + 50 / 11.9) / 24 * 50_000 + 5000)
    assert cost.total_eur - cost.vessel_eur == pytest.approx(57_000 + 15_000 + 8 * 36 * 80)


def test_many_start_days_are_priced_at_once():
    cost = cost_of("inspection", "ctv", np.array([0.0, 2.0]))
    assert cost.total_eur.tolist() == [480 + 8250, 480 + 8250 + 300]
