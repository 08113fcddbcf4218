"""How long one new day of a large farm takes to become alerts, through the real services.

    python -m benchmarks.new_day [--history-days N] [--farm DIR] [--data-dir DIR]

The history is posted and scanned first. Then each day is timed from its POST until its scan is
done, diagnosis included. The exit status is 1 if any day misses the target.
"""

import argparse
import resource
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import pandas as pd
import sqlalchemy as sa

from benchmarks.farm_folder import DAY, FarmFolder, simulated
from benchmarks.stack import Stack, finished, open_stack, post, start_scan
from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import get_farm

TARGET_SECONDS = 10
NAME = "large"
FARM = f"/v1/farms/{NAME}"
# Hourly results are stored by the week, so the work differs from day to day.
TIMED_DAYS = 7
# Until each worker has imported the code and read the model.
WARM_UP_DAYS = 2


def set_up(http: httpx.Client, source: FarmFolder, days: int) -> None:
    started = time.perf_counter()
    source.post_history(http, FARM, days)
    scan = finished(http, start_scan(http, FARM, source.start + min(days // 2, 365) * DAY))
    stages = ", ".join(f"{name} {seconds:.0f}" for name, seconds in stage_seconds(scan).items())
    print(f"The history took {time.perf_counter() - started:.0f} s. Worker seconds: {stages}")


def stage_seconds(scan: Any) -> dict[str, float]:
    return {stage["stage"]: stage["seconds"] for stage in scan["progress"]}


def judged_until(stack: Stack) -> pd.Timestamp:
    with stack.engine.connect() as db:
        until = get_farm(db, NAME).judged_until
    return until or sys.exit("The history was never scanned; use an empty --data-dir.")


def time_day(stack: Stack, http: httpx.Client, day: pd.DataFrame) -> dict[str, float]:
    """Seconds on the clock, then the workers' seconds in each stage."""
    body, posted_at = day.to_parquet(), pd.Timestamp.now("UTC")
    started = time.perf_counter()
    receipt = post(http, f"{FARM}/scada", body)
    scan = finished(http, start_scan(http, FARM))
    seconds = time.perf_counter() - started
    if receipt["rows"] != len(day) or judged_until(stack) <= day["time"].max():
        sys.exit("The day was not judged to its end.")
    judged = sa.select(tables.steps.c.finished_at).filter_by(scan_id=scan["id"], stage="judge")
    with stack.engine.connect() as db:
        alerted = (db.scalar(judged) - posted_at).total_seconds()
    return {"POST to scan done": seconds, "POST to alerts": alerted} | stage_seconds(scan)


def time_repair(stack: Stack, http: httpx.Client, turbine: str) -> None:
    """A new entry in the failure log makes diagnosis learn again, from the whole history."""
    entry = f"turbine,time,component\n{turbine},{judged_until(stack) - DAY},gearbox\n"
    started = time.perf_counter()
    post(http, f"{FARM}/failures", entry.encode(), "text/csv")
    scan = finished(http, start_scan(http, FARM))
    seconds, learning = time.perf_counter() - started, stage_seconds(scan).get("learn", 0)
    print(f"\nA logged repair took {seconds:.1f} s, of which {learning:.1f} s were learning.")


def report(stack: Stack, timed: list[dict[str, float]]) -> None:
    still_open = stack.count(tables.alerts, closed_at=None, withdrawn=False)
    with stack.engine.connect() as db:
        size = db.scalar(sa.select(sa.func.pg_database_size(sa.func.current_database())))
    rows, turbines = stack.count(tables.samples), stack.count(tables.turbines)
    print(f"{turbines} turbines, {rows} rows, {size / 1e9:.1f} GB, {still_open} open alerts\n")
    print("| Seconds | Median | Slowest |\n|---|---|---|")
    for name in dict.fromkeys(name for day in timed for name in day):
        seconds = [day.get(name, 0) for day in timed]
        print(f"| {name} | {median(seconds):.1f} | {max(seconds):.1f} |")


def main() -> int:
    parser = argparse.ArgumentParser(description="One new day, from POST to alerts.")
    parser.add_argument("--turbines", type=int, default=100, help="To simulate, without --farm.")
    parser.add_argument("--history-days", type=int, default=365)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--farm", type=Path, help="A folder from `rotorwatch simulate`.")
    parser.add_argument("--data-dir", type=Path, help="Keep the database here, and go on from it.")
    asked = parser.parse_args()
    if asked.data_dir and not asked.farm:
        parser.error("--data-dir needs --farm, which holds the days that follow.")
    new_days = WARM_UP_DAYS + TIMED_DAYS
    made = (
        nullcontext(FarmFolder(asked.farm))
        if asked.farm
        else simulated(asked.turbines, asked.history_days + new_days)
    )
    with (
        made as source,
        open_stack(asked.data_dir) as stack,
        stack.api() as http,
        stack.workers(asked.workers),
    ):
        if not stack.count(tables.farms):
            set_up(http, source, asked.history_days)
        days = source.days(judged_until(stack), new_days)
        timed = [time_day(stack, http, day) for day in days][WARM_UP_DAYS:]
        report(stack, timed)
        time_repair(stack, http, days[0]["turbine"].iloc[0])
    largest_kib = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"The largest process peaked at {largest_kib / 2**20:.1f} GiB.")
    return 0 if max(day["POST to scan done"] for day in timed) < TARGET_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
