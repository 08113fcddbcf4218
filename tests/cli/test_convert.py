import io
import sys

import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch_services.cli.convert import convert
from rotorwatch_services.cli.main import main

STATUS = """WTG,From,To,Code,Text,Class
t1,2023-05-15 10:00,2023-05-15 11:00,7,=Gear hot,fault
t1,2023-05-15 12:00,,8,Reset,info
"""


def written(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def test_a_status_log_is_written_as_read_and_reads_back_as_itself(tmp_path):
    out, again = tmp_path / "out.csv", tmp_path / "again.csv"
    convert(out=out, status=written(tmp_path, "log.csv", STATUS))
    assert out.read_text().splitlines() == [
        "turbine,start,end,code,message,component,forced",
        "t1,2023-05-15T10:00:00Z,2023-05-15T11:00:00Z,7,'=Gear hot,gearbox,True",
        "t1,2023-05-15T12:00:00Z,,8,Reset,,False",
    ]
    convert(out=again, status=out)
    assert again.read_text() == out.read_text()


def test_scada_beside_a_log_gives_it_names_and_forced_stops(tmp_path):
    rows = "".join(f"T01,2023-05-15 0{h}:00,{kw},9\n" for h, kw in enumerate([900, 0, 0, 800]))
    scada = written(tmp_path, "scada.csv", "turbine,time,power,wind_speed\n" + rows)
    log = written(tmp_path, "log.csv", STATUS.replace("fault", "info"))
    convert([scada], tmp_path / "out.parquet", status=log)
    table = pd.read_parquet(tmp_path / "out.parquet")
    assert table["turbine"].tolist() == ["T01"] * 3
    assert [(r.start.hour, r.end.hour) for r in table[table["forced"]].itertuples()] == [(1, 3)]


def test_a_failure_log_is_written_as_read(tmp_path):
    log = written(tmp_path, "log.csv", "WTG;Date;Remarks\nT1;15.05.2023;Getriebe defekt")
    convert(out=tmp_path / "out.csv", failures=log)
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "turbine,time,component,remarks",
        "T1,2023-05-15T00:00:00Z,gearbox,Getriebe defekt",
    ]


@pytest.mark.parametrize("logs", [(), ("status", "failures")])
def test_no_input_or_two_logs_are_refused(tmp_path, logs):
    with pytest.raises(InputError, match="one log"):
        convert(out=tmp_path / "out.csv", **dict.fromkeys(logs, tmp_path / "log.csv"))


def test_a_name_that_the_terminal_cannot_encode_does_not_end_the_run(tmp_path, monkeypatch):
    scada = written(tmp_path, "in.csv", "风机,时间,功率\nT1,2023-05-15,5")
    screen = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(
        sys, "argv", ["rotorwatch", "convert", str(scada), "--out", f"{tmp_path}/o.csv"]
    )
    with pytest.raises(SystemExit, match="0"):
        main()
    assert b"??  power [kW]" in screen.buffer.getvalue()
    assert pd.read_csv(tmp_path / "o.csv")["power"].item() == 5
