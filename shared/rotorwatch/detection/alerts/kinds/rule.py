"""`rule`: a condition that the farm's engineer wrote has held for long enough."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import anywhere
from rotorwatch.detection.alerts.alert import SEVERITIES, Alert
from rotorwatch.detection.alerts.episodes import Condition, SizedEvidence
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import Job
from rotorwatch.detection.alerts.kinds.breach import (
    WEEK_HOURS,
    BreachKind,
    Weekly,
    quiet_for,
    repairs_on,
    weekly_hours,
)
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR
from rotorwatch.detection.breaches.table import MET, NO_READING, Breaches
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.expression import COMPARISONS
from rotorwatch.farm.rules import Rule
from rotorwatch.wording import sized


@dataclass(frozen=True, kw_only=True)
class RuleEvidence(SizedEvidence):
    rule: str


class OwnRule(BreachKind):
    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterator[Condition]:
        if record.breaches is None:
            return iter(())
        return conditions(record.breaches, record.failures, record.earlier)

    def weekly(self, alert: Alert, breaches: Breaches, hours: slice) -> Weekly | None:
        if (rule := breaches.config.rule_named(alert.rule)) is None:
            return None
        at = breaches.turbines.index(alert.turbine), hours, breaches.column_of(rule)
        sizes = weekly_hours(breaches.steps[at])
        levels = SEVERITIES.index(rule.severity) * (sizes > 0)
        return Weekly(sizes, levels, breaches.state[at] != NO_READING)

    def lately(self, alert: Alert, hours: float) -> str:
        if not hours:
            return "In the last seven days, no sample met the rule's condition."
        return f"In the last seven days, the rule's condition held for {sized(hours, self.unit)}."

    def title_of(self, alert: Alert) -> str:
        return f'Rule "{alert.rule}"'

    def short_name(self, alert: Alert) -> str:
        return f'rule "{alert.rule}"'

    def headline(self, alert: Alert, today: Today | None) -> str:
        return f"it meets the {self.short_name(alert)}"

    def advice_in(self, alert: Alert, config: FarmConfig) -> str:
        rule = config.rule_named(alert.rule)
        return rule.advice if rule and rule.advice else self.advice


RULE = OwnRule(
    name="rule",
    title="Rule",
    job=Job(
        why_inspect='Inspect it: it meets the rule "{alert.rule}".',
        why_repair='Repair it: it meets the rule "{alert.rule}".',
    ),
    advice="Look at the signals that the rule names, and compare the turbine with its neighbours.",
)


def conditions(
    breaches: Breaches, failures: pd.DataFrame, earlier: Iterable[Alert] = ()
) -> Iterator[Condition]:
    """One for each rule and turbine that has met it, now or in an `earlier` alert."""
    alerted = {(alert.rule, alert.turbine) for alert in earlier}
    for rule in breaches.config.rules:
        has_met = anywhere(breaches.state[..., breaches.column_of(rule)] == MET, 1)
        for t, turbine in enumerate(breaches.turbines):
            if has_met[t] or (rule.name, turbine) in alerted:
                yield _condition(breaches, rule, t, failures)


def _condition(breaches: Breaches, rule: Rule, t: int, failures: pd.DataFrame) -> Condition:
    at, hours = (t, slice(None), breaches.column_of(rule)), breaches.hours
    turbine, component = breaches.turbines[t], rule.component_among(breaches.config.signals)
    met, steps, values = breaches.state[at] == MET, breaches.steps[at], breaches.value[at]

    def evidence(h: int) -> RuleEvidence:
        when, value = " ".join(rule.when.split()), float(values[h])
        lasting = f" for {rule.for_hours:g} h" if rule.for_hours else ""
        summary = f'The rule "{rule.name}" was met{lasting}: {when}.'
        if not np.isnan(value):
            subject = "The value" if rule.condition.form in COMPARISONS else rule.subject_text
            summary += f" {subject} reached {float(f'{value:.4g}'):,.10g}."
        return RuleEvidence(
            severity=rule.severity,
            signals=rule.condition.signals,
            summary=summary,
            size=round(int(steps[max(h + 1 - WEEK_HOURS, 0) : h + 1].sum()) / STEPS_AN_HOUR, 1),
            unit=RULE.unit,
            size_limit=rule.for_hours,
            began_at=(hours[h] - pd.Timedelta(hours=max(rule.for_hours - 1, 0))).floor("h"),
            rule=rule.name,
        )

    clears = quiet_for(rule.clear_hours, breaches.state[at] != NO_READING, met)
    repairs = repairs_on(turbine, component, hours, failures)
    condition = Condition(turbine, component, hours, met, clears, evidence, repairs)
    return replace(condition, rule=rule.name, since=breaches.since)
