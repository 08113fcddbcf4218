import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS
from rotorwatch.reading import Payload, read_failures, read_status


def log(reader, text, turbines=(), **reading):
    return reader([Payload("log.csv", text.encode())], FarmConfig(reading=reading), turbines)


def minutes(table):
    return ((table["end"] - table["start"]).dt.total_seconds() / 60).fillna(-1).tolist()


@pytest.mark.parametrize(
    ("stated", "remarks", "component"),
    [
        ("GENERATOR_BEARING", "", "generator_bearing"),
        ("Gear box", "generator side", "gearbox"),
        ("HYDRAULIC_GROUP", "", "hydraulics"),
        ("Hauptlager", "", "main_bearing"),
        ("", "Replaced gen. NDE bearing", "generator_bearing"),
        ("", "Gearbox and generator inspected", ""),
        ("Yaw gear", "", ""),
    ],
)
def test_a_failures_component_is_read_from_free_text(stated, remarks, component):
    text = f"WTG;Failure date;Component;Comment\nT01;13.03.2024;{stated};{remarks}"
    assert log(read_failures, text).table["component"].tolist() == [component]


def test_turbine_names_are_matched_to_the_scada_and_unknown_ones_kept():
    rows = "".join(
        f"{name},2024-03-1{n},Gearbox\n" for n, name in enumerate([" t1", "2", "X", "Y"])
    )
    found = log(
        read_failures,
        "Turbine,Date,Component\n" + rows,
        ["T01", "T02"],
        turbine_aliases={"X": "T01"},
    )
    assert found.table["turbine"].tolist() == ["T01", "T02", "T01", "Y"]
    assert any("without SCADA: Y" in note for note in found.notes)


@pytest.mark.parametrize(
    ("reader", "columns"), [(read_failures, FAILURE_COLUMNS), (read_status, STATUS_COLUMNS)]
)
@pytest.mark.parametrize("rows", ["", "T01,2024-03-13,Hot\nT01,sometime,Hot"])
def test_a_log_has_its_columns_and_types_even_when_empty(reader, columns, rows):
    found = log(reader, "Turbine,Time,Message\n" + rows)
    assert found.table.dtypes.astype(str).to_dict() == columns
    assert len(found.table) == len(found.rejected) == bool(rows)


def test_the_date_order_of_the_scada_does_not_speak_for_a_log():
    with pytest.raises(InputError, match="day_first"):
        log(read_failures, "Turbine,Time\nT01,01/02/2024", seen_day_first={"Time": True})


def test_start_and_end_pairs_are_forced_only_by_category_or_severity():
    table = log(
        read_status,
        "Turbine,Start date,Start time,End date,End time,Status,Message,IEC category\n"
        "T01,01/03/2024,10:00,01/03/2024,10:30,Stop,Gear oil too hot,Forced outage\n"
        "T01,02/03/2024,10:00,-,-,Stop,Service,Scheduled Maintenance\n"
        "T01,03/03/2024,10:00,13/03/2024,10:00,Warning,Filter clogged,Full Performance\n"
        "T01,04/03/2024,10:00,,,Fault,Converter trip,\n"
        "T01,05/03/2024,10:00,,,,Emergency stop error,\n",
    ).table
    assert table["start"][0] == pd.Timestamp("2024-03-01 10:00Z")
    assert minutes(table) == [30, -1, 14_400, -1, -1]
    assert table["severity"].tolist() == ["stop", "stop", "warning", "stop", "warning"]
    assert table["forced"].tolist() == [True, False, False, True, False]
    assert table["component"].tolist() == ["gearbox", "", "", "converter", ""]


def test_a_burst_of_on_and_off_events_is_paired_by_turbine_and_code():
    events = ["T1,00,7,on", "T1,01,8,on", "T2,02,7,on", "T1,10,8,off", "T1,30,7,off"]
    rows = "".join(f"{event[:3]}2024-03-13 00:{event[3:]}\n" for event in events)
    table = log(read_status, "Turbine,Time,Code,State\n" + rows).table
    assert (table["code"].tolist(), minutes(table)) == (["7", "8", "7"], [30, 9, -1])


@pytest.mark.parametrize(("name", "cell"), [("Duration", "01:30:00"), ("Duration (h)", "1.5")])
def test_a_duration_gives_the_end(name, cell):
    text = f"Turbine,Start,Code,{name}\nT01,2024-03-13,7,{cell}"
    assert minutes(log(read_status, text).table) == [90]


def test_the_code_map_decides_by_code_or_start_of_message():
    table = log(
        read_status,
        "Turbine,Time,Code,Text\nT01,2024-03-13,0042,x\nT01,2024-03-14,9,Pause 12 kW\n"
        "T01,2024-03-15,420,x",
        status_codes={
            "42": {"forced": True, "component": "gearbox"},
            "pause": {"severity": "stop"},
        },
    ).table
    assert table[["severity", "forced", "component"]].values.tolist() == [
        ["stop", True, "gearbox"],
        ["stop", False, ""],
        ["info", False, ""],
    ]


def test_scada_given_as_a_log_is_refused():
    with pytest.raises(InputError, match="this is SCADA"):
        log(read_failures, "Turbine,Time,Power,Wind speed\nT01,2024-03-13,1,2")
