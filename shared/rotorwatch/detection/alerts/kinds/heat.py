"""What the kinds that tell of a hot part have in common."""

import math

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import KelvinKind
from rotorwatch.wording import against, kelvin, label

LEVEL_WITH_PEERS_K = 1.0  # a standing below this cannot be told from none


class HeatKind(KelvinKind):
    def is_past_peak(self, alert: Alert, today: Today) -> bool:
        return alert.worst_k is not None and not alert.worst_k <= self.size_today(today) + 1

    def temperature_now(self, alert: Alert, today: Today, reference: str) -> str:
        """A sentence on how far the part is above `reference` now, and how far it was."""
        now_k = self.size_today(today)
        verb = "has changed: it is now" if self.is_change(alert) else "is now"
        text = f"{label(alert.component)} temperature {verb} {against(now_k, reference)}"
        if self.is_past_peak(alert, today):
            text += f", after a peak of {kelvin(alert.worst_k)}"
        elif alert.excess_k is not None and now_k > alert.excess_k + 1:
            text += f", up from {kelvin(alert.excess_k)} when the alert was raised"
        return f"{text}."


def standing_sentence(above_fleet_k: float) -> str:
    """A further sentence with its leading space, if the part has peers."""
    if math.isnan(above_fleet_k):
        return ""
    if above_fleet_k < LEVEL_WITH_PEERS_K:
        return f" It is no hotter than its peers ({kelvin(above_fleet_k)})."
    return f" It stands {against(above_fleet_k, 'its peers')}."
