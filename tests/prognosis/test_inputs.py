import numpy as np
import pytest

from rotorwatch.prognosis.excess import day_number
from rotorwatch.prognosis.inputs import EXCESS, LOAD, RESIDUAL, STANDING, PartDays, tokens_of
from tests.farms import day
from tests.prognosis.histories import DAYS, history, ramp


def recent(farm, n):
    return PartDays.of(farm, "T0", "gearbox").recent(day_number(day(n)))


def test_a_day_holds_the_parts_heat_in_shares_of_its_limit_and_the_load():
    farm = history(ramp(100, 0.1), noise_k=0)
    farm.health["above_fleet_k"], farm.data.values[:] = 12.0, 900
    # Day 180 is at 8 K, and the week up to it at 7.7 K.
    assert recent(farm, 180.9)[-1] == pytest.approx([0.77, 1.2, 0.8, 900, 0])


def test_nothing_is_read_from_later_or_from_before_a_repair():
    daily_k = np.where((DAYS <= 200) | (DAYS > 233), 50.0, 1.0)
    days = recent(history(daily_k, log=[("T0", 200, "damaged")], noise_k=0), 233)
    assert days[-33:, RESIDUAL] == pytest.approx(0.1)
    assert np.isnan(days[:-33]).all()


def test_a_gap_is_not_a_feature():
    whole = np.full((1, 120, 5), 0.5, np.float32)
    gappy = whole.copy()
    gappy[:, :30], gappy[:, 100:110, EXCESS], gappy[..., [STANDING, LOAD]] = np.nan, np.nan, np.nan
    assert tokens_of(gappy, 0.3) == pytest.approx(tokens_of(whole, 0.3))
