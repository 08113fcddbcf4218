"""How long the console's pages take, for a large farm of synthetic results.

    python benchmarks/console.py [--turbines 100] [--years 4]

The samples are merged as uploads are, and take 3 GB. The results are stored directly, without a
scan; the open alerts are 40 days old, or nearly as old as the farm. A real server on SQLite serves
them, and each page is timed from request to last byte, beside /healthz in the same run.
"""

import argparse
import socket
import statistics
import tempfile
import threading
import time
from dataclasses import asdict, replace
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.clean import READ
from rotorwatch.cleaning.hourly import HOUR, Hourly, State, no_samples
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.kinds import curves
from rotorwatch.detection.alerts.kinds.performance import Check
from rotorwatch.detection.alerts.kinds.recurring_stops import STOPS
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.scoring.days import days_of
from rotorwatch.detection.scoring.scores import FleetComparison, Scores
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import COMPONENTS, Signal
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.access.sessions import begin_session
from rotorwatch_services.api.server import http_server
from rotorwatch_services.app import create_app
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.db import database, tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of, update_farm
from rotorwatch_services.farms.samples import FORTNIGHT, fortnight_of
from rotorwatch_services.results import blocks
from rotorwatch_services.results.health import save_health
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.embedded import Backlog
from rotorwatch_services.settings import Settings
from rotorwatch_services.uploads.merge import store_samples

SIGNALS = [
    Signal(signal=f"{component}_{n}", quantity="temperature", component=component)
    for component in COMPONENTS
    for n in (1, 2, 3)
]
CONDITIONS = [
    Signal(signal=name, quantity=name)
    for name in ("power", "wind_speed", "wind_direction", "ambient_temperature")
]
PITCH = Signal(signal="pitch_angle", quantity="pitch_angle")
CHECKS = curves.POWER, curves.PITCH, curves.ANEMOMETER, STOPS  # one of each kind of alert
DAY = 24 * HOUR
RATED_KW = 2000
REPEATS = 9


