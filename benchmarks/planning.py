"""How long a plan takes for 30 open alerts on 100 turbines over 180 days, and how good it is.

    python benchmarks/planning.py [--jobs N] [--seeds N]

The alerts and the weather are simulated: two years of wind history and a 10-day forecast.
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm, weibull_min

from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.farm.signals import COMPONENTS
from rotorwatch.planning.job_costs import MaintenanceJob
from rotorwatch.planning.optimiser import PLANNED_DAYS, Booking, optimise
from rotorwatch.planning.weather import weather_scenarios
from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES, Life

START = pd.Timestamp("2025-03-01", tz="UTC")
TURBINES = 100


def draw_weather(rng):
    hours = pd.date_range(START - pd.Timedelta(days=730), periods=740 * 24, freq="h")
    drift = lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], rng.normal(size=len(hours)))
    wind_ms = weibull_min(2, scale=10).ppf(norm.cdf(drift))
    power_kw = 3000 * np.clip((wind_ms - 3) / 9, 0, 1) ** 2
    table = pd.DataFrame({"wind_ms": wind_ms, "power_kw": power_kw, "wave_m": wind_ms / 8}, hours)
    planned = pd.date_range(START, periods=(PLANNED_DAYS + 30) * 24, freq="h")
    history, forecast = table[table.index < START], table[table.index >= START]
    return weather_scenarios(planned, history, forecast, 1000)


def open_alerts(rng, count):
    """One in five has no life estimate; the others have median lives of 20 to 300 days."""
    for n, turbine in enumerate(rng.choice(TURBINES, count, replace=False)):
        days = np.exp(rng.uniform(np.log(20), np.log(300)) + 0.6 * norm.ppf(QUANTILES))
        life = Life(START, "trend", "", tuple(np.minimum(days, HORIZON_DAYS))) if n % 5 else None
        yield MaintenanceJob(
            f"T{turbine}",
            str(rng.choice(COMPONENTS)),
            life,
            rng.uniform(0.15, 0.9),
            confirmed=life is not None,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    print("seed  seconds  CPU s  booked  expected EUR  gap %  saved by sharing EUR")
    for seed in range(args.seeds):
        rng = np.random.default_rng(seed)
        began, cpu = time.perf_counter(), time.process_time()
        weather, jobs = draw_weather(rng), list(open_alerts(rng, args.jobs))
        schedule = optimise(jobs, weather, MaintenanceSettings())
        seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
        booked = [each for each in schedule.decisions if isinstance(each, Booking)]
        total = sum(each.expected_eur or 0 for each in schedule.decisions)
        print(
            f"{seed:4} {seconds:8.1f} {cpu:6.1f} {len(booked):7} {total:13,.0f} "
            f"{100 * schedule.gap_eur / total:6.2f} {sum(b.saved_eur for b in booked):21,.0f}"
        )


if __name__ == "__main__":
    main()
