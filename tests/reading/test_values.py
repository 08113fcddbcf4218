"""What is told from the values, and what they show to be wrong."""

import numpy as np
import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import read_scada
from rotorwatch.reading.review import review_columns


def turbine(name, days=20):
    rows, noise = days * 144, np.random.default_rng(int(name[1:])).normal
    gusts = pd.Series(np.random.default_rng(0).normal(size=rows + 500)).ewm(com=40).mean()[500:]
    wind = np.abs(8 + 3 * gusts.to_numpy() / gusts.std() + noise(0, 0.3, rows))
    power = np.minimum(2000 * (wind / 11) ** 3 * noise(1, 0.03, rows), 2000) - 5
    rotor = np.minimum(1.6 * wind, 15)
    air = 12 + 5 * np.sin(np.arange(rows) * 2 * np.pi / 144) + noise(0, 0.1, rows)
    oil = air + 30 + pd.Series(power).ewm(com=6).mean().to_numpy() / 80
    return pd.DataFrame(
        {
            "turbine": name,
            "time": pd.date_range("2023-05-15", periods=rows, freq="10min", tz="UTC"),
            "current": (power + 10) * noise(0.85, 0.02, rows),
            "power": power,
            "wind_speed": wind,
            "rotor_speed": rotor,
            "generator_speed": rotor * 100,
            "humidity": 90 - 3 * air,
            "ambient_temperature": air,
            "temperature": oil,
            "pressure": 20 + 2 * rotor + noise(0, 0.2, rows),
            "counter": np.cumsum(np.maximum(power, 0)) / 6 + 5e6,
        }
    )


FARM = pd.concat([turbine("T1"), turbine("T2")], ignore_index=True)
CODES = {name: f"x{n}" for n, name in enumerate(FARM.columns[2:])}
CODED = FARM.rename(columns=CODES)


def read_as(config=None, rows=FARM, **names):
    table = rows[["turbine", "time"]].assign(**{new: rows[old] for new, old in names.items()})
    return read_scada([table], config or FarmConfig())


def noted(scada, text):
    return any(text in note for note in scada.notes)


def test_columns_without_names_are_told_from_their_values_with_the_evidence():
    scada = read_scada([CODED], FarmConfig())
    unused = ("current", "humidity", "pressure", "counter")
    found = {name: scada.config.columns[code].quantity for name, code in CODES.items()}
    assert found == {name: "other" if name in unused else name for name in CODES}
    assert scada.config.monitored_components == ["x7"]
    assert noted(scada, "follows the cube of x2 and flattens at 1995")
    assert noted(scada, "always 100 times")


def test_a_day_of_data_proves_nothing_and_a_mapped_column_is_never_changed():
    first = read_scada([CODED[:144]], FarmConfig()).config
    assert {signal.quantity for signal in first.columns.values()} == {"other"}
    assert read_scada([CODED], first).config.columns == first.columns


def test_data_after_the_first_two_months_does_not_change_the_mapping():
    rows = turbine("T1", days=200).rename(columns=CODES)
    early = read_scada([rows[: 61 * 144]], FarmConfig()).config.columns
    rows.iloc[61 * 144 :, 2:] = rows.iloc[61 * 144 :, 2:].to_numpy()[::-1] * np.linspace(1, 1.2, 10)
    rows["x7"] = rows["x7"].where(rows.index < 61 * 144, np.arange(len(rows)) % 90)
    assert read_scada([rows], FarmConfig()).config.columns == early


@pytest.mark.parametrize("rows", [12, 500])
def test_a_meter_is_not_taken_for_power(rows):
    scada = read_as(rows=FARM[:rows], **{"Total active power": "counter"})
    assert scada.config.columns["Total active power"].quantity == "other"
    assert noted(scada, "Power is missing")


def test_a_rotor_that_turns_like_a_generator_is_one():
    scada = read_as(**{"Rotor rpm": "generator_speed"})
    assert list(scada.turbines["T1"]) == ["generator_speed"]


@pytest.mark.parametrize(
    ("name", "holds", "note"),
    [
        ("Power [W]", "power", "implausible"),
        ("Wind speed", "generator_speed", "no wind speed does"),
    ],
)
def test_a_label_that_the_values_belie_is_noted(name, holds, note):
    assert noted(read_as(**{name: holds}), note)


