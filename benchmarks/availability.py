"""Availability and lost energy against a known truth.

python benchmarks/availability.py   # simulated farms, with their status log and without it
python benchmarks/availability.py SCADA... --train-until DATE   # stops injected one by one
python benchmarks/availability.py SCADA... --train-until DATE --months 2017-08   # beside raw rows
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from rotorwatch.availability.ratios import period_availability
from rotorwatch.availability.stops import list_stops
from rotorwatch.availability.timeline import build_timeline
from rotorwatch.cleaning.farm import CleanFarm, read_and_clean
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.training import train
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import read_scada
from rotorwatch.simulation import SimulatedFarm, simulate
from rotorwatch.simulation.fleet import turbine_type
from rotorwatch.simulation.operation import operate
from rotorwatch.simulation.status import NO_DATA, during

CONFIG = FarmConfig(model={"name": "linear"})  # nothing here depends on the model of heat


def true_totals(farm: SimulatedFarm) -> pd.DataFrame:
    """By turbine, from the simulator's own state: known and stopped hours, and MWh made and lost.

    Each turbine is run twice in the same wind, once with nothing to stop or curtail it.
    """
    settings, rows = farm._settings, {}
    for number, name in enumerate(farm.turbines):
        entries, events = farm._entries(number), farm._farm_events + farm._planted(number)
        real, free = (
            operate(settings.random("scada", number), farm._weather, *causes)
            for causes in ((entries, events), ([], []))
        )
        known = ~during([entry for entry in entries if entry.status == NO_DATA], settings.steps)
        mwh = turbine_type(settings, number).rated_kw / 6e3
        rows[name] = {
            "hours": known.sum() / 6,
            "stopped": (real.pitch_deg == 88)[known].sum() / 6,
            "made": mwh * real.load[known].sum(dtype=float),
            "lost": mwh * (free.load - real.load)[known].sum(dtype=float),
        }
    return pd.DataFrame(rows).T


def errors(farm: SimulatedFarm, *, with_log: bool) -> pd.DataFrame:
    """By turbine and for the farm: both availabilities in points, and lost energy in per cent."""
    scada = [farm.scada(name) for name in farm.turbines]
    clean = read_and_clean(scada, None, farm.status if with_log else None, CONFIG, None)
    timeline = _timeline(clean, _trained(clean))
    turbines, whole = period_availability(timeline, len(clean.data.hours), clean.config)
    said = turbines.set_index("turbine").join(timeline.groupby("turbine")["lost_mwh"].sum())
    said.loc["farm"] = {**whole, "lost_mwh": timeline["lost_mwh"].sum()}
    truth = true_totals(farm)
    truth.loc["farm"] = truth.sum()
    by_energy = truth["made"] / (truth["made"] + truth["lost"])
    return 100 * pd.DataFrame(
        {
            "time": said["time_availability"] - (1 - truth["stopped"] / truth["hours"]),
            "energy": said["energy_availability"] - by_energy,
            "lost": said["lost_mwh"] / truth["lost"] - 1,
        }
    )


def injected(farm: CleanFarm, seed: int, *, with_wind: bool) -> pd.DataFrame:
    """The true and the listed hours and MWh of stops of 1 to 24 hours, put into production."""
    detector, rng = _trained(farm), np.random.default_rng(seed)
    samples, hours, cases = farm.data.ten_minute.copy(), farm.data.hours, []
    first = hours.searchsorted(farm.train_until)
    for start in range(first, len(hours) - 26, 36):
        t, length = rng.integers(len(samples)), rng.choice([1, 2, 4, 8, 24])
        if (samples[t, start - 1 : start + length + 1, 0] > 0).all():
            stop = samples[t, start : start + length]
            mwh = stop[:, 0].sum(dtype=float) / 6e3
            cases.append((farm.data.turbines[t], hours[start], length, mwh))
            stop[:, 0] = 0
            stop[:, 1] = stop[:, 1] if with_wind else np.nan
    stops = list_stops(
        _timeline(replace(farm, data=replace(farm.data, ten_minute=samples)), detector)
    )
    rows = []
    for turbine, start, length, mwh in cases:
        near = (stops["start"] < start + length * HOUR) & (stops["end"] > start)
        listed = stops[near & (stops["turbine"] == turbine)]
        rows.append((length, mwh, len(listed), *listed[["hours", "lost_mwh"]].sum()))
    return pd.DataFrame(rows, columns=["true_hours", "true_mwh", "rows", "hours", "mwh"])


def beside_raw_rows(scada: list[str], farm: CleanFarm, months: list[str]) -> pd.DataFrame:
    """The timeline's sums, and what plain counting gives on the uncleaned 10-minute rows."""
    read = read_scada(scada, farm.config)
    rows = {name: each[~each.duplicated()] for name, each in read.turbines.items()}
    power, wind = (
        pd.DataFrame({name: each[signal] for name, each in rows.items()})
        for signal in ("power", "wind_speed")
    )
    stands, others = (power <= 0) & (wind >= 5), power.where(power > 0).median(axis=1)
    raw = {
        "raw_mwh": power / 6e3,
        "raw_hours": stands / 6,
        "others_mwh": stands.mul(others, axis=0) / 6e3,
    }
    month = power.index.strftime("%Y-%m")
    table = pd.DataFrame({name: each.groupby(month).sum().stack() for name, each in raw.items()})
    timeline = _timeline(farm, _trained(farm))
    stopped = timeline["start"].notna() & (timeline["category"] != "partial_performance")
    sums = timeline[["produced_mwh", "lost_mwh"]].assign(hours=timeline["hours"] * stopped)
    sums = sums.groupby([timeline["day"].dt.strftime("%Y-%m"), timeline["turbine"]]).sum()
    return pd.concat([table, sums.reindex(table.index)], axis=1).loc[months].astype(float).round(1)


