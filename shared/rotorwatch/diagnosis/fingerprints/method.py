"""Learning fingerprints from the failure log, and holding an alert against them."""

from collections import Counter

import numpy as np
import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.wording import spoken
from rotorwatch.diagnosis.fingerprints.fingerprint import MIN_FAILURES, Fingerprint, Rule, mine
from rotorwatch.diagnosis.fingerprints.table import days_before
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.spans import last_moment, log_entries, out_of_scope, warmed_by
from rotorwatch.diagnosis.stored import header, with_header
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.models.base import Weights

METHOD = "fingerprints"
_LOOK_BACK_DAYS = 21
_VOTING_DAYS = 7  # the last on which the turbine produced
_MIN_VOTE = 0.15  # more than one flagged day can give
_RULES_SHOWN = 3


def learn(history: History, seed: int) -> Weights:
    """A fingerprint for each mode that failed often enough. Nothing in it is random."""
    failures = [entry for entry in log_entries(history) if entry.failed]
    counts = Counter((entry.component, entry.mode) for entry in failures)
    kinds = [kind for kind, count in counts.items() if count >= MIN_FAILURES]
    if not kinds:
        return with_header(
            lacking=f"It needs {MIN_FAILURES} logged failures of one kind; the log has at most "
            f"{max(counts.values(), default=0)}."
        )
    found = (mine(history, failures, kind) for kind in kinds)
    return with_header(fingerprints=[each.model_dump() for each in found if each])


def fingerprints_in(learned: Weights) -> list[Fingerprint]:
    return [Fingerprint(**each) for each in header(learned).get("fingerprints", ())]


def diagnose(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    if lacking := header(learned).get("lacking") or out_of_scope(history, alert, as_of):
        return MethodResult(METHOD, lacking=lacking)
    alerted = set(warmed_by(alert.component, history.scores))
    relevant = [each for each in fingerprints_in(learned) if alerted <= set(each.signals)]
    if not alerted or not relevant:
        return MethodResult(
            METHOD,
            lacking=f"The log holds too few {spoken(alert.component)} failures with a common "
            "pattern of temperatures.",
        )
    end = last_moment(alert, as_of)
    votes = filter(None, (_vote(history, each, alert.turbine, end) for each in relevant))
    return MethodResult(METHOD, tuple(sorted(votes, key=lambda vote: -vote.confidence)))


def _vote(history: History, own: Fingerprint, turbine: str, end: pd.Timestamp) -> Vote | None:
    """Its confidence: the best matching rule's on each flagged day, averaged over days and
    miners."""
    days = days_before(history, turbine, own.signals, list(own.codes), end, _LOOK_BACK_DAYS)
    table = own.items(days)[-_VOTING_DAYS:]
    strengths = []
    held: dict[tuple[int, ...], tuple[float, Rule]] = {}
    for ballot in own.ballots.values():
        confidences = np.array([rule.confidence for rule in ballot.rules])
        weights = ballot.matches(table) * confidences * ballot.flags(table)[:, None]
        strengths.append(weights.max(axis=1).sum() / _VOTING_DAYS)
        for rule, weight in zip(ballot.rules, weights.sum(axis=0), strict=True):
            if weight:
                held[rule.items] = weight, rule
    if (confidence := float(np.mean(strengths))) < _MIN_VOTE:
        return None
    best = sorted(held.values(), key=lambda each: -each[0])[:_RULES_SHOWN]
    evidence = tuple(own.in_words(rule) for _, rule in best)
    return Vote(own.component, own.mode, confidence, evidence)
