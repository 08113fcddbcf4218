"""An alert's standing in the fleet, and the response to load after a repair."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("alerts", sa.Column("above_fleet_k", sa.Float()))
    op.add_column("baselines", sa.Column("slope_k", sa.JSON(none_as_null=True)))
