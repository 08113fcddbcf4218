import numpy as np
import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.reading import Payload
from rotorwatch.reading.weather import read_weather


def read(text, zone=None):
    return read_weather(Payload("w.csv", text.encode()), zone)


@pytest.mark.parametrize(
    "text",
    [
        "time,wind_speed,wave_height\n2024-01-31T13:00Z,10,1.5\n",
        "time,wind_speed_ms,wave_height_m\n2024-01-31T13:00Z,10,1.5\n",
        "Datum;Wind direction;Wind gust;Wind (km/h);Hs\n31.01.2024 14:00;270;90;36,0;1,5\n",
        '[{"time": "2024-01-31T13:00Z", "wind_speed_100m": 10, "wave_period": 8, "swh": 1.5}]',
    ],
)
def test_names_units_and_zones_are_understood(text):
    table, _ = read(text, "Europe/Berlin")
    assert table.index.tolist() == [pd.Timestamp("2024-01-31T13:00Z")]
    assert table.iloc[0].tolist() == pytest.approx([10, 1.5])


def test_a_finer_forecast_gives_each_hour_its_worst():
    table, _ = read("time,wind\n2024-01-31T13:00Z,4\n2024-01-31T13:30Z,9\n")
    assert table["wind_ms"].tolist() == [9] and np.isnan(table["wave_m"]).all()


def test_a_coarser_forecast_holds_for_its_step_and_a_gap_stays_one():
    rows = [f"2024-01-31T{hour:02}:00Z,{hour}" for hour in (0, 3, 12, 15)]
    table, _ = read("\n".join(["time,wind", *rows]))
    assert table.index.hour.tolist() == [*range(6), *range(12, 18)]
    assert table["wind_ms"].tolist() == np.repeat([0, 3, 12, 15], 3).tolist()


def test_bad_rows_are_left_out_and_told():
    table, notes = read("time,wind\n2024-01-31T13:00Z,4\nsoon,5\n2024-01-31T15:00Z,-999\n")
    assert len(table) == 1
    assert notes == (
        "1 row left out: unreadable time (first: w.csv, row 3).",
        "1 row left out: impossible wind or waves (first: w.csv, row 4).",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,wind\n", "no rows"),
        ("wind,wave\n4,1\n", "no time column"),
        ("time,rain\n2024-01-31T13:00Z,4\n", "no wind speed among time, rain"),
        ("time,wind\n2024-01-31T13:00Z,calm\n", "no row could be used"),
        ("time,wind [kW]\n2024-01-31T13:00Z,4\n", "is in kW"),
    ],
)
def test_an_unusable_file_is_named_with_its_cause(text, message):
    with pytest.raises(InputError, match=f"w.csv.*{message}"):
        read(text)
