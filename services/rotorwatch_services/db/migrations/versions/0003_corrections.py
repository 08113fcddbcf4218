"""The history of uploads, corrections to logs and turbines, and the escalation of alerts."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)
JSON = sa.JSON(none_as_null=True)


def upgrade() -> None:
    # `samples` is left alone, so no compressed chunk is opened.
    _add_columns()
    for end in ("first_at", "last_at"):
        name = f"batches_farm_id_kind_suspect_{end}_ix"
        op.create_index(name, "batches", ["farm_id", "kind", "suspect", end])
    op.execute(
        "UPDATE batches SET "
        "first_at = (SELECT min(first_sample_at) FROM turbines WHERE farm_id = batches.farm_id), "
        "last_at = (SELECT max(last_sample_at) FROM turbines WHERE farm_id = batches.farm_id)"
    )
    with op.batch_alter_table("failures", table_kwargs={"sqlite_autoincrement": True}) as failures:
        failures.drop_constraint("failures_farm_id_turbine_time_component_uq", type_="unique")
    op.create_index("failures_farm_id_time_ix", "failures", ["farm_id", "time"])
    op.execute(
        "UPDATE failures SET alert_id = (SELECT max(id) FROM alerts "
        "WHERE farm_id = failures.farm_id AND state = 'resolved' AND ("
        "failures.remarks LIKE 'Repair after alert ' || alerts.id || '.%' OR "
        "failures.remarks LIKE 'Replacement after alert ' || alerts.id || '.%'))"
    )
    op.create_table(
        "changes",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID),
        sa.Column("farm", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="changes_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="changes_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("changes_farm_id_ix", "changes", ["farm_id"])


def _add_columns() -> None:
    for table, name, kind, default in [
        ("farms", "renamed", sa.JSON(), "{}"),
        ("farms", "train_until", TIME, None),
        ("turbines", "retired_at", TIME, None),
        ("turbines", "confirmed", sa.Boolean(), sa.true()),
        ("turbines", "unlearned", sa.JSON(), "{}"),
        ("turbines", "waits_for", sa.Text(), None),
        ("batches", "kind", sa.Text(), "scada"),
        ("batches", "author", sa.Text(), None),
        ("batches", "rows", sa.Integer(), None),
        ("batches", "turbines", JSON, None),
        ("batches", "signals", JSON, None),
        ("batches", "first_at", TIME, None),
        ("batches", "last_at", TIME, None),
        ("batches", "inferred", JSON, None),
        ("batches", "warnings", sa.JSON(), "[]"),
        ("batches", "suspect", sa.Boolean(), sa.false()),
        ("batches", "deleted_at", TIME, None),
        ("batches", "deleted_by", sa.Text(), None),
        ("rejected_rows", "batch_id", ID, None),
        ("failures", "batch_id", ID, None),
        ("failures", "alert_id", ID, None),
        ("failures", "as_read", JSON, None),
        ("failures", "deleted_after", ID, None),
        ("failures", "author", sa.Text(), None),
        ("failures", "created_at", TIME, None),
        ("status_events", "batch_id", ID, None),
        ("models", "withdrawn", sa.Boolean(), sa.false()),
        ("alerts", "snoozed_until", TIME, None),
        ("alerts", "announced", JSON, None),
        ("alerts", "set_aside", JSON, None),
    ]:
        column = sa.Column(name, kind, nullable=default is None, server_default=default)  # type: ignore[arg-type,var-annotated]
        op.add_column(table, column)
