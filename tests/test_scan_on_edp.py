"""The whole scan on EDP's real data."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.alerts.health import AT_LIMIT
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.models.masked_autoencoder import MaskedAutoencoder

GEARBOX = ["Gear_Oil_Temp_Avg", "Gear_Bear_Temp_Avg"]
FIT, WEIGHTS = MaskedAutoencoder.fit_weights, {}


def at(text):
    return pd.Timestamp(text, tz="UTC")


@pytest.fixture(scope="module")
def scada(public_data):
    return pd.read_parquet(public_data / "edp" / "scada")


@pytest.fixture(scope="module")
def failures(public_data):
    return pd.read_csv(public_data / "edp" / "failures.csv", sep=";", parse_dates=["Timestamp"])


@pytest.fixture(scope="module")
def untouched(scada, failures):
    return scan(scada, failures)


@pytest.mark.parametrize("month", ["2017-08", "2017-12"])
def test_availability_and_production_agree_with_the_raw_rows(scada, untouched, month):
    """A stop lies between standing in 6 m/s or more, and standing at all."""
    times = pd.to_datetime(scada["Timestamp"], utc=True)
    rows = scada[times.dt.strftime("%Y-%m") == month]
    rows = rows[~rows.drop(columns="Timestamp").duplicated()]  # the mirror filled its gaps
    power, wind = rows["Prod_LatestAvg_TotActPwr"], rows["Amb_WindSpeed_Avg"]
    raw = {"made": power / 6e3, "in_wind": (power <= 0) & (wind >= 6), "idle": power <= 0}
    raw = pd.DataFrame(raw).groupby(rows["Turbine_ID"]).sum()
    shares, energy = (
        table[table["month"] == month].set_index("turbine")
        for table in (untouched.availability, untouched.energy)
    )
    assert energy["produced_mwh"].tolist() == pytest.approx(raw["made"].tolist(), rel=0.002)
    down_hours = (1 - shares["time_availability"]) * shares["data_coverage"] * 744
    assert down_hours.between(raw["in_wind"] / 6 - 0.5, raw["idle"] / 6).all()


def test_t07_stands_for_eight_days_after_its_generator_bearing_fails(untouched):
    stop = untouched.stops.sort_values("hours").iloc[-1]
    assert (stop["turbine"], stop["category"]) == ("T07", "forced_outage")
    assert (stop["start"].floor("h"), round(stop["hours"])) == (at("2017-08-20 06:00"), 200)


def scan(scada, failures, fit=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MaskedAutoencoder, "fit_weights", fit or fit_once)
        return rotorwatch.scan(scada, failures=failures, train_until="2017-01-01")


def fit_once(model, data, *masks):
    """Most scans here train on the same hours. One that differs in a single bit trains anew."""
    arrays = data.values, data.state, *masks
    key = data.turbines, data.signals, *(array.tobytes() for array in arrays)
    if key not in WEIGHTS:
        WEIGHTS[key] = FIT(model, data, *masks)
    return WEIGHTS[key]


def rows(scada, turbine, start, end):
    return (scada["Turbine_ID"] == turbine) & scada["Timestamp"].between(at(start), at(end))


def as_raised(alerts):
    return [
        (a.turbine, a.component, a.kind, a.severity, a.raised_at, a.signals, a.excess_k, a.summary)
        for a in alerts
    ]


def new_alerts(result, untouched):
    """Those on a part that, untouched, had no alert and was not past its limit either."""

    def known(alert):
        days = untouched.health.query("turbine == @alert.turbine and component == @alert.component")
        eve = days.loc[days["day"] == alert.raised_at - pd.Timedelta(days=1), "health"]
        return (eve < AT_LIMIT).any() or any(
            (old.turbine, old.component, old.kind) == (alert.turbine, alert.component, alert.kind)
            and abs(old.raised_at - alert.raised_at) < pd.Timedelta(days=7)
            for old in untouched.alerts
        )

    return [alert for alert in result.alerts if not known(alert)]


def health(result, turbine, component, start, end):
    table = result.health.set_index("day").query("turbine == @turbine and component == @component")
    return table.loc[at(start) : at(end), "health"]


def heat_on_the_eve(result, turbine, component, failed_at):
    eve = at(failed_at) - pd.Timedelta(hours=6)
    return [
        alert.kind
        for alert in result.alerts
        if (alert.turbine, alert.component) == (turbine, component)
        and kind_of(alert).is_heat
        and alert.raised_at <= eve < (alert.closed_at or at("2100"))
    ]


def test_the_untouched_year_has_few_heat_alerts_and_one_at_a_time_on_a_part(untouched):
    heat = [alert for alert in untouched.alerts if kind_of(alert).is_heat]
    assert len(heat) <= 8
    for one, later in combinations(heat, 2):
        if (one.turbine, one.component) == (later.turbine, later.component):
            assert one.closed_at <= later.raised_at


def test_each_level_change_is_listed_once(untouched):
    assert not untouched.changes.duplicated(["turbine", "time", "signals", "kind"]).any()


def test_the_transformer_that_failed_is_told_before_and_not_after_its_repair(untouched):
    assert heat_on_the_eve(untouched, "T01", "transformer", "2017-08-11 13:14") == ["fleet_outlier"]
    alerts = [a for a in untouched.alerts if (a.turbine, a.component) == ("T01", "transformer")]
    assert [alert.closed_at for alert in alerts] == [at("2017-08-11 13:14")]


def test_the_failures_of_2016_that_show_in_the_raw_data_have_an_alert_on_their_eve(scada, failures):
    summer = scada[scada["Timestamp"] < at("2016-09-05")]
    result = rotorwatch.scan(summer, failures=failures, train_until="2016-06-01")
    assert heat_on_the_eve(result, "T07", "transformer", "2016-07-10 03:46")
    assert heat_on_the_eve(result, "T07", "transformer", "2016-08-23 02:21")
    assert heat_on_the_eve(result, "T06", "generator", "2016-09-04 08:08") == ["imbalance"]


def test_the_same_seed_gives_the_same_alerts(scada, failures, untouched):
    assert scan(scada, failures, FIT).alerts == untouched.alerts


def test_cutting_the_input_leaves_earlier_alerts_as_they_were(scada, failures, untouched):
    middle = untouched.alerts[len(untouched.alerts) // 2].raised_at
    for cut in middle, at("2017-08-20 06:35"):
        result = scan(scada[scada["Timestamp"] < cut], failures[failures["Timestamp"] < cut])
        wanted = as_raised(alert for alert in untouched.alerts if alert.raised_at <= cut)
        assert wanted
        assert as_raised(alert for alert in result.alerts if alert.raised_at <= cut) == wanted


@pytest.mark.parametrize(("turbine", "start"), [("T01", "2017-03-01"), ("T11", "2017-09-15")])
def test_a_gearbox_ramp_is_found_on_that_turbine_alone(scada, failures, untouched, turbine, start):
    end = at(start) + pd.Timedelta(days=60)
    ramp = (scada["Timestamp"] - at(start)) / (end - at(start))
    heated = scada.copy()
    for column in GEARBOX:
        heated[column] += 8 * ramp.clip(0, 1) * (scada["Turbine_ID"] == turbine)
    [alert] = new_alerts(scan(heated, failures), untouched)
    assert (alert.turbine, alert.component, alert.kind) == (turbine, "gearbox", "overheating")
    assert at(start) < alert.raised_at < end


def test_a_dead_sensor_and_an_outage_are_neither_overheating_nor_healthy(
    scada, failures, untouched
):
    broken = scada[~rows(scada, "T11", "2017-06-01", "2017-07-01")].copy()
    broken.loc[rows(broken, "T01", "2017-05-01", "2017-07-01"), GEARBOX[0]] = np.nan
    result = scan(broken, failures)
    found = [(a.turbine, a.component, a.kind) for a in new_alerts(result, untouched)]
    assert found == [("T01", "gearbox", "sensor")]
    assert health(result, "T01", "gearbox", "2017-05-04", "2017-06-30").isna().all()
    assert health(result, "T11", "generator", "2017-06-03", "2017-06-30").isna().all()
    assert health(untouched, "T11", "generator", "2017-06-03", "2017-06-30").notna().any()
