"""Which turbine a row belongs to."""

import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Payload, read_failures, read_scada

TIMES = pd.date_range("2023-05-15", periods=8, freq="10min")


def table(level, prefix="", signals=("Power", "Gear oil temp"), **keys):
    values = {prefix + name: [level + n for n in range(8)] for name in signals}
    return pd.DataFrame({**keys, "Time": TIMES, **values})


def read_files(files, **reading):
    payloads = [Payload(name, rows.to_csv(index=False).encode()) for name, rows in files.items()]
    return read_scada(payloads, FarmConfig(reading=reading))


def first_power(scada):
    return {name: frame["power"].iloc[0] for name, frame in scada.turbines.items()}


def test_a_number_after_every_signal_is_the_turbine_also_in_a_later_batch(read):
    scada = read("time,kw_1,oil_temp_1,kw_2,oil_temp_2\n2023-05-15,100,50,200,60")
    assert first_power(scada) == {"1": 100, "2": 200}
    later = read("time,oil_temp_1,oil_temp_2\n2023-05-16,51,61", config=scada.config)
    assert later.turbines["2"].values.tolist() == [[61]]


@pytest.mark.parametrize(
    ("header", "turbines"),
    [
        ("Power_1,Gear temp1_1,Power_2,Gear temp1_2", "12"),
        ("Power,Gear temp,Power.1,Gear temp.1", "01"),
        ("Power,Gear temp,Power,Gear temp", "12"),
    ],
)
def test_signals_that_repeat_with_the_power_are_other_turbines(read, header, turbines):
    scada = read(f"time,{header}\n2023-05-15,100,50,200,60")
    assert first_power(scada) == {turbines[0]: 100, turbines[1]: 200}


def test_a_file_named_as_a_turbine_beats_a_label_before_all_columns():
    assert first_power(read_files({"WT4.csv": table(10, "CS101 : ")})) == {"WT4": 10}


def test_numbered_columns_of_an_existing_configuration_stay_one_turbine(read):
    columns = {"kw_1": {"signal": "power", "quantity": "power"}}
    text = "time,kw_1,oil_temp_1,kw_2,oil_temp_2\n2023-05-15,100,50,200,60"
    assert first_power(read(text, name="Hill.csv", columns=columns)) == {"Hill": 100}


def test_an_exports_running_numbers_are_no_part_of_a_signal(read):
    header = "time,WT1_Power (1),WT2_Power (2),WT1_Gear temp (3),WT2_Gear temp (4)"
    scada = read(f"{header}\n2023-05-15,1,2,50,60")
    assert scada.turbines["WT2"].iloc[0].to_dict() == {"gearbox_temperature": 60, "power": 2}


def test_numbers_that_tell_sensors_apart_are_kept(read):
    scada = read("turbine,time,Gear temp (1),Gear temp (2)\nT1,2023-05-15,50,60")
    assert list(scada.config.columns) == ["Gear temp (1)", "Gear temp (2)"]


@pytest.mark.parametrize("together", [True, False])
def test_one_name_at_two_sites_is_two_turbines_in_the_logs_too(together):
    east, west = table(10, Park="East", WTG="T1"), table(50, Park="West", WTG="T1")
    scada = read_files(
        {"a.csv": pd.concat([east, west])} if together else {"a.csv": east, "b.csv": west}
    )
    assert first_power(scada) == {"East T1": 10, "West T1": 50}
    log = Payload("log.csv", b"Park,WTG,Date,Component\nWest,T1,2023-05-15,Gearbox")
    assert (
        read_failures([log], scada.config, list(scada.turbines)).table["turbine"].item()
        == "West T1"
    )


def test_a_second_site_does_not_rename_the_turbines_of_a_known_farm():
    east, west = table(10, Park="East", WTG="T1"), table(50, Park="West", WTG="T1")
    known = read_scada([east], FarmConfig())
    assert list(known.turbines) == ["T1"]
    with pytest.raises(InputError, match="'Park' has a turbine T1 at two sites"):
        read_scada([pd.concat([east, west])], known.config)


def test_colliding_rows_are_refused_with_the_column_that_may_part_them():
    both = pd.concat([table(10, Owner="Ann", WTG="T1"), table(50, Owner="Bo", WTG="T1")])
    with pytest.raises(InputError, match="among Owner"):
        read_files({"a.csv": both})
    assert first_power(read_files({"a.csv": both}, site_column="Owner")) == {
        "Ann T1": 10,
        "Bo T1": 50,
    }


def test_colliding_files_are_refused_unless_the_last_is_to_win():
    files = {"a.csv": table(10, WTG="T1"), "b.csv": table(50, WTG="T1")}
    with pytest.raises(InputError, match=r"a\.csv and b\.csv give different values for T1"):
        read_files(files)
    scada = read_files(files, keep_last=True)
    assert first_power(scada) == {"T1": 50}
    assert not any("clock" in note for note in scada.notes)


def test_options_written_by_the_first_release_merge_as_they_did():
    written = FarmConfig().reading.model_dump(
        exclude={"site_column", "keep_last", "vocabulary", "stops_from_scada"}
    )
    files = {"a.csv": table(10, WTG="T1"), "b.csv": table(50, WTG="T1")}
    assert first_power(read_files(files, **written)) == {"T1": 50}


def test_a_rounded_copy_and_one_corrected_signal_are_merged():
    exact = table(10.4, WTG="T1")
    files = {"a.csv": exact, "b.csv": table(10, WTG="T1").assign(Power=range(70, 78))}
    assert first_power(read_files(files)) == {"T1": 70}


@pytest.mark.parametrize(
    ("names", "prefix", "turbines"),
    [
        (("A01.csv", "A02.csv"), "WEC1_", ("A01", "A02")),
        (("WT1_A01.csv", "WT1_A02.csv"), "", ("A01", "A02")),
        (("East/T1.csv", "West/T1.csv"), "", ("East T1", "West T1")),
    ],
)
def test_files_that_collide_under_one_name_are_named_by_what_differs(names, prefix, turbines):
    scada = read_files({names[0]: table(10, prefix), names[1]: table(50, prefix)})
    assert first_power(scada) == {turbines[0]: 10, turbines[1]: 50}


@pytest.mark.parametrize("turbines", [["Hill"], ["Hill", "Dale"]])
@pytest.mark.parametrize("pattern", ["{}_{}.csv", "{}/{}.csv"])
def test_files_of_different_signals_are_joined(turbines, pattern):
    kinds = {"meter": ["Power"], "sensors": ["Gear oil temp"]}
    files = {pattern.format(t, k): table(10, signals=s) for t in turbines for k, s in kinds.items()}
    scada = read_files(files)
    assert {t: frame.count().sum() for t, frame in scada.turbines.items()} == dict.fromkeys(
        turbines, 16
    )


def test_a_turbine_that_heads_its_rows_is_carried_down():
    blocks = [table(level, Unit=[name, *[""] * 7]) for level, name in ((10, "WT1"), (50, "WT2"))]
    scada = read_files({"a.csv": pd.concat(blocks)})
    assert (first_power(scada), len(scada.turbines["WT1"])) == ({"WT1": 10, "WT2": 50}, 8)
