"""Channels for notices, which share the webhooks' outbox, and senders that yield nothing."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "channels",
        sa.Column("id", ID, nullable=False),
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("service", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("console_url", sa.Text(), nullable=False),
        sa.Column("least_severity", sa.Text(), nullable=False),
        sa.Column("digest_hour", sa.Integer()),
        sa.Column("digest_only", sa.Boolean(), nullable=False),
        sa.Column("digest_since", TIME, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        _owned_by("channels", "farm"),
        sa.PrimaryKeyConstraint("id", name="channels_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("channels_farm_id_ix", "channels", ["farm_id"])
    # SQLite cannot alter a column, so there the table is copied.
    with op.batch_alter_table("deliveries", table_kwargs={"sqlite_autoincrement": True}) as table:
        table.alter_column("webhook_id", existing_type=ID, nullable=True)
        table.add_column(sa.Column("channel_id", ID))
        table.create_foreign_key(
            "deliveries_channel_id_fk", "channels", ["channel_id"], ["id"], ondelete="CASCADE"
        )
    op.create_index("deliveries_channel_id_ix", "deliveries", ["channel_id"])
    op.create_table(
        "empty_senders",
        sa.Column("farm_id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("batches", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("last_at", TIME, nullable=False),
        sa.Column("notice_due_at", TIME, nullable=False),
        sa.Column("notice_id", ID),
        _owned_by("empty_senders", "farm"),
        _owned_by("empty_senders", "notice"),
        sa.PrimaryKeyConstraint("farm_id", "name", name="empty_senders_pk"),
    )


def _owned_by(table: str, owner: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        [f"{owner}_id"], [f"{owner}s.id"], name=f"{table}_{owner}_id_fk", ondelete="CASCADE"
    )
