"""The IEC 61400-26-1 category that a status log gives its entries."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    column = sa.Column("category", sa.Text(), nullable=False, server_default="")
    op.add_column("status_events", column)
