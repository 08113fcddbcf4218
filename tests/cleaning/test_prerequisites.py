import pandas as pd
import pytest

from rotorwatch.cleaning.prerequisites import parse_date, resolve_training
from rotorwatch.errors import InputError
from tests.farms import CONFIG, day, toy_farm

UNRATED = CONFIG.model_copy(update={"rated_power_kw": None})


def test_rated_power_comes_from_training_data_and_not_from_a_spike():
    frame = toy_farm(1, 90).set_index("time")
    frame.loc[day(3), "power"] = 25_000
    frame.loc[day(60) :, "power"] *= 2
    assert resolve_training({"T1": frame}, UNRATED, day(60))[0].rated_power_kw == 2000


@pytest.mark.parametrize(("days", "training_days"), [(90, 60), (700, 365)])
def test_training_takes_a_year_or_two_thirds(days, training_days):
    frame = toy_farm(1, days).set_index("time")
    assert resolve_training({"T1": frame}, UNRATED, None)[1] == day(training_days)


def test_a_date_without_a_zone_is_in_the_farms():
    assert parse_date("2024-07-01", "Europe/Berlin") == pd.Timestamp("2024-06-30 22:00", tz="UTC")


@pytest.mark.parametrize("text", ["01/02/2024", "soon", "", "2024-13-01"])
def test_an_unclear_date_is_refused(text):
    with pytest.raises(InputError, match="write it like"):
        parse_date(text)
