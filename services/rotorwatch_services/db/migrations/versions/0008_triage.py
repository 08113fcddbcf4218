"""Who sees to an alert and by when, and the means that long periods are charted from."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("alerts", sa.Column("assignee", sa.Text()))
    op.add_column("alerts", sa.Column("due", sa.Date()))
    op.create_table(
        "hourly_means",
        sa.Column("turbine_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite")),
        sa.Column("fortnight", sa.Integer()),
        sa.Column("slot", sa.Integer()),
        sa.Column("is_direction", sa.Boolean(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("turbine_id", "fortnight", "slot", name="hourly_means_pk"),
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name="hourly_means_turbine_id_fk", ondelete="CASCADE"
        ),
    )
    if op.get_bind().dialect.name == "postgresql":  # floats hardly compress
        op.execute("ALTER TABLE hourly_means ALTER content SET STORAGE EXTERNAL")
