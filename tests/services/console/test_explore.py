import base64
import io
import json
import re

import numpy as np
import pandas as pd

from rotorwatch_services.db import tables
from rotorwatch_services.farms import means
from tests.services.api.serving import NORTH, add_alert, insert, merge, sqlite_only
from tests.services.console.visitors import words

EXPLORE = "/farms/north/explore"
TIMES = pd.date_range("2024-01-01", "2024-04-15", freq="10min", tz="UTC", inclusive="left")
POWER = pd.Series(np.arange(len(TIMES)) % 100 + 1.0, TIMES)
WHOLE = {"start": "2024-01-01", "end": "2024-04-15"}


def upload(api, runtime, turbine, power=POWER):
    """The wind swings from 350 to 10 degrees and back at every sample."""
    direction = np.resize([350, 10], len(power))
    rows = {"turbine": turbine, "time": power.index, "power": power, "wind_direction": direction}
    receipt = api.post(f"{NORTH}/scada", content=pd.DataFrame(rows).to_parquet(index=False))
    merge(runtime)
    return receipt.raise_for_status().json()["id"]


def series(api, signal):
    reply = api.get(f"{NORTH}/series", params={"turbine": "T1", "signal": signal, **WHOLE})
    (found,) = reply.raise_for_status().json()["signals"]
    return found


def traces(admin, **asked):
    page = admin.get(EXPLORE, params=asked).raise_for_status().text
    figure = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    return {trace.get("name"): trace for trace in figure["data"]}


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), "<f4")


def table(admin, **asked):
    return pd.read_csv(io.StringIO(admin.get(f"{EXPLORE}.csv", params=asked).text))


def test_hourly_means_follow_corrections_and_do_not_depend_on_being_stored(api, idle):
    def check(power):
        np.testing.assert_allclose(series(api, "power")["values"], power.resample("h").mean(), 1e-5)

    upload(api, idle, "T1")
    check(POWER)
    correction = upload(api, idle, "T1", POWER["2024-02-03":"2024-02-20"] + 500)
    check(POWER.add(POWER["2024-02-03":"2024-02-20"] * 0 + 500, fill_value=0))
    api.delete(f"{NORTH}/uploads/{correction}").raise_for_status()
    check(POWER)
    with idle.engine.begin() as db:  # as after an upgrade
        assert db.execute(tables.hourly_means.delete()).rowcount == 8 * 2  # fortnights by signals
    check(POWER)
    direction = series(api, "wind_direction")
    assert (direction["unit"], set(direction["values"])) == ("deg", {0})
    assert set(direction["expected_c"]) == {None}


@sqlite_only
def test_a_long_period_reads_only_the_samples_of_the_fortnight_that_is_not_over(
    api, idle, admin, monkeypatch
):
    upload(api, idle, "T1")
    with idle.engine.begin() as db:
        db.execute(tables.hourly_means.delete())
    upload(api, idle, "T1", pd.Series([7.0], [TIMES[-1]]))  # any upload catches up
    load, read = means.load_samples, []
    monkeypatch.setattr(means, "load_samples", lambda *a: read.append(load(*a)) or read[-1])
    assert len(numbers(traces(admin, **WHOLE)["T1"]["y"])) == 105 * 4
    assert [rows.index[0] for rows in read] == [pd.Timestamp("2024-04-11", tz="UTC")]


