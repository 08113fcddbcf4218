"""What reading an upload adds to a farm's configuration, and taking that out again."""

from collections.abc import Sequence
from typing import Any

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import Signal

RECORDED = {"seen_day_first", "seen_decimal"}  # what reading inferred, not what a user chose

# "columns": the new columns as they were mapped; "formats": RECORDED as it was before.
Inferred = dict[str, Any]


def inferred_by(before: FarmConfig, after: FarmConfig, earlier: Inferred | None = None) -> Inferred:
    """Empty if reading added nothing. Give what an `earlier` reading of the upload added."""
    inferred = dict(earlier or {})
    if new := {c: _plain(signal) for c, signal in after.columns.items() if c not in before.columns}:
        inferred["columns"] = inferred.get("columns", {}) | new
    if (formats := before.reading.model_dump(include=RECORDED)) != after.reading.model_dump(
        include=RECORDED
    ):
        inferred.setdefault("formats", formats)
    return inferred


def without_inferred(config: FarmConfig, added: Sequence[Inferred]) -> FarmConfig:
    """As before these uploads were read, but for the columns that a person has mapped since."""
    guessed = {c: signal for each in added for c, signal in each.get("columns", {}).items()}
    columns = {
        column: signal
        for column, signal in config.columns.items()
        if column not in guessed or signal != _signal(guessed[column])
    }
    formats: dict[str, Any] = next((each["formats"] for each in added if "formats" in each), {})
    reading = config.reading.model_copy(update=formats)
    return config.model_copy(update={"columns": columns, "reading": reading})


def _plain(signal: Signal | None) -> dict[str, Any] | None:
    return signal.model_dump(mode="json") if signal else None


def _signal(plain: dict[str, Any] | None) -> Signal | None:
    return Signal.model_validate(plain) if plain else None
