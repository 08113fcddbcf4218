"""When the services act on a farm by themselves. A scan from files ignores this."""

from pydantic import Field

from rotorwatch.farm.retention import Retention
from rotorwatch.farm.section import Section


class Schedule(Section):
    scan_cron: str | None = Field(None, description="Five cron fields, in the farm's time zone.")
    retrain_days: int | None = Field(
        None,
        ge=1,
        le=3650,
        description="A scheduled scan retrains after this many days of new data.",
    )
    # Long enough for a historian that exports once a day.
    silent_hours: float = Field(36, gt=0, le=8760, description="Silence that raises a notice.")
    retention: Retention = Retention()
