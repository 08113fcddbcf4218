"""The log readers test their result: turbines, switches, flags, and the kind of log."""

import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import read_failures, read_status
from tests.reading.test_logs import log, minutes

DAY = "2024-05-14"


def table(header, *rows):
    return "\n".join([header, *rows]).replace("@", f"{DAY} ")


@pytest.mark.parametrize("heading", ["Alarm Toggle", "Raised?"])
@pytest.mark.parametrize(
    ("on", "off"), [("true", "false"), ("1", "0"), ("Alarm raised", "Alarm cleared")]
)
def test_an_alarm_that_is_switched_off_has_an_end_among_other_events(heading, on, off):
    text = table(
        f"Time,Turbine,Code,Text,{heading}",
        f"@08:00,T1,5,Fan hot,{on}",
        "@08:05,T1,90,Operator signed in,",
        "@08:10,T1,5,Fan hot acknowledged,",
        f"@08:45,T1,5,Fan hot,{off}",
    )
    assert minutes(log(read_status, text).table) == [45, -1, -1]


def test_events_that_are_never_on_do_not_hide_a_switch():
    rows = [f"@08:{n}0,T1,90,false" for n in range(1, 5)]
    text = table("Time,Turbine,Code,Up", "@08:00,T1,5,true", *rows, "@08:50,T1,5,false")
    assert minutes(log(read_status, text).table) == [50, -1, -1, -1, -1]


def test_a_message_may_hold_the_switch():
    rows = "@08:00,T1,Oil hot (on)", "@08:10,T1,Heater off", "@08:30,T1,Oil hot (off)"
    entries = log(read_status, table("Time,Turbine,Text", *rows)).table
    assert (entries["message"].tolist(), minutes(entries)) == (["Oil hot", "Heater off"], [30, -1])


@pytest.mark.parametrize("reader", [read_status, read_failures])
@pytest.mark.parametrize("first", ["Area", "System"])
def test_a_component_column_is_found_by_its_values(reader, first):
    text = table(f"Turbine,Time,Text,{first},Where", "T1,@08:00,Gen side leak,Electrics,Converter")
    assert log(reader, text).table["component"].item() == "converter"


def test_a_flag_that_belongs_to_each_code_is_no_switch():
    text = table("Time,Turbine,Code,Remote", "@08:00,T1,5,true", "@09:00,T1,6,false")
    assert minutes(log(read_status, text).table) == [-1, -1]


def test_long_numbers_name_turbines_and_a_code_is_no_date():
    text = table(
        "WTGS_CODE,ALARM_CODE,OCCUR_TIME,RECOVER_TIME",
        "20004007,11-02-17,@08:00,@08:20",
        "20004008,11-03-21,@09:00,@11:00",
    )
    entries = log(read_status, text).table
    assert entries[["turbine", "code"]].to_numpy().tolist() == [
        ["20004007", "11-02-17"],
        ["20004008", "11-03-21"],
    ]
    assert (entries["start"].dt.hour.tolist(), minutes(entries)) == ([8, 9], [20, 120])


def test_the_time_of_an_acknowledgement_is_no_end():
    text = table("Turbine,Time,Code,Acknowledged", "T1,@08:00,5,@08:20")
    assert minutes(log(read_status, text).table) == [-1]


@pytest.mark.parametrize(
    ("header", "heading", "entry"),
    [
        ("Device,Start,Text", "{},,", "{},{},Fan hot"),
        ("No.,Start,Text", "Turbine: {},,", "{},{},Fan hot"),
        ("Start,Text,Cause", "{}", "{1},Fan hot,Dust"),
    ],
)
def test_a_turbine_may_head_its_entries(header, heading, entry):
    rows = [
        *(heading.format("WTG2"), entry.format(1, "@08:00"), entry.format(3, "@10:00")),
        *("Total,,", heading.format("WTG1"), entry.format(2, "@09:00")),
    ]
    read = log(read_status, table(header, *rows), ["WTG1", "WTG2", "WTG3"])
    assert read.table["turbine"].tolist() == ["WTG2", "WTG1", "WTG2"]
    assert read.rejected.empty


def test_a_file_that_names_none_of_the_turbines_is_refused(tmp_path):
    path = tmp_path / "alarms.csv"
    path.write_text(table("Turbine,Time,Code", "8810021,@08:00,5"))
    with pytest.raises(InputError, match=r"\(8810021\) is among the SCADA's \(T01\)"):
        read_status([path], FarmConfig(), ["T01"])
    path.write_text(table("Turbine,Time,Code", "T09,@08:00,5"))  # only not exported
    assert len(read_status([path], FarmConfig(), ["T01"]).table) == 1


