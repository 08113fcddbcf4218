"""Remaining life: error and interval coverage.

python benchmarks/remaining_life.py defaults              synthetic faults; prints DEFAULT_SCORES
python benchmarks/remaining_life.py fleet [--seed N]      a simulated fleet; developed on seed 1
python benchmarks/remaining_life.py ramps FOLDER_OF_EDP   ramps added to real daily excesses
python benchmarks/remaining_life.py logged FOLDER_OF_EDP  real failures, one turbine left out
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.farm import CleanFarm, read_and_clean
from rotorwatch.diagnosis.history import History
from rotorwatch.evaluation.injection import ReferenceRun
from rotorwatch.evaluation.remaining_life import RulAccuracy, accuracy, rul_accuracy
from rotorwatch.evaluation.tables import ranged
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.prognosis_settings import PrognosisSettings
from rotorwatch.prognosis import held_out, sequence
from rotorwatch.prognosis.calibration import DEFAULT_SCORES, quantile_days, score
from rotorwatch.prognosis.estimate import learn, why_no_model
from rotorwatch.prognosis.excess import DailyExcess
from rotorwatch.prognosis.life import QUANTILES
from rotorwatch.prognosis.runs import CAP_DAYS, STEP_DAYS, runs_and_forecasts
from rotorwatch.prognosis.track_record import TrackRecord
from rotorwatch.simulation import simulate

CONFIG = FarmConfig()
WEEK = np.ones(7) / 7
DAYS = 420  # of a synthetic record; its fault ends on the last
ALERT_K = 3.0  # forecasts start once the excess has passed this

# A share of the level of failure, from a share of the life and a number from 0 to 1.
CALIBRATION_SHAPES = {
    "exponential": lambda x, u: np.expm1((0.01 + 4 * u) * x) / np.expm1(0.01 + 4 * u),
    "power": lambda x, u: x ** (0.7 + 2.3 * u),
    "two slopes": lambda x, u: np.interp(x, [0, 0.6, 1], [0, 0.15 + 0.6 * u, 1]),
}
CHECK_SHAPES = {
    "linear": lambda x, u: x,
    "crack growth": lambda x, u: (1 / (1 - (0.5 + 0.4 * u) * x) - 1) * (1 / (0.5 + 0.4 * u) - 1),
    "S-curve": lambda x, u: np.sin(x * (1.0 + 0.4 * u)) ** 2 / np.sin(1.0 + 0.4 * u) ** 2,
    "in fits": lambda x, u: x + np.sin(2 * np.pi * round(2 + 3 * u) * x) / (7 * round(2 + 3 * u)),
}

Fault = tuple[DailyExcess, float]  # and the day on which it ends


def fault(rng: np.random.Generator, noise: DailyExcess, shape, spread: float, end: float) -> Fault:
    life_days = 30 * 8 ** rng.random()
    level_k = CONFIG.prognosis.limit_of(noise.component) * np.exp(spread * rng.normal())
    days = noise.known_at[:, None] - 0.5 - np.arange(len(WEEK))
    heat_k = level_k * shape((1 + (days - end) / life_days).clip(0, 1), rng.random()) @ WEEK
    wind = np.convolve(rng.normal(size=len(days) + len(WEEK) - 1), WEEK, "valid") * len(WEEK) ** 0.5
    heat_k *= 1 + rng.uniform(0, 0.25) * wind
    kept = noise.known_at < end
    heated = replace(noise, known_at=noise.known_at[kept], excess_k=(noise.excess_k + heat_k)[kept])
    return heated, end


def synthetic_noise(rng: np.random.Generator) -> DailyExcess:
    correlation, size_k = rng.uniform(0.5, 0.97), 0.3 * 6 ** rng.random()
    daily = lfilter([1], [1, -correlation], rng.normal(size=DAYS + 106))[100:]
    weekly = np.convolve(daily, WEEK, "valid")
    excess_k = size_k * weekly / weekly.std() + rng.normal(0, 0.5)
    return DailyExcess(
        str(rng.choice(CONFIG.components)), np.arange(DAYS) + 0.0, excess_k, np.empty(0)
    )


def synthetic(seed: int, shapes: Iterable, count: int) -> Iterator[Fault]:
    rng, spread = np.random.default_rng(seed), CONFIG.prognosis.limit_spread
    for shape in shapes:
        for _ in range(count):
            yield fault(rng, synthetic_noise(rng), shape, spread, DAYS)


def forecasts(faults: Iterable[Fault], config: FarmConfig = CONFIG) -> TrackRecord:
    """Every ten days from when the excess, last below half of ALERT_K, has passed it."""
    rows = []
    for n, (excess, end) in enumerate(faults):
        days, excess_k = excess.known_at, excess.excess_k
        cool = days[excess_k < ALERT_K / 2].max(initial=days[0])
        raised = days[(days > cool) & (excess_k >= ALERT_K)].min(initial=end)
        for now in np.arange(raised, end, 10)[:12]:
            trend = excess.trend(now, config)
            rows.append((n, now, *((trend.centre, trend.spread) if trend else [np.nan] * 2), end))
    n, *columns = np.array(rows).T
    return TrackRecord(n.astype(int), n.astype(int), *columns, np.ones(len(n), bool))


def with_defaults(name: str, record: TrackRecord) -> RulAccuracy:
    days = quantile_days(record.centre, record.spread, DEFAULT_SCORES)
    return accuracy(name, record, days, held_out.constant_days(record))


def show(each: RulAccuracy, of: int) -> None:
    print(
        f"{each.method:24} {each.forecasts:4} of {of:4} forecasts, {each.failures:3} failures; "
        f"RMSE {each.rmse_days:.1f} days (constant {each.constant_rmse_days:.1f}); "
        f"MAE {each.mae_days:.1f} ({each.constant_mae_days:.1f}); "
        f"coverage {ranged(each.coverage, scale=100)} %, width {each.width_days:.0f} days",
        flush=True,
    )


def false_trends(noises: Iterable[DailyExcess]) -> None:
    found = [n.trend(now, CONFIG) is not None for n in noises for now in n.known_at[120::15]]
    print(f"A trend without an added fault: {100 * np.mean(found):.1f} % of {len(found)} days")


def defaults() -> None:
    record = forecasts(synthetic(0, CALIBRATION_SHAPES.values(), 200))
    scores = score(record.days_left, record.centre, record.spread)
    print("DEFAULT_SCORES", np.nanquantile(scores, QUANTILES).round(2).tolist())
    for name, shape in CHECK_SHAPES.items():
        record = forecasts(synthetic(1, [shape], 100))
        show(with_defaults(name, record), len(record.centre))
    rng = np.random.default_rng(2)
    false_trends(synthetic_noise(rng) for _ in range(50))


def history_of(farm: CleanFarm) -> History:
    run = ReferenceRun.of(farm)
    alerts, health = run.detector.raise_alerts(run.data, run.scores, farm.failures)
    return History(farm.config, run.data, run.scores, health, farm.failures, farm.status, alerts)


def simulated(seed: int) -> History:
    farm = simulate(16, 1095, seed, failure_rate=2, fault_free="2022-10-01")
    scada = [farm.scada(turbine) for turbine in farm.turbines]
    return history_of(read_and_clean(scada, farm.failures, None, CONFIG, "2022-10-01"))


def edp(folder: Path) -> History:
    return history_of(
        read_and_clean(folder / "scada", folder / "failures.csv", None, CONFIG, "2017-01-01")
    )


def fleet(history: History) -> None:
    record = TrackRecord.of(history)
    for each in (*rul_accuracy(history, 0), with_defaults("trend, default scores", record)):
        show(each, len(record.centre))
    print(why_no_model(learn(history, 0)) or "The learned model wins, and is used.")


def ramps(history: History) -> None:
    """In 2017, which the model has not seen, on the components with no log entry in that year."""
    noises = []
    for turbine in history.scores.turbines:
        for component in history.scores.components:
            own = DailyExcess.of(history, turbine, component)
            year = own.known_at > own.known_at[-1] - 365
            if not (own.repaired_at > own.known_at[-1] - 365).any():
                noises.append(
                    replace(own, known_at=own.known_at[year], excess_k=own.excess_k[year])
                )
    shapes = [CHECK_SHAPES["linear"], CHECK_SHAPES["crack growth"]]
    for name, spread in ("time to the limit", 0.01), ("time to a varying level", 0.3):
        rng = np.random.default_rng(3)
        faults = [
            fault(rng, noise, shape, spread, noise.known_at[-1] - rng.integers(120))
            for noise in noises
            for shape in shapes * 4
        ]
        record = forecasts(faults, FarmConfig(prognosis=PrognosisSettings(limit_spread=spread)))
        show(with_defaults(name, record), len(record.centre))
    false_trends(noises)


def logged(history: History) -> None:
    """Every step of the runs that end in a logged failure, as Hes scores them."""
    record = TrackRecord.of(history)
    print(f"Failures that followed an alert: {record.failures}")
    for each in rul_accuracy(history, 0):
        show(each, len(record.centre))
    runs = [run for run in runs_and_forecasts(history, record[record.failed])[0] if run.failed]
    print(f"{len(runs)} runs. RMSE in days, capped at {CAP_DAYS}; Hes (2025) has 18.6 to 46.8.")
    table = {}
    for name in sequence.REGRESSORS:
        errors: dict[str, Floats] = {}
        for turbine in history.scores.turbines:
            model = held_out.fit_model(name, [run for run in runs if run.unit != turbine], 0)
            lives = sequence.predict(model, [run.errors for run in runs if run.unit == turbine])
            true = [(STEP_DAYS * np.arange(len(life))[::-1]).clip(max=CAP_DAYS) for life in lives]
            errors[turbine] = STEP_DAYS * np.concatenate(lives) - np.concatenate(true)
        errors["all"] = np.concatenate(list(errors.values()))
        table[name] = {key: np.sqrt(np.mean(error**2)) for key, error in errors.items()}
    print(pd.DataFrame(table).T.round(1))


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("part", choices=["defaults", "fleet", "ramps", "logged"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seed", type=int, default=2)
    args = parser.parse_args()
    if args.part == "defaults":
        defaults()
    elif args.part == "fleet":
        fleet(simulated(args.seed))
    elif args.folder is None:
        parser.error(f"{args.part} needs the folder of EDP's data")
    else:
        {"ramps": ramps, "logged": logged}[args.part](edp(args.folder))


if __name__ == "__main__":
    main()