def _trained(farm: CleanFarm) -> Detector:
    return train(farm.data, farm.failures, farm.status, farm.config, farm.train_until)


def _timeline(farm: CleanFarm, detector: Detector) -> pd.DataFrame:
    performance = detector.measure(farm.data, farm.status)
    return build_timeline(farm.data, farm.status, detector, performance, farm.config)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scada", nargs="*")
    parser.add_argument("--train-until")
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    parser.add_argument("--months", nargs="+")
    parser.add_argument("--failures")
    parser.add_argument("--status")
    given = parser.parse_args()
    if given.scada:
        farm = read_and_clean(given.scada, given.failures, given.status, CONFIG, given.train_until)
        if given.months:
            print(beside_raw_rows(given.scada, farm, given.months).to_string())
            return
        for with_wind in True, False:
            cases = pd.concat(injected(farm, seed, with_wind=with_wind) for seed in given.seeds)
            total, error = cases.sum(), (cases["mwh"] / cases["true_mwh"] - 1).abs()
            print(
                f"{'Own wind' if with_wind else 'Anemometer dead'}: {len(cases)} stops, "
                f"{(cases['rows'] == 1).mean():.0%} listed as one; "
                f"hours {total['hours'] / total['true_hours'] - 1:+.1%}, "
                f"energy {total['mwh'] / total['true_mwh'] - 1:+.1%}; "
                f"{(error <= 0.1).mean():.0%} within 10 %, {(error <= 0.2).mean():.0%} within 20 %"
            )
        return
    for with_log in True, False:
        farms = [errors(simulate(10, 365, seed), with_log=with_log) for seed in given.seeds]
        table = pd.concat(farms).abs()
        worst = {"worst farm": table.loc[["farm"]].max(), "worst turbine": table.drop("farm").max()}
        print("With the log" if with_log else "SCADA alone", pd.DataFrame(worst).round(2), sep="\n")


if __name__ == "__main__":
    main()
