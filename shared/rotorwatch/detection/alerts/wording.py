"""An alert's severity, and its one plain sentence."""

import math
from collections.abc import Sequence

from rotorwatch.cleaning.hourly import MaskReason
from rotorwatch.detection.alerts.alert import Severity
from rotorwatch.farm.settings import AlertSettings

LEVEL_WITH_PEERS_K = 1.0  # a standing below this cannot be told from none
_FAULTS = {
    MaskReason.MISSING: "gives no reading",
    MaskReason.OUT_OF_BOUNDS: "reads an impossible value",
    MaskReason.SENSOR_DEFAULT: "reads its fault value",
    MaskReason.STUCK: "is stuck at one value",
}


def severity(excess_k: float, settings: AlertSettings) -> Severity:
    size_k = abs(excess_k)
    return (
        "high" if size_k >= settings.high_k else "medium" if size_k >= settings.medium_k else "low"
    )


def overheating_size(excess_k: float, above_fleet_k: float | None) -> float:
    """The kelvin that set an overheating alert's severity.

    A rise counts for at most twice what the part now stands above its peers, so one that only
    brings it up to them is `low`.
    """
    if above_fleet_k is None or math.isnan(above_fleet_k):
        return excess_k
    return min(excess_k, max(2 * above_fleet_k, 0))


def spoken(name: str) -> str:
    return name.replace("_", " ")


def overheating(
    component: str,
    excess_k: float,
    measured_c: float,
    expected_c: float,
    fleet_k: float | None,
    above_fleet_k: float | None,
) -> str:
    name = spoken(component).capitalize()
    fleet = "no fleet to compare with" if fleet_k is None else f"fleet {fleet_k:+.1f} K"
    readings = f"measured {measured_c:.0f} °C, expected {expected_c:.0f} °C, {fleet}"
    if above_fleet_k is None:
        return f"{name} ran {excess_k:.1f} K above normal: {readings}."
    if above_fleet_k < LEVEL_WITH_PEERS_K:
        return (
            f"{name} changed: it ran {excess_k:.1f} K above its own past, but no hotter than its "
            f"peers ({above_fleet_k:+.1f} K): {readings}."
        )
    return (
        f"{name} ran {excess_k:.1f} K above normal and {above_fleet_k:.1f} K above its peers: "
        f"{readings}."
    )


def fleet_outlier(component: str, above_fleet_k: float, measured_c: float, alone: bool) -> str:
    """`alone`: one sensor stands out, and the component's others do not."""
    doubt = " Only one of its sensors shows this, so check that sensor too." if alone else ""
    return (
        f"{spoken(component).capitalize()} runs {above_fleet_k:.1f} K hotter than its peers at "
        f"equal load and weather: measured {measured_c:.0f} °C, peers "
        f"{measured_c - above_fleet_k:.0f} °C.{doubt}"
    )


def fleet_wide(component: str, shift_k: float) -> str:
    return (
        f"{spoken(component).capitalize()} ran {abs(shift_k):.1f} K "
        f"{'above' if shift_k > 0 else 'below'} expected on most turbines at once, "
        "which points to weather, grid or settings rather than damage."
    )


def silent_sensors(names: Sequence[str], faults: Sequence[MaskReason]) -> str:
    parts = (f"{spoken(name)} {_FAULTS[fault]}" for name, fault in zip(names, faults, strict=True))
    return f"While the turbine produces, {'; '.join(parts)}."


def jumped_sensor(name: str, jump_k: float) -> str:
    return (
        f"The {spoken(name)} jumped {jump_k:+.0f} K within hours and no other sensor followed, "
        "which points to the sensor or its wiring."
    )
