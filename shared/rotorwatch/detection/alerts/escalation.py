"""When an alert has become so much worse that people must hear of it again."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import Self

from rotorwatch.detection.alerts.alert import PRIORITIES, SEVERITIES, Alert, Priority, Severity

RISK_DAYS = 30
RISK_STEPS = (0.1, 0.25, 0.5)  # probabilities of failure within RISK_DAYS

# A weekly mean of a steady fault wanders by a kelvin or two, and must not undo a person's decision.
_CLEAR_RISE_K = 3.0
_RISE_WITH_STEP_K = 2.0  # enough if severity or risk has stepped up as well
_CLEAR_GROWTH, _GROWTH_WITH_STEP = 1.6, 1.3  # the same as factors, for other units


@dataclass(frozen=True)
class Peak:
    """The worst that an alert of any kind has been up to some moment. It is stored as JSON."""

    kelvin: float | None  # the size of its peak; None for a silent sensor
    severity: Severity
    risk_steps: int = 0  # how many of RISK_STEPS its probability of failure has reached
    size: float | None = None  # of the peak of an alert on performance, in its own unit
    priority: Priority | None = None  # None if it was stored by a release that had no priorities

    @classmethod
    def of(cls, alert: Alert, p_failure: float | None) -> Self:
        kelvin = None if alert.worst_k is None else abs(alert.worst_k)
        size = None if alert.worst_size is None else abs(alert.worst_size)
        risk_steps = bisect_right(RISK_STEPS, p_failure or 0)
        return cls(kelvin, alert.worst_severity, risk_steps, size, alert.priority)

    def priority_above(self, earlier: Self) -> Priority | None:
        """Its priority, if that is more urgent than a known earlier one."""
        if self.priority is None or earlier.priority is None:
            return None
        has_risen = PRIORITIES.index(self.priority) < PRIORITIES.index(earlier.priority)
        return self.priority if has_risen else None

    def call_for_action(self, earlier: Self) -> list[str]:
        """A sentence if its priority is `act` for the first time."""
        is_new = self.priority_above(earlier) == "act"
        return [f"Its priority rose from {earlier.priority} to act."] if is_new else []

    def steps_above(self, earlier: Self) -> list[str]:
        """A sentence for each of severity and risk that has stepped up."""
        steps = []
        if SEVERITIES.index(self.severity) > SEVERITIES.index(earlier.severity):
            steps.append(f"Severity rose from {earlier.severity} to {self.severity}.")
        if self.risk_steps > earlier.risk_steps:
            percent = 100 * RISK_STEPS[self.risk_steps - 1]
            steps.append(f"The risk of failure within {RISK_DAYS} days reached {percent:.0f} %.")
        return steps

    def clearly_above(self, handled: Self) -> list[str]:
        """Sentences on how it is clearly worse than when a person set it aside; none if not."""
        steps = self.steps_above(handled)
        if self.size and handled.size:
            if self.size < handled.size * (_GROWTH_WITH_STEP if steps else _CLEAR_GROWTH):
                return []
            return [f"It is {self.size / handled.size:.1f} times as large as when handled.", *steps]
        if self.kelvin is None or handled.kelvin is None:
            return steps
        if round(self.kelvin - handled.kelvin, 1) < (_RISE_WITH_STEP_K if steps else _CLEAR_RISE_K):
            return []
        rise = f"It has reached {self.kelvin:.1f} K, from {handled.kelvin:.1f} K when handled."
        return [rise, *steps]

    def was_corrected_from(self, earlier: Self) -> bool:
        """A peak falls only when data or logs are corrected."""
        return (self.kelvin or self.size or 0) < (earlier.kelvin or earlier.size or 0)

    def after(self, earlier: Self) -> Self:
        """The mark for the next step. Risk and priority wander, so each keeps its highest, and a
        step counts once."""
        if self.was_corrected_from(earlier):
            return self
        risk_steps = max(self.risk_steps, earlier.risk_steps)
        return replace(
            self, risk_steps=risk_steps, priority=earlier.priority_above(self) or self.priority
        )
