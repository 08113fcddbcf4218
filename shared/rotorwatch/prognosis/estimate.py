"""The RUL of an alerted component: by the Transformer, or by its trend."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.diagnosis.history import History
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.prognosis import transformer
from rotorwatch.prognosis.calibration import DEFAULT_SCORES, MIN_FAILURES, quantile_days
from rotorwatch.prognosis.excess import DailyExcess, day_number, enough_windows
from rotorwatch.prognosis.inputs import PartDays, tokens_of
from rotorwatch.prognosis.life import QUANTILES, Life, in_words
from rotorwatch.prognosis.survival import SurvivalModel
from rotorwatch.prognosis.track_record import TrackRecord, overheating

NO_TREND = "no trend"
_SYNTHETIC = "synthetic histories of faults and false alerts"


def learn(history: History, seed: int, false_alerts: Collection[Alert] = ()) -> Weights:
    """What the farm's failures and `false_alerts` teach: the fine-tuned Transformer if it wins on
    held-out turbines, or else the trend's track record."""
    settings, outcomes = history.config.prognosis, len(overheating(history))
    if settings.learn_from == "logged":
        outcomes = min(outcomes, len(history.failures) + len(false_alerts))
    if outcomes < (transformer.MIN_OUTCOMES if settings.uses_transformer else MIN_FAILURES):
        return {}
    if not settings.uses_transformer:
        return prefixed("record", TrackRecord.of(history, false_alerts).weights)
    record = TrackRecord.of(history, false_alerts, trends=False)
    if not transformer.can_fine_tune(record):
        return {}
    examples = transformer.examples_of(history, record)
    model = transformer.fine_tuned_if_better(examples, record, seed)
    lasted = len(set(record.part[record.outcome_known])) - record.failures
    tried = {
        "outcomes": np.array([record.failures, lasted]),
        "valid_from": np.array([day_number(history.scores.hours[-1].floor("D"))]),
    }
    return tried | prefixed("network", model.weights) if model else tried


def remaining_life(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> Life:
    """Estimate how long an alerted part has left. The Transformer needs PyTorch.

    Args:
        history: The farm's record. Only the part's days up to `as_of` are read.
        learned: The result of `learn`, of which only what was known by `as_of` is used.
        alert: The alert on the part.
        as_of: The time from which the life is counted.

    Returns:
        The life as a distribution in days, or the reason why there is no estimate.
    """
    if not kind_of(alert).has_life:
        return Life(as_of, NO_TREND, kind_of(alert).no_life)
    settings = history.config.prognosis
    excess = DailyExcess.of(history, alert.turbine, alert.component)
    days, excess_k = excess.windows(day_number(as_of), history.config.alerts.window_days)
    if not enough_windows(days):
        return Life(as_of, NO_TREND, "No estimate: there are too few recent days with a verdict.")

    limit_k, assumed = settings.limit_of(alert.component), alert.component not in settings.limit_k
    passed = excess_k[-1] >= limit_k
    state = (
        f"{excess_k[-1]:+.1f} K, {'already past' if passed else 'against'} "
        f"the {'assumed' if assumed else 'configured'} limit of {limit_k:g} K"
    )
    if settings.uses_transformer:
        life = _by_transformer(history, learned, alert, as_of, state)
    else:
        life = _by_trend(history, learned, excess, as_of, state)
    advice = " Inspect it now." if passed and life.urgency != "high" else ""
    return replace(life, summary=life.summary + advice, limit_assumed=assumed)


def _by_transformer(
    history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp, state: str
) -> Life:
    now, settings = day_number(as_of), history.config.prognosis
    model, basis = transformer.pretrained(), f"{_SYNTHETIC}, and on no failure of this farm"
    if "outcomes" in learned and now >= learned["valid_from"][0]:
        failures, lasted = learned["outcomes"]
        counts = f"{settings.learn_from} failures: {failures}, false: {lasted}"
        alerts = f"this farm's alerts ({counts})"
        if weights := section("network", learned):
            model, basis = SurvivalModel.of(weights), f"{_SYNTHETIC}, fine-tuned on {alerts}"
        else:
            basis = f"{_SYNTHETIC}: fine-tuning on {alerts} did no better on held-out turbines"
    days = PartDays.of(history, alert.turbine, alert.component).recent(now)
    curves = model.predict(tokens_of(days[None], settings.limit_spread))
    quantiles = tuple(curves.quantiles(QUANTILES)[0].round(1).tolist())
    summary = f"At {state}, it has {in_words(quantiles)}. That rests on the limit and on {basis}."
    return Life(as_of, "transformer", summary, quantiles, round(float(curves.p_no_failure[0]), 3))


def _by_trend(
    history: History, learned: Weights, excess: DailyExcess, as_of: pd.Timestamp, state: str
) -> Life:
    now = day_number(as_of)
    trend = excess.trend(now, history.config)
    if trend is None:
        return Life(as_of, NO_TREND, f"No trend: at {state}, and not clearly rising.")
    scores, failures = DEFAULT_SCORES, 0
    if record := section("record", learned):
        scores, failures = TrackRecord(**record).as_of(now).trend_scores()
    quantiles = tuple(quantile_days(trend.centre, trend.spread, scores).tolist())
    basis = f"{failures} failures of this farm" if failures else "synthetic faults"
    summary = (
        f"At {state}, and rising {7 * trend.slope_k_per_day:.1f} K a week, it has "
        f"{in_words(quantiles)}, as calibrated on {basis}."
    )
    return Life(as_of, "trend", summary, quantiles)
