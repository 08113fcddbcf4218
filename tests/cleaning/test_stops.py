import pandas as pd
import pytest

from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.cleaning.healthy import healthy_by_logs
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.farm.config import FarmConfig

START = pd.Timestamp("2023-05-15", tz="UTC")


def cleaned(message="Reset", severity="", **reading):
    """Three hours without power in good wind from hour 50, and three in a calm from hour 100."""
    times = pd.date_range(START, periods=6 * 24 * 9, freq="10min")
    hour, ripple = (times - START) // HOUR, times.minute / 100
    down, calm = hour.isin([50, 51, 52, 200]), hour.isin([100, 101, 102])
    signals = {"power": (900 + ripple) * ~(down | calm), "wind_speed": 9 - 7 * calm + ripple}
    scada = pd.DataFrame({"turbine": "T1", "time": times, "Gear temp": 50 + ripple, **signals})
    entry = {
        "turbine": "T1",
        "start": START + 49.5 * HOUR,
        "message": message,
        "severity": severity,
    }
    config = FarmConfig(reading=reading)
    return read_and_clean(scada, None, pd.DataFrame([entry]), config, "2023-05-22")


def test_no_power_in_good_wind_is_a_forced_stop_and_is_kept_out_of_training():
    farm = cleaned()
    stops = farm.status[farm.status["forced"]]
    assert stops[["start", "end"]].values.tolist() == [[START + 50 * HOUR, START + 53 * HOUR]]
    healthy = healthy_by_logs(farm.data, farm.failures, farm.status, farm.config.training)
    assert healthy[0, [43, 44, 58, 59, 99], 0].tolist() == [True, False, False, True, True]


@pytest.mark.parametrize(
    ("arguments", "forced"),
    [({"message": "Manual stop"}, 0), ({"stops_from_scada": False}, 0), ({"severity": "fault"}, 1)],
)
def test_none_is_added_if_the_log_explains_it_or_names_its_own(arguments, forced):
    status = cleaned(**arguments).status
    assert (len(status), status["forced"].sum()) == (1, forced)
