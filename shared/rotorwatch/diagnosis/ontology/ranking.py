"""Failure modes ranked by an alert's symptoms, and recognised in the words of the logs."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.ontology.excess import measure_excess
from rotorwatch.diagnosis.ontology.symptoms import Symptom, observe_symptoms, sizes_in_words
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.ontology import Mode
from rotorwatch.wording import words

_STATUS_DAYS = 30
_MESSAGES_SHOWN = 3
_EVENT = "code", "message", "severity", "component"
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")  # controllers write "GenFanOverload"
METHOD = "ontology"
SENSOR = "sensor"  # the one mode in which the component itself is sound

_MIN_EVIDENCE = 0.25  # log odds
# Only a part of a component's heat reaches the next, so a source is at least this much hotter.
_SOURCE_RATIO = 2.0
_ABSENT = Symptom(-1, "")
_TOGETHER = 0.1  # a second sensor that rose by this share of the first rules out the wiring

Candidate = tuple[float, str, str, tuple[str, ...]]  # score, component, mode, evidence


def mode_of(config: FarmConfig, component: str, remarks: str) -> str | None:
    """The first mode of this component with a word in the remarks or in the component's name."""
    return _first_named(config.diagnosis.all_modes, component, f"{component} {remarks}")


def status_evidence(
    config: FarmConfig, status: pd.DataFrame, component: str, as_of: pd.Timestamp
) -> dict[str, str]:
    """By mode, a sentence on the recent warnings and stops in a turbine's log that point to it.

    The log must be in the order of its starts.
    """
    starts, since = status["start"].array, as_of - pd.Timedelta(days=_STATUS_DAYS)
    recent = status.iloc[starts.searchsorted(since) : starts.searchsorted(as_of, "right")]
    if recent.empty:
        return {}
    modes = config.diagnosis.all_modes
    coded = {c: n for n, m in modes.items() if m.applies_to(component) for c in m.status_codes}
    events = Counter(zip(*(recent[name] for name in _EVENT), strict=True))
    found: dict[str, list[str]] = {}
    for (code, message, severity, about), count in sorted(events.items(), key=lambda e: -e[1]):
        name = coded.get(code)
        if name is None and about == component and severity != "info":
            name = _first_named(modes, component, message)
        if name:
            found.setdefault(name, []).append(
                f'{count} \N{MULTIPLICATION SIGN} "{message or code}"'
            )
    return {
        name: f"The status log of {_STATUS_DAYS} days has {', '.join(told[:_MESSAGES_SHOWN])}."
        for name, told in found.items()
    }


def _first_named(modes: dict[str, Mode], component: str, text: str) -> str | None:
    said = _plain(text)
    named = (
        name
        for name, mode in modes.items()
        if mode.applies_to(component) and any(_plain(word) in said for word in mode.words)
    )
    return next(named, None)


def _plain(text: str) -> str:
    """Lower-case words, each after a space."""
    return "".join(f" {word.lower()}" for word in _WORD_BREAK.split(text) if word) or "\n"


def diagnose(history: History, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    """A vote for each supported mode: the softmax of the scores, with 0 for an unlisted cause."""
    if not (kind := kind_of(alert)).is_heat:
        name = kind.symptom or ""
        modes = {n: m for n, m in history.config.diagnosis.all_modes.items() if name in m.signs}
        seen = {name: Symptom(1, alert.summary)}
        return _ranked(list(_weigh(modes, kind.component or alert.component, seen, {})))
    excess = measure_excess(history, alert, as_of)
    if excess is None:
        return MethodResult(
            METHOD, lacking="Its sensors have had too few hours with a verdict lately."
        )
    own_k, settings = excess.hottest_k(alert.component), history.config.diagnosis
    if own_k < (floor_k := history.config.alerts.floor_k) / 2:
        return MethodResult(METHOD)

    def candidates(component: str) -> Iterator[Candidate]:
        events = status_evidence(history.config, history.status_of(alert.turbine), component, as_of)
        sizes = sizes_in_words(excess, excess.of(component))
        symptoms = observe_symptoms(excess, component)
        modes, rises_k = settings.all_modes, excess.now_k[excess.of(component)]
        together = len(rises_k) > 1 and rises_k[1] >= max(floor_k / 2, _TOGETHER * rises_k[0])
        together |= component == alert.component and len(alert.signals) > 1 and kind.has_life
        # Where no mode of the component's own competes, the sensor would win by default.
        has_modes = any(
            component in m.components and "performance" not in m.needs for m in modes.values()
        )
        if together or not (has_modes or symptoms.get("sudden", _ABSENT).degree > 0):
            modes = {name: mode for name, mode in modes.items() if name != SENSOR}
        for score, _, mode, evidence in _weigh(modes, component, symptoms, events):
            yield score, component, mode, tuple(dict.fromkeys((sizes, *evidence)))

    found = list(candidates(alert.component))
    for source in settings.heat_sources(alert.component):
        if (source_k := excess.hottest_k(source)) >= _SOURCE_RATIO * own_k:
            why = (
                f"The {words(source)} is at {source_k:+.1f} K, and warms the "
                f"{words(alert.component)} ({own_k:+.1f} K)."
            )
            found += [
                (score, source, mode, (why, *evidence))
                for score, _, mode, evidence in candidates(source)
                if mode != SENSOR and settings.all_modes[mode].components
            ]
    return _ranked(found)


def _weigh(
    modes: Mapping[str, Mode], component: str, observed: dict[str, Symptom], events: dict[str, str]
) -> Iterator[Candidate]:
    """Score each mode that a symptom supports. A quiet status log counts against none."""
    for name, mode in modes.items():
        symptoms = observed | ({"status": Symptom(1, events[name])} if name in events else {})
        seen = {symptom for symptom, found in symptoms.items() if found.degree > 0}
        if not mode.applies_to(component) or not seen.issuperset(mode.needs):
            continue
        terms = {s: w * symptoms[s].degree for s, w in mode.signs.items() if s in symptoms}
        supporting = [s for s in terms if terms[s] >= _MIN_EVIDENCE]
        if supporting:
            supporting.sort(key=lambda s: -terms[s])
            evidence = tuple(dict.fromkeys(symptoms[s].sentence for s in supporting))
            yield mode.prior + sum(terms.values()), component, name, evidence


def _ranked(candidates: list[Candidate]) -> MethodResult:
    candidates.sort(key=lambda candidate: -candidate[0])
    total = np.logaddexp.reduce([0.0, *(score for score, *_ in candidates)])
    votes = (
        Vote(component, mode, float(np.exp(score - total)), evidence)
        for score, component, mode, evidence in candidates
    )
    return MethodResult(METHOD, tuple(votes))
