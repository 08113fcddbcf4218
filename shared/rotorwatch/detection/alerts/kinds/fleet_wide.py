"""`fleet_wide`: one alert for a shift that most turbines show, since it is taken off each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rotorwatch.arrays import observed_median
from rotorwatch.detection.alerts.alert import WHOLE_FLEET, Alert, Priority
from rotorwatch.detection.alerts.component import ComponentScores, components_of
from rotorwatch.detection.alerts.episodes import Condition, KelvinEvidence, triggers
from rotorwatch.detection.alerts.kind import Job, KelvinKind, kelvin_severity
from rotorwatch.detection.alerts.record import Record
from rotorwatch.wording import label

_WHOLE_FARM = 1.25  # on the limit: no neighbour takes the weather off a whole farm
_SHARED_DOUBT = 5.0  # in new weather the models err far more together than they differ


class FleetWide(KelvinKind):
    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterator[Condition]:
        for whole in components_of(record):
            part = replace(whole, rows=slice(len(record.limits.scale_k)))
            if part.learned_signals:
                yield _condition(part.learned)

    def first_priority(self, alert: Alert) -> Priority:
        return "plan" if alert.severity == "high" else "watch"


FLEET_WIDE = FleetWide(
    name="fleet_wide",
    title="Farm-wide shift",
    chart="farm",
    job=Job(
        at_desk=True,
        why_inspect="The whole farm shifted together: look for the common cause from the office. "
        "No trip.",
    ),
    advice="Look for what changed on all turbines: software, settings or the data's source.",
    symptom="farm_wide",
    is_farm_wide=True,
)


def _condition(part: ComponentScores) -> Condition:
    channels, limits = part.channels, part.limits
    by_type = channels.pool(part.fleet.majority_k, limits.trust, limits.reference_weight)
    largest = np.abs(np.nan_to_num(by_type)).argmax(axis=0)[None]
    shift_k = np.take_along_axis(by_type, largest, axis=0)[0]
    shift_k[:, channels.against_oil] = np.nan  # too fine a limit for a whole farm
    doubt_k = observed_median(channels.mean(part.fleet.doubt_k, limits.trust))
    doubt_k = np.nan_to_num(doubt_k)
    limit_k = _WHOLE_FARM * observed_median(limits.limit_k) + _SHARED_DOUBT * doubt_k
    limit_ratio = np.abs(shift_k) / limit_k
    hours = part.hours_measured.max(axis=(0, 2))[:, None]
    raises, clears = triggers(limit_ratio, limit_ratio, hours, hours < 0, part.settings)

    def evidence(d: int) -> KelvinEvidence:
        channel = int(np.nanargmax(limit_ratio[d]))
        members, size_k = channels.members[:, channel], float(shift_k[d, channel])
        measured_c = part.measured_c(slice(None), d, members)
        return KelvinEvidence(
            severity=kelvin_severity(size_k, part.settings),
            signals=tuple(part.signals[s].signal for s in np.flatnonzero(members)),
            summary=f"{label(part.component)} ran {abs(size_k):.1f} K "
            f"{'above' if size_k > 0 else 'below'} expected on most turbines at once, "
            "which points to weather, grid or settings rather than damage.",
            excess_k=round(size_k, 1),
            measured_c=round(measured_c, 1),
            expected_c=round(measured_c - size_k, 1),
            fleet_k=round(size_k, 1),
        )

    return replace(part.by_day(0, raises, clears, evidence), turbine=WHOLE_FLEET, repairs={})
