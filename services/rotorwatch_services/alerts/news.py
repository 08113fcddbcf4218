"""A farm's open alerts, and its recent activity."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.health import Today, todays_figures
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import alert_actions, alerts
from rotorwatch_services.farms.records import Farm, turbines_of
from rotorwatch_services.results.health import load_health
from rotorwatch_services.sql.paging import Row

_ACTIVE = alerts.c.closed_at.is_(None) & alerts.c.state.in_(["new", "acknowledged"])


def active_alerts(db: Connection, farm: Farm) -> Sequence[Row]:
    """Those that the data still shows, and that nobody has snoozed, resolved or dismissed."""
    return db.execute(_not_withdrawn(farm).where(_ACTIVE).order_by(alerts.c.id)).mappings().all()


def set_aside_alerts(db: Connection, farm: Farm) -> Sequence[Row]:
    """Those that the data still shows, but that were snoozed, resolved or dismissed."""
    query = _not_withdrawn(farm).filter_by(closed_at=None).where(~_ACTIVE)
    return db.execute(query.order_by(alerts.c.id)).mappings().all()


def alerts_since(db: Connection, farm: Farm, since: pd.Timestamp) -> Sequence[Row]:
    """Found and still open, or closed, since then. A first scan's old episodes are no news."""
    is_new_and_open = (alerts.c.created_at >= since) & alerts.c.closed_at.is_(None)
    query = _not_withdrawn(farm).where(is_new_and_open | (alerts.c.closed_at >= since))
    return db.execute(query.order_by(alerts.c.raised_at.desc())).mappings().all()


def actions_since(db: Connection, farm: Farm, since: pd.Timestamp) -> Sequence[Row]:
    """The latest first."""
    query = sa.select(alert_actions, alerts.c.turbine, alerts.c.component, alerts.c.kind)
    query = query.join_from(alert_actions, alerts).where(alerts.c.farm_id == farm.id)
    query = query.where(alert_actions.c.created_at >= since).order_by(alert_actions.c.id.desc())
    return db.execute(query).mappings().all()


def with_today(db: Connection, farms: Sequence[Farm], rows: Sequence[Row]) -> list[Row]:
    """The alerts' rows, each with `today`: its part's figures on its farm's last day, or None."""
    today: dict[tuple[int, str, str], Today] = {}
    for farm in farms:
        names = {r["turbine"] for r in rows if r["farm_id"] == farm.id and not r["closed_at"]}
        if names:
            turbines = [each for each in turbines_of(db, farm.id).values() if each.name in names]
            health = load_health(db, turbines, (farm.judged_until or now()) - HOUR)
            today |= {(farm.id, *part): its for part, its in todays_figures(health).items()}
    return [{**r, "today": today.get((r["farm_id"], r["turbine"], r["component"]))} for r in rows]


def _not_withdrawn(farm: Farm) -> sa.Select[*tuple[Any, ...]]:
    return alerts.select().filter_by(farm_id=farm.id, withdrawn=False)
