"""A folder from `rotorwatch simulate`, posted to the services a span of days at a time."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import httpx
import pandas as pd

from benchmarks.stack import post
from rotorwatch.simulation import simulate

DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class FarmFolder:
    folder: Path

    @cached_property
    def files(self) -> list[Path]:
        return sorted((self.folder / "scada").glob("*.parquet"))

    @cached_property
    def start(self) -> pd.Timestamp:
        return pd.read_parquet(self.files[0], columns=["time"])["time"].min().floor("D")

    def post_history(self, http: httpx.Client, farm: str, days: int) -> None:
        """Create the farm, with the first days of its SCADA and its logs."""
        end = self.start + days * DAY
        http.put(farm, json={}).raise_for_status()
        for file in self.files:
            scada = pd.read_parquet(file, filters=[("time", "<", end)])
            post(http, f"{farm}/scada", scada.to_parquet())
        for name, time in (("failures", "time"), ("status", "start")):
            log = pd.read_csv(self.folder / f"{name}.csv", dtype="str")
            log = log[pd.to_datetime(log[time], utc=True) < end]
            if len(log):
                post(http, f"{farm}/{name}", log.to_csv(index=False).encode(), "text/csv")

    def days(self, first: pd.Timestamp, count: int) -> list[pd.DataFrame]:
        """Each day's SCADA of the whole farm."""
        span = [("time", ">=", first), ("time", "<", first + count * DAY)]
        table = pd.concat(pd.read_parquet(file, filters=span) for file in self.files)
        days = [day.reset_index(drop=True) for _, day in table.groupby(table["time"].dt.floor("D"))]
        if len(days) < count:
            sys.exit(f"{self.folder} has no {count} days from {first:%Y-%m-%d}; simulate more.")
        return days


@contextmanager
def simulated(turbines: int, days: int) -> Iterator[FarmFolder]:
    with tempfile.TemporaryDirectory() as scratch:
        simulate(turbines=turbines, days=days).write(Path(scratch), "parquet")
        yield FarmFolder(Path(scratch))
