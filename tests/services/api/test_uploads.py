import gzip
import io
import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from rotorwatch.reading import Payload
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.farms.samples import StoredSamples
from rotorwatch_services.uploads import batches
from tests.services.api.serving import CSV, HEADER, NORTH, every_item, merge, sqlite_only

TABLE = pd.read_csv(io.StringIO(CSV))
SECONDS = [1709251200, 1709251800]
FIELDS = [
    {"power": 1500, "gearbox_oil_temperature": 61.5},
    {"power": 1600, "gearbox_oil_temperature": 62.5},
]
METRICS = [
    {"name": "scada", "tags": {"turbine": "T1"}, "fields": fields, "timestamp": second}
    for fields, second in zip(FIELDS, SECONDS, strict=True)
]
LINES = (
    "scada,turbine=T1 power=1500,gearbox_oil_temperature=61.5 1709251200000000000\n"
    "scada,turbine=T1 power=1600,gearbox_oil_temperature=62.5 1709251800000000000\n"
)
LONG = TABLE.melt(["turbine", "time"], var_name="tag").assign(quality="Good")
FORMATS = {
    "wide": ("text/csv", CSV.encode()),
    "long": ("text/csv", LONG.to_csv(index=False).encode()),
    "parquet": ("application/vnd.apache.parquet", TABLE.to_parquet()),
    "json": ("application/json", TABLE.to_json(orient="records").encode()),
    "telegraf": ("application/json", json.dumps({"metrics": METRICS}).encode()),
    "lines": ("text/plain; charset=utf-8", LINES.encode()),
    "curl": ("application/x-www-form-urlencoded", CSV.encode()),
}


def stored(runtime, name="north"):
    merge(runtime, name)
    with runtime.engine.connect() as db:
        return dict(StoredSamples(db, get_farm(db, name)))


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_every_format_gives_the_same_samples(api, idle, encoding):
    for name, (media_type, body) in FORMATS.items():
        api.put(f"/v1/farms/{name}", json={})
        reply = api.post(
            f"/v1/farms/{name}/scada",
            content=gzip.compress(body) if encoding == "gzip" else body,
            headers={"Content-Type": media_type, "Content-Encoding": encoding},
        )
        assert reply.status_code == 200, (name, reply.text)
        assert (reply.json()["values"], reply.json()["rejected"]) == (4, []), name
        samples = stored(idle, name)["T1"]
        assert samples.to_dict("records") == FIELDS, name
        assert [time.timestamp() for time in samples.index] == SECONDS, name


def test_bad_rows_are_listed_and_kept_once_while_the_rest_is_stored(api, idle):
    body = CSV + "T1,yesterday,1,2\n"
    first, again = (api.post(f"{NORTH}/scada?name=day.csv", content=body).json() for _ in "12")
    assert (first["rows"], first["duplicate"], again["duplicate"]) == (2, False, True)
    assert [(row["source"], row["row"]) for row in first["rejected"]] == [("day.csv", 4)]
    (kept,) = every_item(api, f"{NORTH}/rejected")
    assert kept["kind"] == "scada" and "yesterday" in kept["text"]
    assert len(stored(idle)["T1"]) == 2


def test_a_batch_posted_twice_at_once_is_kept_once(api, engine, monkeypatch):
    both_found_it_new, rows = threading.Barrier(2, timeout=60), batches.quality_rows
    api.post(f"{NORTH}/scada", content=CSV + "\n")  # new columns would make them take turns

    def held(scada):
        both_found_it_new.wait()
        return rows(scada)

    monkeypatch.setattr(batches, "quality_rows", held)
    started = now()
    with ThreadPoolExecutor(2) as pool:
        replies = list(pool.map(lambda _: api.post(f"{NORTH}/scada?name=風", content=CSV), "12"))
    assert sorted(reply.json()["duplicate"] for reply in replies) == [False, True]
    with engine.connect() as db:
        row = db.execute(tables.batches.select().filter_by(name="風")).one()
        assert batches.posted(db, row.id) == Payload("風", CSV.encode(), None)
    assert started <= row.created_at <= now()


