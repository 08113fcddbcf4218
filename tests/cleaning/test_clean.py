import numpy as np
import pandas as pd
import pytest

from rotorwatch.cleaning.clean import CLEANING_MEMORY, clean, quality_table
from rotorwatch.cleaning.hourly import MaskReason, State
from rotorwatch.farm.signals import Signal
from tests.farms import BEARING, CONFIG, OIL, START, WINDINGS, day, overwritten, toy_farm


def samples(rows=12, step="10min", **columns):
    index = pd.date_range(START, periods=rows, freq=step)
    moving = np.arange(rows) % 7
    usual = {
        "power": 1000 + 50 * moving,
        "wind_speed": 8 + moving / 10,
        "ambient_temperature": moving,
    }
    return pd.DataFrame(
        usual | {OIL: 50 + moving, BEARING: 60 + moving} | columns, index, dtype="f4"
    )


def column(cleaned, name, array="values"):
    names = [signal.signal for signal in cleaned.hourly.signals]
    return getattr(cleaned.hourly, array)[0, :, names.index(name)]


def counted(cleaned):
    return quality_table(cleaned.counts).set_index(["signal", "reason"])["samples"]


def test_the_hourly_mean_leaves_out_idling_samples():
    frame = samples(6, power=[900, 901, 902, 903, 0, 5], **{OIL: [50, 52, 54, 56, 20, 21]})
    cleaned = clean("T1", frame, CONFIG)
    assert column(cleaned, OIL).tolist() == [53]
    assert counted(cleaned)["", "not_producing"] == 2


def test_an_hour_needs_three_production_samples():
    power = [900, 901, 0, 1, 2, 3, 900, 901, 902, 0, 1, 2] + [np.nan] * 6
    state = clean("T1", samples(18, power=power), CONFIG).hourly.state[0]
    assert state.tolist() == [State.STOPPED, State.PRODUCING, State.OFFLINE]


@pytest.mark.parametrize("step", ["1min", "10min", "1h"])
def test_any_sampling_step_gives_hours(step):
    assert clean("T1", samples(600, step), CONFIG).hourly.producing[0, 3:].all()


def test_defaults_and_impossible_values_are_masked_and_counted():
    cleaned = clean("T1", samples(**{OIL: [205, 50, -80, 52, np.nan, 54] + [205] * 6}), CONFIG)
    np.testing.assert_array_equal(column(cleaned, OIL), [52, np.nan])
    assert column(cleaned, OIL, "fault").tolist() == [MaskReason.NONE, MaskReason.SENSOR_DEFAULT]
    assert counted(cleaned)[OIL].to_dict() == {
        "missing": 1,
        "out_of_bounds": 1,
        "sensor_default": 7,
    }


def test_forward_filled_rows_are_an_outage():
    frame = samples(18)
    frame.iloc[6:] = frame.iloc[5]
    cleaned = clean("T1", frame, CONFIG)
    assert cleaned.hourly.state[0].tolist() == [State.PRODUCING, State.OFFLINE, State.OFFLINE]
    assert counted(cleaned)["", "forward_filled"] == 12


def test_every_stuck_sensor_is_reported_from_when_it_could_be_known():
    cleaned = clean("T1", samples(6 * 50, **{OIL: 55, BEARING: 61}), CONFIG)
    for name in OIL, BEARING:
        assert np.flatnonzero(column(cleaned, name, "fault") == MaskReason.STUCK)[0] == 35
        assert counted(cleaned)[name, "stuck"] == 6 * 15


def test_steady_partial_power_is_curtailment_and_is_still_scored():
    cleaned = clean("T1", samples(6 * 50, power=1200), CONFIG)
    assert cleaned.hourly.state[0, 4:6].tolist() == [State.PRODUCING, State.CURTAILED]
    assert not np.isnan(column(cleaned, "power")).any()


def test_directions_are_averaged_across_north():
    vane = Signal(signal="vane", quantity="wind_direction")
    config = CONFIG.model_copy(update={"columns": CONFIG.columns | {"vane": vane}})
    cleaned = clean("T1", samples(6, vane=[350, 20] * 3), config)
    assert column(cleaned, "vane")[0] == pytest.approx(5, abs=0.01)


def test_an_hour_depends_on_a_bounded_past():
    frame = overwritten(toy_farm(1, 60), "T1", OIL, 50, first=10).set_index("time")
    whole = clean("T1", frame, CONFIG).hourly.between(day(40), None)
    recent = clean("T1", frame[day(40) - CLEANING_MEMORY :], CONFIG).hourly.between(day(40), None)
    for array in "values", "state", "fault":
        np.testing.assert_array_equal(getattr(whole, array), getattr(recent, array))


def test_flawless_data_has_an_empty_quality_table():
    flawless = samples(**dict.fromkeys(WINDINGS, range(70, 82)))
    assert quality_table(clean("T1", flawless, CONFIG).counts).empty
