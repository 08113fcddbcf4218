import numpy as np
import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.signals import COMPONENTS
from rotorwatch.simulation import simulate


@pytest.fixture(scope="module")
def healthy():
    return simulate(2, 365, fault_free=1.0)


@pytest.fixture(scope="module")
def scada(healthy):
    return healthy.scada("T01").set_index("time")


def test_scada_is_float32_at_ten_minutes_and_covers_every_component(scada):
    assert set(scada.drop(columns="turbine").dtypes) == {np.dtype("float32")}
    assert scada.index[0] == pd.Timestamp("2022-01-01", tz="UTC")
    assert scada.index.diff().min() == pd.Timedelta(minutes=10)
    assert all(scada.columns.str.startswith(component).any() for component in COMPONENTS)
    assert scada.notna().all(axis=None)


def test_the_same_seed_gives_the_same_farm_and_another_seed_another():
    first, again, other = (simulate(2, 60, seed) for seed in (1, 1, 2))
    again.scada("T01")  # the order of requests must not matter
    pd.testing.assert_frame_equal(first.scada("T02"), again.scada("T02"))
    pd.testing.assert_frame_equal(first.status, again.status)
    pd.testing.assert_frame_equal(first.truth, again.truth)
    assert not first.scada("T02").equals(other.scada("T02"))


def test_a_turbine_is_the_same_in_a_farm_of_any_size():
    small, large = simulate(2, 90, failure_rate=5), simulate(1000, 90, failure_rate=5)
    pd.testing.assert_frame_equal(
        small.scada("T02").drop(columns="turbine"), large.scada("T0002").drop(columns="turbine")
    )


def test_turbines_share_the_weather_but_run_at_their_own_temperatures(healthy, scada):
    other = healthy.scada("T02").set_index("time")
    assert 0.9 < scada["wind_speed"].corr(other["wind_speed"]) < 0.995
    differences_k = (scada.filter(like="winding") - other.filter(like="winding")).mean()
    assert differences_k.abs().max() > 1


def test_summers_and_afternoons_are_warm(scada):
    ambient = scada["ambient_temperature"]
    assert ambient["2022-07"].mean() - ambient["2022-01"].mean() > 8
    assert ambient.at_time("15:00").mean() - ambient.at_time("03:00").mean() > 4


def test_a_winding_follows_past_power_more_closely_than_present_power(scada):
    winding, power = scada["generator_winding_1_temperature"], scada["power"]
    assert winding.corr(power.shift(3)) > winding.corr(power) > 0.8


def test_the_oil_cooler_flattens_the_rise_at_high_load(scada):
    bins = pd.cut(scada["power"].rolling(18).mean(), [200, 400, 600, 800, 1400, 1600, 1800, 2000])
    oil = scada["gearbox_oil_temperature"].groupby(bins).mean().to_numpy()
    assert oil[-1] - oil[-3] < 0.4 * (oil[2] - oil[0])


def test_the_turbine_does_what_its_status_log_says(healthy, scada):
    status = healthy.status.query("turbine == 'T01'").dropna()

    def power_during(entries):
        spans = zip(entries["start"], entries["end"] - pd.Timedelta(minutes=10), strict=True)
        return pd.concat([scada["power"][start:end] for start, end in spans])

    assert power_during(status.query("severity == 'stop'")).max() < 0
    assert 890 < power_during(status.query("iec_category == 'Partial Performance'")).max() < 910
    assert power_during(status.query("message == 'Communication lost'")).empty
    assert scada["power"].max() == pytest.approx(2000, abs=15)


@pytest.mark.parametrize(
    ("format", "read"), [("parquet", pd.read_parquet), ("csv", pd.read_csv)], ids=["parquet", "csv"]
)
def test_written_files_hold_the_farm(tmp_path, format, read):
    farm = simulate(2, 30, failure_rate=20)
    farm.write(tmp_path, format)
    scada = farm.scada("T02")
    written = read(tmp_path / "scada" / f"T02.{format}")
    written["time"] = pd.to_datetime(written["time"])
    pd.testing.assert_frame_equal(written, scada, check_dtype=False)
    for name, time in (("failures", "time"), ("status", "start"), ("truth", "onset")):
        log = pd.read_csv(tmp_path / f"{name}.csv", parse_dates=[time])
        assert log[time].tolist() == getattr(farm, name)[time].tolist()


def test_a_farm_is_not_written_over_a_larger_one(tmp_path):
    simulate(3, 1).write(tmp_path)
    simulate(3, 1, seed=1).write(tmp_path)
    with pytest.raises(InputError, match=r"T03\.parquet is not part of this farm"):
        simulate(2, 1).write(tmp_path)


def test_an_unwritable_folder_is_an_input_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write to"):
        simulate(1, 1).write(tmp_path / "file")


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("turbines", 0),
        ("days", 0),
        ("seed", -1),
        ("start", "soon"),
        ("failure_rate", float("nan")),
        ("hot_share", 1.5),
        ("types", 3),
        ("fault_free", 1.5),
        ("fault_free", "2030-01-01"),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InputError, match=f"^{option} is"):
        simulate(**{option: value})


def test_an_unknown_turbine_is_named(healthy):
    with pytest.raises(InputError, match="no turbine 'T09'; use T01 to T02"):
        healthy.scada("T09")
