"""`fleet_wide`: one alert for a shift that most turbines show, since it is taken off each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rotorwatch.arrays import anywhere, observed_median
from rotorwatch.detection.alerts.alert import WHOLE_FLEET, Alert
from rotorwatch.detection.alerts.channels import Channels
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
    channels, limits = Channels.of(part.signals), part.record.limits.normal[part.component]
    by_type = channels.pool(part.fleet.majority_k, limits.trust, limits.reference_weight)
    largest = np.abs(np.nan_to_num(by_type)).argmax(axis=0)[None]
    shift_k = part.hourly(np.take_along_axis(by_type, largest, axis=0))[0]
    shift_k[:, channels.against_oil] = np.nan  # too fine a limit for a whole farm
    doubt_k = observed_median(channels.mean(part.fleet.doubt_k, limits.trust))
    doubt_k = np.nan_to_num(part.hourly(doubt_k[None])[0])
    limit_k = _WHOLE_FARM * observed_median(limits.limit_k) + _SHARED_DOUBT * doubt_k
    limit_ratio = np.abs(shift_k) / limit_k
    observed = anywhere(channels.observed(~np.isnan(part.taken_from(part.scores.expected))), 0)
    raises, clears = triggers(
        limit_ratio, limit_ratio, observed, np.zeros((len(shift_k), 1), bool), part.settings
    )

    def evidence(h: int) -> KelvinEvidence:
        channel = int(np.nanargmax(limit_ratio[h]))
        members, size_k = channels.members[:, channel], float(shift_k[h, channel])
        measured_c, _ = part.window_means(slice(None), h, members)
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

    return Condition(WHOLE_FLEET, part.component, part.hours, raises, clears, evidence)
