"""Each alert's trend and priority, and the level changes with what people said of them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("alerts", sa.Column("trend", sa.Text(), nullable=False, server_default="steady"))
    op.add_column("alerts", sa.Column("priority", sa.Text(), nullable=False, server_default="plan"))
    op.add_column("alerts", sa.Column("act_since", TIME))
    # The next scan gives each open alert the priority of its day.
    op.execute(
        "UPDATE alerts SET priority = CASE coalesce(peak_severity, severity) "
        "WHEN 'high' THEN 'act' WHEN 'medium' THEN 'plan' ELSE 'watch' END "
        "WHERE kind <> 'sensor'"
    )
    _create("level_changes", sa.Column("content", sa.JSON(), nullable=False))
    _create("change_decisions", sa.Column("decision", sa.Text()))


def _create(name: str, column: sa.Column[Any]) -> None:
    op.create_table(
        name,
        sa.Column("id", ID, nullable=False),
        sa.Column("turbine_id", ID, nullable=False),
        sa.Column("component", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        column,
        sa.ForeignKeyConstraint(
            ["turbine_id"], ["turbines.id"], name=f"{name}_turbine_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=f"{name}_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index(f"{name}_turbine_id_ix", name, ["turbine_id"])
