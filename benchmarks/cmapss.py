"""The remaining-life Transformer on NASA's C-MAPSS engines (Saxena and Goebel 2008; simulated).

    python benchmarks/cmapss.py --subset FD001 --model transformer --seed 0 --predictions FILE
    python benchmarks/cmapss.py --subset pooled --model transformer

docs/data.md says where the files go, and docs/results.md has the results. `pooled` is the protocol
of Hes (2025): the training engines of FD001 and FD003, with every cycle of a random fifth scored.
`--model constant` is the baseline.

The network, the training loop and the calibration are the product's. The weights are trained anew,
and the inputs are this benchmark's own, since an engine has no load, peers or limit. The settings
are the same for all subsets, and were not chosen on the test engines.

- Errors: each sensor's distance from the healthy mean of its operating regime, in healthy standard
  deviations. Healthy is the first 30 % of each training engine's life.
- Inputs: exponential averages of the errors less the engine's own mean over its first 20 cycles,
  that mean, and age. The sensors are reduced to four principal components. The three tokens are
  the present cycle and those 10 and 20 before it. Hes has an encoder-decoder on 32 consecutive
  cycles of an autoencoder's errors, without baseline or age.
- Output: a hazard for every five cycles up to 125. The prediction is the mean life, capped at 125.
- Members: one network is trained without each of five folds of engines. Their log hazards are
  averaged, and calibrated on the held-out folds.
- Intervals: 80 %, from the curve's quantiles. One that reaches the cap means "or more", and leaves
  its whole 20 % below.
- Score: the sum of exp(d/10) - 1 over predictions d cycles too long, and of exp(d/13) - 1 over
  those d cycles too short.
- Health indicator: the Mahalanobis distance of the errors, smoothed with Hes's lambda of 0.05. It
  does not depend on the model.

Hes's RMSE on `pooled` is 13.2 cycles for a Transformer, and 17.1 for an LSTM.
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
from rotorwatch.prognosis.survival import Curves, Examples
from rotorwatch.prognosis.training import Schedule, fit
from rotorwatch.reading.formats.encoding import to_utf8
from rotorwatch.reading.limits import TEXT_BYTES
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.sources import files

CAP = 125
COVERAGE = 0.8
HEALTHY_SHARE = 0.3  # of a training engine's life
SMOOTHING = 0.05  # Hes's lambda
SUBSETS = "FD001", "FD002", "FD003", "FD004"
REPLACED = "encoder", "lstm", "boosting"  # by the Transformer, as in `prognosis.model`

TIMES = np.linspace(0, CAP, 26)
SCHEDULE = Schedule(updates=800, learning_rate=0.005, weight_decay=0.1, folds=5, members=5)
MIXTURES = 4  # of the sensors
BASELINE_CYCLES = 20
SPANS = 5, 15, 40, 100  # of the exponential averages
CYCLES_BACK = np.array([20, 10, 0])  # a token each


@dataclass(frozen=True)
class Engine:
    number: int
    regime: Ints  # (cycle,): the altitude in thousands of feet tells the six regimes apart
    sensors: Floats  # (cycle, sensor)


def read(folder: Path, name: str) -> Floats:
    """One of NASA's tables, from anywhere in the folder or in its archives."""
    for file in files(folder, ReadingNotes()):
        if Path(file.name).name in (f"{name}.txt", f"{name}.txt.gz"):
            text = to_utf8(file.read(TEXT_BYTES), file.name, None, ReadingNotes())
            try:
                if not text.strip():
                    raise ValueError("It is empty.")
                return np.loadtxt(text.decode().splitlines())
            except ValueError as error:
                raise InputError(f"{file.name}: {error} Give the file as published.") from None
    raise InputError(f"There is no {name}.txt in {folder}; see docs/data.md.")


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


class Tokens:
    """What the network reads at each cycle of an engine, from the cycles up to it."""

    def __init__(self, known: list[Floats]) -> None:
        # Their principal components average out the sensors' noise.
        worn = np.concatenate([self.views(run)[:, 1] for run in known])
        self.mixtures = np.linalg.eigh(worn.T @ worn)[1][:, -MIXTURES:]
        self.scale = (worn @ self.mixtures).std(axis=0).clip(1)

    @staticmethod
    def views(errors: Floats) -> Floats:
        """(cycle, view, sensor): averages less the engine's own baseline, and that baseline."""
        frame = pd.DataFrame(errors)
        baseline = frame[:BASELINE_CYCLES].expanding().mean().reindex(frame.index).ffill()
        return np.stack([*(frame.ewm(span=s).mean() - baseline for s in SPANS), baseline], axis=1)

    def of(self, errors: Floats) -> Floats:
        cycle = np.arange(len(errors))
        mixed = (self.views(errors) @ self.mixtures / self.scale).reshape(len(cycle), -1)
        features = np.column_stack([mixed, cycle / CAP]).astype(np.float32)
        return features[(cycle[:, None] - CYCLES_BACK).clip(0)]


