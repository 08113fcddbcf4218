"""Remaining life: the pretrained weights, and their errors. See docs/results.md.

python benchmarks/remaining_life.py pretrain               rebuilds the shipped weights
python benchmarks/remaining_life.py defaults               the trend's default calibration, checked
python benchmarks/remaining_life.py unseen FOLDER_OF_EDP   new shapes on real noise
python benchmarks/remaining_life.py tuning FOLDER_OF_EDP   fine-tuning, on farms made of those
python benchmarks/remaining_life.py fleet [--seed N]       a simulated fleet, through detection
python benchmarks/remaining_life.py logged FOLDER_OF_EDP   real failures

--develop takes the shapes and seeds on which choices may be made, in place of those reported.

`unseen` mirrors the residuals, standings and load of EDP's parts in 2017 in time, to make longer
records, and gives no status log. Two thirds of its parts fail after 30 to 240 days, about the
assumed limit, by crack growth, an S-curve, shocks or a relapse. The rest are false alerts: a hump,
an overshoot, heat that goes on and off, or the noise alone at half its alert limit. Where the trend
finds none, it is given the lives of other such parts.

A 10-90 % interval with no upper end holds every part that never fails, so more than 80 % lie within
even a correct one. The column for covered lives should be 80 %: it counts such a part by the share
of the forecast's chance of no failure that lies between 10 and 90 %.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from edp_files import edp_files
from numpy.random import Generator
from safetensors.numpy import save_file

from rotorwatch.arrays import Floats, Mask
from rotorwatch.cleaning.farm import CleanFarm, read_and_clean
from rotorwatch.diagnosis.history import History
from rotorwatch.evaluation.injection import ReferenceRun
from rotorwatch.evaluation.remaining_life import rul_accuracy
from rotorwatch.evaluation.tables import ranged
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.prognosis_settings import PrognosisSettings
from rotorwatch.prognosis import held_out, synthetic, transformer
from rotorwatch.prognosis.calibration import DEFAULT_SCORES, quantile_days
from rotorwatch.prognosis.estimate import learn
from rotorwatch.prognosis.excess import DailyExcess, day_number
from rotorwatch.prognosis.inputs import EXCESS, RECENT_DAYS, PartDays, tokens_of
from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES, Life
from rotorwatch.prognosis.survival import Examples
from rotorwatch.prognosis.synthetic import DAYS, ONSET, Forecasts, Shape, between, log_between
from rotorwatch.prognosis.track_record import TrackRecord
from rotorwatch.prognosis.training import Schedule, fit
from rotorwatch.simulation import simulate

CONFIG = FarmConfig()
SPREAD = CONFIG.prognosis.limit_spread
LEVELS = np.array(QUANTILES)

HISTORIES = 100_000
SCHEDULE = Schedule(30_000, learning_rate=0.005, weight_decay=0.02, folds=20, members=1)
TIMES = np.array(
    [0, 3, 6, 10, 15, 21, 30, 40, 52, 66, 82, 100, 125, 160, 210, 280, 380, 520, HORIZON_DAYS]
)


def pretrain() -> None:
    model, _ = fit(synthetic.pretraining_examples(HISTORIES, seed=0), TIMES, SCHEDULE, seed=0)
    save_file(model.weights, transformer.WEIGHTS_FILE)
    print(f"Wrote {transformer.WEIGHTS_FILE}; its calibration is {model.calibration.round(2)}.")


# Shapes that the generator does not have. A fault reaches 1 at x = 1.


def creep(rng: Generator, x: Floats) -> Floats:
    """Fast, slow, and fast again."""
    first, last = -between(rng, 0.2, 1.1, x), between(rng, 0.9, 1.35, x)
    return (np.tan(first + (last - first) * x) - np.tan(first)) / (np.tan(last) - np.tan(first))


def in_fits(rng: Generator, x: Floats) -> Floats:
    fits = between(rng, 2, 5, x).round()
    return x + np.sin(2 * np.pi * fits * x) / (7 * fits)


def crack_growth(rng: Generator, x: Floats) -> Floats:
    near = between(rng, 0.5, 0.9, x)
    return (1 / (1 - near * x) - 1) * (1 / near - 1)


def s_curve(rng: Generator, x: Floats) -> Floats:
    end = between(rng, 1, 1.4, x)
    return (np.sin(x * end) / np.sin(end)) ** 2


def shocks(rng: Generator, x: Floats) -> Floats:
    """Six steps at random times; the last is the failure."""
    at = rng.random((6, len(x), 1))
    at[-1], size = 1, rng.dirichlet([3] * 6, len(x)).T[..., None]
    return (size * (x > at - 1e-9)).sum(axis=0)


def relapse(rng: Generator, x: Floats) -> Floats:
    """It heals in part, as after greasing, and comes back."""
    healed = np.exp(-(((x - between(rng, 0.4, 0.7, x)) / 0.12) ** 2))
    return x * (1 - between(rng, 0.3, 0.7, x) * healed)


# Harmless heat. Here x runs on past 1.


def triangle(rng: Generator, x: Floats) -> Floats:
    return (1 - np.abs(2 * x - 1)).clip(0)


def saturating(rng: Generator, x: Floats) -> Floats:
    return x / (x + between(rng, 0.05, 0.3, x))


def hump(rng: Generator, x: Floats) -> Floats:
    return np.sin(np.pi * x.clip(max=1)) ** 2


def overshoot(rng: Generator, x: Floats) -> Floats:
    return 0.8 * (1 - np.exp(-4 * x) * np.cos(between(rng, 6, 12, x) * x))


def on_and_off(rng: Generator, x: Floats) -> Floats:
    return 1.0 * (np.sin(between(rng, 4, 12, x) * x) > 0) * (x < 2)


def noise_alone(rng: Generator, x: Floats) -> Floats:
    return 0 * x


Families = tuple[Sequence[Shape], Sequence[Shape]]  # faults, and harmless heat
DEVELOPED_ON: Families = (creep, in_fits), (triangle, saturating, noise_alone)
REPORTED: Families = (
    (crack_growth, s_curve, shocks, relapse),
    (hump, overshoot, on_and_off, noise_alone),
)


def real_noise(history: History) -> tuple[Floats, Floats]:
    """(part, day, column) of the last year, which the NBM has not seen, and (part, 1) alert limits.

    Parts with a log entry in that year, or an alert, are left out.
    """
    days, limits = [], []
    alerted = {(alert.turbine, alert.component) for alert in history.alerts}
    for (turbine, component), health in history.health.groupby(["turbine", "component"]):
        part = PartDays.of(history, turbine, component)
        repaired = (part.excess.repaired_at > part.excess.known_at[-1] - 365).any()
        if not repaired and (turbine, component) not in alerted:
            days.append(part.values[-365:])
            limits.append(health["limit_k"][-365:].median() / CONFIG.prognosis.limit_of(component))
    return np.array(days), np.array(limits)[:, None]


def on_real_noise(
    rng: Generator,
    noise: tuple[Floats, Floats],
    shape: Shape,
    fails: bool,
    count: int,
    level: float,
) -> Forecasts:
    """Forecasts every ten days of the first four months of `count` alerts."""
    tried = 20 * count if shape is noise_alone else 3 * count
    part = rng.integers(len(noise[0]), size=tried)
    year_and_back = np.r_[0:365, 364:-1:-1]
    day = year_and_back.take(rng.integers(730, size=(tried, 1)) + np.arange(DAYS), mode="wrap")
    healthy, limit = noise[0][part[:, None], day], noise[1][part]
    took_days = log_between(rng, 30, 240, part)
    x = (np.arange(DAYS) + 1.0 - ONSET).clip(0) / took_days
    if fails:
        heat = level * np.exp(SPREAD * rng.normal(size=limit.shape)) * shape(rng, x.clip(max=1))
    else:
        heat = limit * between(rng, 1, 2.5, x) * shape(rng, x)
    if shape is noise_alone:
        limit = limit / 2  # at the limit itself, this noise raises next to no alert
    days = synthetic.with_heat(rng, healthy, heat)
    age = synthetic.alert_age(days[..., EXCESS], limit)
    chosen = (age >= 0) & (age < RECENT_DAYS) & (age % 10 == 0)
    made = synthetic.forecasts_on(chosen, days, took_days if fails else took_days * np.inf)
    history = np.unique(made.history, return_inverse=True)[1]
    kept = history < count
    return Forecasts(made.days[kept], made.days_left[kept], history[kept])


def alerts_of(
    rng: Generator, noise: tuple[Floats, Floats], families: Families, count: int, level: float = 1
) -> tuple[Forecasts, np.ndarray]:
    """`count` alerted parts, of which a third never fail, and each forecast's family."""
    parts, names, first = [], [], 0
    for shapes, fails, share in (families[0], True, 2 / 3), (families[1], False, 1 / 3):
        for shape in shapes:
            own = round(count * share / len(shapes))
            made = on_real_noise(rng, noise, shape, fails, own, level)
            parts.append((made.days, made.days_left, first + made.history))
            names += [shape.__name__] * len(made.days)
            first += own
    return Forecasts(*map(np.concatenate, zip(*parts, strict=True))), np.array(names)


