"""A bounded load test on loopback: live senders post to a farm while it is being scanned.

    python -m benchmarks.senders [--senders N] [--posts N] [--interval SECONDS]

Each sender is one turbine, and posts one row of CSV at a time. A post is timed from when it was
due, so a slow reply also counts against those that had to wait for it. With an interval of 0, each
is due when the last has been answered. The exit status is 1 if the target is missed.
"""

import argparse
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pandas as pd

from benchmarks.farm_folder import DAY, simulated
from benchmarks.stack import Stack, finished, open_stack, post, start_scan, wait_for
from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.farms.samples import StoredSamples

TARGET_P99_SECONDS = 1
NAME = "live"
FARM = f"/v1/farms/{NAME}"
HISTORY_DAYS = 120


def send(http: httpx.Client, bodies: list[bytes], due: float, interval: float) -> list[float]:
    """Seconds until each post was acknowledged. Any other answer ends the benchmark."""
    seconds = []
    for body in bodies:
        time.sleep(max(due - time.perf_counter(), 0))
        if post(http, f"{FARM}/scada", body, "text/csv")["rows"] != 1:
            sys.exit("A row was rejected.")
        seconds.append(time.perf_counter() - due)
        due = due + interval if interval else time.perf_counter()
    return seconds


def under_load(
    http: httpx.Client, rows: pd.DataFrame, interval: float, train_until: pd.Timestamp
) -> tuple[list[float], float, int]:
    """Each post's seconds, the seconds of all, and how many scans followed each other meanwhile."""
    bodies = [
        [own.iloc[[n]].to_csv(index=False).encode() for n in range(len(own))]
        for _, own in rows.groupby("turbine")
    ]
    scan, scans, started = start_scan(http, FARM, train_until), 1, time.perf_counter()
    with ThreadPoolExecutor(len(bodies)) as pool:
        senders = [
            pool.submit(send, http, own, started + interval * n / len(bodies), interval)
            for n, own in enumerate(bodies)
        ]
        while not all(sender.done() for sender in senders):
            time.sleep(0.2)
            if http.get(scan).raise_for_status().json()["finished_at"]:
                finished(http, scan)
                scan, scans = start_scan(http, FARM), scans + 1
    elapsed = time.perf_counter() - started
    finished(http, scan)
    return [seconds for sender in senders for seconds in sender.result()], elapsed, scans


def stored_rows(stack: Stack, rows: pd.DataFrame) -> int:
    """How many of the rows are among the samples, value for value."""
    wait_for(lambda: not stack.count(tables.batches, state="pending"))
    found = 0
    with stack.engine.connect() as db:
        samples = StoredSamples(db, get_farm(db, NAME))
        for turbine, own in rows.groupby("turbine"):
            sent, stored = own.drop(columns="turbine").set_index("time"), samples[str(turbine)]
            back = stored.reindex(index=sent.index, columns=sent.columns)
            same = ((back == sent) | (back.isna() & sent.isna())).all(axis=1)
            found += int((same & sent.index.isin(stored.index)).sum())
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description="Live senders posting during a scan.")
    parser.add_argument("--senders", type=int, default=50)
    parser.add_argument("--posts", type=int, default=20, help="Of each sender; 144 at most.")
    parser.add_argument("--interval", type=float, default=2, help="Seconds between its posts.")
    asked = parser.parse_args()
    with (
        simulated(asked.senders, HISTORY_DAYS + 1) as source,
        open_stack() as stack,
        stack.api() as http,
        stack.workers(2),
    ):
        source.post_history(http, FARM, HISTORY_DAYS)
        (day,) = source.days(source.start + HISTORY_DAYS * DAY, 1)
        rows = day.groupby("turbine").head(asked.posts)
        train_until = source.start + HISTORY_DAYS * 3 // 4 * DAY
        seconds, elapsed, scans = under_load(http, rows, asked.interval, train_until)
        stored = stored_rows(stack, rows)
    p50, p99, slowest = np.percentile(seconds, [50, 99, 100])
    print(f"{rows['turbine'].nunique()} senders for {elapsed:.0f} s, during {scans} scans\n")
    print("| Posts a second | Median ms | p99 ms | Slowest ms | Rows stored |")
    print("|---|---|---|---|---|")
    times = " | ".join(f"{1000 * each:.0f}" for each in (p50, p99, slowest))
    print(f"| {len(seconds) / elapsed:.0f} | {times} | {stored} of {len(seconds)} |")
    return 0 if p99 < TARGET_P99_SECONDS and stored == len(seconds) else 1


if __name__ == "__main__":
    sys.exit(main())
