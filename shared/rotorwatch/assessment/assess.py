"""Assessing alerts. The command line and the workers call these same functions.

What is learned rests on the whole record, so it is used for open alerts only: a closed alert is
assessed as of just before it closed, from what was known then.
"""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from rotorwatch.assessment.assessment import Assessment, InferenceResult
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.diagnosis import discovery, fingerprints, ontology, shutdown_rules
from rotorwatch.diagnosis.combine import combine
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.votes import MethodResult
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.prognosis import estimate
from rotorwatch.prognosis.life import Life

_LIFE = "life"
# From this confidence in a sensor fault no RUL is given. High, since the part may really be hot.
_SENSOR_CONFIDENCE = 2 / 3
_WITHOUT_TORCH = (fingerprints, shutdown_rules)
_LEARNED = (*_WITHOUT_TORCH, discovery)


def assess_all(history: History, false_alerts: Collection[Alert] = ()) -> dict[Alert, Assessment]:
    """Diagnose every alert and estimate its remaining life, in one process.

    Args:
        history: The whole farm's data, scores, logs and alerts.
        false_alerts: Those on which an inspection found nothing. They are learned from.

    Returns:
        An assessment for each of the history's alerts.
    """
    learned = learn(history, false_alerts) if any(map(uses_learning, history.alerts)) else {}
    return {
        alert: assess(
            history,
            learned,
            alert,
            run_inference(history, learned, alert) if needs_inference(alert) else None,
        )
        for alert in history.alerts
    }


def needs_inference(alert: Alert) -> bool:
    """Whether assessing the alert may run a network, as the estimate of its RUL does."""
    return kind_of(alert).has_life


def uses_learning(alert: Alert) -> bool:
    return needs_inference(alert) and alert.closed_at is None


def assessed_at(alert: Alert, data_end: pd.Timestamp) -> pd.Timestamp:
    return data_end if alert.closed_at is None else max(alert.closed_at - HOUR, alert.raised_at)


def learn(history: History, false_alerts: Collection[Alert] = ()) -> Weights:
    """Fine-tune the RUL model and train the learned diagnoses on a whole farm. May need PyTorch.

    Failures are in the history's log; `false_alerts` are its alerts where nothing was found.
    """
    seed = history.config.model.seed
    learned = prefixed(_LIFE, estimate.learn(history, seed, false_alerts))
    for method in _LEARNED:
        learned |= prefixed(method.METHOD, method.learn(history, seed))
    return learned


def run_inference(history: History, learned: Weights, alert: Alert) -> InferenceResult:
    """Run the networks on an alert that `needs_inference`. May need PyTorch.

    Args:
        history: The farm's record, at least for the alert's turbine and recent past.
        learned: The result of `learn`. It is used only if the alert `uses_learning`.
        alert: The alert to assess.

    Returns:
        The RUL and, for an open alert, discovery's opinion of the cause.
    """
    as_of, opinion = _as_of(history, alert), None
    if uses_learning(alert):
        opinion = discovery.diagnose(history, section(discovery.METHOD, learned), alert, as_of)
    else:
        learned = {}
    life = estimate.remaining_life(history, section(_LIFE, learned), alert, as_of)
    return InferenceResult(opinion, life)


def assess(
    history: History, learned: Weights, alert: Alert, inference: InferenceResult | None
) -> Assessment:
    """One alert's diagnosis and RUL, without PyTorch. `inference` is the result of `run_inference`,
    or None unless the alert `needs_inference`."""
    as_of = _as_of(history, alert)
    if inference and inference.discovery:
        results = [
            m.diagnose(history, section(m.METHOD, learned), alert, as_of) for m in _WITHOUT_TORCH
        ]
        results.append(inference.discovery)
    else:
        why = "Learned methods are used for open overheating alerts only."
        results = [MethodResult(method.METHOD, lacking=why) for method in _LEARNED]
    diagnosis = combine(ontology.diagnose(history, alert, as_of), results, history.config.diagnosis)
    if advice := kind_of(alert).advice_in(alert, history.config):
        diagnosis = replace(diagnosis, check=advice)
    misread = (
        diagnosis.cause == ontology.SENSOR and diagnosis.causes[0].confidence >= _SENSOR_CONFIDENCE
    )
    if kind_of(alert).has_life and misread:
        life = Life(as_of, estimate.NO_TREND, "No estimate: the reading is probably wrong.")
    elif inference and inference.life:
        life = inference.life
    else:
        life = estimate.remaining_life(history, {}, alert, as_of)
    return Assessment(diagnosis, life)


def _as_of(history: History, alert: Alert) -> pd.Timestamp:
    return assessed_at(alert, history.scores.hours[-1] + HOUR)
