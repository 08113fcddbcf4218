"""The first schema."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
READINGS = sa.LargeBinary().with_variant(postgresql.ARRAY(sa.REAL()), "postgresql")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_tables()
    if op.get_bind().dialect.name == "postgresql":
        _store_blobs_as_they_are()
        _make_hypertable()


def _store_blobs_as_they_are() -> None:
    """They hold floats or are compressed already, so TOAST's compression would only cost time."""
    for table, column in [
        ("batches", "body"),
        ("batches", "parsed"),
        ("forecasts", "content"),
        ("lessons", "content"),
        ("models", "content"),
        ("blocks", "content"),
        ("health", "content"),
    ]:
        op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")


def _make_hypertable() -> None:
    db = op.get_bind()
    # The setting exists only where the server has loaded TimescaleDB.
    disabled = db.scalar(sa.text("SELECT current_setting('timescaledb.disable_load', true)"))
    if disabled != "off":
        return
    op.execute("CREATE EXTENSION IF NOT EXISTS timescaledb WITH SCHEMA public")
    home = db.scalar(
        sa.text("SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'timescaledb'")
    )
    op.execute(
        f"SELECT {home}.create_hypertable('samples', 'time', "
        "chunk_time_interval => INTERVAL '30 days', create_default_indexes => false)"
    )
    if db.scalar(sa.text("SHOW timescaledb.license")) == "apache":
        return  # that edition has no compression
    op.execute(
        "ALTER TABLE samples SET (timescaledb.compress, "
        "timescaledb.compress_segmentby = 'turbine_id', timescaledb.compress_orderby = 'time')"
    )
    op.execute(f"SELECT {home}.add_compression_policy('samples', INTERVAL '60 days')")