@sqlite_only
def test_a_chart_has_finer_data_the_fleet_and_what_happened(api, idle, admin):
    stopped = POWER.mask((TIMES >= "2024-03-02 06:00Z") & (TIMES < "2024-03-02 09:00Z"), -4)
    for name, power in {
        "T1": stopped,
        "T2": POWER + 10,
        "T3": POWER + 20,
        "T4": POWER + 90,
    }.items():
        upload(api, idle, name, power["2024-03-01":"2024-03-05"])
    add_alert(idle.engine, closed_at=pd.Timestamp("2024-03-02 12:00Z"), excess_k=None)
    event = {"turbine": "T1", "start": pd.Timestamp("2024-03-02 06:01Z"), "message": "<b>Trip"}
    event |= {"code": "7", "severity": "alarm", "forced": True, "component": "", "digest": 0}
    insert(idle.engine, tables.status_events, **event)
    day = {"turbine": "T1", "start": "2024-03-02", "end": "2024-03-03"}

    drawn = traces(admin, **day)
    np.testing.assert_array_equal(numbers(drawn["T1"]["y"]), stopped["2024-03-02"])
    np.testing.assert_array_equal(numbers(drawn["Fleet"]["y"]), POWER["2024-03-02"] + 20)
    assert drawn["No power"]["x"] == ["2024-03-02T06:00", "2024-03-02T09:00", None]
    assert drawn["Alert"]["x"] == ["2024-03-02T00:00", "2024-03-02T12:00", None]
    assert drawn["Forced stop"]["text"] == ["&lt;b&gt;Trip"]
    assert "Fleet" not in traces(admin, **day, fleet=False)

    drawn = traces(admin, **day, signal="wind_direction", against="power")
    sizes = [len(drawn[f"T1{part}"]["text"]) for part in ("", ", no power", ", in alert")]
    assert sizes == [12 * 6, 3 * 6, 9 * 6]
    drawn = traces(admin, **day, signal="wind_direction", against="power", y=[0, 20])
    assert set(numbers(drawn["T1"]["y"])) == {10}

    add_alert(idle.engine, turbine="fleet", kind="fleet_wide")
    add_alert(idle.engine, component="generator", signals=[], raised_at=event["start"])
    hot = pd.DataFrame({"turbine": "T1", "time": TIMES[:9], "gearbox_oil_temperature": 60})
    api.post(f"{NORTH}/scada", content=hot.to_parquet()), merge(idle)
    drawn = traces(admin, **day, signal="gearbox_oil_temperature")
    for name, text in {
        "Alert": "Gearbox: overheating",
        "Alert on another component": "Generator: overheating",
        "Farm-wide alert": "Gearbox: fleet wide",
    }.items():
        assert drawn[name]["text"] == [text, text, ""]


@sqlite_only
def test_the_download_has_the_charts_steps_or_every_sample_and_text_stays_text(api, idle, admin):
    api.put(NORTH, json={"timezone": "Asia/Tokyo"})
    upload(api, idle, "=T1")
    upload(api, idle, "T2", POWER[:12])
    asked = {"turbine": ["=T1", "T2"], "signal": ["power", "wind_direction"], **WHOLE}
    steps = table(admin, **asked)
    assert list(steps.iloc[0]) == ["'=T1", "2023-12-31T21:00:00Z", 9.5, 0]  # from 06:00 in Tokyo
    assert list(steps.iloc[-1]) == ["T2", "2023-12-31T21:00:00Z", 6.5, 0]
    samples = table(admin, **asked, samples=True)
    assert list(samples["power"]) == [*POWER[:"2024-04-14 14:50Z"], *POWER[:12]]


@sqlite_only
def test_a_view_that_cannot_be_drawn_is_explained(api, idle, admin):
    assert "no SCADA yet" in admin.read(EXPLORE)
    upload(api, idle, "T1", POWER[:12])
    for asked, status, cause in [
        ({"turbine": "T9"}, 404, "The farm has: T1"),
        ({"against": "x"}, 404, "The farm has: power, wind_direction"),
        ({"start": "soon"}, 422, "not a usable date"),
        ({"start": "2024-02-01", "end": "2024-01-01"}, 422, "ends before it begins"),
        ({"against": "power", "x": ["nan", 1]}, 422, "finite"),
        ({"start": "2199-01-01"}, 200, "Nothing is stored"),
        ({"end": "1970-01-02", "against": "power"}, 200, "Nothing is stored"),
        ({"start": "1970-01-01", "end": "2199-01-01"}, 200, "10-minute values"),
    ]:
        reply = admin.get(EXPLORE, params=asked)
        assert (reply.status_code, cause in words(reply)) == (status, True), asked