def record_of(made: Forecasts, trends: bool = True) -> TrackRecord:
    config = FarmConfig(prognosis=PrognosisSettings(limit_k={"gearbox": 10}))
    forecasts = np.full((len(made.days), 2), np.nan)
    for n, excess in enumerate(made.days[..., EXCESS] if trends else ()):
        known = np.flatnonzero(~np.isnan(excess))
        daily = DailyExcess("gearbox", known + 1.0, 10.0 * excess[known], np.empty(0))
        if trend := daily.trend(RECENT_DAYS, config):
            forecasts[n] = trend.centre, trend.spread
    # Times are counted back from a part's end, so that its forecasts share one.
    left, part = made.days_left.clip(max=HORIZON_DAYS + 1), made.history
    return TrackRecord(part, 0 * part, -left, *forecasts.T, 0 * left, left < HORIZON_DAYS)


def generated_record(histories: int) -> TrackRecord:
    """From the generator, on which the network is calibrated too."""
    rng = np.random.default_rng(1)
    return record_of(synthetic.synthetic_forecasts(rng, np.full((histories, 1), SPREAD)))


def defaults() -> None:
    record = generated_record(1500)
    for name, rows in ("faults", record.has_trend & record.failed), ("alerts", record.has_trend):
        days = quantile_days(record.centre[rows], record.spread[rows], DEFAULT_SCORES)
        print(f"Covered, of {name} with a trend: {covered(record[rows], days)[1].mean():.0%}")


