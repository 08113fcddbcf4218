"""A scan as its steps see it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd
import sqlalchemy as sa
from pydantic import BaseModel
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import hour_range
from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.db.tables import scans
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of

log = logging.getLogger(__name__)


class TrainingPlan(BaseModel):
    """What the first step decided, fixed for the rest of the scan."""

    config: FarmConfig  # with its rated power
    train_until: datetime | None = None  # None: keep the active model
    refresh: bool = False  # learn from recent data, and keep what was said before


@dataclass(frozen=True)
class Job:
    """One step of a scan."""

    db: Connection
    scan: sa.Row[Any]
    farm: Farm
    turbine_id: int | None

    @property
    def plan(self) -> TrainingPlan:
        return TrainingPlan.model_validate(self.scan.plan)

    def turbines(self, names: Sequence[str]) -> list[Turbine]:
        known = turbines_of(self.db, self.farm.id)
        return [known[name] for name in names]

    def record_device(self, device: str | None) -> None:
        """Note beside the scan's plan that a network ran on `device`, unless that is None.

        Call it last in a step: the scan's row stays locked until the step ends.
        """
        if device is None or device in devices_of(self.scan.plan):
            return
        query = sa.select(scans.c.plan).filter_by(id=self.scan.id).with_for_update(key_share=True)
        plan = self.db.execute(query).scalar_one()
        plan["devices"] = sorted({*devices_of(plan), device})
        self.db.execute(scans.update().filter_by(id=self.scan.id).values(plan=plan))
        log.info("network ran", extra={"scan": self.scan.id, "device": device})


def devices_of(plan: dict[str, Any] | None) -> list[str]:
    """The devices on which a scan's networks have run so far. Its workers may differ."""
    return (plan or {}).get("devices", [])


def hours_of(turbines: Sequence[Turbine], start: pd.Timestamp) -> pd.DatetimeIndex:
    """From `start`, or the first sample if that is later, to the last sample; never empty."""
    last = max(turbine.last_sample_at for turbine in turbines)
    first = max(start, min(turbine.first_sample_at for turbine in turbines))
    return hour_range(min(first, last), last)
