"""The size and the losses of alerts on performance."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for column in (
        sa.Column("size", sa.Float()),
        sa.Column("unit", sa.Text()),
        sa.Column("size_limit", sa.Float()),
        sa.Column("size_before", sa.Float()),
        sa.Column("began_at", sa.DateTime(timezone=True)),
        sa.Column("status_code", sa.Text()),
        sa.Column("peak_size", sa.Float()),
        sa.Column("latest_size", sa.Float()),
        sa.Column("lost_mwh", sa.Float()),
        sa.Column("weekly_loss_mwh", sa.Float()),
        sa.Column("lost_eur", sa.BigInteger()),
        sa.Column("weekly_loss_eur", sa.BigInteger()),
        sa.Column("lost_hours", sa.Float()),
        sa.Column("stop_count", sa.Integer()),
    ):
        op.add_column("alerts", column)
