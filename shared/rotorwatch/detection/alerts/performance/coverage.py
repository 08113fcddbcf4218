"""What cannot be watched with the signals that a farm has."""

from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts.performance.stage import PerformanceModel
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.quorum import MIN_FLEET


def unwatched_notes(model: PerformanceModel | None, data: Hourly, config: FarmConfig) -> list[str]:
    """Sentences for the user. `data` has the farm's turbines and signals."""
    quantities = [signal.quantity for signal in data.signals]
    has = set(quantities)
    lacking = {} if data.monitored else {"overheating": "a component's temperature"}
    notes = []
    if not config.performance.enabled:
        notes.append("Lost power, control and stops are not watched: performance.enabled is off.")
    elif "wind_speed" not in has:
        lacking["lost power, control, wind sensors and stops"] = "the wind speed"
    elif model is None:
        notes.append(
            "Lost power, control and stops are not watched: this model has no power curves. "
            f"Train anew, on {config.training.min_hours} hours or more of power and wind."
        )
    else:
        directions = has & {"wind_direction", "nacelle_direction"}
        needs = {
            "pitch": ("pitch_angle" in has, "the pitch angle"),
            "rotor speed": (bool(has & {"generator_speed", "rotor_speed"}), "a speed"),
            "yaw offset": ("vane_angle" in has or len(directions) == 2, "the vane's angle"),
            "the vane and wakes": (bool(directions), "a direction"),
            "phase balance": (quantities.count("phase_current") >= 3, "three phase currents"),
            "icing and air density": ("ambient_temperature" in has, "the ambient temperature"),
        }
        lacking |= {what: need for what, (present, need) in needs.items() if not present}
        learned = model.reference.turbines
        if later := [name for name in data.turbines if name not in learned]:
            notes.append(f"No power curve, for lack of training data: {', '.join(later)}.")
        notes += [
            f"{name} keeps stopping when the wind is from {sectors}, and did so in training. That "
            "is booked as curtailment. If no sector management is set there, look for a fault."
            for name, sectors in model.reference.stop_sectors.items()
        ]
        if len(learned) < MIN_FLEET:
            notes.append(
                f"With fewer than {MIN_FLEET} turbines, a vane is not checked, and weather or "
                "curtailment cannot always be told from a turbine's own loss."
            )
    if lacking:
        each = "; ".join(f"{what} (needs {need})" for what, need in lacking.items())
        notes.insert(0, f"Cannot be watched with these columns: {each}.")
    return notes