def test_a_label_that_cannot_be_true_is_overruled():
    scada = read_as(**{"Power [MW]": "power", "Wind": "wind_speed"})
    assert scada.turbines["T1"]["power"].max() == 1995


@pytest.mark.parametrize(
    ("factor", "is_noted"), [(1e-3, True), (1e3, True), (0, False), (0.3, False)]
)
def test_a_unit_that_changes_on_the_way_is_noted_with_its_date(factor, is_noted):
    rows = FARM.assign(
        power=FARM["power"].where(FARM["time"] < "2023-05-25", FARM["power"] * factor)
    )
    scada = read_as(rows=rows, Power="power")
    assert noted(scada, "thousandfold") == noted(scada, "thousandfold on 2023-05-25") == is_noted


@pytest.mark.parametrize(
    ("factor", "offset", "scale"), [(1.8, 32, "degF"), (1, 273.15, "K"), (1, 20, None)]
)
def test_a_temperature_scale_that_changes_between_files_is_noted(factor, offset, scale):
    rows = FARM[["turbine", "time"]].assign(**{"Stator temp": FARM["temperature"]})
    later = rows[1000:2000].assign(**{"Stator temp": FARM["temperature"] * factor + offset})
    notes = [n for n in read_scada([rows[:1000], later], FarmConfig()).notes if "looks like" in n]
    assert [f"but {scale} in table 2" in note for note in notes] == [True] * bool(scale)


@pytest.mark.parametrize("marker", [9999, 999.9])
def test_a_marker_in_every_column_of_a_row_is_missing(read, marker):
    header = "turbine,time,Power,Wind speed,Gear temp\n"
    scada = read(f"{header}T1,2023-05-15,{marker},{marker},{marker}\nT1,2023-05-16,999.9,9,50")
    assert scada.turbines["T1"].count(axis=1).tolist() == [0, 3]


def test_a_maximum_stands_in_only_where_there_is_no_average(read):
    header = "turbine,time,Power,Power max,Gear temp,Gear temp max,Stator temp max 10M"
    scada = read(f"{header}\nT1,2023-05-15,1,2,50,55,80")
    assert scada.turbines["T1"].iloc[0].to_dict() == {
        "gearbox_temperature": 50,
        "generator_stator_max_temperature": 80,
        "power": 1,
    }
    assert noted(scada, "no average: Stator temp max 10M.")


def test_a_users_own_terms_are_understood(read):
    terms = {"vaihde": "gearbox", "lämpötila": "temperature", "出力": "power"}
    text = "turbine,time,Vaihde lämpötila (°F),平均出力\nT1,2023-05-15,122,7"
    frame = read(text, reading={"vocabulary": terms}).turbines["T1"]
    assert frame.iloc[0].to_dict() == {"gearbox_temperature": 50, "power": 7}


def test_a_temperature_configured_without_a_component_stays_unmonitored(read):
    columns = {"Hub temp": {"signal": "hub_temperature", "quantity": "temperature"}}
    scada = read("turbine,time,Hub temp,Busbar temp\nT1,2023-05-15,20,30", columns=columns)
    assert scada.config.monitored_components == ["busbar"]


def test_a_date_is_joined_with_the_clock_beside_it(read):
    text = "Datum (Server);Uhrzeit (Server);Leistung\n15.05.2023;00:10;1\n15.05.2023;00:20;2"
    assert read(text, name="T1.csv").turbines["T1"].index.minute.tolist() == [10, 20]


def test_a_count_of_days_is_refused_as_such(read):
    with pytest.raises(InputError, match="count of days"):
        read("Turbine,Day,Clock,Power\n1,3,00:10,5")


def test_a_review_gives_each_columns_range_course_and_sureness():
    table = CODED.rename(columns={"x2": "Wind speed"})
    reviews = review_columns([table], read_scada([table], FarmConfig()).config)
    sureness = [reviews[name].sureness for name in ("Wind speed", "x1", "x7", "x0")]
    assert sureness == ["sure", "likely", "doubtful", "doubtful"]
    assert reviews["x3"].bounds == pytest.approx((FARM["rotor_speed"].min(), 15))
    assert np.mean(reviews["x6"].course) == pytest.approx(12, abs=0.05)
