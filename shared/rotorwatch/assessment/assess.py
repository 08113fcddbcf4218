"""Assessing alerts. The command line and the workers call these same functions.

What is learned rests on the whole record, so it is used for open alerts only: a closed alert is
assessed as of just before it closed, from what was known then.
"""

from dataclasses import replace

import pandas as pd

from rotorwatch.assessment.assessment import Assessment, InferenceResult
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis import discovery, fingerprints, ontology, shutdown_rules
from rotorwatch.diagnosis.combine import combine
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.votes import MethodResult
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.prognosis import estimate
from rotorwatch.prognosis.life import Life

_LIFE = "life"
# Withholding the life of a part that is really hot is the worse mistake.
_SURE = 2 / 3
_LIGHT = (fingerprints, shutdown_rules)
_LEARNED = (*_LIGHT, discovery)


def assess_all(history: History) -> dict[Alert, Assessment]:
    """Every alert of a whole farm, in one process."""
    learned = learn(history) if any(map(uses_learning, history.alerts)) else {}
    found = {}
    for turbine in {alert.turbine for alert in history.alerts}:
        own = replace(
            history,
            health=history.health[history.health["turbine"] == turbine],
            status=history.status[history.status["turbine"] == turbine],
        )
        for alert in (alert for alert in history.alerts if alert.turbine == turbine):
            heavy = run_inference(own, learned, alert) if uses_learning(alert) else None
            found[alert] = assess(own, learned, alert, heavy)
    return {alert: found[alert] for alert in history.alerts}


def uses_learning(alert: Alert) -> bool:
    return alert.kind == "overheating" and alert.closed_at is None


def assessed_at(alert: Alert, data_end: pd.Timestamp) -> pd.Timestamp:
    return data_end if alert.closed_at is None else max(alert.closed_at - HOUR, alert.raised_at)


def learn(history: History) -> Weights:
    """All that the methods learn from a whole farm. May need PyTorch."""
    seed = history.config.model.seed
    learned = prefixed(_LIFE, estimate.learn(history, seed))
    for method in _LEARNED:
        learned |= prefixed(method.METHOD, method.learn(history, seed))
    return learned


def run_inference(history: History, learned: Weights, alert: Alert) -> InferenceResult:
    """Of an alert that `uses_learning`. May need PyTorch."""
    as_of = _as_of(history, alert)
    return InferenceResult(
        discovery.diagnose(history, section(discovery.METHOD, learned), alert, as_of),
        estimate.learned_life(history, section(_LIFE, learned), alert, as_of),
    )


def assess(
    history: History, learned: Weights, alert: Alert, heavy: InferenceResult | None
) -> Assessment:
    """Without PyTorch. `heavy` is None unless the alert `uses_learning`."""
    as_of = _as_of(history, alert)
    if heavy:
        opinions = [m.diagnose(history, section(m.METHOD, learned), alert, as_of) for m in _LIGHT]
        opinions.append(heavy.discovery)
    else:
        learned = {}
        why = "Learned methods are used for open overheating alerts only."
        opinions = [MethodResult(method.METHOD, lacking=why) for method in _LEARNED]
    diagnosis = combine(
        ontology.diagnose(history, alert, as_of), opinions, history.config.diagnosis
    )
    misread = diagnosis.cause == ontology.SENSOR and diagnosis.causes[0].confidence >= _SURE
    if alert.kind == "overheating" and misread:
        life = Life(as_of, estimate.NO_TREND, "No estimate: the reading is probably wrong.")
    elif heavy and heavy.life:
        life = heavy.life
    else:
        own = section(_LIFE, learned)
        life = estimate.trend_life(history, own, alert, as_of)
        if why_not := estimate.why_no_model(own):
            life = replace(life, summary=f"{life.summary} {why_not}")
    return Assessment(diagnosis, life)


def _as_of(history: History, alert: Alert) -> pd.Timestamp:
    return assessed_at(alert, history.scores.hours[-1] + HOUR)
