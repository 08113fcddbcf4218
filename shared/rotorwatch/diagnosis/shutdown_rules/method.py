"""Learning the rules from the status log, and naming the component behind an alert."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.cleaning.hourly import HOUR, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.shutdown_rules.rules import Limits, cluster, mine, vote_vectors
from rotorwatch.diagnosis.shutdown_rules.transactions import (
    WARNING_HOURS,
    Item,
    before_shutdown,
    catalogue,
    level_limits,
    transactions,
)
from rotorwatch.diagnosis.spans import last_moment, out_of_scope
from rotorwatch.diagnosis.stored import header, with_header
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.models.base import Weights

METHOD = "shutdown-rules"
MIN_SHUTDOWNS = 20
_SMOOTHING = 24 * HOUR
_NEAR_TIE = 0.05  # in distance between unit vectors
_UNRELATED = 2**0.5  # the distance between votes for different components
_RULES_SHOWN = 3
_LIMITS = Limits()


def learn(history: History, seed: int, limits: Limits = _LIMITS) -> Weights:
    """Nothing in it is random."""
    scores, status = history.scores, history.status
    scored = status["turbine"].isin(scores.turbines) & status["start"].between(
        scores.hours[0], scores.hours[-1]
    )
    if (shutdowns := int((scored & status["forced"]).sum())) < MIN_SHUTDOWNS:
        return with_header(
            lacking=f"It needs {MIN_SHUTDOWNS} forced shutdowns in a status log; "
            f"there are {shutdowns}."
        )
    components = sorted({*scores.components, *status["component"].unique()} - {""})
    items, levels = catalogue(components), level_limits(scores, components)
    rules = mine(*_distinct_hours(history, components, levels), limits)
    if not rules:
        return with_header(lacking=f"No pattern precedes the {shutdowns} forced shutdowns.")
    antecedents = np.zeros((len(rules), len(items)), bool)
    for row, rule in zip(antecedents, rules, strict=True):
        row[list(rule.items)] = True
    vectors = np.unique(vote_vectors(antecedents, items).round(5), axis=0)
    return with_header(components=components) | {
        "level_limits": levels,
        "antecedents": np.packbits(antecedents, axis=1),
        "confidence": np.array([rule.confidence for rule in rules], np.float32),
        "lift": np.array([rule.lift for rule in rules], np.float32),
        "vectors": vectors,
        "cluster": cluster(vectors),
    }


def diagnose(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    if lacking := header(learned).get("lacking") or out_of_scope(history, alert, as_of):
        return MethodResult(METHOD, lacking=lacking)
    components = header(learned)["components"]
    items, end = catalogue(components), last_moment(alert, as_of).floor("h")
    table = transactions(history, alert.turbine, components, learned["level_limits"])
    table = table[hour_slice(history.scores.hours, end - _SMOOTHING, end)]
    table = table[table.any(axis=1)]
    if not len(table):
        return MethodResult(METHOD)
    vectors = vote_vectors(table, items)
    distance = np.linalg.norm(vectors[:, None] - learned["vectors"], axis=2).mean(axis=0)
    ranked = sorted(
        (float(distance[learned["cluster"] == c].mean()), int(c)) for c in set(learned["cluster"])
    )
    (nearest, c), (second, _) = [*ranked, (_UNRELATED, -1)][:2]
    # Some cluster is always nearest; it counts only if one of its component's rules holds.
    evidence = _rules_held(learned, table, items, c)
    if second - nearest < _NEAR_TIE or not evidence:
        return MethodResult(METHOD)
    return MethodResult(METHOD, (Vote(components[c], None, 1 - nearest / _UNRELATED, evidence),))


def _distinct_hours(
    history: History, components: Sequence[str], levels: Floats
) -> tuple[Mask, Ints, Ints]:
    """The arguments of `mine`. Items change slowly, so few transactions are distinct."""
    packed, before = [], []
    for t, turbine in enumerate(history.scores.turbines):
        table = transactions(history, turbine, components, levels)
        # A turbine that stands already cannot be shut down.
        running = history.data.producing[t]
        packed.append(np.packbits(table[running], axis=1))
        before.append(before_shutdown(history, turbine)[running])
    rows = np.vstack(packed)
    changed = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    distinct, of_run = np.unique(rows[changed], axis=0, return_inverse=True)
    of_hour = of_run.ravel()[np.cumsum(changed) - 1]
    return (
        np.unpackbits(distinct, axis=1, count=table.shape[1]).astype(bool),
        np.bincount(of_hour),
        np.bincount(of_hour[np.concatenate(before)], minlength=len(distinct)),
    )


def _rules_held(
    learned: Weights, table: Mask, items: Sequence[Item], component: int
) -> tuple[str, ...]:
    """The shortest, then most confident, rules about the component that some hour matched."""
    packed = learned["antecedents"]
    hours = np.unique(np.packbits(table, axis=1), axis=0)
    held = np.flatnonzero((~(packed & ~hours[:, None]).any(axis=2)).any(axis=0))
    antecedents = np.unpackbits(packed[held], axis=1, count=len(items)).astype(bool)
    own = np.flatnonzero(vote_vectors(antecedents, items).argmax(axis=1) == component)
    shown = own[np.argsort(antecedents[own].sum(axis=1), kind="stable")][:_RULES_SHOWN]
    return tuple(
        f"With {' and '.join(item.name for item in compress(items, antecedents[r]))}, a forced "
        f"shutdown followed within {WARNING_HOURS} h in {learned['confidence'][held[r]]:.0%} of "
        f"hours, {learned['lift'][held[r]]:.0f} times the usual."
        for r in shown
    )
