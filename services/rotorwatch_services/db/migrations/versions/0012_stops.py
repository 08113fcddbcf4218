"""The timeline of stops, what people say of them, monthly reports, and views for dashboards."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)
SHARES = ("time_availability", "energy_availability", "data_coverage")
HOURS = [
    f"{category}_hours"
    for category in (
        "calm",
        "full_performance",
        "partial_performance",
        "ready_standby",
        "technical_standby",
        "out_of_environmental_specification",
        "requested_shutdown",
        "out_of_electrical_specification",
        "scheduled_maintenance",
        "planned_corrective_action",
        "forced_outage",
        "suspended",
        "force_majeure",
        "information_unavailable",
    )
]

NAMES = "SELECT f.name AS farm, t.name AS turbine"
OF_TURBINE = "JOIN turbines t ON t.id = r.turbine_id JOIN farms f ON f.id = t.farm_id"
OF_FARM = "JOIN farms f ON f.id = r.farm_id"
STOP = 'r.start, r."end", r.category, r.code, r.message, r.component, r.cause, r.comment, r.edited'
VIEWS = {
    "rw_availability": f"""{NAMES}, r.month, {", ".join([*SHARES, *HOURS])}
        FROM availability_months r {OF_TURBINE}""",
    "rw_stops": f"""{NAMES}, {STOP}, sum(r.hours) AS hours,
        CASE WHEN sum(r.unpriced_hours) < 0.999 * sum(r.hours) THEN sum(r.lost_mwh) END AS lost_mwh
        FROM timeline r {OF_TURBINE} WHERE r.start IS NOT NULL GROUP BY f.name, t.name, {STOP}""",
    "rw_days": f"""{NAMES}, r.day, r.category, r.cause, sum(r.hours) AS hours,
        sum(r.produced_mwh) AS produced_mwh, sum(r.lost_mwh) AS lost_mwh
        FROM timeline r {OF_TURBINE} GROUP BY f.name, t.name, r.day, r.category, r.cause""",
    "rw_alerts": f"""SELECT f.name AS farm, r.turbine, r.id, r.component, r.kind,
        coalesce(r.peak_severity, r.severity) AS worst_severity, r.raised_at, r.closed_at,
        r.priority, r.summary, r.lost_mwh, r.state, r.outcome, r.assignee, r.due
        FROM alerts r {OF_FARM} WHERE NOT r.withdrawn""",
    "rw_failures": f"""SELECT f.name AS farm, r.turbine, r.time, r.component, r.remarks
        FROM failures r {OF_FARM} WHERE r.deleted_after IS NULL""",
}


def _create(name: str, key: list[str], *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        *([sa.Column("id", ID, nullable=False)] if key == ["id"] else []),
        sa.Column("turbine_id", ID, nullable=False),
        *columns,
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name=f"{name}_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint(*key, name=f"{name}_pk"),
        sqlite_autoincrement=key == ["id"],
    )


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def upgrade() -> None:
    _create(
        "timeline",
        ["id"],
        *_required(sa.Date(), "day"),
        sa.Column("start", TIME),
        sa.Column("end", TIME),
        *_required(sa.Text(), "month", "category", "cause", "code", "message", "component"),
        *_required(sa.Text(), "comment"),
        *_required(sa.Boolean(), "edited"),
        *_required(sa.Float(), "hours", "produced_mwh", "lost_mwh", "unpriced_hours"),
    )
    for column in "day", "end":
        op.create_index(f"timeline_turbine_id_{column}_ix", "timeline", ["turbine_id", column])
    _create(
        "availability_months",
        ["turbine_id", "month"],
        *_required(sa.Text(), "month"),
        *(sa.Column(name, sa.Float()) for name in (*SHARES, *HOURS)),
    )
    _create(
        "stop_edits",
        ["id"],
        *_required(TIME, "at", "created_at"),
        *_required(sa.Boolean(), "split"),
        sa.Column("category", sa.Text()),
        *_required(sa.Text(), "comment", "author"),
    )
    op.create_index("stop_edits_turbine_id_ix", "stop_edits", ["turbine_id"])
    op.add_column("channels", sa.Column("report_day", sa.Integer()))
    op.add_column("channels", sa.Column("report_since", TIME))
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
    # The next scan lists the stops of all that was scanned before.
    op.execute(
        "INSERT INTO marks (farm_id, stage, since) "
        "SELECT t.farm_id, 'timeline', min(t.first_sample_at) FROM turbines t "
        "JOIN farms f ON f.id = t.farm_id WHERE f.judged_until IS NOT NULL GROUP BY t.farm_id"
    )
