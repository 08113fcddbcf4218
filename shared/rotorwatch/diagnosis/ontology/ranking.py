"""Failure modes ranked by the signs that an alert shows."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.wording import spoken
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.ontology.heat import measure_heat
from rotorwatch.diagnosis.ontology.logs import status_evidence
from rotorwatch.diagnosis.ontology.signs import Sign, observe, sizes_in_words
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.farm.ontology import Mode

METHOD = "ontology"
SENSOR = "sensor"  # the one mode in which the component itself is sound

_SIGN_OF_KIND = {"sensor": "broken_reading", "fleet_wide": "farm_wide"}
_WORTH_TELLING = 0.25  # log odds
# Only a part of a component's heat reaches the next, so a source is at least this much hotter.
_SOURCE_RATIO = 2.0

Candidate = tuple[float, str, str, tuple[str, ...]]  # score, component, mode, evidence


def diagnose(history: History, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    """A cause that is not in the ontology scores 0, and takes its share of the confidence."""
    if alert.kind in _SIGN_OF_KIND:
        name = _SIGN_OF_KIND[alert.kind]
        modes = {n: m for n, m in history.config.diagnosis.all_modes.items() if name in m.signs}
        return _ranked(list(_weigh(modes, alert.component, {name: Sign(1, alert.summary)}, {})))
    heat = measure_heat(history, alert, as_of)
    if heat is None:
        return MethodResult(
            METHOD, lacking="Its sensors have had too few hours with a verdict lately."
        )
    own_k, settings = heat.hottest_k(alert.component), history.config.diagnosis
    if own_k < history.config.alerts.floor_k / 2:
        return MethodResult(METHOD)

    def candidates(component: str) -> Iterator[Candidate]:
        events = status_evidence(history.config, history.status, alert.turbine, component, as_of)
        sizes, signs = sizes_in_words(heat, heat.of(component)), observe(heat, component)
        for score, _, mode, evidence in _weigh(settings.all_modes, component, signs, events):
            yield score, component, mode, tuple(dict.fromkeys((sizes, *evidence)))

    found = list(candidates(alert.component))
    for source in settings.heat_sources(alert.component):
        if (source_k := heat.hottest_k(source)) >= _SOURCE_RATIO * own_k:
            why = (
                f"The {spoken(source)} is at {source_k:+.1f} K, and warms the "
                f"{spoken(alert.component)} ({own_k:+.1f} K)."
            )
            found += [
                (score, source, mode, (why, *evidence))
                for score, _, mode, evidence in candidates(source)
                if mode != SENSOR and settings.all_modes[mode].components
            ]
    return _ranked(found)


def _weigh(
    modes: Mapping[str, Mode], component: str, observed: dict[str, Sign], events: dict[str, str]
) -> Iterator[Candidate]:
    """The modes that something speaks for. A quiet status log speaks against none."""
    for name, mode in modes.items():
        signs = observed | ({"status": Sign(1, events[name])} if name in events else {})
        seen = {sign for sign, found in signs.items() if found.degree > 0}
        if not mode.applies_to(component) or not seen.issuperset(mode.needs):
            continue
        terms = {s: weight * signs[s].degree for s, weight in mode.signs.items() if s in signs}
        telling = [s for s in terms if terms[s] >= _WORTH_TELLING]
        if telling:
            telling.sort(key=lambda s: -terms[s])
            evidence = tuple(dict.fromkeys(signs[s].sentence for s in telling))
            yield mode.prior + sum(terms.values()), component, name, evidence


def _ranked(candidates: list[Candidate]) -> MethodResult:
    candidates.sort(key=lambda candidate: -candidate[0])
    total = np.logaddexp.reduce([0.0, *(score for score, *_ in candidates)])
    votes = (
        Vote(component, mode, float(np.exp(score - total)), evidence)
        for score, component, mode, evidence in candidates
    )
    return MethodResult(METHOD, tuple(votes))
