import pandas as pd
import pytest

from rotorwatch.errors import InputError


def table(*times, turbine="T01"):
    return "turbine;time;power\n" + "".join(f"{turbine};{t};{n}\n" for n, t in enumerate(times))


def times_of(scada, turbine="T01"):
    return scada.turbines[turbine].index.strftime("%Y-%m-%d %H:%M").tolist()


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-13T14:10:00Z",
        "2024-03-13 15:10:00+01:00",
        "2024-03-13T09:10:00.000-0500",
        "2024-03-13 14:10:00.0000000 +00:00",
        "2024-03-13 15:10 CET",
        "13/03/2024 14:10",
        "3/13/24 2:10:00 PM",
        "13.03.2024 14:10:00,000",
        "13-Mar-24 14:10",
        "March 13, 2024 2:10 pm",
        "Wed, 13 Mar 2024 14:10:00 GMT",
        "13. März 2024 14:10",
        "2024/3/13 14:10",
        "2024年3月13日 14:10",
        "20240313141000",
        "202403131410",
        "20240313T141000Z",
        "45364.590277778",
        "45364,590277778",
        "1710339000",
        "1710339000000",
        "1710339000000000000",
    ],
)
def test_each_way_of_writing_a_time_gives_the_same_instant(read, written):
    assert read(table(written)).turbines["T01"].index[0] == pd.Timestamp("2024-03-13 14:10Z")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Time", "45364,0.590277778"),
        ("Time,Date", "14:10,2024-03-13 00:00:00"),
        ("Date,Timestamp", "2024-03-13,2024-03-13 14:10"),
        ("Year,Month,Day,Hour,Minute", "2024,3,13,14,10"),
        ("Local time,Time (UTC)", "2024-03-13 15:10,2024-03-13 14:10"),
        ("Timestamp (UTC+1)", "2024-03-13 15:10"),
        ("Recorded", "2024-03-13 14:10"),
    ],
)
def test_the_time_is_put_together_from_its_columns(read, header, cells):
    assert times_of(read(f"turbine,{header},power\nT01,{cells},1")) == ["2024-03-13 14:10"]


def test_an_open_date_order_is_refused_until_the_option_settles_it(read):
    with pytest.raises(InputError, match=r"reading\.day_first"):
        read(table("01/02/2024 00:00"))
    scada = read(table("01/02/2024 00:00"), reading={"day_first": False})
    assert times_of(scada) == ["2024-01-02 00:00"]


def test_a_later_file_or_an_earlier_batch_settles_the_date_order(read):
    both = read(table("01/02/2024 00:00"), table("13/02/2024 00:00"))
    assert times_of(both) == ["2024-02-01 00:00", "2024-02-13 00:00"]
    assert times_of(read(table("01/03/2024 00:00"), config=both.config)) == ["2024-03-01 00:00"]


def test_a_recorded_order_yields_to_proof_and_is_then_trusted_no_more(read):
    american = read(table("02/13/2024 00:00"), config=read(table("13/02/2024 00:00")).config)
    assert times_of(american) == ["2024-02-13 00:00"]
    with pytest.raises(InputError, match="day_first"):
        read(table("01/02/2024 00:00"), config=american.config)


def test_consecutive_days_show_the_date_order(read):
    scada = read(table("01/02/2024 23:50", "02/02/2024 00:00"))
    assert times_of(scada) == ["2024-02-01 23:50", "2024-02-02 00:00"]


def test_both_date_orders_in_one_column_are_refused(read):
    with pytest.raises(InputError, match="one order"):
        read(table("13/02/2024 00:00", "02/14/2024 00:00"))


@pytest.mark.parametrize(
    ("clock", "power_by_utc"),
    [
        ("01:30 02:00 02:30 02:00 02:30 03:00", [0, 1, 2, 3, 4, 5]),
        ("01:30 02:00 02:00 02:30 02:30 03:00", [0, 1, 3, 2, 4, 5]),
        ("03:00 02:30 02:00 02:30 02:00 01:30", [5, 4, 3, 2, 1, 0]),
    ],
)
def test_the_repeated_autumn_hour_is_two_hours_for_each_turbine(read, clock, power_by_utc):
    local = [f"2023-10-29 {time}" for time in clock.split()]
    text = table(*local) + table(*local, turbine="T02").partition("\n")[2]
    for frame in read(text, timezone="Europe/Berlin").turbines.values():
        assert list(frame.index) == list(
            pd.date_range("2023-10-28 23:30Z", periods=6, freq="30min")
        )
        assert frame["power"].tolist() == power_by_utc


def test_a_time_in_the_missing_spring_hour_is_rejected(read):
    local = [f"2024-03-31 {time}" for time in ("01:50", "02:30", "03:00")]
    scada = read(table(*local), timezone="Europe/Berlin")
    assert times_of(scada) == ["2024-03-31 00:50", "2024-03-31 01:00"]
    assert scada.rejected["row"].tolist() == [3]


def test_offsets_in_the_file_beat_the_configured_zone(read):
    scada = read(table("2023-10-29T02:30+02:00", "2023-10-29T02:30+01:00"), timezone="Asia/Tokyo")
    assert times_of(scada) == ["2023-10-29 00:30", "2023-10-29 01:30"]


def test_times_without_any_zone_are_utc_and_the_user_is_told(read):
    scada = read(table("2024-03-13 14:10"))
    assert times_of(scada) == ["2024-03-13 14:10"]
    assert any("taken as UTC" in note for note in scada.notes)


@pytest.mark.parametrize("wrong", ["1970-01-01 00:00", "2099-01-01 00:00", "2000-01-01 00:00"])
def test_one_wild_timestamp_does_not_stretch_the_span(read, wrong):
    scada = read(table(wrong, *pd.date_range("2024-03-13", periods=30, freq="h")))
    assert len(times_of(scada)) == 30
    assert scada.quality.values.tolist() == [["T01", "", "impossible_time", 1]]


def test_one_second_and_irregular_steps_are_kept_as_they_are(read):
    index = read(table(1710339000, 1710339001, 1710339047)).turbines["T01"].index
    assert index.second.tolist() == [0, 1, 47]


def test_a_twelve_hour_clock_without_am_and_pm_is_restored_from_row_order(read):
    true = pd.date_range("2024-03-13", periods=96, freq="30min")
    frame = read(table(*true.strftime("%Y-%m-%d %I:%M"))).turbines["T01"]
    assert list(frame.index) == list(true.tz_localize("UTC"))
    assert frame["power"].tolist() == list(range(96))
    with pytest.raises(InputError, match="12-hour clock"):
        read(table(*sorted(true.strftime("%Y-%m-%d %I:%M"))))


def test_a_morning_of_data_is_no_twelve_hour_clock(read):
    true = pd.date_range("2024-03-13 01:00", "2024-03-13 12:00", freq="h")
    assert read(table(*true)).turbines["T01"].index.hour.tolist() == list(range(1, 13))
