"""Bulk ingestion over HTTP, beside a bare COPY of the same rows into the same PostgreSQL.

    python -m benchmarks.ingestion [--turbines N] [--days N] [--repeats N]

It starts its own PostgreSQL and `rotorwatch serve`. The rows are made up, and prepared before any
clock starts. The exit status is 1 if a target is missed.
"""

import argparse
import io
import secrets
import sys
import time
from statistics import median

import httpx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa

from benchmarks.stack import PARQUET, Stack, open_stack, post, wait_for
from rotorwatch_services.db import tables

TARGET_VALUES_PER_SECOND, TARGET_TIMES_COPY = 1e6, 4

SIGNALS = ["power", "wind_speed", "rotor_speed", "generator_speed", "ambient_temperature"] + [
    f"{place}_{number}_temperature"
    for place in (
        "gearbox_bearing",
        "generator_winding",
        "main_bearing",
        "transformer",
        "converter",
    )
    for number in range(1, 6)
]
MEDIA_TYPES = {"CSV": "text/csv", "Parquet": PARQUET}


def turbine_table(number: int, days: int) -> pd.DataFrame:
    """Noise to one decimal, which packs worse than real SCADA does."""
    times = pd.date_range("2022-01-01", periods=days * 144, freq="10min", tz="UTC", unit="s")
    centres = [1000, 8, 12, 1200, 10] + [60] * (len(SIGNALS) - 5)
    noise = np.random.default_rng(number).normal(1, 0.15, (len(times), len(SIGNALS)))
    readings = pd.DataFrame((noise * centres).round(1), columns=SIGNALS)
    return pd.DataFrame({"turbine": f"T{number:02}", "time": times}).join(readings)


def as_csv(table: pd.DataFrame) -> bytes:
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), text := io.BytesIO())
    return text.getvalue()


def bare_copy(engine: sa.Engine, bodies: list[bytes]) -> float:
    """Seconds to COPY the CSV files into a keyed table with a column per signal."""
    columns = ", ".join(f"{name} real" for name in SIGNALS)
    with engine.begin() as db:
        db.exec_driver_sql("DROP TABLE IF EXISTS bare")
        db.exec_driver_sql(
            f"CREATE TABLE bare (turbine text, time timestamptz, {columns}, "
            "PRIMARY KEY (turbine, time))"
        )
    started = time.perf_counter()
    for body in bodies:
        with engine.begin() as db:
            statement = "COPY bare FROM STDIN (FORMAT csv, HEADER)"
            db.connection.cursor().copy_expert(statement, io.BytesIO(body), 2**20)
    return time.perf_counter() - started


def over_http(
    http: httpx.Client, stack: Stack, bodies: list[bytes], media_type: str, rows: int
) -> tuple[float, float]:
    """Seconds until the last file is acknowledged, and until all are merged, for a new farm."""
    farm = f"/v1/farms/{secrets.token_hex(4)}"
    http.put(farm, json={}).raise_for_status()
    before = stack.count(tables.samples)
    started = time.perf_counter()
    values = sum(post(http, f"{farm}/scada", body, media_type)["values"] for body in bodies)
    acknowledged = time.perf_counter() - started
    wait_for(lambda: not stack.count(tables.batches, state="pending"))
    merged = time.perf_counter() - started
    if (stack.count(tables.samples) - before, values) != (rows, rows * len(SIGNALS)):
        sys.exit("Not everything that was sent was stored.")
    return acknowledged, merged


def measure(farm: list[pd.DataFrame], repeats: int) -> dict[str, list[float]]:
    """Seconds of each repeat. The ways take turns, so that a busy machine slows all alike."""
    bodies = {"CSV": list(map(as_csv, farm)), "Parquet": [table.to_parquet() for table in farm]}
    seconds: dict[str, list[float]] = {}
    with open_stack(redis=False) as stack, stack.api() as http:
        for _ in range(repeats):
            seconds.setdefault("Bare COPY", []).append(bare_copy(stack.engine, bodies["CSV"]))
            for name, media_type in MEDIA_TYPES.items():
                taken = over_http(http, stack, bodies[name], media_type, sum(map(len, farm)))
                for until, value in zip(("acknowledged", "merged"), taken, strict=True):
                    seconds.setdefault(f"{name}, until {until}", []).append(value)
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description="Bulk ingestion over HTTP, beside a bare COPY.")
    parser.add_argument("--turbines", type=int, default=6)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    farm = [turbine_table(number, asked.days) for number in range(1, asked.turbines + 1)]
    values = sum(map(len, farm)) * len(SIGNALS)
    seconds = measure(farm, asked.repeats)
    print(f"{values / 1e6:.1f} M values in {len(farm)} files; medians of {asked.repeats}\n")
    print("| Way | M values/s | Time against COPY |\n|---|---|---|")
    met = True
    for way, taken in seconds.items():
        rate = values / median(taken)
        ratio = median(ours / bare for ours, bare in zip(taken, seconds["Bare COPY"], strict=True))
        print(f"| {way} | {rate / 1e6:.1f} | {ratio:.1f}x |")
        met &= rate >= TARGET_VALUES_PER_SECOND and ratio <= TARGET_TIMES_COPY
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
