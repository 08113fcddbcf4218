from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Payload, read_failures, read_scada, read_status
from rotorwatch_services.farms.logs import load_failures, load_status
from rotorwatch_services.senders import connection
from rotorwatch_services.senders.exports import ScadaExport, failure_table, status_table
from rotorwatch_services.senders.farm_client import parquet
from tests.farms import BEARING, OIL, heated, toy_farm
from tests.services.stand_ins import serving

NOON = pd.Timestamp("2024-07-01 12:00Z")
ONE_ROW = "turbine,time,Power (kW)\nT1,2024-07-01 12:00,500\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(connection, "time", SimpleNamespace(sleep=seconds.append))
    return seconds


def test_folder_names_and_a_table_of_descriptions_keep_their_meaning(cli, farm, write):
    write("in/WTG01/a.csv", "time,sensor_7\n2024-07-01 12:00,61.5\n")
    write("in/WTG02/a.csv", "time,sensor_7\n2024-07-01 12:00,58\n")
    names = write("in/names.csv", "sensor_name;description;unit\nsensor_7;Gearbox oil temp;°C\n")
    status, printed = cli("push", names.parent, *farm.flags)
    assert status == 0, printed
    signal = farm.get()["config"]["columns"]["sensor_7"]
    assert signal["component"] == "gearbox"
    expected = {("WTG01", NOON): 61.5, ("WTG02", NOON): 58}
    assert farm.samples()[signal["signal"]].to_dict() == expected


def test_a_farm_yaml_maps_source_columns_converts_once_and_sets_the_zone(cli, farm, write):
    config = write(
        "farm.yaml",
        "timezone: Europe/Berlin\nreading: {time_column: Zeit}\ncolumns:\n"
        "  X9: {signal: oil, quantity: temperature, component: gearbox, unit: degF}\n",
    )
    assert cli("push", "--config", config, *farm.flags)[0] == 0
    scada = write("a.csv", "turbine,Zeit,X9\nT1,2024-07-01 14:00,140\n")
    assert cli("push", scada, *farm.flags)[0] == 0
    assert farm.samples()["oil"].to_dict() == {("T1", NOON): pytest.approx(60)}


def test_a_file_above_the_limit_arrives_whole_and_again_changes_nothing(cli, farm, tmp_path):
    times = pd.date_range(NOON, periods=60_000, freq="10s")
    names = [f"Generator winding {n} temp (°C)" for n in range(1, 7)]
    values = np.random.default_rng(0).uniform(40, 90, (len(times), 6)).astype("float32")
    table = pd.DataFrame(values, columns=names).assign(turbine="T1", time=times)
    table.to_parquet(path := tmp_path / "big.parquet")
    farm.create()
    assert farm.http.post(f"{farm.path}/scada", content=path.read_bytes()).status_code == 413
    assert cli("push", path, *farm.flags)[0] == 0
    np.testing.assert_array_equal(np.sort(farm.samples(), axis=1), np.sort(values, axis=1))
    assert "60,000, of which the server had 60,000" in cli("push", path, *farm.flags)[1]


def test_rejected_rows_are_told_by_their_place_in_the_file(cli, farm, write):
    scada = write("a.csv", ONE_ROW + "T1,soon,600\nT1,2024-07-01 12:20,I/O Timeout\n")
    status, printed = cli("push", scada, *farm.flags)
    assert status == 0
    assert f"Rejected: {scada}, row 3: unreadable time" in printed
    assert "Cells left empty (not a number): 1." in printed


def test_logs_are_stored_as_a_scan_would_read_them(cli, farm, write):
    failures = write(
        "failures.csv",
        "Turbine;Date;Component;Remarks\n1;13.03.2024;Gen. bearing NDE;Replaced\n"
        "1;14.03.2024;Blade;Found while at the gearbox\n",
    )
    stops = write(
        "T1/status.csv",
        "Time,Code,Message,Severity,State\n2024-03-13 10:00,42,Gear oil hot,Fault,on\n"
        "2024-03-13 10:30,42,Gear oil hot,Fault,off\n2024-03-13 11:00,7,Icing,Warning,on\n",
    )
    flags = "--failures", failures, "--status", stops
    status, printed = cli("push", write("a.csv", ONE_ROW), *flags, *farm.flags)
    assert status == 0, printed
    stored = farm.load(load_failures)[["turbine", "component"]].to_numpy().tolist()
    assert stored == [["T1", "generator_bearing"], ["T1", ""]]
    pd.testing.assert_frame_equal(farm.load(load_status), read_status([stops], FarmConfig()).table)


