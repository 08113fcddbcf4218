"""The throughput of two workers against one, training and scanning a batch of small farms.

    python -m benchmarks.workers [--farms N] [--turbines N] [--days N] [--repeats N]

Every farm is new and holds the same simulated data, which is merged before the clock starts. The
exit status is 1 if the target is missed.
"""

import argparse
import secrets
import sys
import time
from statistics import median

import httpx

from benchmarks.farm_folder import DAY, FarmFolder, simulated
from benchmarks.stack import Stack, finished, open_stack, start_scan, wait_for
from rotorwatch_services.db import tables

TARGET_GAIN = 1.6


def scan_batch(
    stack: Stack, http: httpx.Client, source: FarmFolder, farms: int, days: int
) -> float:
    """Seconds from the first request until the last scan is done."""
    paths = [f"/v1/farms/{secrets.token_hex(4)}" for _ in range(farms)]
    for farm in paths:
        source.post_history(http, farm, days)
    wait_for(lambda: not stack.count(tables.batches, state="pending"))
    started = time.perf_counter()
    scans = [start_scan(http, farm, source.start + days // 2 * DAY) for farm in paths]
    wait_for(lambda: not stack.count(tables.scans, finished_at=None))
    seconds = time.perf_counter() - started
    for scan in scans:
        finished(http, scan)
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description="Two workers against one.")
    parser.add_argument("--farms", type=int, default=8)
    parser.add_argument("--turbines", type=int, default=5)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    seconds = {}
    with (
        simulated(asked.turbines, asked.days) as source,
        open_stack() as stack,
        stack.api() as http,
    ):
        for count in (1, 2):
            with stack.workers(count):
                scan_batch(stack, http, source, 2 * count, asked.days)  # for their imports
                seconds[count] = [
                    scan_batch(stack, http, source, asked.farms, asked.days)
                    for _ in range(asked.repeats)
                ]
    print("| Workers | Seconds of each batch | Farms a minute |\n|---|---|---|")
    for count, taken in seconds.items():
        each = ", ".join(f"{value:.1f}" for value in taken)
        print(f"| {count} | {each} | {60 * asked.farms / median(taken):.0f} |")
    gain = median(seconds[1]) / median(seconds[2])
    print(f"\nTwo workers give {gain:.2f}x the throughput of one.")
    return 0 if gain >= TARGET_GAIN else 1


if __name__ == "__main__":
    sys.exit(main())
