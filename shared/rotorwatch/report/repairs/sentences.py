"""A repair's verdict in words, with its figures."""

import math
from collections.abc import Sequence

from rotorwatch.report.repairs.comparison import ENOUGH_PEERS, MIN_CHANGE_K
from rotorwatch.report.repairs.verdict import Finding
from rotorwatch.wording import counted, words


def subject(finding: Finding) -> str:
    """`the hottest phase`, `the phase spread`, or a sensor's name in words."""
    if finding.is_spread:
        return "the phase spread"
    if len(finding.signals) > 1:
        return "the hottest phase"
    return f"the {words(finding.signals[0].removesuffix('_temperature'))} sensor"


def explain(deciding: Finding, findings: Sequence[Finding], has_ambient: bool) -> str:
    """What the repair did, the figures of each measure that tells, and what they rest on."""
    others = [
        each
        for each in findings
        if each is not deciding and (each.was_hot or each.verdict == "worse")
    ]
    figures = [_figures(each, has_ambient) for each in (deciding, *others)]
    is_left = deciding.verdict == "cured" and any(each.verdict != "cured" for each in others)
    outcome = _outcome(deciding) + " A smaller sign of the fault remains." * is_left
    return " ".join(filter(None, [outcome, *figures, _caveat(deciding)]))


def _outcome(finding: Finding) -> str:
    fault = "phase imbalance" if finding.is_spread else "excess heat"
    if finding.verdict == "worse":
        if finding.is_spread:
            return "The phases are further apart than before the repair."
        return "Allowing for the season, the part runs hotter than before the repair."
    if finding.verdict == "cured":
        return f"{'Most of the' if finding.left_k >= MIN_CHANGE_K else 'The'} {fault} is gone."
    if finding.was_hot:
        return f"The {fault} is {'smaller, but ' if finding.has_cooled else ''}still there."
    if math.isinf(finding.limit_k):
        return "The repair changed nothing, and too little data shows whether the part was hot."
    return "No excess heat showed before, so temperatures cannot tell whether the repair worked."


def _figures(finding: Finding, has_ambient: bool) -> str:
    across, unit = finding.across, "K" if finding.is_spread or has_ambient else "°C"
    before, after = (_number(value, unit) for value in across.turbine_k)
    over = " over ambient" if has_ambient and not finding.is_spread else ""
    power = "At equal power" + " above half of rated" * across.is_at_high_power
    text = f"{power}, {subject(finding)} went from {before} to {after}{over}"
    if across.peers:
        before, after = (_number(value, unit) for value in across.peers_k)
        text += f", and on {counted(across.peers, 'peer')} from {before} to {after}"
    if finding.was_hot and not finding.is_against_peers:
        text += f". It had risen by {_number(finding.excess_k, 'K')} in the months before"
    return f"{text}."


def _caveat(finding: Finding) -> str:
    peers = finding.across.peers
    if peers >= ENOUGH_PEERS:
        return ""
    few = f"only {counted(peers, 'peer')}" if peers else "no peers"
    if peers > 1 or finding.was_hot:
        return f"With {few}, the season is only roughly allowed for."
    return f"With {few}, a slow rise or a part that was always hot can go unnoticed."


def _number(value: float, unit: str) -> str:
    return f"{value:z.1f}\N{NO-BREAK SPACE}{unit}".replace("-", "\N{MINUS SIGN}")
