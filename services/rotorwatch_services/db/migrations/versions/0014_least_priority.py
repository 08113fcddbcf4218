"""The least priority of the alerts that a channel is told of."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    # A stored channel goes on hearing of all that its least severity lets through.
    op.add_column(
        "channels", sa.Column("least_priority", sa.Text(), nullable=False, server_default="watch")
    )
