"""What an inspection found, and the job that is booked for an alert."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("alerts", sa.Column("finding", sa.JSON(none_as_null=True)))
    op.add_column("alerts", sa.Column("booking", sa.JSON(none_as_null=True)))