def trend_or_constant(record: TrackRecord, known: TrackRecord, scores: Floats) -> Floats:
    """The trend, and where it finds none, how long the `known` parts without one lasted."""
    days = quantile_days(record.centre, record.spread, scores)
    return np.where(record.has_trend[:, None], days, known[~known.has_trend].usual_days())


def risk_within(days: Floats, within: float) -> Floats:
    now = pd.Timestamp(0, tz="UTC")
    return np.array([Life(now, "", "", tuple(row)).probability_within(within) for row in days])


def covered(record: TrackRecord, days: Floats) -> tuple[Floats, Floats]:
    """Whether each life is within its 10-90 % interval: plainly, and so that 80 % is right.

    An interval that reaches the horizon holds every part that never fails, and so 90 % or more. In
    the second, such a part counts by the share of its forecast's "never" that lies in 10-90 %.
    """
    low, high = days[:, [QUANTILES.index(0.1), QUANTILES.index(0.9)]].T
    life = record.days_left.clip(max=HORIZON_DAYS)
    plainly = 1.0 * ((low <= life) & (life <= high))
    ever = 0.05 * (days < HORIZON_DAYS).sum(axis=1) + 0.025
    return plainly, np.where(record.failed, plainly, (0.9 - ever.clip(0.1, 0.9)) / (1 - ever))


def gain(record: TrackRecord, days: Floats, other: Floats) -> str:
    """By how much the pinball loss is below the other's, with a 95 % bootstrap range over parts."""
    sums = [np.bincount(record.part, held_out.pinball_loss(record, d)) for d in (days, other)]
    draws = np.random.default_rng(0).integers(len(sums[0]), size=(1000, len(sums[0])))
    low, high = np.percentile(1 - sums[0][draws].sum(1) / sums[1][draws].sum(1), [2.5, 97.5])
    return f"{1 - sums[0].sum() / sums[1].sum():.1%} ({low:.1%} to {high:.1%})"


