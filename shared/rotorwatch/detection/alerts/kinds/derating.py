"""`control`: one turbine's power is held below its rating for days."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from rotorwatch.arrays import Floats, Mask, observed_mean, streak, trailing_sum
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.episodes import Condition, SizedEvidence
from rotorwatch.detection.alerts.kinds.performance import At, Check
from rotorwatch.detection.alerts.performance.losses import days_in_alert, held_alone
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.performance.daily import Performance

DERATED_DAYS, _DERATED_HOURS, _WINDOW_DAYS = 3, 18, 21


class Derating(Check):
    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterator[Condition]:
        """It opens after several derated days with no free one between, and closes once the power
        passes the limit."""
        if record.curves is None:
            return
        daily = record.curves.performance
        held = held_alone(daily, np.s_[:, :])
        free = daily.top_load > np.fmin(daily.derated_load + 0.05, 1 - self.floor / 100)
        days = streak(held[..., None], (free & ~held)[..., None], _WINDOW_DAYS)[..., 0]
        hours = trailing_sum(np.where(held, daily.derated_hours, 0)[..., None], _WINDOW_DAYS)
        raises = held & (days >= DERATED_DAYS) & (hours[..., 0] >= _DERATED_HOURS)

        def evidence(t: int, d: int) -> SizedEvidence:
            spell = np.flatnonzero(held[t, : d + 1])[-days[t, d] :]
            size = 100 * (observed_mean(daily.derated_load[t, spell], 0) - 1)
            return self.evidence(record, spell[0], float(size), self.floor)

        def clears(t: int, alert: Alert) -> Mask:
            return ~held[t] & (daily.top_load[t] > 1.05 + (alert.size or 0) / 100)

        ends = record.curves.last_hours
        for t, name in enumerate(daily.turbines):
            yield Condition(
                name, self.component, ends, raises[t], partial(clears, t), partial(evidence, t)
            )

    def daily_sizes(self, alert: Alert, record: Record, performance: Performance, at: At) -> Floats:
        held = held_alone(performance, at)
        return np.where(held, 100 * (performance.derated_load[at] - 1), np.nan)

    def with_losses(self, alert: Alert, record: Record, alerts: Sequence[Alert]) -> Alert:
        daily = record.performance
        assert daily
        at = days_in_alert(alert, daily)
        lost_mwh = float(np.nansum(daily.lost("derating")[at]))
        return self.priced(alert, record, at, lost_mwh, daily.derated_hours[at])


DERATING = Derating(
    name="control",
    title="Control",
    component="power_limit",
    subject="Derated",
    unit="%",
    floor=8,
    medium=15,
    high=40,
    sentence="Its power is held {size:.0f} % below its rating, and no neighbour's is.",
)