@pytest.mark.parametrize(
    ("column", "label", "texts", "forced"),
    [
        ("Type", "Fault", ["Pitch jam", "Cable twist", "Lamp test"], False),
        ("IsFault", "true", ["Pitch jam", "Cable twist", "Lamp test"], False),
        ("IEC category", "Forced outage", ["Pitch jam", "Standby, no wind"], False),
        ("IEC category", "Forced outage", ["Pitch jam", "Oil hot", "Fuse blown"], True),
        ("Type", "Fault", ["Pitch jam"] * 3, True),
    ],
)
def test_a_category_that_calls_everything_a_fault_says_nothing(column, label, texts, forced):
    rows = (f'T1,@0{n}:00,"{text}",{label}' for n, text in enumerate(texts))
    read = log(read_status, table(f"Turbine,Time,Text,{column}", *rows))
    assert set(read.table["forced"]) == {forced}
    assert any("of every entry" in note for note in read.notes) != forced


def test_a_person_can_vouch_for_a_constant_category():
    text = table("Turbine,Time,Code,Type", *(f"T1,@0{n}:00,{n},Fault" for n in range(4)))
    assert log(read_status, text, log_columns={"severity": "Type"}).table["forced"].all()


@pytest.mark.parametrize(
    ("heading", "cells", "forced"),
    [("turbine_tripped", "YN", True), ("Causes stop", "10", False), ("availability", "01", False)],
)
def test_flags_count_whatever_they_are_called(heading, cells, forced):
    rows = (f"T1,@0{n}:00,@0{n}:30,{n},{cell},Ann" for n, cell in enumerate(cells))
    read = log(read_status, table(f"Turbine,Start,End,Code,{heading},Shift", *rows))
    assert read.table["severity"].tolist() == ["stop", "info"]
    assert read.table["forced"].tolist() == [forced, False]
    assert any("columns passed over: Shift." in note for note in read.notes)


def test_a_stray_cell_does_not_void_a_flag():
    rows = (f"T1,@0{n}:00,{n},{cell}" for n, cell in enumerate(["1.00", "0", "#N/A", "1"]))
    severity = log(read_status, table("Turbine,Time,Code,Stops", *rows)).table["severity"]
    assert severity.tolist() == ["stop", "info", "info", "stop"]


def test_work_orders_are_read_by_their_component_column_and_failure_flag():
    text = table(
        "opened,asset,job text,component_id,component_kind,was_failure",
        "2024-01-14,T1,Gen side module burnt out,12,Converter Power stage,1",
        "2024-02-14,T1,Bearing at gen end warm,14,Transmission Lubrication,1",
        "2024-03-14,T1,Hydraulic hose burst,,null,1",
        "2024-04-14,T1,Generator painted over,15,Generator Housing,0",
    )
    components = log(read_failures, text).table["component"]
    assert components.tolist() == ["converter", "gearbox", "hydraulics"]


@pytest.mark.parametrize(
    "text",
    [
        table("Turbine,Start,End,Code,Text", "T1,@08:00,@08:20,5,Gear oil hot"),
        table("Turbine,Time,Text", "T1,@08:00,Gear oil hot", "T1,@08:20,Wind too low"),
        table("Turbine,Time,Status,Message", "T1,@08:00,Warning,Gear oil hot"),
        table("Turbine,Time,Text", *(f"T1,@0{n}:00:1{n},Gear oil hot" for n in range(1, 8))),
        table(
            "turbine,start,end,code,message,component,forced", "T1,@08:00,@08:20,5,Hot,gearbox,1"
        ),
    ],
)
def test_a_status_log_is_refused_as_failures(text):
    with pytest.raises(InputError, match=r"this is a status log, since .* Give it as the status"):
        log(read_failures, text)


@pytest.mark.parametrize(
    "text",
    [
        table("Turbine,Date,Fault code,Component", "T1,@08:00,5,Gearbox"),
        table("Turbine,Start,End,Code,Text", "T1,@08:00,@09:30,5,Gearbox pump replaced"),
        table("Work order,Turbine,Start,End,Code,Text", "A7,T1,@08:00,@09:30,5,Gearbox noisy"),
    ],
)
def test_repairs_with_codes_or_short_visits_are_still_failures(text):
    assert log(read_failures, text).table["component"].tolist() == ["gearbox"]


def test_naming_the_component_column_overrules_the_refusal():
    text = table("Turbine,Start,End,Code,Text", "T1,@08:00,@08:20,5,Gear oil hot")
    assert len(log(read_failures, text, log_columns={"component": "Text"}).table) == 1