def unseen(history: History, develop: bool, plot: Path | None) -> None:
    noise, rng = real_noise(history), np.random.default_rng(10 if develop else 20)
    made, family = alerts_of(
        rng, noise, DEVELOPED_ON if develop else REPORTED, 600 if develop else 1200
    )
    record, generated = record_of(made), generated_record(1500)
    # More than the network gets: the baselines calibrated on this noise and this share of faults.
    alike = record_of(alerts_of(np.random.default_rng(11), noise, DEVELOPED_ON, 600)[0])
    network = transformer.pretrained().predict(tokens_of(made.days, SPREAD)).quantiles(QUANTILES)
    methods = {
        "constant": np.tile(generated.usual_days(), (len(family), 1)),
        "trend, default scores": trend_or_constant(record, generated, DEFAULT_SCORES),
        "trend": trend_or_constant(record, generated, generated.trend_scores()[0]),
        "trend, calibrated on EDP": trend_or_constant(record, alike, alike.trend_scores()[0]),
        "transformer": network,
    }
    soon, table, by_family = record.days_left <= 30, {}, {}
    for name, days in methods.items():
        loss, (plainly, fairly) = held_out.pinball_loss(record, days), covered(record, days)
        error = held_out.capped_errors(record, days)[:, QUANTILES.index(0.5)]
        table[name] = {
            "pinball": loss.mean(),
            "with a trend": loss[record.has_trend].mean(),
            "RMSE": np.sqrt(np.mean(error**2)),
            "MAE": np.abs(error).mean(),
            "covered": 100 * fairly.mean(),
            "plainly": 100 * plainly.mean(),
            "Brier 30 d": np.mean((risk_within(days, 30) - soon) ** 2),
        }
        by_family[name] = pd.Series(loss).groupby(family, sort=False).mean()
    print(
        f"{len(family)} forecasts of {len(set(record.part))} parts, {record.failures} failing, "
        f"on the noise of {len(noise[0])}; {record.has_trend.mean():.0%} have a trend."
    )
    print(
        pd.DataFrame(table).T.round(3).to_string(),
        pd.DataFrame(by_family).round(1).to_string(),
        sep="\n",
    )
    for name in list(methods)[:-1]:
        print(f"Pinball loss below that of {name}: {gain(record, network, methods[name])}")
    points = {n: reliability(risk_within(methods[n], 30), soon) for n in ("trend", "transformer")}
    print(pd.concat(points, axis=1).round(2))
    if plot:
        plot.write_text(reliability_plot(points), encoding="utf-8")


