"""The last scan's doubts about a farm's input."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("farms", sa.Column("doubts", sa.JSON, nullable=False, server_default="[]"))
