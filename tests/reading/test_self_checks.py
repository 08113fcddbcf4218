"""The SCADA reader tests its result: tag paths, the sign of power, and names against values."""

import numpy as np
import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.reading.meaning.signal_names import meaning_of, running_quantity
from tests.running_farm import running_farm

ONE = running_farm(1, 20)[["turbine", "time", "power", "wind_speed"]]
COMPASS = running_farm(1, 20)["wind_direction"]
AHEAD = np.random.default_rng(0).normal(0, 9, len(ONE))


def wide(headings):
    """Three rows, in which the nth column holds 100 n."""
    cells = ",".join(str(100 * n) for n in range(1, len(headings) + 1))
    rows = (f"2024-03-13 10:{minute}0,{cells}" for minute in range(3))
    return "\n".join([",".join(["time", *headings]), *rows])


def quantities(scada):
    return {name: signal.quantity for name, signal in scada.config.columns.items()}


@pytest.mark.parametrize(
    ("paths", "turbines"),
    [
        (["Bay.East.F1.A1.AV", "Bay.East.F1.A2.AV", "Bay.West.F1.WTG3.AV"], ["A1", "A2", "WTG3"]),
        (["East/F1/Anna", "East/F1/Bert", "East/F2/Carl"], ["Anna", "Bert", "Carl"]),
        (["MOOR_F1_K1", "MOOR_F1_K2", "MOOR_F2_K3"], ["K1", "K2", "K3"]),
        (["East.WTG1", "East.WTG2", "West.WTG1"], ["East WTG1", "East WTG2", "West WTG1"]),
    ],
)
@pytest.mark.parametrize("is_long", [False, True])
def test_the_turbine_is_the_level_of_a_path_that_tells_equal_signals_apart(
    read, paths, turbines, is_long
):
    separator = next(character for character in paths[0] if character in "./_")
    tags = [f"{path}{separator}{signal}" for signal in ("Power", "Gear oil temp") for path in paths]
    rows = (f"{tag},2024-03-13 10:00,{100 * n}" for n, tag in enumerate(tags, 1))
    scada = read("\n".join(["tag,time,value", *rows]) if is_long else wide(tags))
    powers = {name: frame["power"].iloc[0] for name, frame in scada.turbines.items()}
    assert powers == dict(zip(turbines, [100, 200, 300], strict=True))


def test_phases_and_bearings_in_a_path_are_no_turbines(read):
    tags = [f"A0{t}.{part}" for t in (1, 2) for part in ("Bearing.1.Temp", "Bearing.2.Temp")]
    assert list(read(wide(tags)).turbines) == ["A01", "A02"]


@pytest.mark.parametrize("others", [[], ["power"]])
def test_numbered_sensors_are_no_turbines(read, others):
    scada = read(wide([*others, *(f"part{n}_temperature" for n in range(40))]), name="T7.csv")
    assert scada.turbines["T7"].shape == (3, 40 + len(others))


def test_many_columns_of_power_for_one_turbine_are_refused(read):
    headings = [f"{name} power" for name in ("Anna", "Bert", "Carl", "Dora", "Emil")]
    with pytest.raises(InputError, match="5 columns of power for one turbine"):
        read(wide(headings))


@pytest.mark.parametrize(("size", "unit"), [(1, "-kW"), (1e-3, "-MW"), (1e3, "-W")])
def test_generation_written_as_negative_is_turned_and_stays_so(read, size, unit):
    negative = ONE.assign(power=-size * ONE["power"])
    scada = read(negative.to_csv(index=False))
    assert scada.config.columns["power"].unit == unit
    assert any("sign was turned" in note for note in scada.notes)
    np.testing.assert_allclose(scada.turbines["T1"]["power"], ONE["power"], atol=0.01)
    later = read(negative.tail(1).to_csv(index=False), config=scada.config)
    assert later.turbines["T1"]["power"].item() == pytest.approx(ONE["power"].iloc[-1], abs=0.01)


def test_what_a_stopped_turbine_consumes_is_not_turned(read):
    stopped = ONE.assign(power=-8 - np.abs(AHEAD))
    assert read(stopped.to_csv(index=False)).turbines["T1"]["power"].max() < 0


def test_a_configured_sign_is_kept_and_questioned(read):
    columns = {"power": {"signal": "power", "quantity": "power"}}
    scada = read(ONE.assign(power=-ONE["power"]).to_csv(index=False), columns=columns)
    assert scada.turbines["T1"]["power"].min() < -1900
    assert any("set its unit to -kW" in note for note in scada.notes)


def test_energy_per_row_becomes_power_where_the_step_changes(read):
    minutes = np.r_[np.arange(0, 600, 10), np.arange(600, 1500, 15)]
    kw = 900 + 100 * (np.arange(len(minutes)) % 3)
    table = pd.DataFrame(
        {
            "turbine": "T1",
            "time": pd.Timestamp("2024-03-13") + pd.to_timedelta(minutes, "min"),
            "Energy production (kWh)": kw * np.where(minutes < 600, 10, 15) / 60,
        }
    ).drop([20, 21, 90])
    power = read(table.to_csv(index=False)).turbines["T1"]["power"]
    np.testing.assert_allclose(power, kw[table.index], rtol=1e-5)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Wind direction": AHEAD}, ["vane_angle"]),
        ({"Wind direction": AHEAD % 360}, ["vane_angle"]),
        (
            {"Wind direction": AHEAD + 180, "Yaw angle": COMPASS},
            ["vane_angle", "nacelle_direction"],
        ),
        ({"Wind direction": COMPASS, "Yaw angle": AHEAD}, ["wind_direction", "vane_angle"]),
        ({"Wind vane": COMPASS}, ["wind_direction"]),
        # A spell of northerly wind
        (
            {"Wind direction": AHEAD % 360, "Yaw angle": AHEAD % 360},
            ["wind_direction", "nacelle_direction"],
        ),
    ],
)
def test_an_angles_values_say_whether_it_is_the_vanes(read, columns, expected):
    mapped = quantities(read(ONE.assign(**columns).to_csv(index=False)))
    assert [mapped[name] for name in columns] == expected


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("Rotor [rpm]", "rotor_speed"),
        ("Generator (1/min)", "generator_speed"),
        ("Gondel [°]", "nacelle_direction"),
        ("Fan [rpm]", "other"),
        ("GetrT", "gearbox"),
        ("AussenT", "ambient_temperature"),
        ("WTRM.OilTmp", "gearbox"),
        ("WTRM.HyOilTmp", "hydraulics"),
        ("WTRM.BrgTmp", "main_bearing"),
        ("WGEN.GnTmpNonDrv", "generator_bearing"),
        ("WNAC.ExTmp", "ambient_temperature"),
        ("WNAC1.IntTmp.mag.f", "nacelle_temperature"),
        ("WMET_HorWdDirRel", "vane_angle"),
        ("WTUR.W.mag.f", "power"),
        ("WTUR1$MX$W$instMag$f", "power"),
    ],
)
def test_units_and_logical_nodes_complete_a_name(name, meant):
    meaning = meaning_of(name)
    assert (running_quantity(name) or meaning.component or meaning.quantity) == meant
