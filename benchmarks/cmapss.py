"""The remaining-life regressors on NASA's C-MAPSS engines (simulated). See docs/cmapss.md.

python benchmarks/cmapss.py --subset FD001 --model transformer --seed 0 --predictions FILE
python benchmarks/cmapss.py --subset pooled --model transformer
"""

import argparse
import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints
from rotorwatch.errors import InputError
from rotorwatch.evaluation.indicators import indicator_quality
from rotorwatch.models.base import Weights
from rotorwatch.prognosis import sequence

CAP = 125
COVERAGE = 0.8
HEALTHY_SHARE = 0.3  # of a training engine's life
SMOOTHING = 0.05  # Hes's lambda
SUBSETS = "FD001", "FD002", "FD003", "FD004"


@dataclass(frozen=True)
class Engine:
    number: int
    regime: Ints  # (cycle,): the altitude in thousands of feet tells the six regimes apart
    sensors: Floats  # (cycle, sensor)


def read(folder: Path, name: str) -> Floats:
    for path in folder / f"{name}.txt.gz", folder / f"{name}.txt":
        if path.is_file():
            return np.loadtxt(path)
    raise InputError(f"There is no {name}.txt or {name}.txt.gz in {folder}; set ROTORWATCH_DATA.")


def engines(folder: Path, name: str) -> list[Engine]:
    table = read(folder, name)
    return [
        Engine(int(rows[0, 0]), rows[:, 2].round().astype(int), rows[:, 5:])
        for rows in np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1)
    ]


def early(values: Floats | Ints) -> Floats | Ints:
    return values[: int(HEALTHY_SHARE * len(values))]


class NormalBehaviour:
    """Each sensor's healthy mean and spread in each regime, from training engines."""

    def __init__(self, train: list[Engine]) -> None:
        healthy = pd.DataFrame(np.concatenate([early(engine.sensors) for engine in train]))
        by_regime = healthy.groupby(np.concatenate([early(engine.regime) for engine in train]))
        self.varies = (by_regime.nunique().min() > 2).to_numpy()
        self.mean, self.spread = by_regime.mean(), by_regime.std()

    def errors(self, engine: Engine) -> Floats:
        mean, spread = (t.loc[engine.regime].to_numpy() for t in (self.mean, self.spread))
        return ((engine.sensors - mean)[:, self.varies] / spread[:, self.varies]).astype(np.float32)


def learn(model: str, runs: list[Floats], seed: int) -> Weights:
    wall, cpu = time.perf_counter(), time.process_time()
    learned = sequence.fit(model, [sequence.Run(run, failed=True) for run in runs], CAP, seed)
    print(
        f"trained on {len(runs)} engines in {time.process_time() - cpu:.0f} s of CPU "
        f"({time.perf_counter() - wall:.0f} s wall); "
        f"validation RMSE {sequence.held_out_rmse(learned):.2f} over all cycles"
    )
    return learned


def report(label: str, learned: Weights, predicted: Floats, true: Floats) -> None:
    capped = np.minimum(true, CAP)
    late = predicted - capped
    low, high = sequence.interval(learned, predicted, COVERAGE)
    print(
        f"{label}: RMSE {np.sqrt(np.square(late).mean()):.2f}, "
        f"score {np.expm1(np.where(late < 0, -late / 13, late / 10)).sum():.0f}, "
        f"coverage {((low <= capped) & (capped <= high)).mean():.1%}, "
        f"mean width {(high - low).mean():.1f}, "
        f"RMSE against uncapped labels {np.sqrt(np.square(predicted - true).mean()):.2f}"
    )


def official(folder: Path, subset: str, model: str, seed: int, out: Path | None) -> None:
    """One prediction for each test engine, at its last cycle."""
    train, test = engines(folder, f"train_{subset}"), engines(folder, f"test_{subset}")
    normal = NormalBehaviour(train)
    known = [normal.errors(engine) for engine in train]
    report_indicator("training engines", health_indicators(known, known))
    learned = learn(model, known, seed)
    lives = sequence.predict(learned, [normal.errors(engine) for engine in test])
    last = np.array([life[-1] for life in lives])
    if out:
        low, high = sequence.interval(learned, last, COVERAGE)
        table = {"unit": [engine.number for engine in test], "rul": last, "low": low, "high": high}
        out.parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(table).to_csv(out, index=False, float_format="%.2f")
    report(f"{subset} {model} seed {seed}", learned, last, read(folder, f"RUL_{subset}"))


def pooled(folder: Path, model: str, seed: int) -> None:
    """Hes's protocol: the run-to-failure engines of FD001 and FD003, a fifth kept for testing."""
    pool = engines(folder, "train_FD001") + engines(folder, "train_FD003")
    shuffled = [pool[n] for n in np.random.default_rng(seed).permutation(len(pool))]
    test, train = shuffled[: len(pool) // 5], shuffled[len(pool) // 5 :]
    normal = NormalBehaviour(train)
    known, unseen = ([normal.errors(engine) for engine in part] for part in (train, test))
    learned = learn(model, known, seed)
    true = np.concatenate([np.arange(len(run))[::-1] for run in unseen])
    lives = np.concatenate(sequence.predict(learned, unseen))
    report(f"pooled {model} seed {seed}, all cycles", learned, lives, true)
    report_indicator("test engines", health_indicators(known, unseen))


def report_indicator(label: str, indicators: list[Floats]) -> None:
    quality = indicator_quality(indicators)
    print(
        f"indicator on {label}: monotonicity {quality.monotonicity:.2f}, "
        f"trendability {quality.trendability:.2f} (mean {quality.mean_trendability:.2f}), "
        f"prognosability {quality.prognosability:.2f}"
    )


def health_indicators(known: list[Floats], unseen: list[Floats]) -> list[Floats]:
    """The smoothed Mahalanobis distance of the errors, starting from its healthy mean."""
    healthy = np.concatenate([early(run) for run in known])
    precision = np.linalg.inv(np.cov(healthy.T))

    def distance(errors: Floats) -> Floats:
        return np.sqrt((errors @ precision * errors).sum(axis=1))

    start = distance(healthy).mean()
    series = (pd.Series(np.append(start, distance(run))) for run in unseen)
    return [s.ewm(alpha=SMOOTHING, adjust=False).mean().to_numpy()[1:] for s in series]


def main() -> None:
    parser = argparse.ArgumentParser(description="Remaining life on C-MAPSS.")
    parser.add_argument("--subset", choices=[*SUBSETS, "pooled"], default="FD001")
    parser.add_argument("--model", choices=sequence.REGRESSORS, default="transformer")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--predictions", type=Path, help="write unit,rul,low,high here")
    given = parser.parse_args()
    data = os.environ.get("ROTORWATCH_DATA", Path(__file__).resolve().parents[2] / "shared/data")
    folder = Path(data) / "cmapss"
    if given.seed < 0:
        parser.error("--seed must be 0 or more")
    if given.subset == "pooled" and given.predictions:
        parser.error("--predictions is for the official test engines, which pooled does not use")
    try:
        if given.subset == "pooled":
            pooled(folder, given.model, given.seed)
        else:
            official(folder, given.subset, given.model, given.seed, given.predictions)
    except (InputError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
