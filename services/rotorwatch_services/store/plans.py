"""A farm's forecast, and its maintenance plan from what the store holds."""

import io
from datetime import date

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.assessment.records import assessment_from
from rotorwatch.cleaning.hourly import HOUR, hour_range
from rotorwatch.cleaning.wind import farm_wind, wind_sample
from rotorwatch.planning.plan import Plan
from rotorwatch.planning.planner import FarmState, plan_maintenance
from rotorwatch_services.store import blocks
from rotorwatch_services.store.alerts import as_alert
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import Farm, turbines_of
from rotorwatch_services.store.tables import alerts, forecasts, scans
from rotorwatch_services.store.upsert import upsert

# Each farm's last plan, with its inputs. A large plan takes seconds, and the CSV and calendar
# must show the same plan as the page.
_latest: dict[int, tuple[object, Plan]] = {}


def save_forecast(db: Connection, farm_id: int, forecast: pd.DataFrame) -> None:
    values = {"content": forecast.to_parquet(), "created_at": now()}
    statement = upsert(db, forecasts).values(farm_id=farm_id, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["farm_id"], set_=values))


def current_plan(db: Connection, farm: Farm, start: date | None = None) -> Plan:
    """The plan for the open alerts that nobody has resolved or dismissed."""
    query = alerts.select().filter_by(farm_id=farm.id, withdrawn=False, closed_at=None)
    query = query.where(alerts.c.state.not_in(["resolved", "dismissed"])).order_by(alerts.c.id)
    assessments = {
        as_alert(row): assessment_from(row["assessment"]) if row["assessment"] else None
        for row in db.execute(query).mappings()
    }
    content = db.scalar(sa.select(forecasts.c.content).filter_by(farm_id=farm.id))
    scanned = db.scalar(sa.select(sa.func.max(scans.c.finished_at)).filter_by(farm_id=farm.id))
    data_end = farm.judged_until or pd.Timestamp(now()).floor("h")
    basis = (farm.created_at, farm.config, data_end, scanned, assessments, content, start)
    if (latest := _latest.get(farm.id)) and latest[0] == basis:
        return latest[1]
    wind = _wind(db, farm, data_end) if assessments else farm_wind([])
    forecast = pd.read_parquet(io.BytesIO(content)) if content else None
    plan = plan_maintenance(FarmState(farm.config, data_end, assessments, wind), forecast, start)
    _latest[farm.id] = basis, plan
    return plan


def _wind(db: Connection, farm: Farm, data_end: pd.Timestamp) -> pd.DataFrame:
    turbines = wind_sample(list(turbines_of(db, farm.id).values()))
    last = data_end - HOUR
    hours = hour_range(min([last, *(turbine.first_sample_at for turbine in turbines)]), last)
    return farm_wind([blocks.load_wind(db, turbine, hours) for turbine in turbines])