def test_real_exports_read_the_same_after_being_cut_into_batches(public_data):
    edp, config = public_data / "edp", FarmConfig()
    files = sorted((edp / "scada").iterdir())[:1]
    direct = read_scada(files, config)
    batches = [
        Payload(str(n), parquet(b)) for n, b in enumerate(ScadaExport(files, config).batches())
    ]
    sent = read_scada(batches, config)
    assert len(batches) > 1
    for turbine, samples in direct.turbines.items():
        pd.testing.assert_frame_equal(sent.turbines[turbine], samples)
    for name, read, table in (
        ("failures.csv", read_failures, failure_table),
        ("status.csv", read_status, status_table),
    ):
        log = read([edp / name], config).table
        pd.testing.assert_frame_equal(read([Payload("", parquet(table(log)))], config).table, log)


def test_scan_waits_for_the_alerts(cli, farm, tmp_path):
    heated(toy_farm(3, 100), "T2", [OIL, BEARING], 6, first=80).to_parquet(tmp_path / "a.parquet")
    status, printed = cli("push", tmp_path / "a.parquet", "--scan", *farm.flags)
    assert status == 0, printed
    alerts = farm.get("/alerts")["items"]
    assert [(alert["turbine"], alert["component"]) for alert in alerts] == [("T2", "gearbox")]


def test_an_ingest_key_sends_but_never_guesses_the_zone(cli, farm, write):
    farm.create(timezone="Europe/Berlin")
    command = "push", write("a.csv", ONE_ROW), *farm.flags, "--key", farm.key("ingest")
    status, printed = cli(*command)
    assert (status, "give --timezone" in printed) == (2, True)
    assert cli(*command, "--timezone", "Europe/Berlin")[0] == 0
    assert farm.samples()["power"].to_dict() == {("T1", NOON - pd.Timedelta(hours=2)): 500}


def test_refusals_exit_with_2_and_their_cause(cli, farm, write, waits):
    farm.create()
    for flags, cause in (
        (["--key", "wrong"], "unknown or revoked"),
        (["--key", "clé"], "unusual characters"),
        (["--key", " "], "set ROTORWATCH_KEY"),
        (["--key", farm.key("read")], "has the role read"),
        (["--url", "no address"], "is no address"),
        ([write("a.csv", ONE_ROW).with_name("absent.csv")], "no such file"),
        (["--scan"], "stored, but its scan failed"),
    ):
        status, printed = cli("push", write("a.csv", ONE_ROW), *farm.flags, *flags)
        assert (status, cause in printed) == (2, True), printed
    assert not waits


def test_passing_errors_are_retried_as_the_server_asks(cli, farm, write, waits):
    troubles = [
        lambda request: request.reply(502),
        lambda request: None,  # hangs up
        lambda request: request.reply(429, retry_after=17),
    ]

    def proxy(request):
        if troubles and request.command == "POST":
            return troubles.pop(0)(request)
        headers = {"content-type": request.headers.get("content-type", "")}
        reply = farm.http.request(
            request.command, request.path, content=request.body, headers=headers
        )
        return request.reply(reply.status_code, reply.json())

    with serving(proxy) as server:
        assert cli("push", write("a.csv", ONE_ROW), *farm.flags, "--url", server.url)[0] == 0
        assert waits == [1, 2, 17]
        server.answer = lambda request: request.reply(503, {"detail": "Down for repair."})
        status, printed = cli("push", write("a.csv", ONE_ROW), *farm.flags, "--url", server.url)
    assert (status, "Down for repair." in printed) == (2, True)
    assert farm.samples()["power"].tolist() == [500]


def test_retry_after_may_be_a_date():
    in_an_hour = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    assert connection.retry_after_seconds(in_an_hour, 1) == pytest.approx(3600, abs=300)
    assert connection.retry_after_seconds("Sun, 06 Nov 1994 08:49:37 GMT", 1) == 0
    assert connection.retry_after_seconds("soon", 1) == 1
