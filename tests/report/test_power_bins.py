import numpy as np
import pandas as pd
import pytest

from rotorwatch.report.power_bins import alert_periods, power_bins


def utc(text):
    return pd.Timestamp(text, tz="UTC")


JUNE, MAY = (utc("2021-06-01"), utc("2021-07-01")), (utc("2021-05-01"), utc("2021-06-01"))


def bins_of(result, **periods):
    return power_bins(result.scores.measured[..., 0], result.conditions, [1], [0, 2], periods, 2000)


def test_bins_hold_measurements_over_the_farms_ambient(make_result):
    result = make_result()
    result.conditions.values[1, :, 1] = 40  # its own thermometer is wrong
    bins = bins_of(result, now=JUNE, before=MAY)
    now = bins.own["now"]
    assert (now.power_kw.tolist(), now.hours.tolist()) == ([500, 1500], [30 * 8, 30 * 16])
    assert now.temperature.tolist() == [58, 58]
    assert bins.own["before"].temperature.tolist() == [50, 50]
    assert bins.peers["now"].temperature.tolist() == [50, 50]
    assert [bins.peers[name].turbines[0] for name in ("before", "now")] == [2, 1]  # C fell silent


@pytest.mark.parametrize(("hours", "shown"), [(5, [500, 1500]), (6, [500, 1500, 2050])])
def test_a_bin_needs_six_hours(make_result, hours, shown):
    result = make_result()
    result.conditions.values[1, -hours:, 0] = 2050
    assert bins_of(result, now=JUNE).own["now"].power_kw.tolist() == shown


def test_without_a_thermometer_the_temperature_is_as_read(make_result):
    result = make_result()
    result.conditions.values[..., 1] = np.nan
    bins = bins_of(result, now=JUNE)
    assert not bins.over_ambient and bins.own["now"].temperature.tolist() == [68, 68]


def test_periods_keep_clear_of_the_onset_and_part_at_a_repair(make_alert):
    record, alert = (utc("2020-01-01"), utc("2021-12-31")), make_alert(raised_at=utc("2021-06-08"))
    repairs = pd.Series([utc("2020-03-01"), utc("2021-04-01"), utc("2021-08-01")])
    assert alert_periods(alert, repairs, record, 7) == {
        "now": (utc("2021-12-01"), utc("2021-12-31")),
        "raised": (utc("2021-06-01"), utc("2021-06-08")),
        "before": (utc("2021-04-01"), utc("2021-05-02")),
        "before_repair": (utc("2021-01-01"), utc("2021-04-01")),
    }
    closed = make_alert(raised_at=utc("2021-06-08"), closed_at=utc("2021-08-01"))
    assert alert_periods(closed, repairs[:1], record, 7) == {
        "now": (utc("2021-06-01"), utc("2021-08-01")),
        "before": (utc("2021-02-01"), utc("2021-05-02")),
    }