def _create_tables() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("farm", sa.Text()),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("revoked_at", TIME),
        sa.PrimaryKeyConstraint("id", name="api_keys_pk"),
        sa.UniqueConstraint("digest", name="api_keys_digest_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "farms",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("config", sa.JSON(), nullable=False),
        sa.Column("slots", sa.JSON(), nullable=False),
        sa.Column("reading_version", sa.Integer(), nullable=False),
        sa.Column("cleaned_with", sa.Text()),
        sa.Column("active_model", sa.Integer()),
        sa.Column("judged_until", TIME),
        sa.Column("next_scan_at", TIME),
        sa.Column("created_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="farms_pk"),
        sa.UniqueConstraint("name", name="farms_name_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "samples",
        sa.Column("turbine_id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("readings", READINGS, nullable=False),
        sa.PrimaryKeyConstraint("turbine_id", "time", name="samples_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "alerts",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("turbine", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("raised_at", TIME, nullable=False),
        sa.Column("closed_at", TIME),
        sa.Column("signals", sa.JSON(), nullable=False),
        sa.Column("excess_k", sa.Float()),
        sa.Column("measured_c", sa.Float()),
        sa.Column("expected_c", sa.Float()),
        sa.Column("fleet_k", sa.Float()),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("peak_excess_k", sa.Float()),
        sa.Column("peak_severity", sa.Text()),
        sa.Column("assessment", sa.JSON(none_as_null=True)),
        sa.Column("assessed", sa.Boolean(), nullable=False),
        sa.Column("heavy_opinions", sa.JSON(none_as_null=True)),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text()),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="alerts_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="alerts_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("alerts_farm_id_ix", "alerts", ["farm_id"])
    op.create_table(
        "batches",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text()),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("parsed", sa.LargeBinary()),
        sa.Column("reading_version", sa.Integer(), nullable=False),
        sa.Column("quality", sa.JSON(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="batches_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="batches_pk"),
        sa.UniqueConstraint("farm_id", "digest", name="batches_farm_id_digest_uq"),
        sqlite_autoincrement=True,
    )
    op.create_index("batches_farm_id_state_ix", "batches", ["farm_id", "state"])
    op.create_table(
        "failures",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("turbine", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("component", sa.Text(), nullable=False),
        sa.Column("remarks", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="failures_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="failures_pk"),
        sa.UniqueConstraint(
            "farm_id",
            "turbine",
            "time",
            "component",
            name="failures_farm_id_turbine_time_component_uq",
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "forecasts",
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="forecasts_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("farm_id", name="forecasts_pk"),
    )
    op.create_table(
        "lessons",
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("model_version", sa.Integer(), nullable=False),
        sa.Column("log_entries", sa.Integer(), nullable=False),
        sa.Column("learned_until", TIME, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="lessons_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("farm_id", name="lessons_pk"),
    )
    op.create_table(
        "models",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("train_until", TIME, nullable=False),
        sa.Column("follows_data", sa.Boolean(), nullable=False),
        sa.Column("held_out_mae_k", sa.JSON(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="models_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="models_pk"),
        sa.UniqueConstraint("farm_id", "version", name="models_farm_id_version_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "notices",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("turbine", sa.Text()),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("raised_at", TIME, nullable=False),
        sa.Column("closed_at", TIME),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="notices_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="notices_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("notices_farm_id_ix", "notices", ["farm_id"])
    op.create_table(
        "rejected_rows",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("row", sa.BigInteger()),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="rejected_rows_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="rejected_rows_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("rejected_rows_farm_id_ix", "rejected_rows", ["farm_id"])
    op.create_table(
        "scans",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("trigger", sa.Text(), nullable=False),
        sa.Column("stage", sa.Text()),
        sa.Column("train_until", TIME),
        sa.Column("retrain", sa.Boolean(), nullable=False),
        sa.Column("from_model", sa.Integer()),
        sa.Column("plan", sa.JSON()),
        sa.Column("model_version", sa.Integer()),
        sa.Column("error", sa.Text()),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("started_at", TIME),
        sa.Column("finished_at", TIME),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="scans_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="scans_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("scans_farm_id_ix", "scans", ["farm_id"])
    op.create_index(
        "scans_one_running_ix",
        "scans",
        ["farm_id"],
        unique=True,
        postgresql_where=sa.text("state = 'running'"),
        sqlite_where=sa.text("state = 'running'"),
    )
    op.create_table(
        "sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("api_key_id", ID),
        sa.Column("admin_seal", sa.Text()),
        sa.Column("expires_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["api_key_id"], ["api_keys.id"], name="sessions_api_key_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("digest", name="sessions_pk"),
    )
    op.create_table(
        "status_events",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("turbine", sa.Text(), nullable=False),
        sa.Column("start", TIME, nullable=False),
        sa.Column("end", TIME),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("forced", sa.Boolean(), nullable=False),
        sa.Column("component", sa.Text(), nullable=False),
        sa.Column("digest", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="status_events_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="status_events_pk"),
        sa.UniqueConstraint(
            "farm_id",
            "turbine",
            "start",
            "digest",
            name="status_events_farm_id_turbine_start_digest_uq",
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "tunings",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("trials", sa.Integer(), nullable=False),
        sa.Column("train_until", TIME, nullable=False),
        sa.Column("config", sa.JSON(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("finished_at", TIME),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="tunings_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="tunings_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("tunings_farm_id_ix", "tunings", ["farm_id"])
    op.create_table(
        "turbines",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("first_sample_at", TIME, nullable=False),
        sa.Column("last_sample_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="turbines_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="turbines_pk"),
        sa.UniqueConstraint("farm_id", "name", name="turbines_farm_id_name_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "webhooks",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="webhooks_farm_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="webhooks_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("webhooks_farm_id_ix", "webhooks", ["farm_id"])
    op.create_table(
        "alert_actions",
        sa.Column("id", ID, nullable=False),
        sa.Column("alert_id", ID, nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("comment", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["alert_id"], ["alerts.id"], name="alert_actions_alert_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="alert_actions_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("alert_actions_alert_id_ix", "alert_actions", ["alert_id"])
    op.create_table(
        "baselines",
        sa.Column("id", ID, nullable=False),
        sa.Column("turbine_id", ID, nullable=False),
        sa.Column("component", sa.Text(), nullable=False),
        sa.Column("repaired_at", TIME, nullable=False),
        sa.Column("valid_from", TIME, nullable=False),
        sa.Column("offset_k", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name="baselines_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="baselines_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("baselines_turbine_id_ix", "baselines", ["turbine_id"])
    op.create_table(
        "blocks",
        sa.Column("turbine_id", ID, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("start", TIME, nullable=False),
        sa.Column("signals", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name="blocks_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("turbine_id", "kind", "start", name="blocks_pk"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", ID, nullable=False),
        sa.Column("webhook_id", ID, nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("payload", sa.JSON(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due_at", TIME),
        sa.Column("delivered_at", TIME),
        sa.Column("error", sa.Text()),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["webhook_id"], ["webhooks.id"], name="deliveries_webhook_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="deliveries_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("deliveries_due_at_ix", "deliveries", ["due_at"])
    op.create_index("deliveries_webhook_id_ix", "deliveries", ["webhook_id"])
    op.create_table(
        "health",
        sa.Column("turbine_id", ID, nullable=False),
        sa.Column("component", sa.Text(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name="health_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("turbine_id", "component", "year", name="health_pk"),
    )
    op.create_table(
        "marks",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("turbine_id", ID),
        sa.Column("since", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["farm_id"], ["farms.id"], name="marks_farm_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name="marks_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="marks_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "marks_farm_id_stage_turbine_id_ix", "marks", ["farm_id", "stage", "turbine_id"]
    )
    op.create_table(
        "quality",
        sa.Column("turbine_id", ID, nullable=False),
        sa.Column("day", TIME, nullable=False),
        sa.Column("signal", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("samples", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name="quality_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("turbine_id", "day", "signal", "reason", name="quality_pk"),
    )
    op.create_table(
        "steps",
        sa.Column("id", ID, nullable=False),
        sa.Column("scan_id", ID, nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("turbine_id", ID),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("sent_at", TIME, nullable=False),
        sa.Column("finished_at", TIME),
        sa.Column("seconds", sa.Float()),
        sa.Column("error", sa.Text()),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["scans.id"], name="steps_scan_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name="steps_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="steps_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("steps_scan_id_finished_at_ix", "steps", ["scan_id", "finished_at"])
    op.create_table(
        "trials",
        sa.Column("id", ID, nullable=False),
        sa.Column("tuning_id", ID, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("sent_at", TIME, nullable=False),
        sa.Column("finished_at", TIME),
        sa.Column("result", sa.JSON()),
        sa.Column("error", sa.Text()),
        sa.Column("created_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["tuning_id"], ["tunings.id"], name="trials_tuning_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="trials_pk"),
        sa.UniqueConstraint("tuning_id", "number", name="trials_tuning_id_number_uq"),
        sqlite_autoincrement=True,
    )
