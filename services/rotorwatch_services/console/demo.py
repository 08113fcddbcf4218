"""A simulated farm, sent and scanned the way a real one is."""

import time

import pandas as pd

from rotorwatch.errors import RotorwatchError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.progress import OnProgress
from rotorwatch.reading import Payload
from rotorwatch.simulation.farm import SimulatedFarm
from rotorwatch_services.console.wording import STAGE_NAMES
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.farms.records import all_farms
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scans.progress import get_scan
from rotorwatch_services.scheduler.scans import request_scan
from rotorwatch_services.uploads import intake

FARM = "demo"
_POLL_SECONDS = 0.3


def is_filled(runtime: Runtime) -> bool:
    with runtime.engine.connect() as db:
        return any(farm.name == FARM and farm.judged_until for farm in all_farms(db))


def fill(
    runtime: Runtime, simulated: SimulatedFarm, config: FarmConfig, on_progress: OnProgress
) -> None:
    """Returns when the scan has ended."""
    with runtime.engine.begin() as db:
        farm = configure(db, FARM, config)
    for sent, turbine in enumerate(simulated.turbines):
        on_progress("Sending", sent, len(simulated.turbines))
        intake.accept_scada(runtime, FARM, _file(turbine, simulated.scada(turbine)))
    intake.accept_failures(runtime, FARM, _file("failures", simulated.failures))
    intake.accept_status(runtime, FARM, _file("status", simulated.status))
    scan_id = request_scan(runtime, FARM)
    while True:
        with runtime.engine.connect() as db:
            scan = get_scan(db, farm, scan_id)
        for stage in scan["progress"][-1:]:
            on_progress(STAGE_NAMES[stage["stage"]], stage["done"], stage["total"])
        if scan["state"] == "failed":
            raise RotorwatchError(f"The demo's scan failed: {scan['error']}")
        if scan["state"] == "done":
            return
        time.sleep(_POLL_SECONDS)


def _file(name: str, table: pd.DataFrame) -> Payload:
    return Payload(f"{name}.parquet", table.to_parquet(index=False))