@pytest.mark.parametrize(
    ("kind", "media_type", "body"),
    [
        ("scada", "text/csv", HEADER + "T1,yesterday,1,2\n"),
        ("failures", "text/csv", f"turbine,time,component\n{'T' * 201},2024-03-01,gearbox\n"),
        ("scada", "text/csv", HEADER + "T1,2060-01-01,1,2\n"),
        ("scada", "text/plain", "scada,turbine=T1 power=1500 1\n"),
        ("scada", "text/plain", "scada,turbine=T1 power= 1709251200000000000\n"),
        ("scada", "application/json", json.dumps({"metrics": [METRICS[0] | {"timestamp": 0}]})),
        ("failures", "text/csv", "turbine,time,component\nT1,yesterday,gearbox\n"),
        ("status", "text/csv", "turbine,start,message\nT1,yesterday,Stop\n"),
    ],
    ids=["time", "turbine", "future", "epoch", "syntax", "telegraf", "failures", "status"],
)
@sqlite_only
def test_a_batch_of_only_bad_rows_is_acknowledged(api, kind, media_type, body):
    reply = api.post(f"{NORTH}/{kind}", content=body, headers={"Content-Type": media_type})
    assert reply.status_code == 200, reply.text
    assert (reply.json()["rows"], len(reply.json()["rejected"])) == (0, 1)


@sqlite_only
def test_a_body_that_is_no_table_is_refused_with_its_name(api):
    for body in (b"", b"PAR1 cut short", b"PK\x03\x04 cut short"):
        reply = api.post(f"{NORTH}/scada?name=export", content=body)
        assert reply.status_code == 422 and "export" in reply.json()["detail"]


def test_the_failure_log_reads_back_in_order_of_time(api):
    log = "turbine,time,component\nT2,2024-05-01,generator\nT1,2024-04-01,gearbox\n"
    assert api.post(f"{NORTH}/failures", content=log).json()["rows"] == 2
    entries = every_item(api, f"{NORTH}/failures", limit=1)
    assert [(e["turbine"], e["time"], e["component"]) for e in entries] == [
        ("T1", "2024-04-01T00:00:00Z", "gearbox"),
        ("T2", "2024-05-01T00:00:00Z", "generator"),
    ]


ODD = {
    "nul": "a\0b",
    "surrogate": "\ud800",
    "escapes": "'; --%s\\N\\. 風車🌬",
    "long": random.Random(0).randbytes(4000).hex(),  # more than a PostgreSQL index entry holds
}


@pytest.mark.parametrize("odd", ODD.values(), ids=ODD)
def test_odd_text_in_a_batch_never_costs_its_good_rows(api, idle, odd):
    good = {"turbine": "T1", "time": "2024-03-01T00:00:00Z", "power": 1500}
    records = [
        good,
        good | {"turbine": odd},
        good | {"time": odd},
        good | {f"{odd} gearbox temperature": 1},
    ]
    entry = {"turbine": "T1", "time": "2024-03-01T00:00:00Z", "message": odd}
    entries = [entry, entry | {"turbine": odd}, entry | {"time": odd}]
    for kind, rows in {"scada": records, "failures": entries, "status": entries}.items():
        reply = api.post(f"{NORTH}/{kind}", content=json.dumps(rows))
        assert reply.status_code == 200, (kind, reply.text)
        # As CSV, a small file with a NUL may be taken for no text at all.
        lines = [rows[0], *(list(row.values())[:3] for row in rows)]
        text = "\n".join(map(",".join, (map(str, line) for line in lines)))
        reply = api.post(f"{NORTH}/{kind}", content=text.encode(errors="surrogatepass"))
        assert reply.status_code == 200 or ("\0" in odd and reply.status_code == 422), reply.text
    assert stored(idle)["T1"]["power"].tolist() == [1500]
    for path in ("", "/rejected", "/failures", "/quality"):
        assert api.get(NORTH + path).status_code == 200
