"""The RUL of an alerted component: by its trend, or by a model learned on the farm."""

import numpy as np
import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis.history import History
from rotorwatch.errors import InputError
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.prognosis import held_out
from rotorwatch.prognosis.calibration import DEFAULT_SCORES, MIN_FAILURES, quantile_days
from rotorwatch.prognosis.excess import STALE_DAYS, DailyExcess, day_number, enough_windows
from rotorwatch.prognosis.life import Life, in_words
from rotorwatch.prognosis.runs import STEP_DAYS, ComponentResiduals, has_verdict, runs_and_forecasts
from rotorwatch.prognosis.track_record import TrackRecord, overheating

NO_TREND = "no trend"
_TOO_FEW = (
    f"No remaining-life model was tried: that takes {held_out.MIN_MODEL_FAILURES} failures that "
    f"followed an alert, on {held_out.MIN_MODEL_TURBINES} turbines or more."
)


def learn(history: History, seed: int) -> Weights:
    """The trend's track record on this farm, and a learned model if one does better."""
    settings, events = history.config.prognosis, len(overheating(history))
    if settings.learn_from == "logged":
        events = min(events, len(history.failures))
    if events < MIN_FAILURES:
        return _unused(_TOO_FEW)
    record = TrackRecord.of(history)
    return prefixed("record", record.weights) | _learn_model(history, record, seed)


def why_no_model(learned: Weights) -> str | None:
    """The reason why no learned RUL model is in use; None if one is."""
    return learned["unused"].tobytes().decode() if "unused" in learned else None


def model_rul(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> Life | None:
    """The learned model's RUL; None without one, or if it was trained on data after `as_of`."""
    now, model = day_number(as_of), section("model", learned)
    if not model or alert.kind != "overheating" or now < learned["valid_from"][0]:
        return None
    steps = ComponentResiduals.of(history, alert.turbine, alert.component).recent(now)
    if not has_verdict(steps[-STALE_DAYS // STEP_DAYS :]):
        return None
    centre = held_out.model_centre(model, [steps])
    quantiles = tuple(held_out.calibrated_days(section("calibration", learned), centre)[0].tolist())
    failures = TrackRecord(**section("record", learned)).failures
    summary = (
        f"Going by {failures} {history.config.prognosis.learn_from} failures of this farm, "
        f"it has {in_words(quantiles)}."
    )
    return Life(as_of, model["name"].tobytes().decode(), summary, quantiles)


def trend_rul(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> Life:
    """The RUL from the daily excess up to `as_of`, calibrated on the failures known by then."""
    if alert.kind == "fleet_outlier":
        return Life(as_of, NO_TREND, "No estimate: it runs hot, but has not been seen to worsen.")
    if alert.kind != "overheating":
        return Life(as_of, NO_TREND, "Only a component that overheats has a remaining life.")
    config, now = history.config, day_number(as_of)
    excess = DailyExcess.of(history, alert.turbine, alert.component)
    days, excess_k = excess.windows(now, config.alerts.window_days)
    if not enough_windows(days):
        return Life(as_of, NO_TREND, "No trend: there are too few recent days with a verdict.")

    limit_k = config.prognosis.limit_of(alert.component)
    origin = "configured" if alert.component in config.prognosis.limit_k else "assumed"
    passed = excess_k[-1] >= limit_k
    state = (
        f"{excess_k[-1]:+.1f} K, {'already past' if passed else 'against'} "
        f"the {origin} limit of {limit_k:g} K"
    )
    trend = excess.trend(now, config)
    if trend is None:
        advice = "; inspect it now" if passed else ""
        return Life(as_of, NO_TREND, f"No trend: at {state}, and not clearly rising{advice}.")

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


def _learn_model(history: History, record: TrackRecord, seed: int) -> Weights:
    name = history.config.prognosis.model
    if name is None:
        return _unused("No remaining-life model is configured.")
    if not held_out.enough_for_a_model(record):
        return _unused(_TOO_FEW)
    runs, inputs = runs_and_forecasts(history, record)
    units = [history.scores.turbines[t] for t in record.turbine]
    try:
        centre = held_out.held_out_centre(name, runs, inputs, units, seed)
    except InputError as error:  # the regressor's package is an extra
        return _unused(f"No remaining-life model was learned. {error}")
    if not held_out.beats_baselines(record, centre):
        return _unused(
            f"The remaining-life model {name} is not used: on held-out turbines it did not "
            "clearly beat both the trend and a constant."
        )
    return {
        **prefixed("model", held_out.fit_model(name, runs, seed)),
        **prefixed("calibration", held_out.calibrate(record, centre)),
        "valid_from": np.array([day_number(history.scores.hours[-1].floor("D"))]),
    }


def _unused(why: str) -> Weights:
    return {"unused": np.frombuffer(why.encode(), np.uint8)}
