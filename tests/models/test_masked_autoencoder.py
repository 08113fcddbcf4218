import numpy as np
import pytest

from rotorwatch.detection.training import train
from rotorwatch.errors import InputError
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models.registry import create_model
from tests import farms
from tests.farms import BEARING, NO_FAILURES, OIL, day, heated, hourly, overwritten

FARM = farms.toy_farm(2, 100)


@pytest.fixture(scope="module")
def residual_k():
    detector = train(hourly(FARM), NO_FAILURES, farms.NO_STATUS, farms.CONFIG, day(70))
    return lambda farm: detector.score(hourly(farm), NO_FAILURES).residual_k[0, 80 * 24 :]


def test_a_fault_stays_whole_in_its_own_component(residual_k):
    change_k = residual_k(heated(FARM, "T1", [OIL, BEARING], 5, first=75)) - residual_k(FARM)
    np.testing.assert_allclose(np.nanmean(change_k, axis=0), [5, 5, 0, 0, 0], atol=0.05)


def test_a_dead_anemometer_is_estimated_from_the_rest(residual_k):
    blind = residual_k(overwritten(FARM, "T1", "wind_speed", np.nan, first=75))
    assert np.nanmean(np.abs(blind)) < 1.2 * np.nanmean(np.abs(residual_k(FARM)))


@pytest.mark.parametrize("ambient_c", [np.nan, 50])
def test_unknown_or_unseen_weather_gives_no_verdict(residual_k, ambient_c):
    farm = heated(FARM, "T1", ["ambient_temperature"], ambient_c - 10, first=75)
    assert np.isnan(residual_k(farm)).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"name": "oracle"}, "choose one of masked-autoencoder"), ({"params": {"wdth": 3}}, "wdth")],
)
def test_a_wrong_name_or_parameter_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        create_model(ModelSettings(**settings))
