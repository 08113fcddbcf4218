"""Named users and their roles."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "users",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("folded_name", sa.Text(), nullable=False),
        sa.Column("email", sa.Text()),
        sa.Column("invitation_digest", sa.Text()),
        sa.Column("invitation_expires_at", TIME),
        sa.Column("password_hash", sa.Text()),
        sa.Column("password_farms", sa.JSON(none_as_null=True)),
        sa.Column("issuer", sa.Text()),
        sa.Column("subject", sa.Text()),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("signed_in_at", TIME),
        sa.Column("disabled_at", TIME),
        sa.PrimaryKeyConstraint("id", name="users_pk"),
        sa.UniqueConstraint("folded_name", name="users_folded_name_uq"),
        sa.UniqueConstraint("email", name="users_email_uq"),
        sa.UniqueConstraint("invitation_digest", name="users_invitation_digest_uq"),
        sa.UniqueConstraint("issuer", "subject", name="users_issuer_subject_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "user_roles",
        sa.Column("user_id", ID, nullable=False),
        sa.Column("farm", sa.Text(), nullable=False),
        sa.Column("from_groups", sa.Boolean(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name="user_roles_user_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("user_id", "farm", "from_groups", name="user_roles_pk"),
    )
    op.create_table(
        "password_attempts",
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("expires_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("account", name="password_attempts_pk"),
    )
    op.create_index("password_attempts_expires_at_ix", "password_attempts", ["expires_at"])
    with op.batch_alter_table("sessions") as sessions:
        sessions.add_column(sa.Column("user_id", ID))
        sessions.create_foreign_key(
            "sessions_user_id_fk", "users", ["user_id"], ["id"], ondelete="CASCADE"
        )
