"""A farm's stored days of performance."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import DAY, HOUR, hour_range
from rotorwatch.detection.alerts.performance.trends import WINDOW_DAYS, latest_power
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.performance.daily import Performance
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.results.blocks import load_performance


def turbines_with_curves(db: Connection, farm: Farm, detector: Detector) -> list[Turbine]:
    known = turbines_of(db, farm.id)
    return [known[name] for name in detector.with_curves]


def judged_days(
    db: Connection,
    farm: Farm,
    turbines: Sequence[Turbine],
    start: pd.Timestamp,
    end: pd.Timestamp | None = None,
) -> Performance | None:
    """From `start` to `end`, or as far as was judged. None before the first scan."""
    if not turbines or farm.judged_until is None:
        return None
    last = min(end or farm.judged_until, farm.judged_until) - HOUR
    first = max(start, min(turbine.first_sample_at for turbine in turbines))
    return load_performance(db, turbines, hour_range(min(first, last), last))


def power_now(db: Connection, farm: Farm, turbines: Sequence[Turbine]) -> dict[str, float]:
    start = (farm.judged_until or BEGINNING) - WINDOW_DAYS * DAY
    return latest_power(judged_days(db, farm, turbines, start))
