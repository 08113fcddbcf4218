"""Fine-tuning a trained detector: for a new turbine, or after a replacement."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask
from rotorwatch.cleaning.healthy import affects, alert_windows, inside
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts.alert import Alert, alerts_table
from rotorwatch.detection.alerts.performance.stage import PerformanceModel
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.changes.in_training import KnownChanges
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.training import (
    calibrated,
    hold_out,
    train,
    training_set,
)
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS, empty_table
from rotorwatch.models.registry import create_model
from rotorwatch.parallel import same_on_any_cores


@same_on_any_cores()
def fine_tune(
    parent: Detector,
    data: Hourly,
    failures: pd.DataFrame,
    status: pd.DataFrame,
    config: FarmConfig,
    train_until: pd.Timestamp,
) -> Detector:
    """As `train`, but starting from the parent's weights and keeping its model and signals."""
    if not parent.turbines:  # it has no NBM to start from
        return train(data, failures, status, config, train_until)
    settings = parent.config.model.model_copy(update={"seed": config.model.seed})
    config = config.model_copy(update={"model": settings})
    needed = config.training.fine_tune_min_hours
    training = config.training.model_copy(update={"min_hours": needed})
    data = data.between(None, train_until)
    performance = _performance(parent, data, status, config, train_until)
    data = data.select(data.turbines, parent.signals)
    failures = failures[failures["time"] < train_until]
    chosen = training_set(
        data,
        failures,
        status,
        config.model_copy(update={"training": training}),
        train_until,
        *_known_to(parent, data, failures, config, train_until),
        keep_signals=True,
    )
    current = _since_replacement(chosen.data, chosen.healthy, failures, needed)
    healthy = chosen.healthy & current
    chosen = replace(chosen, healthy=healthy, unscreened=chosen.unscreened & current, notes=())
    held_out = hold_out(healthy)
    model = create_model(config.model)
    model.fine_tune(parent.model, chosen.data, healthy & ~held_out, healthy & held_out)

    detector = calibrated(model, chosen, config, train_until)
    # The parent's seasons are not forgotten for being absent from the new data.
    old, new = parent.scorer.validity, detector.scorer.validity
    validity = replace(new, low=np.fmin(old.low, new.low), high=np.fmax(old.high, new.high))
    notes = (*_changes(parent, detector), *detector.notes)
    scorer = replace(detector.scorer, validity=validity)
    return replace(detector, scorer=scorer, notes=notes, performance=performance)


def _performance(
    parent: Detector, data: Hourly, status: pd.DataFrame, config: FarmConfig, until: pd.Timestamp
) -> PerformanceModel | None:
    """Learned anew, without what the parent alerts on. The parent's, if the data is too short."""
    if data.hours.empty:
        return parent.performance
    measured, no_log = parent.measure(data, status), empty_table(FAILURE_COLUMNS)
    alerts, _ = parent.raise_alerts(data, None, no_log, performance=measured)
    exclusions = alert_windows(alerts_table(alerts), data, until, config.training)
    return PerformanceModel.fit(data, status, config, until, exclusions) or parent.performance


def _known_to(
    parent: Detector, data: Hourly, failures: pd.DataFrame, config: FarmConfig, until: pd.Timestamp
) -> tuple[pd.DataFrame | None, KnownChanges | None]:
    """The periods of the parent's alerts, which must not be learned as normal, and its changes.

    Alerts on a part that was replaced after its training are ignored: it never saw that part.
    """
    if data.hours.empty or not set(data.turbines) & set(parent.turbines):
        return None, None
    data = parent.known(data)
    scores = parent.compare(data, parent.score(data, failures), failures)
    alerts, _ = parent.raise_alerts(data, scores, failures)
    replaced = failures[failures["time"] >= parent.train_until]
    trusted = [alert for alert in alerts if not _on_new_part(alert, replaced, parent)]
    windows = alert_windows(alerts_table(trusted), data, until, config.training)
    return windows, KnownChanges(scores.changes)


def _on_new_part(alert: Alert, replaced: pd.DataFrame, parent: Detector) -> bool:
    before = replaced[(replaced["turbine"] == alert.turbine) & (replaced["time"] < alert.raised_at)]
    signals = [signal for signal in parent.signals if signal.component == alert.component]
    return kind_of(alert).is_heat and any(
        affects(component, signal) for component in before["component"] for signal in signals
    )


def _since_replacement(data: Hourly, healthy: Mask, failures: pd.DataFrame, needed: int) -> Mask:
    """The hours since a component's last logged repair; all, where too few of those are healthy."""
    old_part = inside(data, failures.assign(start=data.hours[0], end=failures["time"]))
    return ~old_part | ((healthy & ~old_part).sum(axis=1, keepdims=True) < needed)


def _changes(parent: Detector, detector: Detector) -> list[str]:
    notes = [f"Fine-tuned from a model trained until {parent.train_until:%Y-%m-%d}."]
    if new := [name for name in detector.turbines if name not in parent.turbines]:
        notes.append(f"New in the model: {', '.join(new)}.")
    if gone := [name for name in parent.turbines if name not in detector.turbines]:
        notes.append(f"No longer in the model, for lack of data: {', '.join(gone)}.")
    return notes
