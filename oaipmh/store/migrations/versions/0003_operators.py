"""The console's operators: their sessions, attempts to sign in, and changes."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, Text, text

revision = "0003"
down_revision = "0002"

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "operator_sessions",
        Column("digest", Text, primary_key=True),
        Column("expires_at", BigInteger, nullable=False),
    )
    op.create_table(
        "operator_attempts",
        Column("id", Id, primary_key=True),
        Column("address", Text, nullable=False),
        Column("at", BigInteger, nullable=False),
    )
    op.create_table(
        "operator_changes",
        Column("id", Id, primary_key=True),
        Column("at", BigInteger, nullable=False),
        Column("address", Text, nullable=False),
        Column("action", Text, nullable=False),
        Column("subject", Text, nullable=False),
        Column("detail", Text, nullable=False),
    )
    op.create_index(
        "records_suppressed",
        "records",
        ["id"],
        sqlite_where=text("suppressed = 1"),
        postgresql_where=text("suppressed"),
    )