def fill(db: Connection, count: int, years: int) -> None:
    """Per turbine: two closed alerts and a repair a year, a status event a day, a stop a week."""
    # The slowest case: the last fortnight is all but over, and so is read from its samples.
    end = BEGINNING + fortnight_of(now()) * FORTNIGHT
    hours = pd.date_range(end=end - HOUR, periods=years * 365 * 24, freq="h", unit="us")
    columns = {each.signal: each for each in (*SIGNALS, *CONDITIONS, PITCH)}
    farm = configure(db, "large", FarmConfig(columns=columns, rated_power_kw=RATED_KW))
    rng = np.random.default_rng(0)
    times = pd.date_range(hours[0], end, freq="10min", unit="us", inclusive="left")
    for n in range(count):
        values = 60 + rng.standard_normal((len(times), len(columns)), np.float32)
        samples = pd.DataFrame(values, times, list(columns))
        samples["power"] = rng.uniform(-100, RATED_KW, len(times) // 6).repeat(6)
        store_samples(db, farm.id, [{f"T{n:03}": samples}])
        db.commit()
    update_farm(db, farm.id, judged_until=end)
    for n, turbine in enumerate(turbines_of(db, farm.id).values()):
        _add_hours(db, turbine, hours, rng)
        _add_days(db, farm, turbine, hours[::24], rng)
        raised = hours[:: 24 * 183][1:]
        spans = [(time, time + 20 * DAY) for time in raised]
        alerts = [_alert(turbine.name, *each) for each in spans]
        opened = hours[24 * 100] if n < 10 else end - 40 * DAY
        if n % 10 == 0:
            alerts.append(_alert(turbine.name, opened, None))
        elif n < 20 and n % 10 <= len(CHECKS):
            alerts.append(_alert_on_performance(turbine.name, opened, CHECKS[n % 10 - 1]))
        db.execute(tables.alerts.insert(), [asdict(each) | {"farm_id": farm.id} for each in alerts])
        repair = {"farm_id": farm.id, "turbine": turbine.name, "component": "gearbox"}
        repairs = [{"time": time + 20 * DAY, "remarks": "Repaired"} for time in raised[::2]]
        db.execute(tables.failures.insert().values(repair), repairs)


def _alert(turbine: str, raised_at: pd.Timestamp, closed_at: pd.Timestamp | None) -> Alert:
    names = ("gearbox_1", "gearbox_2")
    figures = 5.0, 65.0, 60.0, 0.1, "The gearbox ran 5 K warm."
    return Alert(turbine, "gearbox", "overheating", "medium", raised_at, closed_at, names, *figures)


def _alert_on_performance(turbine: str, raised_at: pd.Timestamp, check: Check) -> Alert:
    what = check.component, check.name, "medium", raised_at, None, ("power",), *[None] * 4
    sizes = {"size": check.medium, "latest_size": check.medium, "size_limit": check.floor}
    alert = Alert(turbine, *what, check.says(check.medium), unit=check.unit, **sizes)
    code = "71" if check is STOPS else None
    return replace(alert, began_at=raised_at - 14 * DAY, status_code=code)


def _add_hours(
    db: Connection, turbine: Turbine, hours: pd.DatetimeIndex, rng: np.random.Generator
) -> None:
    data = Hourly.blank([turbine.name], hours, [*SIGNALS, *CONDITIONS, PITCH])
    data.values[:], data.state[:] = rng.normal(60, 1, data.values.shape), State.PRODUCING
    data.values[..., data.position("wind_speed")] = wind = rng.uniform(3, 15, len(hours))
    data.values[..., data.position("power")] = RATED_KW * np.minimum((wind - 3) / 9, 1) ** 2
    measured, since = data.measured, blocks.block_start(hours[0])
    expected, level = np.full_like(measured, 60), (measured > 62).astype(np.int8)
    scores = Scores(data.turbines, hours, tuple(SIGNALS), measured, expected, level, level)
    blocks.save_hourly(db, turbine, replace(data, ten_minute=no_samples(1, len(hours))), since)
    blocks.save_scores(db, [turbine], scores, since)
    days = days_of(hours)
    fleet = FleetComparison.unknown(days, (1, len(days), len(SIGNALS)))
    blocks.save_compared(db, [turbine], replace(scores, fleet=fleet), since)


def _add_days(
    db: Connection, farm: Farm, turbine: Turbine, days: pd.DatetimeIndex, rng: np.random.Generator
) -> None:
    places = {"turbine": [turbine.name], "component": COMPONENTS, "day": days}
    health = pd.MultiIndex.from_product(places.values(), names=places).to_frame(index=False)
    excess_k = rng.standard_normal(len(health))
    health = health.assign(health=(95 - 8 * excess_k).clip(0, 100), excess_k=excess_k, fleet_k=0.1)
    save_health(db, [turbine], health, days[0])
    shape = Performance.unknown((turbine.name,), days).packed().shape
    found = Performance.unpacked((turbine.name,), days, rng.random(shape, np.float32))
    blocks.save_performance(db, [turbine], found, blocks.block_start(days[0]))
    for reason, samples in ((READ, 144), ("not producing", 30)):
        counts = {"turbine_id": turbine.id, "signal": "", "reason": reason, "samples": samples}
        db.execute(tables.quality.insert().values(counts), [{"day": day} for day in days])
    event = {"farm_id": farm.id, "turbine": turbine.name, "severity": "info", "forced": False}
    events = [{"start": day, "code": str(day.day)} for day in days]
    constant = event | {"message": "Untwisting", "component": "", "digest": 0}
    db.execute(tables.status_events.insert().values(constant), events)
    stop = event | {"code": "71", "message": "Pitch fault", "component": "", "digest": 1}
    stops = [{"start": day, "end": day + HOUR} for day in days[::7]]
    texts = dict.fromkeys(("cause", "code", "message", "component", "comment"), "")
    running = texts | {"turbine_id": turbine.id, "edited": False, "unpriced_hours": 0}
    running |= {"category": "full_performance", "hours": 23, "produced_mwh": 20, "lost_mwh": 0}
    outage = running | {"category": "forced_outage", "cause": "stops", "hours": 1, "lost_mwh": 1}
    dated = [{"day": day.date(), "month": f"{day:%Y-%m}"} for day in days]
    db.execute(tables.timeline.insert().values(running), dated)
    outages = [day | stop for day, stop in zip(dated[::7], stops, strict=True)]
    db.execute(tables.timeline.insert().values(outage), outages)
    db.execute(tables.status_events.insert().values(stop | {"severity": "stop"}), stops)


def measure(runtime: Runtime) -> None:
    with runtime.engine.begin() as db:
        key, _ = create_key(db, "benchmark", "admin")
        still_open = tables.alerts.select().filter_by(closed_at=None).order_by(tables.alerts.c.id)
        alerts = db.execute(still_open).all()
        end = db.scalar(tables.farms.select().with_only_columns(tables.farms.c.judged_until))
    home = "/farms/large"
    pages = {"/healthz": "/healthz", "fleet": "/", "farm": home, "turbine": f"{home}/turbines/1"}
    for alert in alerts:
        pages[f"{alert.kind}, {(end - alert.raised_at).days} days"] = f"{home}/alerts/{alert.id}"
    others = "alerts", "quality", "scans", "upload", "mapping", "settings", "plan", "plan/jobs"
    pages |= {name: f"{home}/{name}" for name in (*others, "energy", "channels")}
    pages["work order"] = f"{home}/alerts/{alerts[-1].id}/work-order"
    pages |= {path: path for path in ("/alerts", "/alerts?q=warm", "/alerts.csv", "/outcomes")}
    pages |= {path: path for path in ("/people", "/audit")}
    three = f"{home}/explore?turbine=T000&turbine=T001&turbine=T002&signal=gearbox_1"
    pages["explore, 14 days"] = f"{three}&signal=power&start={end - 14 * DAY:%Y-%m-%d}"
    pages["explore, 90 days"] = f"{three}&signal=power&start={end - 90 * DAY:%Y-%m-%d}"
    pages["explore, all"] = f"{three}&signal=power&start=2000-01-01"
    pages["explore, all, by power"] = f"{three}&against=power&start=2000-01-01"
    ten = "&".join(f"turbine=T{n:03}" for n in range(10))
    four = "&".join(f"signal={each.signal}" for each in CONDITIONS)
    pages["explore, the most"] = f"{home}/explore?{ten}&{four}&start=2000-01-01"
    server, cookies = http_server(create_app(runtime)), {"rotorwatch": begin_session(runtime, key)}
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with httpx.Client(base_url=url, cookies=cookies, timeout=120, trust_env=False) as client:
            print(f"{'page':28}{'first ms':>9}{'median ms':>10}{'CPU ms':>8}{'x healthz':>10}")
            floor_ms = 0.0
            for name, path in pages.items():
                first, *later = (_timed(client, path) for _ in range(1 + REPEATS))
                wall_ms, cpu_ms = map(statistics.median, zip(*later, strict=True))
                floor_ms = floor_ms or wall_ms
                ratio = wall_ms / floor_ms
                print(f"{name:28}{first[0]:9.0f}{wall_ms:10.0f}{cpu_ms:8.0f}{ratio:10.0f}")
        server.should_exit = True
        thread.join()


def _timed(client: httpx.Client, path: str) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    client.get(path).raise_for_status()
    return 1000 * (time.perf_counter() - wall), 1000 * (time.process_time() - cpu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=100)
    parser.add_argument("--years", type=int, default=4)
    parser.add_argument("--data-dir", type=Path, help="Keep the store here, and use it again.")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        settings = Settings.model_construct(data_dir=asked.data_dir or Path(scratch))
        engine = database.connect(settings)
        database.upgrade(engine)
        with engine.connect() as db:
            if db.execute(tables.farms.select()).first() is None:
                fill(db, asked.turbines, asked.years)
                db.commit()
        measure(Runtime(settings, engine, Backlog()))
        engine.dispose()


if __name__ == "__main__":
    main()
