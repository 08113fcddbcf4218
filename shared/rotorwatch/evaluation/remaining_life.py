"""Forecasts of remaining useful life (RUL) during alerts, against what became of the parts."""

from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.diagnosis.history import History
from rotorwatch.evaluation.intervals import Estimate, around
from rotorwatch.prognosis import held_out, transformer
from rotorwatch.prognosis.calibration import kaplan_meier
from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES
from rotorwatch.prognosis.track_record import TrackRecord

_MEDIAN, _BAND = QUANTILES.index(0.5), [QUANTILES.index(0.1), QUANTILES.index(0.9)]
_DRAWS = 300
_MIN_PARTS_FOR_INTERVAL = 5  # a bootstrap of fewer looks surer than it is


@dataclass(frozen=True)
class RulAccuracy:
    method: str
    forecasts: int
    failures: int
    rmse_days: float  # of the median, with lives capped
    mae_days: float
    coverage: Estimate  # of the 10-90 % interval
    width_days: float  # its median
    constant_rmse_days: float  # on the same forecasts
    constant_mae_days: float
    pinball_days: float  # the mean over all quantiles, with lives capped


def rul_accuracy(history: History, seed: int) -> tuple[RulAccuracy, ...]:
    """The accuracy of each RUL method, cross-validated by turbine; empty without failures."""
    record = TrackRecord.of(history)
    if not record.failures:
        return ()
    constant = held_out.constant_days(record)
    methods = {"constant": constant, "trend": held_out.trend_days(record)}
    if history.config.prognosis.uses_transformer:
        examples = transformer.examples_of(history, record)
        curves = {"transformer": transformer.pretrained().predict(examples.tokens)}
        if transformer.can_fine_tune(record):
            curves["fine-tuned transformer"] = transformer.fine_tune(examples, seed)[1]
        methods |= {name: each.quantiles(QUANTILES) for name, each in curves.items()}
    return tuple(accuracy(method, record, days, constant) for method, days in methods.items())


def accuracy(method: str, record: TrackRecord, days: Floats, constant: Floats) -> RulAccuracy:
    """`days` and `constant` are (forecast, quantile), and NaN where there is no estimate."""
    given = ~np.isnan(days[:, 0])
    record, days = record[given], days[given]
    error, baseline = (
        held_out.capped_errors(record, each)[:, _MEDIAN] for each in (days, constant[given])
    )
    low, high = days[:, _BAND].T
    return RulAccuracy(
        method,
        len(days),
        record.failures,
        _mean(error**2) ** 0.5,
        _mean(np.abs(error)),
        coverage(low, high, record.days_left, record.failed, record.part),
        float(np.median(high - low)) if len(days) else np.nan,
        _mean(baseline**2) ** 0.5,
        _mean(np.abs(baseline)),
        _mean(held_out.pinball_loss(record, days)),
    )


def coverage(low: Floats, high: Floats, days_left: Floats, failed: Mask, part: Ints) -> Estimate:
    """The Kaplan-Meier share of lives within their interval, with a bootstrap over parts."""
    if not failed.any():
        return Estimate()
    place = (days_left - low) / np.maximum(high - low, 1e-6)
    # An interval that reaches the horizon has no upper end.
    held = (high >= HORIZON_DAYS) & (place >= 0)
    place, failed = np.where(held, 0, place), failed | held

    def inside(rows: Ints) -> float:
        places, shares = kaplan_meier(place[rows], failed[rows])
        below, up_to = np.append(0, shares)[[(places < 0).sum(), (places <= 1).sum()]]
        return float(up_to - below)

    value = inside(np.arange(len(place)))
    parts = [np.flatnonzero(part == each) for each in np.unique(part)]
    if len(parts) < _MIN_PARTS_FOR_INTERVAL:
        return Estimate(value)
    draws = np.random.default_rng(0).integers(len(parts), size=(_DRAWS, len(parts)))
    return around(value, [inside(np.concatenate([parts[p] for p in draw])) for draw in draws])


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
