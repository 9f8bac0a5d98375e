"""Amendments, and what the inference of disciplines keeps between runs."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, Text

revision = "0006"
down_revision = "0005"

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    op.add_column("records", Column("source_sets", Text, nullable=False, server_default=""))
    op.create_table(
        "amendments",
        Column("scope", Text, primary_key=True),
        Column("key", Text, primary_key=True),
        Column("source_id", BigInteger, primary_key=True),
        Column("term", Text, primary_key=True),
        Column("value", Text, nullable=False),
        Column("code", Text),
        Column("basis", Text),
        Column("by_operator", Boolean, primary_key=True),
        Column("at", BigInteger, nullable=False),
    )
    op.create_table(
        "open_theses",
        Column("item_id", Id, primary_key=True),
        Column("source_id", BigInteger, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
    op.create_index("open_theses_by_source", "open_theses", ["source_id"])
    op.create_table(
        "placing_backlog",
        Column("item_id", Id, primary_key=True),
        Column("kind", Text, nullable=False),
        Column("change", BigInteger, nullable=False),
    )
    op.create_table(
        "inference_model",
        Column("id", Id, primary_key=True),
        Column("state", Text, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