def cycles_left(runs: list[Floats]) -> Floats:
    return np.concatenate([np.arange(len(run))[::-1] for run in runs]).astype(float)


def predict(model: str, known: list[Floats], unseen: list[Floats], seed: int) -> Curves:
    """Learn from engines that ran to failure, and give a curve for every cycle of the others."""
    left = cycles_left(known)
    if model == "constant":
        hazard = -np.log([(left >= each).mean() for each in TIMES])
        return Curves(TIMES, np.tile(hazard, (sum(map(len, unseen)), 1)))
    tokens, began = Tokens(known), time.process_time()
    engine = np.repeat(np.arange(len(known)), [len(run) for run in known])
    examples = Examples(np.concatenate([*map(tokens.of, known)]), left, left >= 0, engine)
    learned, held_out = fit(examples, TIMES, SCHEDULE, seed)
    print(
        f"trained on {len(known)} engines in {time.process_time() - began:.0f} s of CPU; "
        f"validation RMSE {rmse(held_out.mean - left.clip(max=CAP)):.2f} over all cycles"
    )
    return learned.predict(np.concatenate([*map(tokens.of, unseen)]))


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.square(errors).mean()))


def table_of(curves: Curves) -> pd.DataFrame:
    """The mean capped life, and an interval that holds it.

    No capped life lies above the cap, so an interval that reaches it leaves out only short lives.
    """
    tail, mean = (1 - COVERAGE) / 2, curves.mean
    low, one_sided, high = curves.quantiles([tail, 2 * tail, 1 - tail]).T
    low = np.where(high >= CAP, one_sided, low)
    ends = {"low": np.minimum(low, mean), "high": np.maximum(high, mean)}
    return pd.DataFrame({"rul": mean, **ends}).round(2)


def report(label: str, table: pd.DataFrame, true: Floats) -> None:
    capped = np.minimum(true, CAP)
    predicted, low, high = table.to_numpy().T
    late = predicted - capped
    print(
        f"{label}: RMSE {rmse(late):.2f}, "
        f"score {np.expm1(np.where(late < 0, -late / 13, late / 10)).sum():.0f}, "
        f"coverage {((low <= capped) & (capped <= high)).mean():.1%}, "
        f"mean width {(high - low).mean():.1f}, "
        f"RMSE against uncapped labels {rmse(predicted - true):.2f}"
    )


def official(folder: Path, subset: str, model: str, seed: int, out: Path | None) -> None:
    """One prediction for each test engine, at its last cycle."""
    train, test = engines(folder, f"train_{subset}"), engines(folder, f"test_{subset}")
    normal = NormalBehaviour(train)
    known = [normal.errors(engine) for engine in train]
    report_indicator("training engines", health_indicators(known, known))
    unseen = [normal.errors(engine) for engine in test]
    table = table_of(predict(model, known, unseen, seed))[cycles_left(unseen) == 0]
    table.index = pd.Index([engine.number for engine in test], name="unit")
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(out, float_format="%.2f")
    report(f"{subset} {model} seed {seed}", table, read(folder, f"RUL_{subset}"))


def pooled(folder: Path, model: str, seed: int) -> None:
    """Hes's protocol: the run-to-failure engines of FD001 and FD003, a fifth kept for testing."""
    pool = engines(folder, "train_FD001") + engines(folder, "train_FD003")
    shuffled = [pool[n] for n in np.random.default_rng(seed).permutation(len(pool))]
    test, train = shuffled[: len(pool) // 5], shuffled[len(pool) // 5 :]
    normal = NormalBehaviour(train)
    known, unseen = ([normal.errors(engine) for engine in part] for part in (train, test))
    table = table_of(predict(model, known, unseen, seed))
    report(f"pooled {model} seed {seed}, all cycles", table, cycles_left(unseen))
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
    parser.add_argument(
        "--model", choices=["transformer", "constant", *REPLACED], default="transformer"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--predictions", type=Path, help="write unit,rul,low,high here")
    data = os.environ.get("ROTORWATCH_DATA", ".")
    parser.add_argument("--data", type=Path, default=data, help="the folder that holds cmapss/")
    given = parser.parse_args()
    folder = given.data / "cmapss"
    if given.model in REPLACED:
        print(f"The Transformer has replaced {given.model}, and is run in its place.")
        given.model = "transformer"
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
