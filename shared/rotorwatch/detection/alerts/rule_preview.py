"""What a rule would have raised, before it is saved."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.episodes import episodes
from rotorwatch.detection.alerts.kinds.rule import RULE, conditions
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR
from rotorwatch.detection.breaches.table import NO_READING, Breaches


@dataclass(frozen=True)
class PreviewedAlert:
    raised_at: datetime
    closed_at: datetime | None


@dataclass(frozen=True)
class PreviewedTurbine:
    turbine: str
    hours_known: int  # in which the condition was true or false, and not unknown
    hours_true: float
    lowest: float | None  # of the hourly extremes of `Preview.subject`
    highest: float | None
    alerts: list[PreviewedAlert]


@dataclass(frozen=True)
class Preview:
    """Every turbine that the rule applies to, those with the most alerts first."""

    start: datetime
    end: datetime
    subject: str  # what the rule's first comparison is about
    turbines: list[PreviewedTurbine]


def preview(breaches: Breaches, failures: pd.DataFrame) -> Preview:
    """`breaches` are those of one rule and no limit. The episodes are those that a scan gives."""
    [rule] = breaches.config.rules
    raised = {
        condition.turbine: list(episodes(RULE.name, condition, breaches.since, ()))
        for condition in conditions(breaches, failures)
    }
    turbines = []
    for t, name in enumerate(breaches.turbines):
        if rule.applies_to(name):
            ends = (float(how.reduce(breaches.value[t, :, 0])) for how in (np.fmin, np.fmax))
            lowest, highest = (None if np.isnan(end) else float(f"{end:.4g}") for end in ends)
            known = int((breaches.state[t] != NO_READING).sum())
            true = round(int(breaches.steps[t].sum()) / STEPS_AN_HOUR, 1)
            alerts = [PreviewedAlert(a.raised_at, a.closed_at) for a in raised.get(name, ())]
            turbines.append(PreviewedTurbine(name, known, true, lowest, highest, alerts))
    turbines.sort(key=lambda each: (-len(each.alerts), -each.hours_true))
    return Preview(breaches.hours[0], breaches.hours[-1] + HOUR, rule.subject_text, turbines)
