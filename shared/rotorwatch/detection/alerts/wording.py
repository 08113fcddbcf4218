"""An alert's severity, and its one plain sentence."""

from collections.abc import Sequence

from rotorwatch.cleaning.hourly import MaskReason
from rotorwatch.detection.alerts.alert import Severity
from rotorwatch.farm.settings import AlertSettings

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


def spoken(name: str) -> str:
    return name.replace("_", " ")


def overheating(
    component: str, excess_k: float, measured_c: float, expected_c: float, fleet_k: float | None
) -> str:
    fleet = "no fleet to compare with" if fleet_k is None else f"fleet {fleet_k:+.1f} K"
    return (
        f"{spoken(component).capitalize()} ran {excess_k:.1f} K above normal: "
        f"measured {measured_c:.0f} °C, expected {expected_c:.0f} °C, {fleet}."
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
