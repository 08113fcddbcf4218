"""A farm's forecast, and its maintenance plan from the stored alerts."""

import io
from datetime import date

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.assessment.records import assessment_from
from rotorwatch.cleaning.hourly import HOUR, hour_range
from rotorwatch.cleaning.wind import farm_wind, wind_sample
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import heat_kinds
from rotorwatch.planning.plan import Plan
from rotorwatch.planning.planner import FarmState, plan_maintenance
from rotorwatch_services.alerts.records import as_alert, booking_of, finding_of
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import alerts, forecasts, scans
from rotorwatch_services.farms.records import Farm, turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import upsert

_WAS_REAL = {
    **dict.fromkeys(("confirmed", "repair", "replacement"), True),
    **dict.fromkeys(("nothing_found", "false_alert", "resolved_by_itself"), False),
}
# Each farm's last plan, with its inputs. A large plan takes seconds, and the CSV and calendar
# must show the same plan as the page.
_latest: dict[int, tuple[object, Plan]] = {}


def save_forecast(db: Connection, farm_id: int, forecast: pd.DataFrame) -> None:
    values = {"content": forecast.to_parquet(), "created_at": now()}
    statement = upsert(db, forecasts).values(farm_id=farm_id, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["farm_id"], set_=values))


def standing_alerts(db: Connection, farm: Farm) -> dict[Alert, Row]:
    """The open alerts that nobody has resolved or dismissed."""
    query = alerts.select().filter_by(farm_id=farm.id, withdrawn=False, closed_at=None)
    query = query.where(alerts.c.state.not_in(["resolved", "dismissed"])).order_by(alerts.c.id)
    return {as_alert(row): row for row in db.execute(query).mappings()}


def current_plan(db: Connection, farm: Farm, start: date | None = None) -> Plan:
    """The plan for the standing alerts. However old the data, it starts no earlier than today."""
    rows = standing_alerts(db, farm)
    assessments = {
        alert: assessment_from(row["assessment"]) if row["assessment"] else None
        for alert, row in rows.items()
    }
    findings = {alert: finding for alert, row in rows.items() if (finding := finding_of(row))}
    bookings = {alert: booked for alert, row in rows.items() if (booked := booking_of(row))}
    outcomes, present = _outcomes(db, farm), now()
    today = present.tz_convert(farm.config.zone).date()
    content = db.scalar(sa.select(forecasts.c.content).filter_by(farm_id=farm.id))
    scanned = db.scalar(sa.select(sa.func.max(scans.c.finished_at)).filter_by(farm_id=farm.id))
    data_end = farm.judged_until or pd.Timestamp(now()).floor("h")
    basis: tuple[object, ...]
    basis = (farm.created_at, farm.config, data_end, scanned, assessments, content, start)
    basis += (findings, bookings, outcomes, today)
    if (latest := _latest.get(farm.id)) and latest[0] == basis:
        return latest[1]
    wind = _wind(db, farm, data_end) if assessments else farm_wind([])
    forecast = pd.read_parquet(io.BytesIO(content)) if content else None
    state = FarmState(
        farm.config, data_end, assessments, wind, findings, bookings, outcomes, present
    )
    plan = plan_maintenance(state, forecast, start)
    _latest[farm.id] = basis, plan
    return plan


def _outcomes(db: Connection, farm: Farm) -> tuple[bool, ...]:
    """Whether it was real, for each alert on a hot part of which people have said so."""
    query = sa.select(alerts.c.outcome, alerts.c.finding)
    query = query.filter_by(farm_id=farm.id, withdrawn=False).where(alerts.c.kind.in_(heat_kinds()))
    said = (
        finding.result if (finding := finding_of(row)) else row["outcome"]
        for row in db.execute(query.order_by(alerts.c.id)).mappings()
    )
    return tuple(_WAS_REAL[outcome] for outcome in said if outcome in _WAS_REAL)


def _wind(db: Connection, farm: Farm, data_end: pd.Timestamp) -> pd.DataFrame:
    turbines = wind_sample(list(turbines_of(db, farm.id).values()))
    last = data_end - HOUR
    hours = hour_range(min([last, *(turbine.first_sample_at for turbine in turbines)]), last)
    return farm_wind([blocks.load_wind(db, turbine, hours) for turbine in turbines])
