"""What the database holds for the owner's report."""

from sqlalchemy import Connection

from rotorwatch.availability.period import Period, day_of
from rotorwatch.errors import InputError
from rotorwatch.farm.availability import View
from rotorwatch.planning.plan import Plan
from rotorwatch.report.owner.report import REPAIRS_LOOK_BACK, OwnerReport
from rotorwatch.report.repairs.table import repairs_table
from rotorwatch.wording import label
from rotorwatch_services.alerts.listings import every_alert
from rotorwatch_services.alerts.records import as_alert
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms import failure_log
from rotorwatch_services.farms.records import Farm, turbines_of
from rotorwatch_services.results.repairs import load_repairs
from rotorwatch_services.stops.energy import lost_energy
from rotorwatch_services.stops.timeline import load_timeline

_MOST_DAYS = 3660


def report_period(farm: Farm, first: str | None, last: str | None) -> Period:
    """Either end alone names one month or day. Neither names the last whole month scanned."""
    if not (either := first or last):
        return Period.last_month(farm.judged_until or now(), farm.config.zone)
    period = Period.of(first or either, last or either)
    if len(period.days) > _MOST_DAYS:
        raise InputError("The period is longer than ten years; give a later `first`.")
    # Days that are yet to come are not missing.
    today = day_of(max(now(), farm.judged_until or now()), farm.config.zone)
    return Period(period.first, min(period.last, max(today, period.first)))


def owner_report(
    db: Connection, farm: Farm, period: Period, view: View | None, plan: Plan | None
) -> OwnerReport:
    """The report on a period, with the jobs of `plan`."""
    start, end = period.bounds(farm.config.zone)
    handled = {
        as_alert(row): label(": ".join(filter(None, (row["state"], row["outcome"]))))
        for row in every_alert(db, farm)
    }
    entries = failure_log.entries(db, farm.id)
    entries = [entry for entry in entries if start - REPAIRS_LOOK_BACK <= entry["time"] < end]
    return OwnerReport(
        name=farm.config.name or farm.name,
        config=farm.config,
        period=period,
        view=view or farm.config.availability.view,
        data_end=farm.judged_until,
        timeline=load_timeline(db, farm, period),
        energy=lost_energy(db, farm, list(turbines_of(db, farm.id).values()), period),
        alerts=handled,
        repairs=repairs_table(load_repairs(db, farm, entries)),
        plan=plan,
        doubts=farm.doubts,
    )
