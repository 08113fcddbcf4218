"""A farm's alerts, by what a caller asks for."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.assessment.assessment import COLUMNS
from rotorwatch.detection.alerts.alert import alerts_table
from rotorwatch_services.alerts.records import alert_json, as_alert
from rotorwatch_services.db.tables import alerts
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Page, Paging, Row, page_of
from rotorwatch_services.sql.queries import matching, open_or_closed

_HANDLING_COLUMNS = ["state", "outcome", "assignee", "due"]


def alerts_of(
    db: Connection,
    farm: Farm,
    paging: Paging,
    *,
    still_open: bool | None = None,
    withdrawn: bool = False,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    **wanted: str | None,
) -> Page:
    """In the order raised. `wanted` gives columns' values; None stands for any."""
    query = matching(alerts.select().filter_by(farm_id=farm.id), withdrawn=withdrawn, **wanted)
    if start is not None:
        query = query.where(alerts.c.raised_at >= start)
    if end is not None:
        query = query.where(alerts.c.raised_at < end)
    return page_of(db, open_or_closed(query, still_open), paging, by_time="raised_at")


def every_alert(db: Connection, farm: Farm) -> Sequence[Row]:
    """In the order raised, without those that were withdrawn."""
    query = alerts.select().filter_by(farm_id=farm.id, withdrawn=False)
    return db.execute(query.order_by(alerts.c.raised_at, alerts.c.id)).mappings().all()


def alerts_with_handling(rows: Sequence[Row], farms: Sequence[Farm]) -> pd.DataFrame:
    """The columns of a scan's alerts.csv, between the alert's place and its handling."""
    names = {farm.id: farm.name for farm in farms}
    places = pd.DataFrame([(names[r["farm_id"]], r["id"]) for r in rows], columns=["farm", "id"])
    more = pd.DataFrame(map(alert_json, rows), columns=[*COLUMNS, *_HANDLING_COLUMNS])
    return pd.concat([places, alerts_table(map(as_alert, rows)), more], axis=1)


def alerts_during(
    db: Connection, farm: Farm, turbines: list[str], start: pd.Timestamp, end: pd.Timestamp
) -> list[Row]:
    """Those that were open at some time in the period, the latest first."""
    query = alerts.select().filter_by(farm_id=farm.id, withdrawn=False)
    query = query.where(alerts.c.turbine.in_(turbines), alerts.c.raised_at < end)
    query = query.where(alerts.c.closed_at.is_(None) | (alerts.c.closed_at > start))
    return list(db.execute(query.order_by(alerts.c.raised_at.desc())).mappings())
