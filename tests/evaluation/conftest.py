import pandas as pd
import pytest

from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.farm.settings import AlertSettings, ModelSettings
from tests.farms import CONFIG, NO_FAILURES, NO_STATUS, TRAINING_DAYS, day, hourly, toy_farm


@pytest.fixture(scope="package")
def farm():
    return toy_farm(days=300)


@pytest.fixture(scope="package")
def inputs():
    """Makes the inputs of a toy farm, with a model that is quick to fit."""

    def make(farm, failures=NO_FAILURES, model="linear", rule="excess"):
        settings = {"model": ModelSettings(name=model), "alerts": AlertSettings(rule=rule)}
        config = CONFIG.model_copy(update=settings)
        data = hourly(farm)
        return CleanFarm(config, day(TRAINING_DAYS), data, failures, NO_STATUS, pd.DataFrame(), ())

    return make


@pytest.fixture
def alert():
    """Makes an alert from day numbers."""

    def make(turbine, component, raised, closed=None, kind="overheating"):
        times = day(raised), closed and day(closed)
        return Alert(turbine, component, kind, "low", *times, (), None, None, None, None, "")

    return make