def reliability(risk: Floats, failed: Mask) -> pd.DataFrame:
    """The mean forecast and the share that failed, in each tenth with 30 forecasts or more."""
    tenths = pd.DataFrame({"said": risk, "failed": failed}).groupby((10 * risk).clip(max=9) // 1)
    return tenths.mean().assign(forecasts=tenths.size()).query("forecasts >= 30")


def reliability_plot(points: dict[str, pd.DataFrame]) -> str:
    """As SVG, which plotly writes only with a browser."""
    drawn = ['<rect width="400" height="390" fill="white"/>']
    for percent in range(0, 101, 20):
        x, y = 70 + 3 * percent, 330 - 3 * percent
        drawn += [
            f'<path d="M{x} 30V330M70 {y}H370" stroke="#e4e4e4"/>',
            f'<text x="{x}" y="348">{percent}</text><text x="54" y="{y + 4}">{percent}</text>',
        ]
    drawn += [
        '<path d="M70 330L370 30" stroke="#888" stroke-dasharray="4"/>',
        '<text x="220" y="374">Forecast: fails within 30 days, %</text>',
        '<text transform="translate(24 180) rotate(-90)">Failed within 30 days, %</text>',
    ]
    for (name, table), colour, top in zip(
        points.items(), ("#c2570c", "#1d5fbf"), (72, 52), strict=True
    ):
        places = [(round(70 + 300 * x), round(330 - 300 * y)) for x, y, _ in table.to_numpy()]
        line = " ".join(f"{x},{y}" for x, y in places)
        drawn += [
            f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>',
            *(f'<circle cx="{x}" cy="{y}" r="3.5" fill="{colour}"/>' for x, y in places),
            f'<text x="82" y="{top}" fill="{colour}" text-anchor="start">{name.title()}</text>',
        ]
    style = 'font-family="sans-serif" font-size="13" text-anchor="middle"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="400" height="390" {style}>'
    return "\n".join([opening, *drawn, "</svg>\n"])


def tuning(history: History, develop: bool) -> None:
    """Ten farms of eight turbines each, whose parts fail at `level` times the assumed limit."""
    noise, rng = real_noise(history), np.random.default_rng(30 if develop else 40)
    families = DEVELOPED_ON if develop else REPORTED
    for level in 1, 0.6, 1.8:
        later = alerts_of(rng, noise, families, 300, level)[0]
        future, tokens = record_of(later, trends=False), tokens_of(later.days, SPREAD)

        def loss(model, future=future, tokens=tokens) -> float:
            return held_out.pinball_loss(future, model.predict(tokens).quantiles(QUANTILES)).mean()

        before = loss(transformer.pretrained())
        for count in 12, 36:
            losses = []
            for _ in range(10):
                made = alerts_of(rng, noise, families, count, level)[0]
                record = record_of(made, trends=False)
                record = replace(record, turbine=record.turbine % 8, component=record.turbine)
                own = tokens_of(made.days, SPREAD)
                examples = Examples(own, record.days_left, record.failed, record.turbine)
                if model := transformer.fine_tuned_if_better(examples, record, 0):
                    losses.append(loss(model))
            print(
                f"Failure at {level} limits, {count} outcomes: kept on {len(losses)} of 10 farms; "
                f"pinball loss on later alerts {before:.1f} days before, "
                f"{(sum(losses) + (10 - len(losses)) * before) / 10:.1f} after",
                flush=True,
            )


def history_of(farm: CleanFarm) -> History:
    run = ReferenceRun.of(farm)
    alerts, health = run.detector.raise_alerts(run.data, run.scores, farm.failures)
    return History(farm.config, run.data, run.scores, health, farm.failures, farm.status, alerts)


def edp(folder: Path) -> History:
    scada, failures, _ = edp_files(folder)
    return history_of(read_and_clean(scada, failures, None, CONFIG, "2017-01-01"))


def fleet(seed: int) -> None:
    farm = simulate(16, 1095, seed, failure_rate=2, fault_free="2022-10-01")
    scada = [farm.scada(turbine) for turbine in farm.turbines]
    history = history_of(read_and_clean(scada, farm.failures, farm.status, CONFIG, "2022-10-01"))
    for each in rul_accuracy(history, 0):
        print(
            f"{each.method:24} {each.forecasts:4} forecasts, {each.failures:3} failures; "
            f"pinball {each.pinball_days:.1f} days; "
            f"RMSE {each.rmse_days:.1f} (constant {each.constant_rmse_days:.1f}); "
            f"coverage {ranged(each.coverage, scale=100)} %"
        )
    print("Fine-tuning is", "kept." if "network.times" in learn(history, 0) else "not kept.")


def logged(history: History) -> None:
    """Whether the network sees real failures coming, with or without an alert."""
    print(f"Failures that followed an alert: {TrackRecord.of(history, trends=False).failures}")
    first, last = day_number(history.scores.hours[0]), day_number(history.scores.hours[-1])
    times, risks = np.arange(first + 30, last - 30, 10), {True: [], False: []}
    for turbine in history.scores.turbines:
        for component in set(history.failures["component"]) & set(history.scores.components):
            part = PartDays.of(history, turbine, component)
            tokens = tokens_of(np.array([part.recent(now) for now in times]), SPREAD)
            risk = risk_within(transformer.pretrained().predict(tokens).quantiles(QUANTILES), 30)
            left = part.excess.repaired_at[:, None] - times
            soon = ((left > 0) & (left <= 30)).any(axis=0)
            for fails in risks:
                risks[fails] += risk[soon == fails].tolist()
    for fails, when in (True, "within 30 days of a log entry"), (False, "at other times"):
        print(f"Mean risk {when}: {np.mean(risks[fails]):.1%} ({len(risks[fails])} forecasts)")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument(
        "part", choices=["pretrain", "defaults", "fleet", "unseen", "ramps", "tuning", "logged"]
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--develop", action="store_true")
    parser.add_argument(
        "--seed", type=int, default=2, help="of the simulated fleet; 1 is for development"
    )
    parser.add_argument("--plot", type=Path, help="write the reliability plot of `unseen` here")
    args = parser.parse_args()
    if args.part == "pretrain":
        pretrain()
    elif args.part == "defaults":
        defaults()
    elif args.part == "fleet":
        fleet(args.seed)
    elif args.folder is None:
        parser.error(f"{args.part} needs the folder of EDP's data")
    elif args.part == "logged":
        logged(edp(args.folder))
    elif args.part == "tuning":
        tuning(edp(args.folder), args.develop)
    else:  # `ramps` is the earlier name of `unseen`
        unseen(edp(args.folder), args.develop, args.plot)


if __name__ == "__main__":
    main()
