"""RUL forecasts cross-validated by turbine, which decide whether a learned model is used."""

from collections.abc import Sequence

import numpy as np

from rotorwatch.arrays import Floats, Mask
from rotorwatch.models.base import Weights
from rotorwatch.prognosis import sequence
from rotorwatch.prognosis.calibration import MIN_FAILURES, conformal_quantiles, quantile_days, score
from rotorwatch.prognosis.life import QUANTILES
from rotorwatch.prognosis.runs import CAP_DAYS, STEP_DAYS
from rotorwatch.prognosis.track_record import TrackRecord

# A model is not tried on fewer failures that followed an alert, or on fewer turbines with one.
MIN_MODEL_FAILURES, MIN_MODEL_TURBINES = 20, 4
_FOLDS = 4
_MARGIN = 0.95  # on a few dozen failures, a smaller gain than this is luck
# An alert is assessed on its recent months alone, so neither age nor an early baseline is known.
_SETTINGS = sequence.SequenceSettings(
    folds=2, spans=(1, 3, 8), baseline_steps=0, age=False, tokens=4, stride=2, updates=300
)


def enough_for_a_model(record: TrackRecord) -> bool:
    turbines = len(np.unique(record.turbine[record.failed]))
    return record.failures >= MIN_MODEL_FAILURES and turbines >= MIN_MODEL_TURBINES


def fit_model(name: str, runs: Sequence[sequence.Run], seed: int) -> Weights:
    return sequence.fit(name, runs, CAP_DAYS / STEP_DAYS, seed, _SETTINGS)


def model_centre(model: Weights, inputs: Sequence[Floats]) -> Floats:
    """log(1 + days left) at the last step of each input."""
    return np.log1p(STEP_DAYS * np.array([life[-1] for life in sequence.predict(model, inputs)]))


def held_out_centre(
    name: str,
    runs: Sequence[sequence.Run],
    inputs: Sequence[Floats],
    units: Sequence[str],
    seed: int,
) -> Floats:
    """`model_centre`, each input by a model that never saw its unit."""
    failing = {run.unit for run in runs if run.failed}
    dealt = sorted({*units, *(str(run.unit) for run in runs)}, key=lambda u: (u not in failing, u))
    centre = np.empty(len(inputs))
    for unseen in (dealt[fold::_FOLDS] for fold in range(_FOLDS)):
        if rows := [n for n, unit in enumerate(units) if unit in unseen]:
            model = fit_model(name, [run for run in runs if run.unit not in unseen], seed)
            centre[rows] = model_centre(model, [inputs[n] for n in rows])
    return centre


def calibrate(record: TrackRecord, centre: Floats) -> Weights:
    """Conformal score quantiles, (half, quantile), for (forecast,) centres without a spread.

    Short and long forecasts are calibrated apart where each half has the failures for it, or the
    parts that never failed would leave even the shortest forecast without an upper end.
    """
    scores, split = score(record.days_left, centre, 1), np.median(centre, keepdims=True)
    halves = [centre <= split, centre > split]
    if min(record[rows].failures for rows in halves) < MIN_FAILURES:
        halves = [np.ones(len(centre), bool)] * 2
    table = [conformal_quantiles(scores[r], record.failed[r], record[r].failures) for r in halves]
    return {"split": split, "scores": np.array(table)}


def calibrated_days(calibration: Weights, centre: Floats) -> Floats:
    """(forecast, quantile): the RUL in days, from the result of `calibrate`."""
    half = (centre > calibration["split"]).astype(int)
    return quantile_days(centre, 1, calibration["scores"][half])


def cross_calibrated_days(record: TrackRecord, centre: Floats) -> Floats:
    """(forecast, quantile), calibrated on the other turbines; NaN if none of them failed."""
    days = np.full((len(centre), len(QUANTILES)), np.nan)
    for own in _turbines(record):
        if record.failed[~own].any():
            days[own] = calibrated_days(calibrate(record[~own], centre[~own]), centre[own])
    return days


def constant_days(record: TrackRecord) -> Floats:
    """The baseline: how long the other turbines' alerted parts lasted."""
    return cross_calibrated_days(record, np.zeros(len(record.centre)))


def trend_days(record: TrackRecord) -> Floats:
    """(forecast, quantile), calibrated on the other turbines; NaN where there was no trend."""
    days = np.empty((len(record.centre), len(QUANTILES)))
    for own in _turbines(record):
        scores, _ = record[~own].trend_scores()
        days[own] = quantile_days(record.centre[own], record.spread[own], scores)
    return days


def capped_errors(record: TrackRecord, days: Floats) -> Floats:
    """(forecast, quantile), in days. NaN where censoring hides the capped life."""
    known = record.failed | (record.days_left >= CAP_DAYS)
    true_days = np.where(known, record.days_left.clip(max=CAP_DAYS), np.nan)
    return days.clip(max=CAP_DAYS) - true_days[:, None]


def beats_baselines(record: TrackRecord, centre: Floats) -> bool:
    """Whether the model's pinball loss is clearly below both the trend's and the constant's."""
    own = _pinball_loss(record, cross_calibrated_days(record, centre))
    for baseline in trend_days(record), constant_days(record):
        other = _pinball_loss(record, baseline)
        both = ~np.isnan(own + other)
        if own[both].sum() > _MARGIN * other[both].sum():
            return False
    return True


def _pinball_loss(record: TrackRecord, days: Floats) -> Floats:
    """(forecast,), in days. It scores the whole distribution, which is what a plan uses."""
    error = capped_errors(record, days)
    return (error * ((error > 0) - np.array(QUANTILES))).mean(axis=1)


def _turbines(record: TrackRecord) -> list[Mask]:
    return [record.turbine == t for t in np.unique(record.turbine)]
